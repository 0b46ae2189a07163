"""The plots of a life regression. A level of stress has one colour and one marker in them all."""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from sojourn.arrays import Floats, Mask
from sojourn.inference.intervals import Request
from sojourn.inference.profile import End, profile_limits
from sojourn.life.model.description import Where
from sojourn.life.model.regression import Regression
from sojourn.life.plots import in_time, paper, series
from sojourn.life.plots.bands import band, band_request, band_words, values_of
from sojourn.life.plots.stress import rule_stress
from sojourn.likelihood.targets import Target
from sojourn.numerics.scales import LOG
from sojourn.reading.design import Point
from sojourn.report.charts import GREY, colour, ink, plain
from sojourn.report.document import Draw
from sojourn.report.legends import count_ties, key, legend, legend_below
from sojourn.report.text import number
from sojourn.report.units import UNNAMED, TimeUnit

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from sojourn.life.model.misfit.goodness import Envelope

MOST_UNITS = 3000
CROWD = 300  # rows, past which the marks are small and lie under the lines


def life_plots(
    regression: Regression,
    at: Point | None,
    target: Target,
    request: Request,
    envelope: Envelope | None,
    unit: TimeUnit = UNNAMED,
) -> dict[str, Draw]:
    plots: dict[str, Draw] = {
        "probability": partial(paper.draw_probability, regression, at, request, envelope, unit)
    }
    if envelope is not None and regression.design.formula.columns:
        plots["levels"] = partial(paper.draw_probability, regression, at, request, None, unit)
    if regression.design.numbers:
        plots["life_stress"] = partial(draw_life_stress, regression, at, request, unit)
    for name, kind in (("reliability", "survival"), ("hazard", "hazard")):
        plots[name] = partial(in_time.draw_regression, kind, regression, at, request, unit)
    if regression.design.names:
        plots["residuals"] = partial(draw_residuals, regression, unit)
    else:
        plots["residuals"] = partial(draw_cox_snell, regression)
    if regression.lifetimes.weight is None:
        plots["profile"] = partial(draw_profile, target, request, unit)
    return plots


def draw_life_stress(
    regression: Regression, at: Point | None, request: Request, unit: TimeUnit, ax: Axes
) -> None:
    """Life against the first numeric variable, with the others held at `at`."""
    design, description, law = regression.design, regression.description, regression.description.law
    at, request = at or series.typical_point(design), band_request(regression, request)
    name, stress = next(iter(design.numbers.items()))
    ends = min(stress.min(), at.values[name]), max(stress.max(), at.values[name])
    grid = np.linspace(*ends, 25)
    rows, offsets = design.rows({**at.values, name: grid})
    defined = np.isfinite(rows.sum(axis=1) + offsets)
    wheres = [Where(*each) for each in zip(rows[defined], offsets[defined], strict=True)]
    for p, style in ((0.9, ":"), (0.5, "--"), (0.1, "-")):
        lives = [description.predict("quantile", where, p) for where in wheres]
        line = values_of(regression.fitted, lives)
        ax.plot(grid[defined], line, style, color=ink(), linewidth=1.2, label=f"B{100 * p:g} life")
    _, low, high = band(regression.fitted, lives, request)
    label = f"{band_words(request)} band of B10"
    ax.fill_between(grid[defined], low, high, color=ink(), alpha=0.1, linewidth=0, label=label)
    # Each unit is moved to the same values of the other variables as the lines.
    moved = series.adjusted(regression, Where(*design.rows({**at.values, name: stress})))
    _draw_units(ax, regression, stress, moved.lower, moved.upper)
    if law.positive:
        ax.set_yscale("log")
    rule_stress(ax, name, [design])
    others = ", adjusted for the other terms" if len(at.values) > 1 else ""
    others = others if design.steps is None else ", had each unit's last step lasted throughout"
    ax.set(ylabel=plain(unit.axis("Life")), title=f"Life against stress{others}")
    legend_below(ax)


def draw_residuals(regression: Regression, unit: TimeUnit, ax: Axes) -> None:
    lifetimes, law = regression.lifetimes, regression.description.law
    design, ruled = regression.design, paper.Paper.of(regression)
    lower, upper = (
        ruled.lives.with_tails(*series.own_tails(regression, end, mortal=False))
        for end in (lifetimes.lower, lifetimes.upper)
    )
    where = Where(design.matrix(len(lower)), 0.0 if design.offset is None else design.offset)
    lives = regression.description.lives_at(regression.fitted.maximum.theta, where)
    medians = law.time(lives.mortal.with_above(np.log([0.5])))
    ax.axhspan(*map(ruled.height, (0.05, 0.95)), color="#f0f0f0", label="middle 90% of the law")
    ax.axhline(ruled.height(0.5), color=GREY, linewidth=0.8)
    _draw_units(ax, regression, medians, lower, upper, named=True)
    if law.positive:
        ax.set_xscale("log")
    ax.margins(x=0.08)
    ax.set(xlabel=plain(unit.axis("Fitted median life")), ylabel="Standardised residual")
    ax.set_title("Residuals")
    legend_below(ax)


def draw_cox_snell(regression: Regression, ax: Axes) -> None:
    """Without terms all units have one fitted life, so the residuals are set against the law."""
    own, (units,) = regression.description, series.series_of(regression, None, pooled=True)
    assert units.lifetimes is not None
    time, share, _ = series.positions_of(regression, units.point, units.lifetimes)
    lives = own.lives_at(regression.fitted.maximum.theta, units.where)
    fitted, observed = -lives.log("above", own.law.clock(time)), -np.log1p(-share)
    both = np.r_[fitted, observed]
    diagonal = np.linspace(0, 1.05 * both[np.isfinite(both)].max(initial=0.0) or 1.0)
    ax.plot(fitted, observed, color=units.colour, label="failures", **paper.point_style(0, 1))
    ax.plot(diagonal, diagonal, color=GREY, linewidth=1)
    key(ax, "a perfect fit", linestyle="-", linewidth=1)
    ax.set(xlabel="Fitted cumulative hazard at the failure", ylabel="Observed cumulative hazard")
    ax.set_title("Residuals (Cox-Snell)")
    legend(ax, loc="upper left")


def draw_profile(target: Target, request: Request, unit: TimeUnit, ax: Axes) -> None:
    fitted, quantity = target.fitted.narrowed(target.quantity)
    deviate = replace(request, side="both").deviate
    label = f"{100 * request.level:g}% likelihood-ratio limits, where the curve crosses"
    ax.axhline(-(deviate**2) / 2, color=GREY, linestyle="--", label=label)
    estimate = fitted.value(quantity)[0]
    if np.isfinite(estimate):
        roots = np.linspace(1.3, -1.3, 32) * deviate
        found = profile_limits(fitted.model, fitted.maximum, quantity, roots)
        shown, value = found.status == End.OK, quantity.scale.report(np.array([estimate]))
        ax.plot(quantity.scale.report(found.value[shown]), -(roots[shown] ** 2) / 2, color=ink())
        ax.plot(value, [0], "o", color=ink(), label=f"estimate, {number(value[0])}")
        if quantity.scale == LOG:
            ax.set_xscale("log")
    is_life = target.labels.get("quantity", target.name) in ("quantile", "mean", "scale")
    ax.set_xlabel(plain(unit.axis(target.name) if is_life else target.name))
    ax.set(ylabel="Log-likelihood less its maximum", title="Profile likelihood")
    legend(ax, loc="lower center")


def _draw_units(
    ax: Axes, regression: Regression, x: Floats, lower: Floats, upper: Floats, named: bool = False
) -> None:
    """A mark for each row: its level's, an arrow that points to the unseen failure, or a bar."""
    lifetimes = regression.lifetimes
    every = len(x) // MOST_UNITS + 1
    counts = np.ones(len(x)) if lifetimes.count is None else lifetimes.count
    shown = (np.arange(len(x)) % every == 0) & (counts > 0)
    exact, left = lifetimes.lower == lifetimes.upper, lifetimes.lower == -np.inf
    levels = [(point.label, rows) for point, rows in series.stress_levels(regression)]

    def draw(rows: Mask, y: Floats, tint: str, *, on_left: bool, **style: Any) -> None:
        spots, spot = np.unique(np.column_stack([x[rows], y[rows]]), axis=0, return_inverse=True)
        if len(x) > CROWD:
            style |= {"markersize": style["markersize"] / 2.5, "alpha": 0.5, "zorder": 1.5}
        ax.plot(*spots.T, **{"color": tint, "linestyle": "none", **style})
        if every == 1:
            tied = np.bincount(spot.ravel(), counts[rows], len(spots)) * 1.0
            count_ties(ax, spots[:, 0], spots[:, 1], tied, tint, left=on_left)

    for place, (label, own) in enumerate(levels or [("", shown)]):
        tint, own = colour(place), own & shown
        style = paper.point_style(place, len(levels))
        name = plain(label) if named and label else None
        draw(own & exact, upper, tint, on_left=False, label=name, **style)
        for rows, y, arrow, meaning in (
            (own & ~lifetimes.failed, lower, "2", "still running"),
            (own & left, upper, "1", "failed before"),
        ):
            if rows.any():
                draw(rows, y, tint, on_left=True, marker=arrow, markersize=9)
                key(ax, meaning, marker=arrow, markersize=9)
        if (rows := own & lifetimes.failed & ~exact & ~left).any():
            ax.vlines(x[rows], lower[rows], upper[rows], color=tint)
            key(ax, "failed within", marker="|", markersize=9)
    if exact.any() and not (named and levels):
        key(ax, "failed", marker="o", markersize=4.5, mfc="none" if levels else GREY)
    if every > 1:
        key(ax, f"1 row in {every:,} is shown")
