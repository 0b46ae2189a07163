"""First passage times of semi-Markov processes."""

from sojourn.passages.simulate import Process

__all__ = ["Process"]
