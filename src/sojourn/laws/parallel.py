"""The law of a system that fails with the last of its identical components."""

import math
from dataclasses import dataclass, replace

import numpy as np

from sojourn.arrays import Floats
from sojourn.laws.location_scale import location_scale
from sojourn.laws.record import Law
from sojourn.laws.standard import Parallel
from sojourn.numerics.logs import FAR_TAIL, log_complement


def in_parallel(law: Law, count: int) -> Law:
    if count == 1:
        return law
    if law.error is not None:
        whole = location_scale(law.name, Parallel(law.error, count), has_sigma=bool(law.parameters))
    else:
        last = _Last(law, count)
        functions = last.density, last.above, last.below, last.quantile
        whole = Law(law.name, law.parameters, *functions, law.starts, heaviness=law.heaviness)
    whole = replace(whole, has_scale=law.has_scale, reciprocals=law.reciprocals)
    return replace(whole, positive=law.positive, components=count)


@dataclass(frozen=True)
class _Last:
    """Far in the upper tail one component is left, and any of them may be that one."""

    part: Law
    count: int

    def density(self, *at: Floats) -> Floats:
        return (
            math.log(self.count) + self.part.density(*at) + (self.count - 1) * self.part.below(*at)
        )

    def below(self, *at: Floats) -> Floats:
        return self.count * self.part.below(*at)

    def above(self, *at: Floats) -> Floats:
        far = self.part.above(*at) + math.log(self.count)
        return np.where(far < FAR_TAIL, far, log_complement(self.below(*at)))

    def quantile(self, below: Floats, above: Floats, *parameters: Floats) -> Floats:
        own = below / self.count
        left = np.where(above < FAR_TAIL, above - math.log(self.count), log_complement(own))
        return self.part.quantile(own, left, *parameters)
