"""From a pile with no labels to a finished table: pages to check, learning, and the proof."""
