"""Probability paper: axes on which a life law is a straight line."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from sojourn.arrays import Floats
from sojourn.inference.fitted import Fitted
from sojourn.inference.intervals import Request, estimates
from sojourn.inference.quantity import Quantity
from sojourn.laws.lives import Lives
from sojourn.laws.record import Law
from sojourn.life.model.description import Where
from sojourn.life.model.regression import Regression
from sojourn.life.numerics.nonparametric import FailureCurve, failure_curve
from sojourn.numerics.basis import spread_out
from sojourn.numerics.logs import log_complement
from sojourn.reading.design import Design, Point
from sojourn.reading.lifetimes import Lifetimes
from sojourn.report.charts import plain, plain_ticks

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from sojourn.life.model.misfit.goodness import Envelope

MOST_LEVELS = 7
MOST_TESTED = 12
MOST_POINTS = 400
BAND_POINTS = 13
PROFILED_ROWS = 5000  # past this, Wald bands are as good as likelihood-ratio ones
PERCENTS = (1e-4, 1e-3, 0.01, 0.1, 0.3, 1, 2, 5, 10, 20, 30, 50, 70, 90, 99, 99.9)


class Paper(NamedTuple):
    """A height on it is a life of the fitted law's standard form."""

    law: Law
    lives: Lives

    @classmethod
    def of(cls, regression: Regression) -> Paper:
        return cls(
            regression.description.law, regression.description.paper(regression.fitted.theta)
        )

    def height(self, share: float) -> float:
        return float(self.lives.with_below(np.log([share]))[0])


def draw_probability(
    regression: Regression, at: Point | None, request: Request, envelope: Envelope | None, ax: Axes
) -> None:
    """An envelope is for all units together, so they are then adjusted to one setting."""
    paper, design = Paper.of(regression), regression.design
    series: list[tuple[Point, Lifetimes | None]] = []
    levels = [] if envelope and design.formula.columns else stress_levels(regression)
    series += levels
    if not levels:
        at = at or typical_point(design)
        series.append(
            (at._replace(label=f"adjusted to {at.label}"), adjusted(regression, Where(*at[:2])))
        )
    elif at and not any(at.values == point.values for point, _ in levels):
        series.append((at._replace(label=f"{at.label} (predicted)"), None))
    heights = [
        draw_points(ax, paper, lifetimes, f"C{index}", *_seen_shares(regression, point, lifetimes))
        for index, (point, lifetimes) in enumerate(series)
        if lifetimes is not None
    ]
    errors = paper_axes(ax, paper, np.concatenate(heights))
    shares, request = np.exp(paper.lives.log("below", errors)), band_request(regression, request)
    for index, (point, lifetimes) in enumerate(series):
        where, colour = Where(*point[:2]), f"C{index}"
        if any(paper.law.form):
            line, height, low, high = _bent_line(regression, where, lifetimes, shares, request)
            ax.fill_between(line, low, high, color=colour, alpha=0.14, linewidth=0)
        else:
            lives = [regression.description.predict("quantile", where, p) for p in shares]
            (line, low, high), height = band(regression.fitted, lives, request), errors
            ax.fill_betweenx(errors, low, high, color=colour, alpha=0.14, linewidth=0)
        style = "--" if lifetimes is None else "-"
        ax.plot(line, height, style, color=colour, label=plain(point.label or paper.law.label))
    if envelope is not None:
        _draw_envelope(ax, regression, Where(*series[0][0][:2]), envelope)
    ax.set_title(f"Probability plot, {paper.law.label}, with {100 * request.level:g}% bands")
    legend_above(ax)


@np.errstate(all="ignore")
def _bent_line(
    regression: Regression,
    where: Where,
    lifetimes: Lifetimes | None,
    shares: Floats,
    request: Request,
) -> tuple[Floats, Floats, Floats, Floats]:
    """Times, and the heights there of the fit and its band, for a law that the paper bends."""
    own, paper = regression.description, Paper.of(regression)
    lives = own.lives_at(regression.fitted.maximum.theta, where)
    marks = np.geomspace(shares[0], min(shares[-1], 0.999), 40)
    ends = lives.mortal.with_below(np.log(marks))
    first = lives.with_below(np.log(shares[:1]))[0]
    last = ends[-1] if lifetimes is None else max(ends[-1], own.law.clock(lifetimes.lower).max())
    clocks = np.union1d(ends, np.linspace(ends[0], last, 60))
    times = own.law.time(clocks[clocks >= np.fmin(first, ends[-2])])
    surviving = band(regression.fitted, [own.predict("survival", where, t) for t in times], request)
    height, high, low = paper.lives.with_above(np.log(surviving.clip(1e-12, 1 - 1e-12)))
    return times, height, low, high


@np.errstate(all="ignore")
def _draw_envelope(ax: Axes, regression: Regression, where: Where, envelope: Envelope) -> None:
    own, paper = regression.description, Paper.of(regression)
    lives = own.lives_at(regression.fitted.maximum.theta, where)
    times = own.law.time(lives.with_above(-envelope.hazard))
    shares = np.array([envelope.observed, envelope.lower, envelope.upper]).clip(1e-12, 1 - 1e-12)
    seen, lower, upper = paper.lives.with_below(np.log(shares))
    label = f"{100 * envelope.level:g}% envelope of the crosses"
    for edge, name in ((lower, label), (upper, None)):
        ax.plot(times, edge, "_--", color="#555555", linewidth=1, label=name)
    ax.plot(times, seen, "x", color="#222222", markersize=5, zorder=4)
    low, high = ax.get_ylim()
    ax.set_ylim(low, max(high, min(upper.max() + 0.1, paper.height(0.999))))


def draw_points(
    ax: Axes,
    paper: Paper,
    lifetimes: Lifetimes,
    colour: str,
    unseen: float = 0.0,
    seen: float = 1.0,
) -> Floats:
    """Plot the nonparametric curve, which runs from `unseen` to `seen`; give its heights."""
    steps = failure_curve(lifetimes) if lifetimes.truncation is None else _backwards(lifetimes)
    share = unseen + (seen - unseen) * steps.position
    shown = np.flatnonzero((share > 0) & (share < 1 - 1e-7))
    if len(shown) > MOST_POINTS:
        # Thinned in the middle; the tails are what the eye judges.
        ranks = np.geomspace(1, len(shown) / 2, MOST_POINTS // 2).astype(int)
        shown = shown[np.unique([ranks - 1, len(shown) - ranks])]
    heights = paper.lives.with_below(np.log(share[shown]))
    ax.plot(steps.time[shown], heights, "o", color=colour, markersize=4, zorder=3)
    return heights


def paper_axes(ax: Axes, paper: Paper, heights: Floats) -> Floats:
    """Rule the axes to hold these heights, and give the errors at which to draw lines."""
    low = min(heights.min(initial=np.inf) - 0.3, paper.height(0.02))
    high = max(heights.max(initial=-np.inf) + 0.3, paper.height(0.2))
    ticks: dict[float, str] = {}
    for percent in PERCENTS:
        z = paper.height(percent / 100)
        if low <= z <= high and z - max(ticks, default=-np.inf) > (high - low) / 24:
            ticks[z] = f"{percent:g}"
    ax.set_yticks(list(ticks), list(ticks.values()))
    ax.set(ylim=(low, high), xlabel="Time", ylabel="Percent failed")
    if paper.law.positive:
        ax.set_xscale("log")
        plain_ticks(ax.xaxis)
    ax.grid(True, color="#e6e6e6", linewidth=0.6)
    return np.linspace(low, high, BAND_POINTS)


def legend_above(ax: Axes) -> None:
    """Lines cross the whole paper, so the legend gets room of its own at the top."""
    labels = ax.get_legend_handles_labels()[1]
    across = max(1, min(3, 80 // (8 + max(map(len, labels)))))
    low, high = ax.get_ylim()
    ax.set_ylim(low, high + (high - low) * (0.03 + 0.06 * -(-len(labels) // across)))
    ax.legend(loc="upper left", ncols=across)


def band_request(regression: Regression, request: Request) -> Request:
    """Bands are never by simulation."""
    profiled = request.method != "wald" and regression.description.rows <= PROFILED_ROWS
    profiled = profiled and not any(regression.description.law.form)
    return replace(request, method="lr" if profiled else "wald", side="both")


def band(fitted: Fitted, curve: Sequence[Quantity], request: Request) -> Floats:
    """Estimates and pointwise limits, (3, points); a gap where one is unbounded."""
    rows = [each.row() for each in estimates(fitted, curve, request)]
    ends = ("estimate", "lower", "upper")
    return np.array(
        [[r[end] if r.get(f"{end}_status", "ok") == "ok" else np.nan for r in rows] for end in ends]
    )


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
    return point if len(point.label) < 50 else point._replace(label="typical values")


def settings_tested(design: Design) -> list[Point]:
    """Each distinct one; or, if there are many, the two ends of the first number's range."""
    columns = design.variables
    levels = np.unique(np.column_stack([*columns.values()]), axis=0)
    if len(levels) <= MOST_TESTED:
        return [point_at(design, dict(zip(columns, each, strict=True))) for each in levels.tolist()]
    (name, values), usual = next(iter(design.numbers.items())), typical_point(design).values
    return [point_at(design, {**usual, name: float(end)}) for end in (values.min(), values.max())]


def stress_levels(regression: Regression) -> list[tuple[Point, Lifetimes]]:
    """Each distinct setting with its units, or nothing if there are too many to draw."""
    design, lifetimes = regression.design, regression.lifetimes
    columns = design.variables
    if not columns:
        return [(design.at(None), lifetimes)]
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
        (point_at(design, setting), lifetimes.take(codes.ravel() == code))
        for code, setting in enumerate(settings)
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
