"""The fitted reliability and hazard against time."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from sojourn.arrays import Floats
from sojourn.inference.fitted import Fitted
from sojourn.inference.intervals import Request
from sojourn.inference.quantity import Quantity
from sojourn.life.model.regression import Regression
from sojourn.life.plots.bands import SHADE, band, band_request, band_words, values_of
from sojourn.life.plots.paper import point_style
from sojourn.life.plots.series import Positions, Series, positions_of, series_of
from sojourn.reading.design import Point
from sojourn.report.charts import plain
from sojourn.report.legends import key, legend, legend_below
from sojourn.report.units import TimeUnit

if TYPE_CHECKING:
    from matplotlib.axes import Axes

LINE_POINTS = 61
BAND_EVERY = 4  # of those points
SPARSE_BAND_EVERY = 6  # limits of a hazard are slow to find, and their bands bend little
BEYOND = 1.2  # times the oldest unit's age, at which one sample's curve ends
SHARES_SPANNED = (0.005, 0.95)  # by each of several curves
HEADINGS = {"survival": "Reliability", "hazard": "Hazard rate"}


class Course(NamedTuple):
    """One curve."""

    label: str
    colour: str
    times: Floats
    quantity: Callable[[str, float], Quantity]  # the survival or the hazard, at a time
    style: str = "-"
    banded: bool = True
    observed: Positions | None = None


def draw_regression(
    kind: str, regression: Regression, at: Point | None, request: Request, unit: TimeUnit, ax: Axes
) -> None:
    series = series_of(regression, at)
    courses = [_course(regression, each, alone=len(series) == 1) for each in series]
    spread_out = len(series) > 1 and regression.description.law.positive
    draw_courses(kind, regression.fitted, courses, band_request(regression, request), unit, ax)
    if spread_out:
        ax.set(xscale="log", xlim=np.quantile([each.times for each in courses], [0, 1]))
    if spread_out and kind == "hazard":
        ax.set_ylim(ax.dataLim.minposy, ax.dataLim.y1)
        ax.set_yscale("log")


def draw_courses(
    kind: str, fitted: Fitted, courses: Sequence[Course], request: Request, unit: TimeUnit, ax: Axes
) -> None:
    highest = ax.get_ylim()[1] if ax.has_data() else 0.0
    every = SPARSE_BAND_EVERY if kind == "hazard" and len(courses) > 1 else BAND_EVERY
    every = 1 if request.method == "wald" else every
    for place, (label, tint, times, quantity, style, banded, observed) in enumerate(courses):
        curve = [quantity(kind, float(time)) for time in times]
        line = top = values_of(fitted, curve)
        ax.plot(times, line, style, color=tint, label=plain(label))
        if banded:
            _, low, high = band(fitted, curve[::every], request)
            ax.fill_between(times[::every], low, high, color=tint, alpha=SHADE, linewidth=0)
            top = np.fmin(np.interp(times, times[::every], high), 3 * line)
        # A falling hazard has no bound near 0, which must not flatten the rest.
        later = top[len(top) // 6 :]
        highest = max(highest, 1.1 * later[np.isfinite(later)].max(initial=0.0))
        if kind == "survival" and observed is not None:
            marks: dict[str, Any] = point_style(place, len(courses)) | {"markersize": 4}
            ax.plot(observed.time, 1 - observed.share, color=tint, **marks)
            key(ax, "observed", marker="o", markersize=4)
    if kind == "hazard":
        ax.set(ylabel=plain(f"Failures {unit.per}, among survivors"), ylim=(0, highest or 1.0))
    else:
        lowest = max(ax.dataLim.y0, 0.0)
        margin = 0.03 * ((1 - lowest) or 1.0)
        ax.set(ylabel="Share surviving", ylim=(max(lowest - margin, 0), 1 + margin))
    ax.set_xlabel(plain(unit.axis("Time")))
    ax.set_title(f"{HEADINGS[kind]}, {band_words(request)} bands")
    ax.grid(True, color="#e6e6e6", linewidth=0.6)
    if len(courses) > 1:
        legend_below(ax)
    else:
        legend(ax)


def times_until(last: float) -> Floats:
    """Closer together near 0, where a curve may bend sharply."""
    return last * np.linspace(0.03, 1, LINE_POINTS) ** 2


def _course(regression: Regression, series: Series, *, alone: bool) -> Course:
    own, lifetimes, where = regression.description, series.lifetimes, series.where
    lives = own.lives_at(regression.fitted.maximum.theta, where).mortal
    first, last = lives.with_below(np.log(SHARES_SPANNED))
    observed = None if lifetimes is None else positions_of(regression, series.point, lifetimes)
    if alone and own.law.positive and lifetimes is not None:
        times = times_until(BEYOND * lifetimes.oldest)
    else:
        seen = own.law.clock(np.empty(0) if observed is None else observed.time)
        times = own.law.time(
            np.linspace(seen.min(initial=first), seen.max(initial=last), LINE_POINTS)
        )
    return Course(
        series.point.label or f"fitted {own.law.label}",
        series.colour,
        times,
        lambda kind, time: own.predict(kind, where, time),
        "--" if lifetimes is None else "-",
        observed=observed,
    )
