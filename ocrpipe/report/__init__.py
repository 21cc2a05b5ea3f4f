"""Metrics, terminal tables, plots and HTML pages."""
