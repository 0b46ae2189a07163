"""Every curve at its best average life, all searched at once."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from sojourn.arrays import Floats, Ints
from sojourn.laws.survivor import NEGLIGIBLE, SurvivorCurve
from sojourn.plant.model.observed import Observed

STEPS = 4096  # of a curve's table; interpolation is then good to 1e-5
SHORTEST, LONGEST = 1 / 300, 30  # of the lives tried, as multiples of the oldest age
TRIALS = 80
HALVINGS = 18

OfLives = Callable[[Floats], Floats]  # takes lives with a row for each curve


@lru_cache(maxsize=256)
def _tabulate(curve: SurvivorCurve) -> Floats:
    return np.append(curve.surviving(np.linspace(0, curve.end, STEPS, endpoint=False)), 0)


class Catalogue:
    """Curves tabulated side by side, which is far quicker to search than their formulas."""

    def __init__(self, curves: Sequence[SurvivorCurve], *, whole_years: bool = True) -> None:
        self.curves = tuple(curves)
        table = np.array([_tabulate(curve) for curve in curves])
        self._values, self._slopes = table.ravel(), np.diff(table, append=0).ravel()
        self._starts = np.arange(len(curves))[:, None, None] * (STEPS + 1)
        self._steps_per_life = np.array([[STEPS / curve.end] for curve in curves])
        self._square = np.array([[curve.square and whole_years] for curve in curves])

    def allowed(self, lives: Floats) -> Floats:
        """Yearly records cannot place a square curve's life more finely than a whole year."""
        return np.where(self._square, np.maximum(lives.round(), 1), lives)

    def surviving(self, lives: Floats, ages: Floats) -> Floats:
        """Shares surviving, by curve, life and age."""
        position = (self._steps_per_life / self.allowed(lives))[..., None] * ages
        index = np.minimum(position, STEPS, out=position).astype(np.intp)
        position -= index
        index += self._starts
        return self._values.take(index) + position * self._slopes.take(index)

    def trial_lives(self, oldest: float, count: int = TRIALS) -> Floats:
        smooth = oldest * np.geomspace(SHORTEST, LONGEST, count)
        return np.where(self._square, np.linspace(1, oldest + 1, count), smooth)


@dataclass(frozen=True)
class Ranking:
    """Curves, best first. Life and residual are NaN where no one life is best."""

    curves: list[SurvivorCurve]
    lives: Floats
    residuals: Floats  # root mean square
    fitted: Floats  # a row for each curve

    @property
    def found(self) -> int:
        return int(np.count_nonzero(np.isfinite(self.lives)))


def rank(catalogue: Catalogue, lives: Floats, predict: OfLives, actual: Floats) -> Ranking:
    missing = np.isnan(lives)
    lives = catalogue.allowed(np.where(missing, 1, lives)[:, None])
    fitted = np.where(missing[:, None], np.nan, predict(lives)[:, 0])
    residuals = np.sqrt(mean_square(fitted - actual))
    order = np.argsort(residuals, kind="stable")
    curves = [catalogue.curves[index] for index in order]
    lives = np.where(missing, np.nan, lives[:, 0])
    return Ranking(curves, lives[order], residuals[order], fitted[order])


def mean_square(errors: Floats) -> Floats:
    return np.einsum("...i,...i->...", errors, errors) / errors.shape[-1]


def pick(values: Floats, columns: Ints) -> Floats:
    """One value from each row."""
    return values[np.arange(len(values)), columns]


def least_squares_lives(trials: Floats, predict: OfLives, actual: Floats) -> Floats:
    """The best trial life of each curve, refined by ever smaller steps to either side."""
    misfits = mean_square(predict(trials) - actual)
    lives, least = pick(trials, misfits.argmin(axis=1)), misfits.min(axis=1)
    step = (LONGEST / SHORTEST) ** (1 / (trials.shape[1] - 1))
    for _ in range(HALVINGS):
        step **= 0.5
        sides = lives[:, None] * [1 / step, step]
        beside = mean_square(predict(sides) - actual)
        better = beside.min(axis=1) < least
        lives = np.where(better, pick(sides, beside.argmin(axis=1)), lives)
        least = np.minimum(least, beside.min(axis=1))
    # No life is best if retiring everything at once, or nothing ever, does as well.
    at_the_ends = misfits[:, [0, -1]].min(axis=1)
    return np.where(least < at_the_ends * (1 - 1e-6), lives, np.nan)


def survivor_predictor(catalogue: Catalogue, observed: Observed, count: int) -> OfLives:
    """What each curve leaves at the ends of the first `count` intervals.

    The observed table cannot fall over ages without exposure, so the curves skip them too.
    """
    ends, gaps = observed.end[:count], np.flatnonzero(observed.gaps[:count])
    gap_starts, gap_ends = np.append(0, ends)[gaps], observed.age[gaps]

    def predict(lives: Floats) -> Floats:
        shares = catalogue.surviving(lives, ends)
        if len(gaps):
            before, after = (catalogue.surviving(lives, ages) for ages in (gap_starts, gap_ends))
            skipped = np.ones_like(shares)
            skipped[..., gaps] = np.where(after > NEGLIGIBLE, before, 0) / (after + NEGLIGIBLE**2)
            shares *= skipped.cumprod(axis=-1)
        return shares

    return predict


def match_survivors(catalogue: Catalogue, observed: Observed, count: int) -> Ranking:
    """Rank the curves against the first `count` intervals of an observed table."""
    predict = survivor_predictor(catalogue, observed, count)
    actual = observed.surviving_end[:count]
    lives = least_squares_lives(catalogue.trial_lives(observed.end[count - 1]), predict, actual)
    return rank(catalogue, lives, predict, actual)
