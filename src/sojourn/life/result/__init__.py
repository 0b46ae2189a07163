"""What `sojourn.fit` returns."""
