"""A lognormal law that needs no SciPy, which takes longer to load than the screen takes to run."""

import math
from statistics import NormalDist

import numpy as np

from sojourn.arrays import Floats
from sojourn.laws.life import LIFE_LAWS
from sojourn.laws.location_scale import location_scale
from sojourn.laws.record import Law
from sojourn.laws.standard import Logged, Normal

MOST_ROWS = 1000  # with more, SciPy's speed repays the wait
FARTHEST = 30.0  # in standard deviations; erfc underflows a little further out

_erfc = np.vectorize(math.erfc, otypes=[float])
_quantile = np.vectorize(NormalDist().inv_cdf, otypes=[float])


class LightNormal(Normal):
    """By the standard library, but for the far tails."""

    def above(self, z: Floats) -> Logged:
        if (z > FARTHEST).any():
            return super().above(z)
        lesser = _erfc(np.abs(z) / math.sqrt(2)) / 2
        value = np.log1p(-lesser)
        np.log(lesser, out=value, where=z > 0)
        hazard = np.exp(self.density(z).value - value)
        return Logged(value, -hazard, -np.clip(hazard * (hazard - z), 0.0, 1.0))

    def with_below(self, log_p: Floats) -> Floats:
        p = np.exp(log_p)
        return _quantile(p) if np.all((p > 0) & (p < 0.9999)) else super().with_below(log_p)


_LOGNORMAL = location_scale("lognormal", LightNormal())


def lightest(law: Law, rows: int) -> Law:
    """The same law, in the form that is soonest fitted to so many rows."""
    plain = law.error is LIFE_LAWS["lognormal"].error and law.names == ["sigma"] and not law.known
    return _LOGNORMAL if plain and rows <= MOST_ROWS else law
