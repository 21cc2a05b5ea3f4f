"""Filter masks, which serve both as a feature step and as a classifier."""
