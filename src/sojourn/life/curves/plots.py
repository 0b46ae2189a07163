"""Step plots with their bands, and the numbers at risk beneath."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

import numpy as np

from sojourn.arrays import Floats
from sojourn.inference.intervals import Request
from sojourn.life.curves.model.curve import Curve
from sojourn.life.curves.model.inspected import InspectedCurve
from sojourn.life.curves.model.timed import TimedCurve
from sojourn.report.charts import COLOURS, colour, dash, ink, plain
from sojourn.report.legends import AtRisk, legend, list_at_risk
from sojourn.report.units import TimeUnit

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MOST_STEPS = 1500
MOST_MARKS = 300
MOST_BANDS = 4
MOST_LISTED = 8
MOST_IN_LEGEND = 16


def draw_survival(curves: Mapping[str, Curve], request: Request, clock: str, ax: Axes) -> None:
    for place, (group, curve) in enumerate(curves.items()):
        tint, style = _style(place)
        if isinstance(curve, InspectedCurve):
            ages, heights = _draw_boxes(curve, tint, ax)
            ax.plot(ages, heights, style, color=tint, label=_name(group, curves))
            if curve.has_band and len(curves) <= MOST_BANDS:
                steps = curve.columns(request)
                ax.vlines(
                    steps["time"], steps["lower"], steps["upper"], tint, linewidth=0.8, alpha=0.6
                )
        elif isinstance(curve, TimedCurve):
            ages = _ages(curve)
            line = np.append(curve.origin, ages), np.append(1.0, curve.height(ages))
            ax.step(*line, style, where="post", color=tint, label=_name(group, curves))
            if len(curves) <= MOST_BANDS:
                band = curve.lower(ages, request, after=True), curve.upper(ages, request)
                ax.fill_between(ages, *band, step="post", color=tint, alpha=0.15, linewidth=0)
            if len(marks := np.unique(curve.censored_at)) <= MOST_MARKS:
                ax.plot(marks, curve.height(marks), "|", color=tint, markersize=6)
    if isinstance(curve, InspectedCurve):
        title = "Turnbull curve, which falls within each box"
        if curve.has_band and len(curves) <= MOST_BANDS:
            title += f", with {100 * request.level:.10g}% limits"
    else:
        title = "Kaplan-Meier curve" + _bands_in_words(len(curves), request)
    ax.set(title=title, ylabel="Share surviving", ylim=(-0.02, 1.02))
    _finish(curves, clock, ax, len(curves))


def draw_incidence(
    curves: Mapping[str, TimedCurve], modes: Sequence[str], request: Request, clock: str, ax: Axes
) -> None:
    lines = len(curves) * len(modes)
    for place, (group, curve) in enumerate(curves.items()):
        ages = _ages(curve)
        for code, mode in enumerate(modes):
            # A group keeps its colour, which the numbers at risk have too.
            tint, style = _style(code + 1)  # the first is that of the survival curve
            if len(curves) > 1:
                tint, style = _style(place)[0], dash(code)
            # The limits drawn from each age on are those of just after it.
            after = np.minimum(np.nextafter(ages, np.inf), curve.last)
            found = curve.incidence_columns(code, after, request)
            label = plain(f"{group}: {mode}" if len(curves) > 1 else mode)
            ax.step(ages, found["estimate"], style, where="post", color=tint, label=label)
            if lines <= MOST_BANDS:
                band = found["lower"], found["upper"]
                ax.fill_between(ages, *band, step="post", color=tint, alpha=0.15, linewidth=0)
    title = "Cumulative incidence" + _bands_in_words(lines, request)
    ax.set(title=title, ylabel="Share failed by the mode", ylim=(0, None))
    _finish(curves, clock, ax, max(lines, 2))


def _style(place: int) -> tuple[str, str]:
    return colour(place), dash(place // len(COLOURS))


def _name(group: str, curves: Mapping[str, Curve]) -> str | None:
    return plain(group) if len(curves) > 1 else None


def _bands_in_words(lines: int, request: Request) -> str:
    return f", with {100 * request.level:.10g}% limits at each age" if lines <= MOST_BANDS else ""


def _ages(curve: Curve) -> Floats:
    """Every step; or, of a crowd, ages spread evenly both in rank and along the axis."""
    if len(curve.knots) <= MOST_STEPS:
        return curve.knots
    ranks = np.linspace(0, len(curve.knots) - 1, MOST_STEPS).astype(int)
    return np.union1d(curve.knots[ranks], np.linspace(curve.origin, curve.last, MOST_STEPS))


def _draw_boxes(curve: InspectedCurve, tint: str, ax: Axes) -> tuple[Floats, Floats]:
    """Shade where the curve may run, and give the line for where it is known."""
    ends = np.column_stack([curve.starts, curve.times]).ravel()
    ages = np.concatenate([[curve.origin], ends, [curve.last]])
    heights, wide = np.repeat(curve.surviving, 2), curve.starts < curve.times
    # The curve is lowest if it falls at each box's start, and highest if at its end.
    lowest, highest = np.repeat(curve.surviving[1:], 2), heights[1:-1]
    ax.fill_between(ends, lowest, highest, step="post", color=tint, alpha=0.25, linewidth=0)
    breaks = 2 * np.flatnonzero(wide) + 2
    if len(breaks) <= MOST_MARKS:
        ax.plot(ages[breaks], heights[breaks], ".", color=tint)
    return np.insert(ages, breaks, np.nan), np.insert(heights, breaks, np.nan)


def _finish(curves: Mapping[str, Curve], clock: str, ax: Axes, lines: int) -> None:
    first = min(curve.origin for curve in curves.values())
    last = max(curve.last for curve in curves.values())
    ax.set_xlim(first, last + 0.02 * ((last - first) or 1.0))
    ax.set_xlabel(plain(TimeUnit.named(clock).axis("Age")))
    if 1 < lines <= MOST_IN_LEGEND:
        legend(ax, loc="best", ncols=1 + (lines > MOST_LISTED))
    if len(curves) <= MOST_LISTED:
        _list_at_risk(curves, ax)


def _list_at_risk(curves: Mapping[str, Curve], ax: Axes) -> None:
    timed = all(isinstance(curve, TimedCurve) for curve in curves.values())
    rows = [
        AtRisk(group, colour(place), curve.at_risk)
        for place, (group, curve) in enumerate(curves.items())
    ]
    rows = rows if len(rows) > 1 else [rows[0]._replace(name="", colour=ink())]
    list_at_risk(ax, "At risk" if timed else "Not yet found failed, nor withdrawn", rows)
