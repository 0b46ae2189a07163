"""Gompertz's law: the cumulative hazard is shape * (exp(time / scale) - 1)."""

from functools import partial

import numpy as np

from sojourn.arrays import Floats
from sojourn.laws.record import Derived, Kind, Law, Parameter
from sojourn.laws.standard import SmallestExtreme
from sojourn.numerics.expansion import Expansion

_ERROR = SmallestExtreme()  # the law of the log of any cumulative hazard at failure


def _log_hazard(age: Floats, shape: Floats) -> Floats:
    """The log of the cumulative hazard, at an age in scales."""
    return np.log(shape) + age + np.log(-np.expm1(-age))


@np.errstate(all="ignore")
def _log(kind: Kind, clock: Floats, location: Floats, shape: Floats) -> Floats:
    age = np.exp(clock - location)
    if kind == "density":
        return np.log(shape) + clock - location + age - np.exp(_log_hazard(age, shape))
    return getattr(_ERROR, kind)(_log_hazard(age, shape)).value


@np.errstate(all="ignore")
def _expand(kind: Kind, clock: Floats, location: Floats, shape: Floats) -> Expansion:
    age = np.maximum(np.exp(clock - location), 1e-300)
    rise = age / -np.expm1(-age)  # of the log cumulative hazard, along the clock
    tail = _ERROR.below if kind == "below" else _ERROR.above
    value, slope, bend = tail(_log_hazard(age, shape))
    along, twice = -slope * rise, bend * rise**2 + slope * rise * (1 + age - rise)
    if kind == "density":
        value = value + np.log(shape) + clock - location + age
        along, twice, slope = along - 1 - age, twice + age, slope + 1
    return Expansion.of(value, [along, slope], {(0, 0): twice, (0, 1): -bend * rise, (1, 1): bend})


@np.errstate(all="ignore")
def _quantile(below: Floats, above: Floats, location: Floats, shape: Floats) -> Floats:
    return location + np.log(np.logaddexp(0.0, _ERROR.with_tails(below, above) - np.log(shape)))


def _starts(sigma: Floats) -> list[tuple[Floats]]:
    """The shape at which the hazard rises about as a Weibull's does near its median."""
    return [(1 / np.expm1(np.clip(1 / sigma - 0.7, 0.3, 300.0)),)]


GOMPERTZ = Law(
    "gompertz",
    (Parameter("shape"),),
    partial(_log, "density"),
    partial(_log, "above"),
    partial(_log, "below"),
    _quantile,
    _starts,
    expand=_expand,
    twin="gompertz",
    has_scale=True,
    derived={
        "hazard_at_0": Derived(-1.0, {"shape": 1.0}),
        "log_hazard_slope": Derived(-1.0, {}),
    },
)
