"""The editor of templates: a draft, the pages that it is tried on, and its page and routes."""
