"""The server: who may ask, what it keeps, and its screens."""
