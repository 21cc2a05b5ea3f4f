"""What a label may be: its alphabet, its spelling, its type, and the rules of its field."""
