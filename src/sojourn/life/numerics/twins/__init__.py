"""Compiled twins of the life laws, and the likelihood of any lineup of them."""
