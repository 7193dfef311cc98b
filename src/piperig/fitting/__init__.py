"""Fits on plain arrays."""
