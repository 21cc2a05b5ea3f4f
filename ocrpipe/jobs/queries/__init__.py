"""Every query on a job's tables, which `schema.py` lays out. Writing needs a transaction."""
