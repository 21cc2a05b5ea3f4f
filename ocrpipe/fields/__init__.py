"""Fields: a line of characters to a string, by a network or by cutting it apart."""
