"""Images, labelled data sets and result tables, in and out."""
