"""Registration: finding the blank form, and each of its boxes, in a picture of a page."""
