"""The table of a run's results: its columns, and the file that it grows in."""
