"""Simulated plant records: past additions aged along a curve, and set against the books."""

from dataclasses import dataclass

import numpy as np

from sojourn.arrays import Floats, Ints
from sojourn.plant.model.matching import (
    HALVINGS,
    TRIALS,
    Catalogue,
    OfLives,
    Ranking,
    least_squares_lives,
    mean_square,
    pick,
    rank,
)

METHODS = {
    "balances": "year-end balances",
    "period": "yearly retirements",
    "cumulative": "cumulative retirements",
}
NEARBY = np.geomspace(1 / 1.15, 1.15, 41)


@dataclass(frozen=True)
class Record:
    """Amounts for consecutive years. Balances and retirements are NaN where unknown."""

    years: Ints
    additions: Floats
    balances: Floats
    retirements: Floats


def match_record(
    catalogue: Catalogue, record: Record, band: Ints, method: str
) -> tuple[Ranking, Floats]:
    """Rank the curves over the years at positions `band`. Also returns the series matched."""
    additions = record.additions[: band[-1] + 1]
    ages = np.arange(len(additions)) + 0.5
    lag = band - np.arange(len(additions))[:, None]
    weights = np.where(lag >= 0, additions[np.maximum(lag, 0)], 0)  # by age and year
    actual = (record.balances if method == "balances" else record.retirements)[band]
    if method == "cumulative":
        weights, actual = weights.cumsum(axis=1), actual.cumsum()

    def predict(lives: Floats) -> Floats:
        shares = catalogue.surviving(lives, ages)
        return (shares if method == "balances" else -np.diff(shares, prepend=1)) @ weights

    search = _equal_total_lives if method == "period" else least_squares_lives
    # A square curve echoes each year's additions, so every whole life must be tried.
    trials = catalogue.trial_lives(ages[-1], max(TRIALS, len(ages) + 1))
    lives = search(trials, predict, actual)
    return rank(catalogue, lives, predict, actual), actual


def _equal_total_lives(trials: Floats, predict: OfLives, actual: Floats) -> Floats:
    """Garland's life, at which simulated and actual retirements have the same total.

    Where several lives have it, the one that follows the yearly amounts best is taken.
    """
    # The total hardly moves with life in a steady account, so two roots can lie close together.
    likely = np.nan_to_num(least_squares_lives(trials, predict, actual), nan=1)
    trials = np.sort(np.hstack([trials, likely[:, None] * NEARBY]), axis=1)
    errors = predict(trials) - actual
    excess = errors.sum(axis=-1)
    excess[abs(excess) < 1e-9 * abs(actual.sum())] = 0
    crosses = np.diff(np.sign(excess)) != 0
    part = excess[:, :-1] / np.where(crosses, -np.diff(excess), np.inf)
    at_crossing = mean_square(errors[:, :-1] + part[..., None] * np.diff(errors, axis=1))
    cell = np.where(crosses, at_crossing, np.inf).argmin(axis=1)
    low, high = pick(trials, cell), pick(trials, cell + 1)
    falls = pick(excess, cell) > pick(excess, cell + 1)
    bracket = [low, high]
    for _ in range(HALVINGS):
        middle = (low + high) / 2
        is_over = (predict(middle[:, None])[:, 0] - actual).sum(axis=-1) > 0
        like_low = is_over == falls
        low, high = np.where(like_low, middle, low), np.where(like_low, high, middle)
    ends = np.column_stack([low, high, *bracket])  # a square curve's total moves in steps
    nearer = abs((predict(ends) - actual).sum(axis=-1)).argmin(axis=1)
    return np.where(crosses.any(axis=1), pick(ends, nearer), np.nan)


def experience_indexes(ranking: Ranking, oldest: float) -> Floats:
    """The percentage of the oldest additions that each curve has retired."""
    return np.array(
        [
            100 * (1 - curve.surviving(np.array(oldest / life))) if life > 0 else np.nan
            for curve, life in zip(ranking.curves, ranking.lives, strict=True)
        ]
    )
