"""Probability paper: axes on which a life law is a straight line."""

from __future__ import annotations

import math
import textwrap
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from sojourn.arrays import Floats
from sojourn.inference.intervals import Request
from sojourn.inference.quantity import Quantity
from sojourn.laws.lives import Lives
from sojourn.laws.record import FRACTION, Law
from sojourn.life.model.description import Where
from sojourn.life.model.regression import Regression
from sojourn.life.plots.bands import SHADE, band, band_request, band_words, values_of
from sojourn.life.plots.series import Series, positions_of, series_of
from sojourn.reading.design import Point
from sojourn.reading.lifetimes import Lifetimes
from sojourn.report.charts import GREY, INK, colour, dash, marker, plain
from sojourn.report.legends import count_ties, key, legend_below
from sojourn.report.text import number
from sojourn.report.units import TimeUnit

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from sojourn.life.model.misfit.goodness import Envelope

BAND_POINTS = 13
MOST_SUSPENSIONS = 300
WIDEST_LABEL = 85
CHARACTERISTIC = -math.expm1(-1)  # the share that fails by a Weibull's scale
EDGE = 1e-12  # the paper ends at this share, and as far from 1


class Paper(NamedTuple):
    """A height on it is a life of the fitted law's standard form. Its axis reads in percent."""

    law: Law
    lives: Lives

    @classmethod
    def of(cls, regression: Regression) -> Paper:
        return cls(
            regression.description.law, regression.description.paper(regression.fitted.theta)
        )

    def height(self, share: float) -> float:
        return float(self.lives.with_below(np.log([share]))[0])

    @np.errstate(all="ignore")
    def heights(self, percents: Any) -> Floats:
        shares = (np.asarray(percents, float) / 100).clip(EDGE, 1 - EDGE)
        return _where_known(lambda known: self.lives.with_below(np.log(known)), shares)

    @np.errstate(all="ignore")
    def percents(self, heights: Any) -> Floats:
        shares = _where_known(lambda known: np.exp(self.lives.log("below", known)), heights)
        return 100 * shares

    @property
    def marks_scale(self) -> bool:
        return not any(self.law.form) and abs(self.height(CHARACTERISTIC)) < 1e-9


def _where_known(function: Any, given: Any) -> Floats:
    """Matplotlib gives arrays of any shape, with gaps."""
    values = np.array(given, float)
    if (known := ~np.isnan(values)).any():
        values[known] = function(values[known])
    return values


def draw_probability(
    regression: Regression,
    at: Point | None,
    request: Request,
    envelope: Envelope | None,
    unit: TimeUnit,
    ax: Axes,
    mode: int | None = None,
) -> None:
    """An envelope is for all units together, so they are then adjusted to one setting.

    The plot of one `mode` is all in that mode's colour, and its levels differ in their dashes.
    """
    paper, request = Paper.of(regression), band_request(regression, request)
    series = series_of(regression, at, pooled=envelope is not None)
    colours = [each.colour if mode is None else colour(mode) for each in series]
    marks = [point_style(each.place or 0, len(series)) for each in series]
    shares = []
    for each, tint, mark in zip(series, colours, marks, strict=True):
        if each.lifetimes is not None:
            time, share, tied = positions_of(regression, each.point, each.lifetimes)
            ax.plot(time, 100 * share, color=tint, **mark)
            count_ties(ax, time, 100 * share, tied, tint, left=not (each.place or 0) % 2)
            shares.append(share)
            if paper.law.positive and (time == 0).any():
                key(ax, "failures at time 0 lie off the paper")
    heights = rule_paper(ax, paper, np.concatenate(shares), unit)
    common, labels = _described(regression, series)
    for place, (each, tint) in enumerate(zip(series, colours, strict=True)):
        style = dash(place) if mode is not None else "--" if each.lifetimes is None else "-"
        _draw_fit(ax, regression, each, heights, request, {"color": tint, "linestyle": style})
        mark = {} if each.lifetimes is None else marks[place]
        entry: dict[str, Any] = mark | {"color": tint, "linestyle": style}
        ax.plot([], [], **entry, label=plain(labels[place]))
    for row, (each, tint) in enumerate(zip(series, colours, strict=True)):
        if each.lifetimes is not None:
            draw_suspensions(ax, each.lifetimes, paper.law, tint, row)
    if envelope is not None:
        _draw_envelope(ax, regression, series[0].where, envelope)
    ax.set_title(f"{capitalised(paper.law.label)} probability plot, {band_words(request)} bands")
    legend_below(ax, plain(common) or None)


def capitalised(text: str) -> str:
    return text[:1].upper() + text[1:]


def point_style(place: int, among: int) -> dict[str, Any]:
    """Hollow among others, so that no point hides one of another series."""
    fill = {"markerfacecolor": "none", "markersize": 5.5} if among > 1 else {"markersize": 4.5}
    return {"marker": marker(place), "linestyle": "none", "zorder": 3, **fill}


def rule_paper(ax: Axes, paper: Paper, shares: Floats, unit: TimeUnit) -> Floats:
    """Rule the axes to hold these shares, and give the heights at which to draw lines."""
    from sojourn.report.ticks import rule_in_percent

    heights = paper.heights(100 * shares)
    low = min(heights.min(initial=np.inf) - 0.6, paper.height(0.02))
    high = max(heights.max(initial=-np.inf) + 0.45, paper.height(0.8 if paper.marks_scale else 0.2))
    if ax.get_yscale() == "function":  # another fit is on the paper already
        earlier = paper.heights(ax.get_ylim())
        low, high = min(low, earlier[0]), max(high, earlier[1])
    elif paper.marks_scale:
        ax.axhline(100 * CHARACTERISTIC, color=GREY, linewidth=0.8, linestyle=(0, (6, 3)))
        edge = 0.999, 100 * CHARACTERISTIC
        ax.annotate(
            " 63.2",
            edge,
            xycoords=("axes fraction", "data"),
            annotation_clip=True,
            color=GREY,
            fontsize=8,
            va="center",
        )
    ax.set_yscale("function", functions=(paper.heights, paper.percents))
    rule_in_percent(ax.yaxis)
    ax.set_ylim(*paper.percents([low, high]))
    ax.set(xlabel=plain(unit.axis("Time")), ylabel="Percent failed")
    if paper.law.positive:
        ax.set_xscale("log")
    ax.grid(True, color="#e6e6e6", linewidth=0.6)
    return np.linspace(low, high, BAND_POINTS)


def draw_suspensions(ax: Axes, lifetimes: Lifetimes, law: Law, tint: str, row: int) -> None:
    """Along the foot of the paper, in a row for each series."""
    times = np.unique(lifetimes.lower[~lifetimes.failed & (lifetimes.weights > 0)])
    times = times[np.isfinite(law.clock(times))]
    if not len(times):
        return
    times = times[np.unique(np.linspace(0, len(times) - 1, MOST_SUSPENSIONS).astype(int))]
    foot = np.full(len(times), 0.018 + 0.012 * row)
    ax.plot(times, foot, ">", color=tint, markersize=4, mew=0, transform=ax.get_xaxis_transform())
    key(ax, "suspension", marker=">", markersize=4)


def _draw_fit(
    ax: Axes,
    regression: Regression,
    series: Series,
    heights: Floats,
    request: Request,
    style: dict[str, Any],
) -> None:
    paper = Paper.of(regression)
    percents = paper.percents(heights)
    shade: dict[str, Any] = {"color": style["color"], "alpha": SHADE, "linewidth": 0}
    if any(paper.law.form):
        times = _times_of_bends(regression, series, percents / 100)
        curve = [regression.description.predict("survival", series.where, t) for t in times]
        percents, high, low = 100 * (1 - band(regression.fitted, curve, request))
        ax.fill_between(times, low, high, **shade)
    else:
        curve = [
            regression.description.predict("quantile", series.where, p) for p in percents / 100
        ]
        times, low, high = band(regression.fitted, curve, request)
        ax.fill_betweenx(percents, low, high, **shade)
    ax.plot(times, percents, **style)


def _times_of_bends(regression: Regression, series: Series, shares: Floats) -> Floats:
    """Close enough together for a law that the paper bends."""
    own, lifetimes = regression.description, series.lifetimes
    lives = own.lives_at(regression.fitted.maximum.theta, series.where)
    marks = np.geomspace(shares[0], min(shares[-1], 0.999), 40)
    ends = lives.mortal.with_below(np.log(marks))
    first = lives.with_below(np.log(shares[:1]))[0]
    last = ends[-1] if lifetimes is None else max(ends[-1], own.law.clock(lifetimes.lower).max())
    clocks = np.union1d(ends, np.linspace(ends[0], last, 60))
    return own.law.time(clocks[clocks >= np.fmin(first, ends[-2])])


def _draw_envelope(ax: Axes, regression: Regression, where: Where, envelope: Envelope) -> None:
    own = regression.description
    lives = own.lives_at(regression.fitted.maximum.theta, where)
    times = own.law.time(lives.with_above(-envelope.hazard))
    seen, lower, upper = 100 * np.array([envelope.observed, envelope.lower, envelope.upper])
    label = f"{100 * envelope.level:g}% envelope of the crosses"
    for edge, name in ((lower, label), (upper, None)):
        ax.plot(times, edge, "_--", color=GREY, linewidth=1, label=name)
    ax.plot(times, seen, "x", color=INK, markersize=5, zorder=4)
    paper, (low, high) = Paper.of(regression), ax.get_ylim()
    top = paper.percents(paper.heights([upper.max()]) + 0.1)[0]
    ax.set_ylim(low, max(high, min(top, 99.9)))


def _described(regression: Regression, series: Sequence[Series]) -> tuple[str, list[str]]:
    """The parameters that all the lines share, and each line's own with its counts."""
    own = regression.description
    law, fitted = own.law, regression.fitted

    def listed(quantities: Mapping[str, Quantity]) -> list[str]:
        values = values_of(fitted, list(quantities.values()))
        return [
            f"{name} {number(value, 3)}" for name, value in zip(quantities, values, strict=True)
        ]

    usual = {
        k: each for k, each in own.own_parameters().items() if k not in law.reciprocals.values()
    }
    if law.form.mixture:
        usual = own.derived(None) | {k: each for k, each in usual.items() if k == FRACTION}
    common = listed(own.reciprocals() | ({} if regression.design.sigma_names else usual))
    common += [f"{name} {number(value, 3)} (fixed)" for name, value in _fixed(regression).items()]
    labels = []
    for each in series:
        varying = own.derived(each.where) or {"median": own.predict("quantile", each.where, 0.5)}
        figures = [*(common if len(series) == 1 else ()), *listed(varying)]
        text = ", ".join(figures) + _counts(each.lifetimes, briefly=len(series) > 1)
        text = f"{each.point.label}: {text}" if each.point.label else text
        labels.append(textwrap.fill(text, WIDEST_LABEL))
    return f"At every level: {', '.join(common)}" if common and len(series) > 1 else "", labels


def _fixed(regression: Regression) -> Mapping[str, float]:
    law = regression.description.law
    if law.names or law.error is None:
        return law.known
    is_weibull = law.positive and Paper.of(regression).marks_scale
    return {"shape": 1 / law.sigma} if is_weibull else {"sigma": law.sigma}


def _counts(lifetimes: Lifetimes | None, *, briefly: bool) -> str:
    if lifetimes is None:
        return ""
    failed, units = lifetimes.total(lifetimes.failed), lifetimes.total()
    if briefly:
        return f"; {failed:,} of {units:,} failed"
    return f"; {failed:,} failed, {units - failed:,} suspended"
