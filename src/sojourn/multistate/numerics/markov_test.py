"""Cox's score test of the time of entry to a state, on each move out of it.

In a Markov process a rate may change with time in any way, but not with the time of entry.
"""

from __future__ import annotations

import numpy as np

from sojourn.arrays import Floats, Ints
from sojourn.inference.risk_sets import RiskSets
from sojourn.multistate.model.graph import Graph
from sojourn.multistate.numerics.gaps import Steps

_NO_SPREAD = 1e-9  # a variance, of times of entry scaled to a range of 1


def entry_time_scores(
    graph: Graph, steps: Steps, begin: Floats, end: Floats, entered: Floats, stratum: Ints
) -> tuple[Floats, Floats]:
    """Each move's score and its variance, from the stretches (begin, end] of complete paths."""
    scores, variances = np.zeros((2, graph.moves))
    for key in np.unique(stratum * graph.size + steps.start):
        own = np.flatnonzero(stratum * graph.size + steps.start == key)
        spread, moved = np.ptp(entered), steps.entry[own]
        if not spread:
            break
        value = (entered[own] - entered[own].mean()) / spread
        plain, first, second = (
            RiskSets(end[own], moved, begin[own], weight) for weight in (None, value, value**2)
        )
        count = plain.at_risk
        mean = first.at_risk / count
        variance = second.at_risk / count - mean**2
        variance[variance < _NO_SPREAD] = 0.0
        for move in np.flatnonzero(graph.origin == key % graph.size):
            made = moved & (steps.end[own] == graph.target[move])
            events = plain.leaving(made)
            scores[move] += value[made].sum() - events @ mean
            variances[move] += (events * (count - events) / np.maximum(count - 1, 1)) @ variance
    return scores, variances
