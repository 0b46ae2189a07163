"""Copies of a design in which many subjects share their visits, drawn as counts."""

from __future__ import annotations

import numpy as np

from sojourn.arrays import Floats
from sojourn.multistate.model.graph import Graph
from sojourn.multistate.numerics.gaps import Gaps
from sojourn.multistate.simulate.schedule import Cohorts
from sojourn.numerics.matrix_exponential import transition

_SUBJECTS_A_DRAW = 40  # that take as long to draw one by one as a binomial quantile does


def is_worth_counting(graph: Graph, cohorts: Cohorts) -> bool:
    """A timed entry or a set gives each subject a history of its own."""
    schedule = cohorts.schedule
    if graph.timed.any() or (schedule.blur >= 0).any():
        return False
    draws = len(schedule.length) * graph.reach.sum(axis=1).max()
    return bool(cohorts.counts[schedule.subject].sum() > _SUBJECTS_A_DRAW * draws)


def simulate_counts(
    graph: Graph, cohorts: Cohorts, rates: Floats, size: int, rng: np.random.Generator
) -> Gaps:
    """How many made each change over each gap. Its cost does not grow with the counts."""
    schedule, states = cohorts.schedule, graph.size
    chances = transition(graph.generator(rates)[schedule.pattern] * schedule.length[:, None, None])
    present = np.tile(np.eye(states)[schedule.initial] * cohorts.counts[:, None], (size, 1, 1))
    made = np.empty((size, len(schedule.length), states, states))
    for visits in schedule.rounds:
        cohort = schedule.subject[visits]
        made[:, visits] = _multinomial(present[:, cohort], chances[visits], rng)
        present[:, cohort] = made[:, visits].sum(axis=2)
    made[:, :, graph.absorbing] = 0.0
    owner, visit, start, end = places = np.nonzero(made)
    return Gaps(owner, schedule.pattern[visit], start, end, schedule.length[visit], made[places])


def _multinomial(counts: Floats, chances: Floats, rng: np.random.Generator) -> Floats:
    """By binomial quantiles, one outcome after another, so nearby chances give nearby counts."""
    from scipy.stats import binom

    later = chances[..., ::-1].cumsum(axis=-1)[..., ::-1]
    shares = np.divide(chances, later, out=np.zeros_like(chances), where=later > 0)
    left, drawn = counts.copy(), np.zeros((*counts.shape, chances.shape[-1]))
    for outcome in range(chances.shape[-1]):
        share = np.broadcast_to(shares[..., outcome], left.shape)
        uniform, own = 1 - rng.random(left.shape), np.where(share == 1, left, 0.0)
        unsure = (left > 0) & (share > 0) & (share < 1)
        own[unsure] = binom.ppf(uniform[unsure], left[unsure], share[unsure])
        drawn[..., outcome] = own
        left -= own
    return drawn
