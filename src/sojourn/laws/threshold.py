"""Any law on log time, begun at an age before which nothing fails."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from sojourn.arrays import Floats, Mask
from sojourn.laws.record import END, THRESHOLD, Kind, Law, Parameter, wrapping
from sojourn.numerics.expansion import Expansion


def with_threshold(law: Law) -> Law:
    """The threshold is in plain time, and the location scales only the life beyond it."""
    parameter = Parameter(THRESHOLD, reach=END, closed=-1)
    whole = wrapping(law, [parameter], partial(_log, law), _expand, partial(_quantile, law))
    return replace(whole, form=law.form._replace(threshold=True))


def _beyond(clock: Floats, location: Floats, threshold: Floats) -> tuple[Mask, Floats, Floats]:
    """Whether the threshold is passed; the log time since, if so; and the threshold over that."""
    share = threshold * np.exp(-clock)
    begun = share < 1
    share = np.where(begun, share, 0.0)
    return begun, np.where(begun, clock + np.log1p(-share), location), share / (1 - share)


@np.errstate(all="ignore")
def _log(law: Law, kind: Kind, clock: Floats, *at: Floats) -> Floats:
    begun, since, odds = _beyond(clock, at[0], at[-1])
    value = getattr(law, kind)(since, *at[:-1])
    if kind == "density":
        value = value + np.log1p(odds)
    return np.where(begun, value, 0.0 if kind == "above" else -np.inf)


@np.errstate(all="ignore")
def _expand(expand: Callable[..., Expansion], kind: Kind, clock: Floats, *at: Floats) -> Expansion:
    begun, since, odds = _beyond(clock, at[0], at[-1])
    inner = expand(kind, since, *at[:-1])
    # A later threshold acts on the inner law as a later location does.
    pull = inner.gradient[..., 0] + (kind == "density")
    cross = odds[..., None] * inner.hessian[..., 0]
    value = inner.value + np.log1p(odds) if kind == "density" else inner.value
    whole = inner.bordered(value, odds * pull, cross, odds * (cross[..., 0] + (1 + odds) * pull))
    if not begun.all():
        early = np.broadcast_to(~begun, value.shape)
        whole.value[early] = 0.0 if kind == "above" else -np.inf
        whole.gradient[early] = whole.hessian[early] = 0.0
    return whole


def _quantile(law: Law, below: Floats, above: Floats, *at: Floats) -> Floats:
    return np.logaddexp(law.quantile(below, above, *at[:-1]), np.log(at[-1]))
