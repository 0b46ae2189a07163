"""The terminal: flags to calls."""
