"""Passage curves, and the stays behind them."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import pandas as pd

from sojourn.arrays import Floats
from sojourn.errors import NotEstimableError
from sojourn.likelihood.words import METHOD_WORDS
from sojourn.passages.data.paths import Paths
from sojourn.passages.methods.choices import METHODS
from sojourn.passages.methods.question import Answer, Question
from sojourn.passages.numerics.kernel import Kernel
from sojourn.report.charts import COLOURS, GREY, INK, colour, dash, plain
from sojourn.report.legends import AtRisk, key, legend, list_at_risk

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# Line, marker and the number of points: a step curve needs many. The place gives the colour.
_STYLES = {
    "semi-markov": ("-", "o", 1500),
    "empirical": ("-", "s", 1500),
    "markov": ("--", "^", 120),
    "renewal": (":", "v", 120),
    "parametric": ("-.", "D", 120),
}
_BAND_POINTS = 24
_STEPPED_BAND_POINTS = 400
_MOST_BANDS = 4
_MOST_LISTED = 8
_UNSIMULATED = ("wald", "lr", "normal")


class Curve(NamedTuple):
    question: Question
    method: str
    answer: Answer


@dataclass(frozen=True, eq=False)
class OfMethods:
    """The main plot of one sample. That of several groups is made of theirs."""

    title: str
    clock: str
    curves: Mapping[str, Curve]
    survival: pd.DataFrame

    def __call__(self, ax: Axes) -> None:
        """Each method's curve and its limits at the chosen times, and the first one's band."""
        reach, lead = 1.15 * self.survival["time"].max() or 1.0, next(iter(self.curves.values()))
        for place, (name, curve) in enumerate(self.curves.items()):
            (line, marker, points), tint = _STYLES[name], colour(list(_STYLES).index(name))
            times = np.linspace(0, reach, points)
            values = curve.answer.curve(np.maximum(times, 1e-6 * reach))
            ax.plot(times, values, line, color=tint, linewidth=1.1 if place else 2.0, label=name)
            own = self.survival[self.survival["method"] == name].drop_duplicates("time")
            beside = _draw_limits(
                own, 0.009 * reach * (place - (len(self.curves) - 1) / 2), tint, ax
            )
            ax.plot(beside, own["estimate"], marker, color=tint, markersize=3.5)
        band = _draw_band(lead, reach, colour(list(_STYLES).index(lead.method)), ax)
        limits = f"{100 * lead.question.request.level:g}% limits"
        limits = f"Bars: {limits}" + (f"\nBand: {lead.method}, {band}" if band else "")
        _finish(self.title, self.clock, reach, ax)
        legend(ax, title=limits if self.survival["lower"].notna().any() else None, alignment="left")
        list_at_risk(ax, "At risk", [AtRisk("", INK, partial(_at_risk, lead.question))])


def by_group(
    title: str, clock: str, curves: Mapping[str, Curve], survival: pd.DataFrame, ax: Axes
) -> None:
    """One method's curve for each group, with its limits at the chosen times and its band."""
    reach, rows, bands = 1.15 * survival["time"].max() or 1.0, [], set[str]()
    for place, (group, curve) in enumerate(curves.items()):
        times, tint = np.linspace(1e-6 * reach, reach, _STYLES[curve.method][2]), colour(place)
        line = dash(place // len(COLOURS))
        ax.plot(times, curve.answer.curve(times), line, color=tint, label=plain(group))
        own = survival[(survival["group"] == group) & (survival["method"] == curve.method)]
        shift = 0.009 * reach * (place - (len(curves) - 1) / 2)
        _draw_limits(own.drop_duplicates("time"), shift, tint, ax)
        if len(curves) <= _MOST_BANDS:
            bands.add(_draw_band(curve, reach, tint, ax))
        rows.append(AtRisk(group, tint, partial(_at_risk, curve.question)))
    _finish(title, clock, reach, ax)
    methods = " or ".join(sorted(bands - {""}))
    limits = f"{100 * curve.question.request.level:g}% {methods} bands" if methods else None
    legend(ax, ncols=1 + len(curves) // 10, title=limits)
    if len(rows) <= _MOST_LISTED:
        list_at_risk(ax, "At risk", rows)


def _draw_limits(rows: pd.DataFrame, shift: float, tint: str, ax: Axes) -> pd.Series:
    """A little to one side, so that the bars do not hide each other."""
    ax.vlines(rows["time"] + shift, rows["lower"], rows["upper"], color=tint, linewidth=1.2)
    return rows["time"] + shift


def _draw_band(curve: Curve, reach: float, tint: str, ax: Axes) -> str:
    """The method is asked again, at many times. It gives the kind of limits, if there are any."""
    question, method = curve.question, METHODS[curve.method]
    used = [row["interval"] for row in curve.answer.survival if row["interval"] != "none"]
    if not used:
        return ""
    interval = next((each for each in used if each in _UNSIMULATED), method.intervals[0])
    stepped = curve.method == "empirical"
    times = np.linspace(0, reach, 1 + (_STEPPED_BAND_POINTS if stepped else _BAND_POINTS))
    request = replace(question.request, method=interval)
    asked = replace(question, times=times[1:], shares=question.shares[:0], request=request)
    try:
        rows = method.answer(asked).survival
    except NotEstimableError:
        return ""
    low, high = (np.array([1.0, *(row[end] for row in rows)]) for end in ("lower", "upper"))
    ax.fill_between(times, low, high, color=tint, alpha=0.13, linewidth=0)
    return METHOD_WORDS.get(interval, interval)


def _at_risk(question: Question, times: Floats) -> Floats:
    """How many passages are under way and still followed."""
    if question.begin is None:
        lengths = question.paths.passages().duration
        return np.array([(lengths >= time).sum() for time in times])
    begin, end = question.begin, question.begin + question.paths.duration
    return np.array([((begin <= time) & (time < end)).sum() for time in times])


def _finish(title: str, clock: str, reach: float, ax: Axes) -> None:
    ax.set(xlim=(0, reach), ylim=(0, 1.02), xlabel=plain(clock), title=plain(title))
    ax.set_ylabel("Chance of not having arrived")


def stays(paths: Paths, ax: Axes) -> None:
    """Each state's cumulative hazard of leaving, against the line that `markov` assumes."""
    kernel = Kernel(paths)
    spare = range(len(_STYLES), len(COLOURS))  # the colours that stand for no method
    for place, state in enumerate(kernel.states):
        count, ended = kernel.count[state], kernel.ended[state]
        duration = kernel.atoms.duration[state]
        expected = duration * (count @ ended) / (count @ duration)
        staying = 1 - np.cumsum(kernel.mass[state])
        shown = np.flatnonzero(staying > 1e-9)
        shown = shown[np.unique(np.round(-np.log(staying[shown]), 3), return_index=True)[1]]
        label = plain(paths.graph.labels[kernel.atoms.origin[state.start]])
        steps = np.r_[0, expected[shown]], np.r_[0, -np.log(staying[shown])]
        line, tint = dash(place // len(spare)), colour(spare[place % len(spare)])
        ax.step(*steps, line, where="post", color=tint, label=label)
    ax.axline((0, 0), slope=1, color=GREY, linewidth=1)
    key(ax, "exponential", linestyle="-", linewidth=1)
    ax.set(
        xlabel="Length of stay, in multiples of the state's mean stay", ylabel="Cumulative hazard"
    )
    ax.set_title("Are the stays exponential?")
    legend(ax)
