"""What `sojourn.states` returns."""
