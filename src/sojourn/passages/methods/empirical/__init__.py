"""The share of observed passages that outlast a time."""
