"""Templates: what one says, and how its YAML file is read."""
