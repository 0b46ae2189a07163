"""Copies of a multi-state design."""
