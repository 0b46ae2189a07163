"""A factor of many levels. Each touches only its own rows, so the information is an arrow."""
