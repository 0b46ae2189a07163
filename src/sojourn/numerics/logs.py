"""Chances on the log scale, where both tails are accurate."""

import math

import numpy as np

from sojourn.arrays import Floats

LOG_HALF = -math.log(2)
ALIKE = 1e-3  # logs this close are mixed by way of their gap, which keeps the digits of small ones
FAR_TAIL = -36.0  # the log of a probability that is lost when taken from one


def log_complement(log_p: Floats) -> Floats:
    """log(1 - p) from log(p)."""
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.where(log_p > LOG_HALF, np.log(-np.expm1(log_p)), np.log1p(-np.exp(log_p)))
