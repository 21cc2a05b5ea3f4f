"""Tick boxes and bubbles: where they are printed, and whether they are marked."""
