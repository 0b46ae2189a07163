"""Adaptive Gauss-Legendre rules for many one-peaked integrands at once, on the log scale."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from sojourn.arrays import Floats, Ints

ORDER = 10
ROUGH = 2e-6  # in a panel's last Legendre terms; the rule's own error is about its square
NEGLIGIBLE = -40.0  # the log of a panel's share of its integral
MOST_SPLITS = 24

POINTS, WEIGHTS = np.polynomial.legendre.leggauss(ORDER)
LAST_TERMS = np.polynomial.legendre.legvander(POINTS, ORDER - 1)[:, -2:] * (ORDER - 1) * 2


class Rule(NamedTuple):
    """Panels, each of which belongs to one integral."""

    owner: Ints  # (panels,)
    nodes: Floats  # (panels, points)
    share: Floats  # (panels, points): each node's share of its integral
    log_total: Floats  # (integrals,)

    def total(self, by_panel: Floats) -> Floats:
        """The sums over each integral's panels, for values (panels, ...)."""
        shape, count = by_panel.shape[1:], len(self.log_total)
        width = int(np.prod(shape))
        cells = (self.owner[:, None] * width + np.arange(width)).ravel()
        return np.bincount(cells, by_panel.ravel(), count * width).reshape(count, *shape) * 1.0


def integrate(log_integrand: Callable[[Ints, Floats], Floats], edges: Floats) -> Rule:
    """A rule for each row of sorted `edges`, which should mark where the integrand turns."""
    owner, place = np.nonzero(edges[:, 1:] > edges[:, :-1])
    low, half = edges[owner, place], (edges[owner, place + 1] - edges[owner, place]) / 2
    top = np.full(len(edges), -1e300)
    kept = []
    for splits_left in range(MOST_SPLITS, -1, -1):
        nodes = (low + half)[:, None] + half[:, None] * POINTS
        terms = log_integrand(owner, nodes) + np.log(half[:, None] * WEIGHTS)
        terms = np.where(np.isnan(terms), -np.inf, terms)
        peak = terms.max(axis=1)
        np.maximum.at(top, owner, peak)
        rough = np.abs(np.exp(terms - top[owner, None]) @ LAST_TERMS).sum(axis=1) > ROUGH
        # Rounding roughens the terms themselves where they are huge, and no split cures that.
        rough &= (splits_left > 0) & (peak > -1e7) & (half > 1e-9 * np.abs(low))
        done = ~rough & (peak >= top[owner] + NEGLIGIBLE)
        kept.append((owner[done], nodes[done], terms[done]))
        if not rough.any():
            break
        owner, half = np.tile(owner[rough], 2), np.tile(half[rough] / 2, 2)
        low = np.concatenate([low[rough], low[rough] + 2 * half[: len(half) // 2]])
    owner, nodes, terms = (np.concatenate(part) for part in zip(*kept, strict=True))
    mass = np.exp(terms - top[owner, None])
    total = np.bincount(owner, mass.sum(axis=1), len(edges))
    return Rule(owner, nodes, mass / total[owner, None], top + np.log(total))
