"""A file for each screen: what it shows, and what its buttons do."""
