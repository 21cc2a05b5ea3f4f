"""CSV files and workbooks as people and their programs save them, read and written."""
