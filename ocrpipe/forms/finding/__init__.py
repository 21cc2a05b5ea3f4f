"""Finding the fields on a blank form, for a first template."""
