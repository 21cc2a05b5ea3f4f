"""Reading a field by cutting it into characters, for a model without a line network."""
