"""Numerical tools that know no family of models."""
