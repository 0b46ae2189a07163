"""Observed survivors, hazard rates and densities, with their graduations."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from sojourn.arrays import Floats
from sojourn.laws.hazards import LAWS
from sojourn.report.charts import colour, plain
from sojourn.report.legends import legend
from sojourn.report.units import UNNAMED, TimeUnit
from sojourn.tables.data.by_age import LifeTable
from sojourn.tables.model.fits import Fit
from sojourn.tables.model.graduation import Graduation
from sojourn.tables.numerics.observed import HAZARDS, surviving

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MARKERS = {"ratio": "v", "actuarial": "o", "mle": "^"}
_DOTS: dict[str, Any] = {"color": "0.15", "linestyle": "none", "markersize": 4, "zorder": 3}


def shown(fits: Sequence[Fit], chosen: Fit | None) -> list[Fit]:
    """The chosen fit and the best of each other law; all of them if they are few."""
    ordered = sorted((fit for fit in fits if fit.found), key=lambda fit: fit is not chosen)
    if len(ordered) <= 4:
        return ordered
    best: dict[str, Fit] = {}
    for fit in ordered:
        best.setdefault(fit.law, fit)
    return list(best.values())


def survivors(
    table: LifeTable, frame: pd.DataFrame, fits: Sequence[Fit], ax: Axes, unit: TimeUnit = UNNAMED
) -> None:
    ages = np.append(table.age, table.age[-1] + table.width[-1])
    ax.plot(ages, 100 * surviving(table.observed).value[0], marker="o", label="observed", **_DOTS)
    if frame.surviving_lower.notna().any():
        limits = 100 * frame.surviving_lower, 100 * frame.surviving_upper
        ax.vlines(frame.age, *limits, color="0.6", linewidth=1, label="its limits")
    _curves(ax, table, fits, unit, lambda fit, at: 100 * fit.surviving(at, table.first_age))
    ax.set(title="Survivors", ylabel="Percent surviving", ylim=(0, 103))


def hazard(
    table: LifeTable, frame: pd.DataFrame, fits: Sequence[Fit], ax: Axes, unit: TimeUnit = UNNAMED
) -> None:
    methods = [each for each in HAZARDS if each in frame]
    rates = frame.replace(np.inf, np.nan)
    main = "actuarial" if "actuarial" in methods else methods[0]
    for method in methods:
        fill = "full" if method == main else "none"
        ax.plot(
            rates.midpoint,
            rates[method],
            marker=_MARKERS[method],
            fillstyle=fill,
            label=method,
            **_DOTS,
        )
    _errors(ax, rates.midpoint, rates[main], rates[f"{main}_se"])
    _curves(ax, table, fits, unit, Graduation.hazard)
    _frame_rates(ax, rates[methods].max().max(), fits)
    ax.set(title="Hazard rates and their graduations", ylabel=plain(f"Hazard rate, {unit.per}"))


def density(
    table: LifeTable, frame: pd.DataFrame, fits: Sequence[Fit], ax: Axes, unit: TimeUnit = UNNAMED
) -> None:
    ax.plot(frame.midpoint, frame.density, marker="o", label="observed", **_DOTS)
    _errors(ax, frame.midpoint, frame.density, frame.density_se)
    _curves(
        ax, table, fits, unit, lambda fit, at: fit.hazard(at) * fit.surviving(at, table.first_age)
    )
    _frame_rates(ax, frame.density.max(), [])
    ax.set(title="Retirements by age", ylabel=plain(f"Share retiring {unit.per}"))


def _errors(ax: Axes, age: pd.Series, value: pd.Series, se: pd.Series) -> None:
    if se.notna().any():
        ax.vlines(age, value - se, value + se, color="0.6", linewidth=1, label="one standard error")


def _frame_rates(ax: Axes, highest: float, fits: Sequence[Fit]) -> None:
    """Keep the observed rates in view, however far a curve strays."""
    negative = any(fit.negative for fit in fits)
    if negative:
        ax.axhline(0, color="0.6", linewidth=0.8)
    if highest > 0:
        ax.set_ylim(-highest * (0.2 if negative else 0.02), 1.3 * highest)


def _curves(
    ax: Axes,
    table: LifeTable,
    fits: Sequence[Fit],
    unit: TimeUnit,
    curve: Callable[[Graduation, Floats], Floats],
) -> None:
    end = np.nanmax([table.age[-1], table.age[-1] + table.width[-1]])
    ages = np.linspace(table.first_age, end, 300)
    one_law = len({fit.law for fit in fits}) < len(fits)
    for index, fit in enumerate(fits):
        values = curve(fit.graduation, ages)[0]
        if np.isnan(values[1:]).all():  # a negative hazard leaves no survivor curve
            continue
        method = fit.weights if fit.fitted else f"{fit.hazard}, {fit.weights}"
        ax.plot(
            ages,
            values,
            color=colour(index if one_law else list(LAWS).index(fit.law)),
            linewidth=1.2 if index else 2.2,
            linestyle="--" if fit.negative else "-",
            label=f"{fit.law} ({method})" + (", negative" if fit.negative else ""),
        )
    ax.set_xlabel(plain(unit.axis("Age")))
    legend(ax)
