"""A table's columns to checked lifetimes, however they are censored."""

from sojourn.reading.lifetimes.reader import read_lifetimes
from sojourn.reading.lifetimes.records import LifetimeColumns, Lifetimes

__all__ = ["LifetimeColumns", "Lifetimes", "read_lifetimes"]
