"""Rejection: scores to confidence, and confidence to a decision."""
