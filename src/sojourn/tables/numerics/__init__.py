"""The arithmetic of life tables."""
