"""Counts by age, or unit lifetimes, to a checked life table."""
