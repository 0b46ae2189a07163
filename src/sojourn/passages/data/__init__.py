"""Long data to paths."""
