"""The empty form, from pages that are filled in."""
