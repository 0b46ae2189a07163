"""A life law is one record. Models, limits, plots, plans and studies ask it for nothing else."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Literal, NamedTuple

import numpy as np

from sojourn.arrays import Floats
from sojourn.laws.standard import ErrorLaw
from sojourn.numerics.expansion import Expansion
from sojourn.numerics.scales import LOG, Scale

Kind = Literal["density", "above", "below"]


class Parameter(NamedTuple):
    name: str
    link: Scale = LOG  # from the scale on which it is searched for
    reach: float = np.inf  # on that scale; a value further out from 0 counts as infinite


@dataclass(frozen=True, eq=False)
class Law:
    """The law of a life on its clock, which is log time or else time itself.

    The terms of a formula add to the location, which shifts the law along the clock. Each function
    takes the location and then the parameters last, as arrays that broadcast.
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
    compiled: Callable[..., Expansion] | None = None  # its twin, for simulated batches
    log_mean: Callable[..., Floats] | None = None  # of the life, in plain time
    draw: Callable[..., Floats] | None = None  # from a generator, in a shape
    error: ErrorLaw | None = None  # if the law is location + sigma * error

    # For the tables alone.
    components: int = 1
    has_scale: bool = False  # whether users know exp(location) as the scale
    reciprocals: Mapping[str, str] = field(default_factory=dict)  # other names, of 1 / parameter

    @property
    def names(self) -> list[str]:
        return [parameter.name for parameter in self.parameters]

    def for_batches(self) -> Law:
        """With its compiled twin, which only many data sets repay the wait for."""
        return self if self.compiled is None else replace(self, expand=self.compiled)

    def clock(self, time: Floats) -> Floats:
        """Always a new array."""
        if not self.positive:
            return np.array(time)
        with np.errstate(divide="ignore"):
            return np.log(np.maximum(time, 0.0))

    def time(self, clock: Floats) -> Floats:
        with np.errstate(over="ignore"):
            return np.exp(clock) if self.positive else clock
