"""Pipeline files, training, the recognizer and its model file."""
