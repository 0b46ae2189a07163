"""The groups of units that a life plot tells apart, and the points that stand for them."""

from __future__ import annotations

import re
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from sojourn.arrays import Floats, Mask
from sojourn.life.model.description import Where
from sojourn.life.model.regression import Regression
from sojourn.life.numerics.nonparametric import FailureCurve, failure_curve
from sojourn.numerics.basis import spread_out
from sojourn.numerics.logs import log_complement
from sojourn.reading.design import Design, Point
from sojourn.reading.lifetimes import Lifetimes
from sojourn.report.charts import colour, ink

MOST_LEVELS = 7
MOST_TESTED = 12
MOST_POINTS = 400
MOST_STACKED = 25  # points for the failures at one time


class Series(NamedTuple):
    point: Point
    lifetimes: Lifetimes | None  # None where nothing was tested
    place: int | None  # gives its colour and marker in every plot; None for all units together

    @property
    def where(self) -> Where:
        return Where(*self.point[:2])

    @property
    def colour(self) -> str:
        return ink() if self.place is None else colour(self.place)


class Positions(NamedTuple):
    """Where probability paper shows failures."""

    time: Floats
    share: Floats
    tied: Floats  # at the highest point of each time, how many failed then; 0 at the others


def series_of(regression: Regression, at: Point | None, *, pooled: bool = False) -> list[Series]:
    """Each level and then the setting asked for; or all units, moved to one setting."""
    design, levels = regression.design, stress_levels(regression)
    if not levels or (pooled and design.formula.columns):
        at = at or typical_point(design)
        moved = adjusted(regression, Where(*at[:2]))
        return [Series(at._replace(label=f"adjusted to {at.label}"), moved, None if levels else 0)]
    found = [
        Series(point, regression.lifetimes.take(rows), place)
        for place, (point, rows) in enumerate(levels)
    ]
    if at and not any(at.values == point.values for point, _ in levels):
        found.append(Series(at._replace(label=f"{at.label} (predicted)"), None, len(found)))
    return found


def positions(lifetimes: Lifetimes, unseen: float = 0.0, seen: float = 1.0) -> Positions:
    """On the nonparametric curve, which runs from `unseen` to `seen`.

    Failures at one time share its step, so that each has a point of its own.
    """
    steps = failure_curve(lifetimes) if lifetimes.truncation is None else _backwards(lifetimes)
    timed = (lifetimes.lower == lifetimes.upper) & np.isin(lifetimes.upper, steps.time)
    counts = None if lifetimes.count is None else lifetimes.count[timed]
    tied = np.bincount(steps.time.searchsorted(lifetimes.upper[timed]), counts, len(steps.time))
    stacked = tied.clip(1, MOST_STACKED).astype(int)
    step = np.repeat(np.arange(len(tied)), stacked)
    rank = np.arange(len(step)) - (np.cumsum(stacked) - stacked)[step]
    half = (steps.failed - steps.position)[step]
    share = steps.position[step] + half * ((2 * rank + 1) / stacked[step] - 1)
    share = unseen + (seen - unseen) * share
    shown = np.flatnonzero((share > 0) & (share < 1 - 1e-7))
    if len(shown) > MOST_POINTS:
        # Thinned in the middle; the tails are what the eye judges.
        ranks = np.geomspace(1, len(shown) / 2, MOST_POINTS // 2).astype(int)
        shown = shown[np.unique([ranks - 1, len(shown) - ranks])]
    highest = rank == stacked[step] - 1
    return Positions(steps.time[step][shown], share[shown], (tied[step] * highest)[shown])


def positions_of(regression: Regression, point: Point, lifetimes: Lifetimes) -> Positions:
    """With the fit's word for the shares that late entry and truncation hide."""
    return positions(lifetimes, *_seen_shares(regression, point, lifetimes))


def point_at(design: Design, values: dict[str, float]) -> Point:
    levels = {name: design.factors[name].levels[int(values[name])] for name in design.factors}
    return design.at(values | levels)


def typical_point(design: Design) -> Point:
    """The middle value of each number, and the baseline of each factor."""
    middles = {
        name: float(np.quantile(values, 0.5, method="lower"))
        for name, values in design.numbers.items()
    }
    point = point_at(design, dict.fromkeys(design.factors, 0.0) | middles)
    label = re.sub(r"(?<==)-?\d+\.\d{5,}(?=,|$)", lambda at: f"{float(at[0]):.4g}", point.label)
    return point._replace(label=label if len(label) < 50 else "typical values")


def settings_tested(design: Design) -> list[Point]:
    """Each distinct one; or, if there are many, the two ends of the first number's range."""
    columns = design.variables
    levels = np.unique(np.column_stack([*columns.values()]), axis=0)
    if len(levels) <= MOST_TESTED:
        return [point_at(design, dict(zip(columns, each, strict=True))) for each in levels.tolist()]
    (name, values), usual = next(iter(design.numbers.items())), typical_point(design).values
    return [point_at(design, {**usual, name: float(end)}) for end in (values.min(), values.max())]


def stress_levels(regression: Regression) -> list[tuple[Point, Mask]]:
    """Each distinct setting with its rows, or nothing if there are too many to draw."""
    design, lifetimes = regression.design, regression.lifetimes
    columns = design.variables
    if not columns:
        return [(design.at(None), np.ones(len(lifetimes.lower), bool))]
    if design.steps is not None:
        return []
    sample = spread_out(len(lifetimes.lower))
    if any(len(np.unique(values[sample])) > MOST_LEVELS for values in columns.values()):
        return []
    levels, codes = np.unique(np.column_stack([*columns.values()]), axis=0, return_inverse=True)
    if len(levels) > MOST_LEVELS:
        return []
    settings = (dict(zip(columns, level.tolist(), strict=True)) for level in levels)
    return [
        (point_at(design, setting), codes.ravel() == code) for code, setting in enumerate(settings)
    ]


@np.errstate(all="ignore")
def own_tails(regression: Regression, times: Floats, *, mortal: bool) -> tuple[Floats, Floats]:
    """Each row's log chances of failing by its time and after it; among those that can, or all."""
    own = regression.everyone
    clock = own.law.clock(times)
    within = np.where(np.isfinite(clock), clock, own.centre)
    lives = own.own_lives(regression.fitted.maximum.theta, within[None])
    lives, never = lives.mortal if mortal else lives, np.where(clock > 0, 0.0, -np.inf)
    below = np.where(np.isfinite(clock), lives.log("below", within), never)
    return below, np.where(np.isfinite(clock), lives.log("above", within), log_complement(never))


@np.errstate(all="ignore")
def adjusted(regression: Regression, where: Where) -> Lifetimes:
    """Every unit's times, moved by the fit to what they would have been at another setting."""
    own, lifetimes = regression.description, regression.lifetimes
    lives = own.lives_at(regression.fitted.maximum.theta, where).mortal

    def moved(times: Floats) -> Floats:
        clock = lives.with_tails(*own_tails(regression, times, mortal=True))
        return np.where(np.isfinite(times), own.law.time(clock), times)

    parts = {name: getattr(lifetimes, name) for name in ("lower", "upper", "entry", "truncation")}
    times: dict[str, Any] = {name: moved(t) for name, t in parts.items() if t is not None}
    return replace(lifetimes, **times)


def _backwards(lifetimes: Lifetimes) -> FailureCurve:
    """Of right-truncated lives. In reversed time, truncation is late entry."""
    assert lifetimes.truncation is not None
    entry = np.nextafter(-lifetimes.truncation, -np.inf)
    back = Lifetimes(-lifetimes.upper, -lifetimes.lower, entry, lifetimes.weights)
    time, failed, position = (each[::-1] for each in failure_curve(back))
    return FailureCurve(-time, 1 - np.append(failed[1:], 0.0), 1 - position)


def _seen_shares(regression: Regression, point: Point, lifetimes: Lifetimes) -> list[float]:
    """The fitted shares failed by the earliest entry and by the latest truncation."""
    own, shares = regression.description, [0.0, 1.0]
    lives = own.lives_at(regression.fitted.maximum.theta, Where(*point[:2]))
    first = -np.inf if lifetimes.entry is None else lifetimes.entry.min()
    last = np.inf if lifetimes.truncation is None else lifetimes.truncation.max()
    for place, time in enumerate((first, last)):
        if np.isfinite(time):
            shares[place] = float(np.exp(lives.log("below", own.law.clock(np.array([time]))))[0])
    return shares
