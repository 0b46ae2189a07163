"""The chance of passing a demonstration, against the truth."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from sojourn.arrays import Floats
from sojourn.plan.demonstrations.model import Plan
from sojourn.report.charts import colour
from sojourn.report.legends import legend

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MOST_CURVES = 8
POINTS = 400


def against_reliability(plans: Sequence[Plan], ax: Axes) -> None:
    worst = max(max(plan.hazard, plan.hazard_passing(0.01)) for plan in plans)
    lowest = np.exp(-1.1 * worst)
    reliability = np.linspace(lowest, 1, POINTS)
    with np.errstate(divide="ignore"):
        hazards = -np.log(reliability)
    for place, plan in enumerate(_drawn(plans)):
        chances = np.where(hazards > 0, plan.passing(hazards, plan.time), 1.0)
        _curve(ax, plan, colour(place), reliability, chances, np.exp(-plan.hazard))
    ax.set_xlabel("True reliability at the mission time")
    _finish(ax, "Passing, by true reliability")


def against_life(plans: Sequence[Plan], ax: Axes) -> None:
    ends = [(plan.time, *map(plan.life_passing, (0.01, 0.97))) for plan in plans]
    lives = np.geomspace(max(np.min(ends), 1e-120), min(np.max(ends), 1e120), POINTS)
    for place, plan in enumerate(_drawn(plans)):
        _curve(ax, plan, colour(place), lives, plan.passing(plan.hazard, lives), plan.time)
    failed = -100 * np.expm1(-plans[0].hazard)
    ax.set_xlabel("True mean life" if plans[0].repaired else f"True B{failed:.4g} life")
    ax.set_xscale("log")
    _finish(ax, "Passing, by true life")


def _drawn(plans: Sequence[Plan]) -> list[Plan]:
    places = np.unique(np.linspace(0, len(plans) - 1, MOST_CURVES).round().astype(int))
    return [plans[place] for place in places]


def _curve(ax: Axes, plan: Plan, tint: str, truths: Floats, chances: Floats, claim: float) -> None:
    ax.plot(truths, chances, color=tint, label=f"{plan.failures:,}")
    ax.plot(claim, plan.risk, "o", color=tint, ms=5)


def _finish(ax: Axes, title: str) -> None:
    ax.set(ylim=(0, 1.02), ylabel="Chance of passing", title=f"{title} (a dot marks the claim)")
    legend(ax, title="Failures allowed", loc="upper left")
