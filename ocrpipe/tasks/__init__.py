"""Recognize, train, calibrate and evaluate, each written once for characters, fields and forms."""
