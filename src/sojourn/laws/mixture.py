"""Two populations, each with the same kind of law and its own location and spread."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from sojourn.arrays import Floats, Ints
from sojourn.laws.record import END, Derived, Kind, Law, Parameter, wrapping
from sojourn.numerics.expansion import Expansion
from sojourn.numerics.logs import ALIKE
from sojourn.numerics.roots import find_roots
from sojourn.numerics.scales import IDENTITY, LOG, LOGIT

# One population could shrink onto a single failure, where the likelihood has no bound.
WIDEST_RATIO = 20.0


def mixed(law: Law, share: str) -> Law:
    """The law's own parameters are the first population's, and `share` names its share.

    The second differs by a factor on its scale, and by one on the law's first parameter.
    """
    both = _Both(law)
    apart = Parameter("scale_ratio", LOG) if law.positive else Parameter("shift", IDENTITY)
    added = [apart._replace(on_clock=True)]
    added += [Parameter(f"{name}_ratio", reach=math.log(WIDEST_RATIO)) for name in law.names[:1]]
    added.append(Parameter(share, LOGIT, END))
    whole = wrapping(law, added, both.log, both.expand, both.quantile)
    return replace(
        whole,
        form=law.form._replace(mixture=True),
        heaviness=both.heaviness if law.heaviness else None,
        has_scale=False,
        reciprocals={},
        derived=_by_population(law, apart.name),
    )


def _by_population(law: Law, apart: str) -> dict[str, Derived]:
    place, scale = ("scale", LOG) if law.positive else ("location", IDENTITY)
    found = {f"{place}_1": Derived(1.0, {}, scale), f"{place}_2": Derived(1.0, {apart: 1.0}, scale)}
    for name in law.names[:1]:
        other_names = [alias for alias, own in law.reciprocals.items() if own == name]
        shown, sign = (other_names[0], -1.0) if other_names else (name, 1.0)
        found[f"{shown}_1"] = Derived(0.0, {name: sign})
        found[f"{shown}_2"] = Derived(0.0, {name: sign, f"{name}_ratio": sign})
    return found


def _log_mixed(first: Floats, second: Floats, share: Floats) -> Floats:
    """From each population's log. A chance of 1 less a trifle keeps the trifle's digits."""
    value = np.logaddexp(first + np.log(share), second + np.log1p(-share))
    if (alike := np.abs(first - second) < ALIKE).any():
        return np.where(alike, second + np.log1p(share * np.expm1(first - second)), value)
    return value


def _if_possible(part: Expansion, chance: Floats) -> Expansion:
    """Without the derivatives where it has no chance, for they need not be finite there."""
    if chance.all():
        return part
    counts = chance[..., None] > 0
    slopes = np.where(counts, part.gradient, 0.0)
    return Expansion(part.value, slopes, np.where(counts[..., None], part.hessian, 0.0))


@dataclass(frozen=True)
class _Both:
    law: Law

    def populations(self, at: Sequence[Floats]) -> tuple[list[Floats], list[Floats]]:
        size = 1 + len(self.law.parameters)
        first, second = list(at[:size]), list(at[:size])
        second[0] = first[0] + (np.log(at[size]) if self.law.positive else at[size])
        if self.law.parameters:
            second[1] = first[1] * at[size + 1]
        return first, second

    @np.errstate(all="ignore")
    def log(self, kind: Kind, clock: Floats, *at: Floats) -> Floats:
        first, second = (getattr(self.law, kind)(clock, *own) for own in self.populations(at))
        value = _log_mixed(first, second, at[-1])
        return value if kind == "density" else np.minimum(value, 0.0)

    @np.errstate(all="ignore")
    def expand(
        self, expand: Callable[..., Expansion], kind: Kind, clock: Floats, *at: Floats
    ) -> Expansion:
        """Each derivative is one array here, since products over short axes are slow."""
        first, second = (expand(kind, clock, *own) for own in self.populations(at))
        share, inner = at[-1], 1 + len(self.law.parameters)
        value = _log_mixed(first.value, second.value, share)
        # The chance of each population, given what was seen.
        near, far = share * np.exp(first.value - value), (1 - share) * np.exp(second.value - value)
        first, second, both = _if_possible(first, near), _if_possible(second, far), near * far
        sources = [*range(inner), *range(min(inner, 2))]  # of the second population's derivatives
        mine = [first.gradient[..., i] if i < inner else 0.0 for i in range(len(sources))]
        theirs = [second.gradient[..., i] for i in sources]
        apart = [a - b for a, b in zip(mine, theirs, strict=True)]
        slopes = [near * a + far * b for a, b in zip(mine, theirs, strict=True)]
        lead, last = share * np.expm1(first.value - value), len(sources)
        bends = {(last, last): lead * (far - share)}
        for j, source in enumerate(sources):
            bends[j, last] = both * apart[j]
            for i in range(j + 1):
                bend = bends[j, last] * apart[i] + far * second.hessian[..., sources[i], source]
                bends[i, j] = bend + near * first.hessian[..., i, j] if j < inner else bend
        return Expansion.of(value, [*slopes, lead], bends)

    @np.errstate(all="ignore")
    def quantile(self, below: Floats, above: Floats, *at: Floats) -> Floats:
        """It lies between those of the two populations."""
        spread = np.broadcast_arrays(below, above, *at)
        below, above, *flat = (each.ravel() for each in spread)
        ends = [self.law.quantile(below, above, *own) for own in self.populations(flat)]
        low, high = np.minimum(*ends), np.maximum(*ends)
        found, apart = low.copy(), np.flatnonzero(high - low > 1e-13 * np.abs(high))

        def excess(time: Floats, rows: Ints) -> tuple[Floats, Floats]:
            chosen = apart[rows]
            own, early = [each[chosen] for each in flat], below[chosen] < above[chosen]
            tail = np.where(early, self.log("below", time, *own), self.log("above", time, *own))
            gap = np.where(early, tail - below[chosen], above[chosen] - tail)
            return gap, np.exp(self.log("density", time, *own) - tail)

        low, high = low[apart], high[apart]
        close = 1e-8 * (high - low) + 1e-14 * np.abs(high)
        found[apart] = find_roots(excess, (low + high) / 2, close, low - close, high + close)
        return found.reshape(spread[0].shape)

    def heaviness(self, *at: Floats) -> Floats:
        assert self.law.heaviness is not None
        return np.maximum(*(self.law.heaviness(*own) for own in self.populations(at)))
