"""Polling instruments, logging their readings and running experiments."""
