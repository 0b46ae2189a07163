"""A life law for each transition, with stays that end any other way censored."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from sojourn import limits
from sojourn.arrays import Floats, Ints
from sojourn.inference.fitted import Fitted
from sojourn.inference.model import Maximum, Status
from sojourn.inference.newton import maximize, search
from sojourn.inference.product import ProductModel
from sojourn.inference.quantity import Quantity
from sojourn.laws.life import LIFE_LAWS
from sojourn.laws.lives import Lives
from sojourn.life.model.batch import LifeModel
from sojourn.life.model.choice import describe, model_of
from sojourn.life.model.description import Description, Where
from sojourn.life.model.lineup import Lineup, first_of
from sojourn.life.simulate.censoring import Scheme
from sojourn.life.simulate.recognition import recognise
from sojourn.likelihood.words import Row
from sojourn.passages.data.paths import CENSORED, Paths

FEWEST_MOVES = 3  # from which more of a law than its location is estimated
LONG_BEFORE = 1e4  # spreads: a stay that is censored so early says nothing, and pads a sample
ANYWHERE = Where(np.empty(0))


def fit_move(paths: Paths, origin: int, target: int, dist: str) -> Fitted | None:
    """None if the moves are too few, or too alike, to estimate this law's parameters."""
    law, here = LIFE_LAWS[dist], paths.origin == origin
    clock, made = np.log(paths.duration[here]), paths.target[here] == target
    if law.parameters and (made.sum() < FEWEST_MOVES or np.ptp(clock[made]) < 1e-9):
        return None
    description = describe(law, (), (), clock, len(clock))
    model = model_of(description, clock[None], np.where(made, clock, np.inf)[None])
    found = model.maximum()
    return Fitted(model, found) if found.status[0] == Status.CONVERGED else None


def description_of(fit: Fitted) -> Description:
    assert isinstance(fit.model, LifeModel)
    return fit.model.description


class StaysModel(ProductModel):
    """The transitions side by side: the likelihood of the paths is the product of theirs."""

    step_limit = 2.0
    replications = 399

    def __init__(self, paths: Paths, parts: Sequence[Any], lineup: Lineup) -> None:
        """`paths` are the user's, whose design is copied; `parts` follow their `moves`."""
        self.paths, self.parts, self.lineup = paths, parts, lineup
        self.size, self.spans = parts[0].size, lineup.spans
        self.chunk_size = int(np.clip(200_000 // len(paths.origin), 1, 200))
        self.stress = lineup.at(dict.fromkeys(range(len(parts)), ANYWHERE))

    def take(self, index: Ints) -> StaysModel:
        return StaysModel(self.paths, [part.take(index) for part in self.parts], self.lineup)

    def fast_maximum(self, start: Floats, held: Quantity | None) -> Maximum | None:
        """A copy without an estimate will be left out, so it is spared a long held search."""
        found = super().fast_maximum(start, held)
        if found is not None or held is None or self.size == 1:
            return found
        found = maximize(self, start)
        rows = np.flatnonzero(found.status == Status.CONVERGED)
        found.status[:] = Status.FAILED
        if len(rows):
            held, start = held.take(rows), start[rows]
            found.put(rows, search(self.take(rows), start, held, held.evaluate(start)[0]))
        return found

    def lives(self, theta: Floats) -> Sequence[Lives]:
        """Of each move, in log time, for rows of parameters."""
        return self.stress.race(theta).lives

    def simulate(self, theta: Floats, size: int, rng: np.random.Generator) -> StaysModel:
        sample, origin, target, duration = self._draw_stays(theta, size, rng)
        parts = []
        for own, start, end in zip(self.lineup.descriptions, *self.paths.moves, strict=True):
            here = np.flatnonzero(origin == start)
            here = here[np.argsort(sample[here], kind="stable")]
            cells = sample[here], np.arange(len(here)) - np.searchsorted(sample[here], sample[here])
            shape = size, int(cells[1].max(initial=0)) + 1
            lower, upper = (
                np.full(shape, own.centre - LONG_BEFORE * own.spread),
                np.full(shape, np.inf),
            )
            lower[cells] = np.log(duration[here])
            upper[cells] = np.where(target[here] == end, lower[cells], np.inf)
            parts.append(
                model_of(own.for_copies(np.arange(shape[1])), lower, upper, simulated=True)
            )
        return StaysModel(self.paths, parts, self.lineup)

    @cached_property
    def _runs(self) -> tuple[Ints, Scheme]:
        """Where each unbroken run of stays began, and how the runs were cut off."""
        paths, first = self.paths, np.flatnonzero(self.paths.fresh)
        last = paths.target[np.append(first[1:], len(paths.origin)) - 1]
        length = np.add.reduceat(paths.duration, first)
        ended = np.where((last == CENSORED) | paths.graph.is_live(last), np.inf, length)
        scheme = recognise(length, ended, None, np.zeros(len(first), int), self.lineup.law)
        # A run that is cut off just as another ends was not waiting for it.
        stop = (
            np.where(np.isinf(ended), length, scheme.stop) if scheme.failure_stops else scheme.stop
        )
        return paths.origin[first], replace(scheme, stop=stop, failure_stops=(), withdrawals=())

    @np.errstate(all="ignore")
    def _draw_stays(self, theta: Floats, size: int, rng: np.random.Generator) -> list[Any]:
        """Each stay's sample, origin, target and duration.

        The k-th stay of a run has its own random numbers, so nearby parameters give nearby paths.
        """
        (starts, scheme), lives = self._runs, self.lives(theta[None])
        origins, targets = self.paths.moves
        left = scheme.stops(np.empty((size, len(starts))), rng).ravel()
        who, state = np.arange(len(left)), np.tile(starts, size)
        rounds: list[tuple[Any, ...]] = []
        while len(who):
            limits.PATH_STAYS.check(len(rounds), "A simulated path", "Use --interval wald or lr.")
            due = [
                np.where(state == origin, each.draw(rng, (size * len(starts),))[who], np.inf)
                for each, origin in zip(lives, origins, strict=True)
            ]
            clock, move = first_of(due)
            duration = np.maximum(np.exp(clock), 1e-300)
            target = np.where(duration > left, CENSORED, targets[move])
            rounds.append((who // len(starts), state, target, np.minimum(duration, left)))
            going = self.paths.graph.is_live(target) & (duration < left)
            who, state, left = who[going], target[going], (left - duration)[going]
        return [np.concatenate(column) for column in zip(*rounds, strict=True)]


def exponential_test(paths: Paths) -> tuple[list[Row], float]:
    """Each transition's likelihood-ratio test against a Weibull law, and the joint p-value."""
    from scipy.special import chdtrc

    table = []
    for origin, target in zip(*paths.moves, strict=True):
        moves = int(((paths.origin == origin) & (paths.target == target)).sum())
        free, held = (fit_move(paths, origin, target, d) for d in ("weibull", "exponential"))
        shape = statistic = math.nan
        if free and held:
            shape = math.exp(free.value(description_of(free).reciprocals()["shape"])[0])
            # Each density is for log time in units of its own description's spread.
            units = moves * math.log(description_of(free).spread / description_of(held).spread)
            statistic = max(2 * (free.loglik - held.loglik - units), 0.0)
        labels = {"from": paths.graph.labels[origin], "to": paths.graph.labels[target]}
        test = {"shape": shape, "statistic": statistic, "p_value": float(chdtrc(1, statistic))}
        table.append({**labels, "moves": moves, **test})
    tested = [row["statistic"] for row in table if not math.isnan(row["statistic"])]
    return table, float(chdtrc(len(tested), sum(tested))) if tested else math.nan
