"""The arithmetic of life models."""
