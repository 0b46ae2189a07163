"""The exponential tail of the passage time."""
