"""What `sojourn.table` returns."""
