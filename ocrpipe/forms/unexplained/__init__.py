"""The ink of a page that is neither print nor part of one answer, and how far that misleads."""
