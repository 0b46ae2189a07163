"""A life law is one record. Models, limits, plots, plans and studies ask it for nothing else."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Literal, NamedTuple

import numpy as np

from sojourn.arrays import Floats
from sojourn.laws.standard import ErrorLaw
from sojourn.numerics.expansion import Expansion
from sojourn.numerics.scales import LOG, Scale

Kind = Literal["density", "above", "below"]

THRESHOLD, FRACTION = "threshold", "fraction"
END = 18.0  # the reach of a parameter whose range has an end


class Parameter(NamedTuple):
    name: str
    link: Scale = LOG  # from the scale on which it is searched for
    reach: float = np.inf  # on that scale; a value further out from 0 counts as infinite
    closed: int = 0  # the side, 1 or -1, on which that end is a law too, and so an estimate
    on_clock: bool = False  # whether it is a distance along the clock, as the location is


class Form(NamedTuple):
    """What is wrapped around a law."""

    threshold: bool = False
    limited: bool = False
    mixture: bool = False


class Derived(NamedTuple):
    """A sum of multiples of the location and of linked parameters, and how it is reported."""

    location: float
    parameters: Mapping[str, float]
    scale: Scale = LOG


@dataclass(frozen=True, eq=False)
class Law:
    """The law of a life on its clock, which is log time or else time itself.

    The terms of a formula add to the location, which shifts the law along the clock, or what
    lies beyond its threshold. Each function takes the location and then the parameters last, as
    arrays that broadcast.
    """

    name: str
    parameters: tuple[Parameter, ...]
    density: Callable[..., Floats]  # its log, at a time on the clock
    above: Callable[..., Floats]  # the log chance of a later time
    below: Callable[..., Floats]  # the log chance of this time or an earlier one
    quantile: Callable[..., Floats]  # the time at which `below` and `above` have these values
    starts: Callable[[Floats], Sequence[tuple[Floats | float, ...]]]  # from a Weibull's sigma
    positive: bool = True  # whether the clock is log time
    heaviness: Callable[..., Floats] | None = None  # the mean is finite where this is below 1

    # For speed alone. Without them the work is by differences, quadrature and inversion.
    expand: Callable[..., Expansion] | None = None  # a Kind at a time, in the linked parameters
    twin: str | None = None  # the name of its compiled twin, for simulated batches
    log_mean: Callable[..., Floats] | None = None  # of the life, in plain time
    draw: Callable[..., Floats] | None = None  # from a generator, in a shape
    error: ErrorLaw | None = None  # if the law is location + sigma * error
    sigma: float = 1.0  # of such a law, where it is no parameter

    # Of a law that wraps another, whose parameters come first.
    form: Form = field(default_factory=Form)
    inner: Law | None = None
    mortal: Law | None = None  # the law of the units that can fail, if some cannot
    known: Mapping[str, float] = field(default_factory=dict)  # parameters that are not estimated

    # For the tables alone.
    components: int = 1
    has_scale: bool = False  # whether users know exp(location) as the scale
    reciprocals: Mapping[str, str] = field(default_factory=dict)  # other names, of 1 / parameter
    derived: Mapping[str, Derived] = field(default_factory=dict)

    @property
    def names(self) -> list[str]:
        return [parameter.name for parameter in self.parameters]

    @property
    def core(self) -> Law:
        """The law inside any wrappers."""
        return self if self.inner is None else self.inner.core

    @property
    def label(self) -> str:
        """Such as "weibull + threshold"."""
        return " + ".join([self.name, *(k for k, used in self.form._asdict().items() if used)])

    def clock(self, time: Floats) -> Floats:
        """Always a new array."""
        if not self.positive:
            return np.array(time)
        with np.errstate(divide="ignore"):
            return np.log(np.maximum(time, 0.0))

    def time(self, clock: Floats) -> Floats:
        with np.errstate(over="ignore"):
            return np.exp(clock) if self.positive else clock


def wrapping(
    law: Law,
    added: Sequence[Parameter],
    log: Callable[..., Floats],
    expand: Callable[..., Expansion],
    quantile: Callable[..., Floats],
) -> Law:
    """A law around another. `log` takes a Kind first, and `expand` the inner law's own."""
    heaviness = law.heaviness
    return replace(
        law,
        parameters=(*law.parameters, *added),
        density=partial(log, "density"),
        above=partial(log, "above"),
        below=partial(log, "below"),
        quantile=quantile,
        heaviness=heaviness and partial(_of_inner, heaviness, len(added)),
        expand=law.expand and partial(expand, law.expand),
        log_mean=None,
        draw=None,
        error=None,
        inner=law,
    )


def _of_inner(function: Callable[..., Floats], added: int, *at: Floats) -> Floats:
    return function(*at[:-added])
