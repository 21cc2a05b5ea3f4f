"""Whole pages of a form: its template, finding it in a picture, and reading its fields."""
