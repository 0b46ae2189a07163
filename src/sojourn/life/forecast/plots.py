"""Failures so far and to come, and the cost of each age of replacement."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING

import numpy as np

from sojourn.arrays import Floats
from sojourn.inference.intervals import Request
from sojourn.life.forecast.replacement import cost_rate
from sojourn.life.forecast.service import Service
from sojourn.life.model.lineup import AtStress
from sojourn.likelihood.words import METHOD_WORDS
from sojourn.reading.lifetimes import Lifetimes
from sojourn.report.charts import COLOURS, GREY, colour, dash, ink, plain
from sojourn.report.legends import legend
from sojourn.report.units import UNNAMED, TimeUnit

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

AHEAD = len(COLOURS) - 1  # the place of a colour that the levels and modes seldom reach


def forecast(
    lifetimes: Lifetimes,
    service: Service,
    band: Callable[[], pd.DataFrame],
    request: Request,
    ax: Axes,
    unit: TimeUnit = UNNAMED,
) -> None:
    """The past is a curve where the failures' dates are known, and otherwise its total."""
    failed, table = lifetimes.failed, band()
    so_far = lifetimes.weights @ failed
    if service.age_now is None:
        ax.plot(
            0, so_far, "o", color=ink(), label="so far (their dates are not known)", clip_on=False
        )
    else:
        when = ((lifetimes.upper - service.age_now) / service.usage)[failed]
        order, first = np.argsort(when), -np.nanmax(service.age_now / service.usage)
        total = np.cumsum(lifetimes.weights[failed][order])
        ax.step(
            np.r_[first, when[order], 0],
            np.r_[0, total, so_far],
            where="post",
            color=ink(),
            label="so far",
        )
    ahead = np.append(0, table["horizon"])
    expected, lower, upper = (
        so_far + np.append(0, table[k]) for k in ("estimate", "lower", "upper")
    )
    method = METHOD_WORDS.get(request.method, request.method)
    label = f"{100 * request.level:g}% {method} prediction limits"
    ax.plot(ahead, expected, "--", color=colour(AHEAD), label="expected")
    if request.side == "both":
        ax.fill_between(
            ahead, lower, upper, color=colour(AHEAD), alpha=0.15, linewidth=0, label=label
        )
    else:
        ax.plot(
            ahead,
            lower if request.side == "lower" else upper,
            ":",
            color=colour(AHEAD),
            label=label[:-1],
        )
    ax.axvline(0, color="0.6", linewidth=0.8)
    ax.locator_params(axis="y", integer=True)
    # With --usage, the horizon is not on the clock of the ages.
    unit = unit if np.all(service.usage == 1) else TimeUnit("period")
    ax.set_xlabel(plain(unit.axis("Time from the end of the data")))
    ax.set(ylabel="Failures in all", ylim=(0, max(ax.get_ylim()[1], 1)))
    ax.set_title("Failures so far and to come")
    legend(ax, loc="upper left")


def replacement(
    stresses: Sequence[tuple[str, AtStress]],
    theta: Floats,
    costs: tuple[float, float],
    ax: Axes,
    unit: TimeUnit = UNNAMED,
) -> None:
    """Against running until failure, which is 100."""
    for index, (label, stress) in enumerate(stresses):
        race = stress.race(theta)
        last = min(float(each.mortal.with_above(np.array([-3.0]))[0]) for each in race.lives)
        clock = np.append(last + np.log(np.geomspace(1e-3, 1, 300)), np.inf)
        each = race.take(np.zeros(len(clock), int))
        rate = cost_rate(each, clock, costs[0], costs[1] - costs[0])
        ages, share = np.exp(clock[:-1]), 100 * rate[:-1] / rate[-1]
        ax.plot(
            ages,
            share,
            dash(index),
            color=colour(AHEAD),
            label=plain(label or "replace at this age"),
        )
        if share.min() < 100:
            ax.plot(ages[share.argmin()], share.min(), "o", color=colour(AHEAD))
    ax.axhline(100, color=GREY, linewidth=1, label="run until failure")
    ax.set_xlabel(plain(unit.axis("Age of preventive replacement")))
    ax.set_ylabel("Long-run cost, percent of running until failure")
    ax.set(xlim=(0, None), ylim=(0, 200))
    ax.set_title("Cost of each age of replacement")
    legend(ax, loc="lower right")
