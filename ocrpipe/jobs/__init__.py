"""The job file, and the server for its review and for the editor of templates."""
