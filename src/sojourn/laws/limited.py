"""Any law, for a population of which only a fraction can ever fail."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from sojourn.arrays import Floats
from sojourn.laws.record import END, FRACTION, Kind, Law, Parameter, wrapping
from sojourn.numerics.expansion import Expansion, outer
from sojourn.numerics.logs import LOG_HALF, log_complement
from sojourn.numerics.scales import LOGIT


def with_limit(law: Law) -> Law:
    """The other units have infinite lives."""
    parameter = Parameter(FRACTION, LOGIT, END, closed=1)
    whole = wrapping(law, [parameter], partial(_log, law), _expand, partial(_quantile, law))
    return replace(whole, form=law.form._replace(limited=True), mortal=law, heaviness=None)


def _surviving(above: Floats, fraction: Floats) -> Floats:
    late = np.log(1 - fraction + fraction * np.exp(above))
    return np.where(above > LOG_HALF, np.log1p(fraction * np.expm1(above)), late)


@np.errstate(all="ignore")
def _log(law: Law, kind: Kind, clock: Floats, *at: Floats) -> Floats:
    value = getattr(law, kind)(clock, *at[:-1])
    return _surviving(value, at[-1]) if kind == "above" else value + np.log(at[-1])


@np.errstate(all="ignore")
def _expand(expand: Callable[..., Expansion], kind: Kind, clock: Floats, *at: Floats) -> Expansion:
    inner, fraction = expand(kind, clock, *at[:-1]), at[-1]
    variance = fraction * (1 - fraction)
    if kind != "above":
        return inner.bordered(inner.value + np.log(fraction), 1 - fraction, 0.0, -variance)
    value = _surviving(inner.value, fraction)
    mortal = fraction * np.exp(inner.value - value)  # the chance that a survivor can still fail
    share = mortal[..., None]
    slopes, bends = inner.gradient, inner.hessian
    if not mortal.all():
        slopes, bends = np.where(share > 0, slopes, 0.0), np.where(share[..., None] > 0, bends, 0.0)
    cross = share * (1 - share) * slopes
    own = Expansion(value, share * slopes, share[..., None] * bends + outer(cross, slopes))
    return own.bordered(value, mortal - fraction, cross, mortal * (1 - mortal) - variance)


@np.errstate(all="ignore")
def _quantile(law: Law, below: Floats, above: Floats, *at: Floats) -> Floats:
    own = below - np.log(at[-1])
    reached = np.where(own >= 0, LOG_HALF, own)
    return np.where(own >= 0, np.inf, law.quantile(reached, log_complement(reached), *at[:-1]))
