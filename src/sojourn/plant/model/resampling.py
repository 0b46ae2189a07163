"""A range for the average life, by matching resampled years or vintages again.

Dollars do not retire independently: one work order retires many. A whole year's activity, or a
whole vintage's, is nearer to being a unit that chance acts on.
"""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np

from sojourn.arrays import Floats, Ints
from sojourn.errors import NotEstimableError
from sojourn.plant.model.matching import Catalogue, Ranking, survivor_predictor
from sojourn.plant.model.observed import Observed, Window

Resample = Literal["years", "vintages"]

REPLICATIONS = 1000
FEWEST_UNITS = 5  # years or vintages with a retirement
REACH = 4  # each curve's lives are searched from 1/4 to 4 times its best one
GRID = 161
CHUNK = 125


@dataclass(frozen=True)
class Resampling:
    unit: str
    replications: int
    level: float
    seed: int


@dataclass(frozen=True)
class LifeRange:
    lower: float  # 0 or infinite where the resamples do not bound the life
    upper: float
    units: int  # years or vintages with a retirement
    unbounded: int  # resamples whose best life lay beyond the search


def _by_unit_and_age(window: Window, unit: str, intervals: Ints) -> tuple[Floats, Floats]:
    """Exposures and retirements, with a row for each year or vintage that has any."""
    inside = np.isin(window.interval, intervals)
    owner = np.indices(window.interval.shape)[1 if unit == "years" else 0][inside]
    cell = owner, np.searchsorted(intervals, window.interval[inside])
    exposed, retired = np.zeros((2, owner.max() + 1, len(intervals)))
    exposed[cell], retired[cell] = window.exposed[inside], window.retired[inside]
    used = exposed.any(axis=1)
    return exposed[used], retired[used]


class _Search:
    """Every curve at a grid of lives, against which many tables are matched by one product."""

    def __init__(self, ranking: Ranking, observed: Observed, count: int) -> None:
        curves, lives = ranking.curves[: ranking.found], ranking.lives[: ranking.found]
        catalogue = Catalogue(curves)
        self._lives = catalogue.allowed(lives[:, None] * np.geomspace(1 / REACH, REACH, GRID))
        self._smooth = np.array([not curve.square for curve in curves])
        fitted = survivor_predictor(catalogue, observed, count)(self._lives)
        # Taken from the observed shares, the differences are small enough for single precision.
        self._observed = observed.surviving_end[:count]
        apart = (fitted.reshape(-1, count) - self._observed).round(9)  # no subnormal numbers
        self._terms = np.vstack([-apart.T, (apart**2).sum(axis=1) / 2]).astype(np.float32)

    def best_lives(self, surviving: Floats) -> Floats:
        """For each row of shares surviving, the life of the curve that fits best."""
        moved = np.column_stack([surviving - self._observed, np.ones(len(surviving))])
        misfit = moved.astype(np.float32) @ self._terms
        misfit = misfit.reshape(len(surviving), *self._lives.shape)
        nearest = misfit.argmin(axis=2)
        middle = np.clip(nearest, 1, GRID - 2)
        below, at, above = (
            np.take_along_axis(misfit, (middle + step)[..., None], 2)[..., 0] for step in (-1, 0, 1)
        )
        # The vertex of a parabola through the best point and its neighbours.
        bend = below - 2 * at + above
        refined = self._smooth & (nearest == middle) & (bend > 0)
        shift = np.where(refined, (below - above) / np.where(refined, 2 * bend, 1), 0)
        least = np.minimum(at - bend * shift**2 / 2, np.minimum(below, above))
        rows, curve = np.arange(len(surviving)), least.argmin(axis=1)
        point = nearest[rows, curve]
        lives = self._lives[curve, point] * REACH ** (2 * shift[rows, curve] / (GRID - 1))
        lives[point == GRID - 1] = np.inf
        lives[point == 0] = 0
        lives[surviving.min(axis=1) >= 1] = np.inf
        return lives


def life_range(
    window: Window, observed: Observed, count: int, ranking: Ranking, how: Resampling
) -> LifeRange:
    """Percentiles of the best life, whatever its curve, over the ages that were matched."""
    from scipy.special import ndtr, stdtrit

    intervals = (observed.end[:count] - 0.5).round().astype(int)
    exposed, retired = _by_unit_and_age(window, how.unit, intervals)
    size, units = len(exposed), int(np.count_nonzero((retired > 0).any(axis=1)))
    if units < FEWEST_UNITS:
        raise NotEstimableError(
            f"it takes {FEWEST_UNITS} {how.unit} with retirements, and there are {units}"
        )
    search, random = _Search(ranking, observed, count), np.random.default_rng(how.seed)
    usual, parts = retired.sum(axis=0) / exposed.sum(axis=0), []
    for done in range(0, how.replications, CHUNK):
        times = random.multinomial(size, [1 / size] * size, min(CHUNK, how.replications - done))
        at_risk = times @ exposed
        # An age that a resample lacks keeps its observed ratio.
        ratios = np.where(at_risk > 0, times @ retired / np.where(at_risk > 0, at_risk, 1), usual)
        parts.append(search.best_lives(np.maximum(1 - ratios, 0).cumprod(axis=1)))
    lives = np.sort(np.concatenate(parts))
    # Few units understate their own spread, so the percentiles widen as Student's t does.
    tail = ndtr(math.sqrt(units / (units - 1)) * stdtrit(units - 1, (1 - how.level) / 2))
    rank = max(math.floor(tail * (len(lives) + 1)) - 1, 0)
    best, unbounded = ranking.lives[0], int(np.count_nonzero((lives == 0) | np.isinf(lives)))
    lower, upper = min(lives[rank], best), max(lives[-1 - rank], best)
    return LifeRange(float(lower), float(upper), units, unbounded)
