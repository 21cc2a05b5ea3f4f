"""Read images of characters: train on any alphabet, and know which answers to trust."""
