"""The job file: reading into it, its review and audit, and its export."""
