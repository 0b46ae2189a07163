"""Simulated plant records: past additions aged along a curve, and set against the books."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from sojourn.arrays import Floats, Ints
from sojourn.laws.survivor import NEGLIGIBLE
from sojourn.plant.data.totals import Record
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
EARLIER_YEARS = 150  # of additions behind an opening balance whose vintages are unknown
FASTEST_GROWTH = 0.5


def growth_of(record: Record) -> float:
    """The yearly growth of the additions, by a straight line through their logarithms."""
    made = record.additions > 0
    if made.sum() < 2:
        return 0.0
    slope = np.polyfit(record.years[made] - record.years[0], np.log(record.additions[made]), 1)[0]
    return float(np.clip(np.expm1(slope), 0, FASTEST_GROWTH))


def _opening_survivors(catalogue: Catalogue, record: Record, growth: float, years: int) -> OfLives:
    """What is left of the opening balance at the end of each year.

    Without its vintages, it is taken to be what survives of additions that grew steadily.
    """
    known = len(record.opening_by_age)
    past = known or EARLIER_YEARS
    ages = np.arange(past + years) + 0.5
    steady = (1 + growth) ** -np.arange(past, dtype=float)

    def survivors(lives: Floats) -> Floats:
        shares = catalogue.surviving(lives, ages)
        alive = np.maximum(shares[..., :past], NEGLIGIBLE)
        if known:
            installed = np.where(alive > NEGLIGIBLE, record.opening_by_age / alive, 0)
        else:
            installed = steady * (record.opening / (alive @ steady))[..., None]
        later = sliding_window_view(shares[..., 1:], past, axis=-1)
        return np.einsum("...yk,...k->...y", later, installed)

    return survivors


def match_record(
    catalogue: Catalogue, record: Record, band: Ints, method: str, growth: float = 0.0
) -> tuple[Ranking, Floats]:
    """Rank the curves over the years at positions `band`. Also returns the series matched."""
    additions = record.additions[: band[-1] + 1]
    ages = np.arange(len(additions)) + 0.5
    lag = band - np.arange(len(additions))[:, None]
    weights = np.where(lag >= 0, additions[np.maximum(lag, 0)], 0)  # by age and year
    actual = (record.balances if method == "balances" else record.retirements)[band]
    if method == "cumulative":
        weights, actual = weights.cumsum(axis=1), actual.cumsum()
    opening_survivors = _opening_survivors(catalogue, record, growth, len(additions))

    def from_opening(lives: Floats) -> Floats:
        left = opening_survivors(lives)
        if method == "balances":
            return left[..., band]
        retired = -np.diff(left, prepend=record.opening)[..., band]
        return retired.cumsum(axis=-1) if method == "cumulative" else retired

    def predict(lives: Floats) -> Floats:
        shares = catalogue.surviving(lives, ages)
        series = (shares if method == "balances" else -np.diff(shares, prepend=1)) @ weights
        return series + from_opening(lives) if record.opening else series

    search = _equal_total_lives if method == "period" else least_squares_lives
    # A square curve echoes each year's additions, so every whole life must be tried.
    oldest = len(ages) + (len(record.opening_by_age) or EARLIER_YEARS if record.opening else 0)
    trials = catalogue.trial_lives(oldest - 0.5, max(TRIALS, oldest + 1))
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
