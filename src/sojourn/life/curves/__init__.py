"""Survival curves with no law assumed, for `sojourn km`."""
