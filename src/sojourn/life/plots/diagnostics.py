"""The plots of a life regression."""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from sojourn.arrays import Floats
from sojourn.inference.intervals import Request
from sojourn.inference.profile import End, profile_limits
from sojourn.life.model.description import Where
from sojourn.life.model.regression import Regression
from sojourn.life.plots import paper
from sojourn.likelihood.targets import Target
from sojourn.numerics.scales import LOG
from sojourn.reading.design import Point
from sojourn.report.charts import plain, plain_ticks
from sojourn.report.document import Draw

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from sojourn.life.model.misfit.goodness import Envelope

MOST_UNITS = 3000


def life_plots(
    regression: Regression,
    at: Point | None,
    target: Target,
    request: Request,
    envelope: Envelope | None,
) -> dict[str, Draw]:
    plots: dict[str, Draw] = {
        "probability": partial(paper.draw_probability, regression, at, request, envelope)
    }
    if envelope is not None and regression.design.formula.columns:
        plots["levels"] = partial(paper.draw_probability, regression, at, request, None)
    if regression.design.numbers:
        plots["life_stress"] = partial(draw_life_stress, regression, at, request)
    plots["residuals"] = partial(draw_residuals, regression)
    if regression.lifetimes.weight is None:
        plots["profile"] = partial(draw_profile, target, request)
    return plots


def draw_life_stress(regression: Regression, at: Point | None, request: Request, ax: Axes) -> None:
    """Life against the first numeric variable, with the others held at `at`."""
    design, description, law = regression.design, regression.description, regression.description.law
    at = at or paper.typical_point(design)
    name, stress = next(iter(design.numbers.items()))
    ends = min(stress.min(), at.values[name]), max(stress.max(), at.values[name])
    grid = np.linspace(*ends, 25)
    rows, offsets = design.rows({**at.values, name: grid})
    defined = np.isfinite(rows.sum(axis=1) + offsets)
    for p, style in ((0.9, ":"), (0.5, "--"), (0.1, "-")):
        where = zip(rows[defined], offsets[defined], strict=True)
        lives = [description.predict("quantile", Where(*each), p) for each in where]
        bands = replace(request, method="wald") if p > 0.1 else request
        line, low, high = paper.band(
            regression.fitted, lives, paper.band_request(regression, bands)
        )
        ax.plot(grid[defined], line, style, color="C0", label=f"B{100 * p:g}")
    label = f"{100 * request.level:g}% band of B10"
    ax.fill_between(grid[defined], low, high, color="C0", alpha=0.14, linewidth=0, label=label)
    # Each unit is moved to the same values of the other variables as the lines.
    moved = paper.adjusted(regression, Where(*design.rows({**at.values, name: stress})))
    _draw_units(ax, regression, stress, moved.lower, moved.upper)
    if law.positive:
        ax.set_yscale("log")
        plain_ticks(ax.yaxis)
    others = ", adjusted for the other terms" if len(at.values) > 1 else ""
    others = others if design.steps is None else ", had each unit's last step lasted throughout"
    ax.set(xlabel=plain(name), ylabel="Life", title=f"Life against stress{others}")
    ax.legend()


def draw_residuals(regression: Regression, ax: Axes) -> None:
    lifetimes, law = regression.lifetimes, regression.description.law
    design, ruled = regression.design, paper.Paper.of(regression)
    with np.errstate(all="ignore"):
        lower, upper = (
            ruled.lives.with_tails(*paper.own_tails(regression, end, mortal=False))
            for end in (lifetimes.lower, lifetimes.upper)
        )
    if design.names:
        where = Where(design.matrix(len(lower)), 0.0 if design.offset is None else design.offset)
        lives = regression.description.lives_at(regression.fitted.maximum.theta, where)
        across = law.time(lives.mortal.with_above(np.log([0.5])))
        ax.set_xlabel("Fitted median life")
        if law.positive:
            ax.set_xscale("log")
            plain_ticks(ax.xaxis)
    else:
        across = np.arange(1.0, len(lower) + 1)
        ax.set_xlabel("Row of the data")
        ax.locator_params(axis="x", integer=True)
    ax.axhspan(*map(ruled.height, (0.05, 0.95)), color="#f0f0f0", label="middle 90% of the law")
    ax.axhline(ruled.height(0.5), color="#888888", linewidth=0.8)
    _draw_units(ax, regression, across, lower, upper)
    ax.set(ylabel="Standardised residual", title="Residuals")
    ax.legend()


def draw_profile(target: Target, request: Request, ax: Axes) -> None:
    fitted, quantity = target.fitted, target.quantity
    deviate = replace(request, side="both").deviate
    ax.axhline(
        -(deviate**2) / 2, color="C1", linestyle="--", label=f"{100 * request.level:g}% limits"
    )
    estimate = fitted.value(quantity)[0]
    if np.isfinite(estimate):
        roots = np.linspace(1.3, -1.3, 32) * deviate
        found = profile_limits(fitted.model, fitted.maximum, quantity, roots)
        shown = found.status == End.OK
        ax.plot(quantity.scale.report(found.value[shown]), -(roots[shown] ** 2) / 2, color="C0")
        ax.plot(quantity.scale.report(np.array([estimate])), [0], "o", color="C0", label="estimate")
        if quantity.scale == LOG:
            ax.set_xscale("log")
            plain_ticks(ax.xaxis)
    ax.set(xlabel=plain(target.name), ylabel="Log-likelihood less its maximum")
    ax.set_title("Profile likelihood")
    ax.legend(loc="lower center")


def _draw_units(ax: Axes, regression: Regression, x: Floats, lower: Floats, upper: Floats) -> None:
    """A mark for each row: a dot, a triangle that points to the unseen failure, or a bar."""
    lifetimes = regression.lifetimes
    every = len(x) // MOST_UNITS + 1
    shown = np.arange(len(x)) % every == 0
    if lifetimes.count is not None:
        shown &= lifetimes.count > 0
    exact, left = lifetimes.lower == lifetimes.upper, lifetimes.lower == -np.inf
    kinds = (
        ("failed", exact, upper, "o", "C1"),
        ("still running", ~lifetimes.failed, lower, "^", "none"),
        ("failed before", left, upper, "v", "none"),
    )
    thinned = f" (1 row in {every:,})" if every > 1 else ""
    for label, rows, y, marker, fill in kinds:
        if (rows := rows & shown).any():
            ax.plot(x[rows], y[rows], marker, color="C1", mfc=fill, ms=4.5, label=label + thinned)
    if (rows := lifetimes.failed & ~exact & ~left & shown).any():
        ax.vlines(x[rows], lower[rows], upper[rows], color="C1", label="failed within" + thinned)
