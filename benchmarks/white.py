"""The ages of White's life tables."""

import numpy as np


def half_year_grid(end):
    """The ages 0, 0.5, 1.5, ... up to `end`."""
    return np.append(0.0, np.arange(0.5, end + 0.25))
