"""Probability paper: axes on which a life law is a straight line."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from sojourn.arrays import Floats
from sojourn.inference.fitted import Fitted
from sojourn.inference.intervals import Request, estimates
from sojourn.inference.quantity import Quantity
from sojourn.laws.lives import Lives
from sojourn.laws.record import Law
from sojourn.life.model.description import Where
from sojourn.life.model.regression import Regression
from sojourn.life.numerics.nonparametric import failure_curve
from sojourn.numerics.basis import spread_out
from sojourn.reading.design import Design, Point
from sojourn.reading.lifetimes import Lifetimes
from sojourn.report.charts import plain, plain_ticks

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MOST_LEVELS = 7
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


def draw_probability(regression: Regression, at: Point | None, request: Request, ax: Axes) -> None:
    paper, design = Paper.of(regression), regression.design
    series: list[tuple[Point, Lifetimes | None]] = []
    levels = stress_levels(regression)
    series += levels
    if not levels:
        at = at or typical_point(design)
        series.append((at._replace(label=f"adjusted to {at.label}"), _adjusted(regression, at)))
    elif at and not any(at.values == point.values for point, _ in levels):
        series.append((at._replace(label=f"{at.label} (predicted)"), None))
    heights = [
        draw_points(ax, paper, lifetimes, f"C{index}", _unseen_share(regression, point, lifetimes))
        for index, (point, lifetimes) in enumerate(series)
        if lifetimes is not None
    ]
    errors = paper_axes(ax, paper, np.concatenate(heights))
    shares, request = np.exp(paper.lives.log("below", errors)), band_request(regression, request)
    for index, (point, lifetimes) in enumerate(series):
        lives = [regression.description.predict("quantile", Where(*point[:2]), p) for p in shares]
        line, low, high = band(regression.fitted, lives, request)
        style = "--" if lifetimes is None else "-"
        ax.plot(line, errors, style, color=f"C{index}", label=plain(point.label or paper.law.name))
        ax.fill_betweenx(errors, low, high, color=f"C{index}", alpha=0.14, linewidth=0)
    ax.set_title(f"Probability plot, {paper.law.name}, with {100 * request.level:g}% bands")
    legend_above(ax)


def draw_points(
    ax: Axes, paper: Paper, lifetimes: Lifetimes, colour: str, unseen: float = 0.0
) -> Floats:
    """Plot the nonparametric curve, of which `unseen` failed before any entry; give its heights."""
    steps = failure_curve(lifetimes)
    share = unseen + (1 - unseen) * steps.position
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


def stress_levels(regression: Regression) -> list[tuple[Point, Lifetimes]]:
    """Each distinct setting with its units, or nothing if there are too many to draw."""
    design, lifetimes = regression.design, regression.lifetimes
    columns = design.variables
    if not columns:
        return [(design.at(None), lifetimes)]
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


def location(regression: Regression, rows: Floats, offset: Floats | float) -> Floats:
    """The fitted location on the clock, for raw design rows."""
    return regression.description.lives_at(
        regression.fitted.maximum.theta, Where(rows, offset)
    ).location


def own_lives(regression: Regression) -> Lives:
    design = regression.design
    offset = 0.0 if design.offset is None else design.offset
    where = Where(design.matrix(len(regression.lifetimes.lower)), offset)
    return regression.description.lives_at(regression.fitted.maximum.theta, where)


def _adjusted(regression: Regression, at: Point) -> Lifetimes:
    """Every unit's times, moved by the fit to what they would have been at one setting."""
    law, lifetimes = regression.description.law, regression.lifetimes
    shift = location(regression, at.row, at.offset) - own_lives(regression).location

    def moved(times: Floats) -> Floats:
        return np.where(np.isfinite(times), law.time(law.clock(times) + shift), times)

    entry = None if lifetimes.entry is None else moved(lifetimes.entry)
    return Lifetimes(moved(lifetimes.lower), moved(lifetimes.upper), entry, lifetimes.count)


def _unseen_share(regression: Regression, point: Point, lifetimes: Lifetimes) -> float:
    """The fitted share that fails before the earliest entry, of which the data say nothing."""
    if lifetimes.entry is None or lifetimes.entry.min() == -np.inf:
        return 0.0
    lives = regression.description.lives_at(regression.fitted.maximum.theta, Where(*point[:2]))
    entry = regression.description.law.clock(lifetimes.entry.min(keepdims=True))
    return float(np.exp(lives.log("below", entry))[0])
