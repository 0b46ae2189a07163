"""The plots of a fit of competing modes."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from sojourn.arrays import Floats, Mask
from sojourn.errors import InputError
from sojourn.inference.intervals import Request
from sojourn.inference.risk_sets import RiskSets
from sojourn.life.model.description import Where
from sojourn.life.model.lineup import AtStress
from sojourn.life.modes.model.joint import UNKNOWN
from sojourn.life.modes.model.system import System
from sojourn.life.numerics.nonparametric import failure_curve
from sojourn.life.plots import paper
from sojourn.life.plots.diagnostics import MOST_UNITS, draw_profile
from sojourn.life.quantities.race import Incidence, SystemQuantile
from sojourn.likelihood.targets import Target
from sojourn.reading.arguments import settings
from sojourn.reading.design import Point
from sojourn.report.charts import plain, plain_ticks
from sojourn.report.document import Draw

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from sojourn.life.model.misfit.goodness import Envelope

MARKERS = "osDvP*hp"
DASHES = ("--", ":", "-.", (0, (5, 1, 1, 1, 1, 1)))
OWN_PAPERS = 6  # modes that get a probability plot of their own
INK = "#222222"

Stress = Mapping[str, Any]  # as --at gives it


def mode_plots(
    fit: System, at: Any, lead: Target, request: Request, envelopes: Mapping[str, Envelope]
) -> dict[str, Draw]:
    wrapped = any(fit.law.form)
    if (
        wrapped
        or not fit.joint.model.factors
        or fit.lineup.descriptions[0].rows > paper.PROFILED_ROWS
    ):
        bands = replace(request, method="wald", side="both")
    else:
        bands = replace(request, method="wald" if request.method == "wald" else "lr", side="both")
    plots: dict[str, Draw] = {}
    steady = all(design.steps is None for design in fit.designs)  # as the system's points must be
    if steady and any(mode in fit.singles for mode in fit.acting):
        plots["probability"] = partial(draw_probability, fit, at)
        if not fit.lost:
            plots["incidence"] = partial(draw_incidence, fit, at, replace(bands, method="wald"))
        if fit.data.stresses.numbers:
            plots["life_stress"] = partial(draw_life_stress, fit, at, bands)
    if fit.lifetimes.weight is None:
        plots["profile"] = partial(draw_profile, lead, request)
    for mode in list(fit.singles)[:OWN_PAPERS]:
        name = fit.names[mode]
        plots[f"probability_{name}"] = partial(draw_mode, fit, mode, at, bands, envelopes.get(name))
    return plots


def draw_mode(
    fit: System, mode: int, at: Any, request: Request, envelope: Envelope | None, ax: Axes
) -> None:
    """One mode on its own law's paper, with the other modes' failures as suspensions."""
    regression = fit.singles[mode].regression
    point = None
    if regression.design.formula.columns and at is not None:
        point = _points(fit, _stress(fit, at), [mode])[mode]
    paper.draw_probability(regression, point, request, envelope, ax)
    kind = "Wald " if paper.band_request(regression, request).method == "wald" else ""
    law, level = regression.description.law.name, f"{100 * request.level:g}%"
    ax.set_title(plain(f"Mode {fit.names[mode]}: {law} paper, with {level} {kind}bands"))


def draw_probability(fit: System, at: Any, ax: Axes) -> None:
    """A colour for each stress level; a marker and a dashed line for each mode."""
    series: list[tuple[Stress, Mask | None]] = [*_levels(fit)]
    wanted = _stress(fit, at)
    if not series or (at is not None and _rows_at(fit, wanted) is None):
        series.append((wanted, None))
    modes = [mode for mode in fit.acting if mode in fit.singles]
    law, ruled = fit.singles[modes[0]].law, paper.Paper.of(fit.singles[modes[0]].regression)
    heights: list[Floats] = [np.empty(0)]
    for index, (stress, rows) in enumerate(series):
        if rows is not None:
            heights.append(_draw_failures(fit, stress, rows, ruled, f"C{index}", ax))
    errors = paper.paper_axes(ax, ruled, np.concatenate(heights))
    errors = np.linspace(errors[0], errors[-1], 60)
    hazard = -ruled.lives.log("above", errors)
    ends = [end for end in law.clock(ax.dataLim.intervalx) if np.isfinite(end)]  # of the points
    for index, (stress, rows) in enumerate(series):
        setting = _setting(fit, stress, modes)
        race = setting.race(np.tile(fit.fitted.theta, (len(errors), 1)))
        for k, mode in enumerate(modes):
            line = law.time(race.lives[k].with_above(-hazard))
            ax.plot(line, errors, linestyle=DASHES[mode % 4], color=f"C{index}", linewidth=0.9)
        clock = race.time_of(hazard)
        line, ends = law.time(clock), [*ends, clock[0], clock[-1]]
        label = (_label(stress) or "system") + (" (predicted)" if rows is None else "")
        drawn = slice(0 if fit.lost else None)  # with a mode lost, there is no system to draw
        ax.plot(line[drawn], errors[drawn], color=f"C{index}", label=plain(label))
    for mode, name in _causes(fit).items():
        dash = DASHES[mode % 4] if mode in modes else "none"
        ax.plot([], [], marker=_marker(mode), linestyle=dash, color=INK, ms=4, lw=0.9, label=name)
    ends = [end for end in ends if np.isfinite(end)]  # a limited law never gets to the top
    ax.set_xlim(*law.time(np.array([min(ends), max(ends)]) + np.ptp(ends) * np.array([-0.05, 0.1])))
    whole = "" if fit.lost else f" and {_system(fit)} (solid)"
    ax.set_title(f"Modes{whole}, {law.name} paper")
    paper.legend_above(ax)


def draw_incidence(fit: System, at: Any, request: Request, ax: Axes) -> None:
    stress = _stress(fit, at)
    setting, law = _setting(fit, stress, fit.acting), fit.law
    race = setting.race(fit.fitted.maximum.theta)
    first, last = (float(law.time(race.time_of(hazard))[0]) for hazard in (1e-3, 3.0))
    times = np.linspace(0 if law.positive else first, last, 41)[1:]
    rows, total = _rows_at(fit, stress), np.zeros(len(times))
    for place, mode in enumerate(fit.acting):
        curve = [Incidence(setting, place, float(time)) for time in law.clock(times)]
        line, low, high = paper.band(fit.fitted, curve, request)
        ax.plot(times, line, color=f"C{mode}", label=plain(fit.names[mode]))
        ax.fill_between(times, low, high, color=f"C{mode}", alpha=0.14, linewidth=0)
        total += line
        if rows is not None and not (fit.data.coupled or fit.removed):
            seen = fit.lifetimes.take(rows)
            risk = RiskSets(seen.lower, seen.failed, seen.entry, seen.count)
            steps = risk.times, risk.incidence(fit.data.cause[rows] == mode)
            label = "observed" if mode == fit.acting[-1] else None
            ax.step(*steps, where="post", color=f"C{mode}", linewidth=0.8, label=label)
    ax.plot(times, total, color=INK, label="any mode")
    ax.set(
        xlabel="Time", ylabel="Share failed", ylim=(0, 1), xlim=(0 if law.positive else first, last)
    )
    where = f" at {plain(_label(stress))}" if stress else ""
    ax.set_title(f"Cumulative incidence{where}, {100 * request.level:g}% Wald bands")
    ax.legend(loc="upper left")


def draw_life_stress(fit: System, at: Any, request: Request, ax: Axes) -> None:
    """B10 life against the first numeric variable, with the others held at `at`."""
    held = _stress(fit, at)
    name, values = next(iter(fit.data.stresses.numbers.items()))
    grid = np.linspace(min(values.min(), held[name]), max(values.max(), held[name]), 21)
    stresses = [each for x in grid if _defined(fit, each := {**held, name: float(x)})]
    grid = np.array([each[name] for each in stresses])
    for mode in (mode for mode in fit.acting if mode in fit.singles):
        lives = [SystemQuantile(_setting(fit, each, [mode]), 0.1) for each in stresses]
        line = paper.band(fit.fitted, lives, replace(request, method="wald"))[0]
        ax.plot(
            grid, line, "--", color=f"C{mode}", label=plain(f"B10 of {fit.names[mode]}"), zorder=3
        )
    if not fit.lost:
        lives = [SystemQuantile(_setting(fit, each, fit.acting), 0.1) for each in stresses]
        line, low, high = paper.band(fit.fitted, lives, request)
        label = f"B10 of {_system(fit)}, {100 * request.level:g}% band"
        ax.plot(grid, line, color=INK, label=label)
        ax.fill_between(grid, low, high, color=INK, alpha=0.1, linewidth=0)
    lifetimes = fit.lifetimes
    shown = np.arange(len(values)) % (len(values) // MOST_UNITS + 1) == 0
    shown &= True if lifetimes.count is None else lifetimes.count > 0
    for mode, label in _causes(fit).items():
        rows, colour = shown & (fit.data.cause == mode), f"C{mode}" if mode >= 0 else INK
        ax.plot(
            values[rows],
            lifetimes.upper[rows],
            _marker(mode),
            color=colour,
            ms=4,
            label=f"failed by {label}",
        )
    if (rows := shown & ~lifetimes.failed).any():
        ax.plot(
            values[rows], lifetimes.lower[rows], "^", color=INK, mfc="none", label="still running"
        )
    if fit.data.positive:
        ax.set_yscale("log")
        plain_ticks(ax.yaxis)
    others = _label({key: value for key, value in held.items() if key != name})
    title = f"Life against stress, lines at {others}" if others else "Life against stress"
    ax.set(xlabel=plain(name), ylabel="Life", title=plain(title))
    ax.legend()


def _draw_failures(
    fit: System, stress: Stress, rows: Mask, ruled: paper.Paper, colour: str, ax: Axes
) -> Floats:
    """The system's nonparametric curve on one mode's paper, marked by mode."""
    lifetimes, cause, law = fit.lifetimes.take(rows), fit.data.cause[rows], fit.law
    steps, unseen = failure_curve(lifetimes), 0.0
    if lifetimes.entry is not None and lifetimes.entry.min() > -np.inf:
        race = _setting(fit, stress, list(fit.singles)).race(fit.fitted.maximum.theta)
        unseen = -np.expm1(race.surviving(law.clock(lifetimes.entry.min(keepdims=True))).value[0])
    share = unseen + (1 - unseen) * steps.position
    shown = (share > 0) & (share < 1 - 1e-7)
    shown &= np.arange(len(share)) % (len(share) // paper.MOST_POINTS + 1) == 0
    times, heights = steps.time[shown], ruled.lives.with_below(np.log(share[shown]))
    for mode in _causes(fit):
        own = np.isin(times, lifetimes.upper[cause == mode])
        ax.plot(times[own], heights[own], _marker(mode), color=colour, markersize=4, zorder=3)
    return heights


def _stress(fit: System, at: Any) -> Stress:
    """The user's setting, with a typical value for each variable that it leaves out."""
    stresses = fit.data.stresses
    given = {
        key.strip().casefold(): v for key, v in ({} if at is None else settings(at, "--at")).items()
    }
    typical = _spelled(fit, paper.typical_point(stresses).values)
    chosen = {name: given.get(name.casefold(), value) for name, value in typical.items()}
    return _spelled(fit, stresses.at(chosen).values)


def _spelled(fit: System, values: Mapping[str, Any]) -> Stress:
    factors = fit.data.stresses.factors
    return {n: factors[n].levels[int(v)] if n in factors else float(v) for n, v in values.items()}


def _levels(fit: System) -> list[tuple[Stress, Mask]]:
    """Each stress level and its rows; none if there are too many to draw."""
    columns = fit.data.stresses.variables
    table = np.column_stack([np.zeros(len(fit.data.cause)), *columns.values()])
    levels, codes = np.unique(table, axis=0, return_inverse=True)
    return [
        (_spelled(fit, dict(zip(columns, level[1:], strict=True))), codes.ravel() == code)
        for code, level in enumerate(levels if len(levels) <= paper.MOST_LEVELS else [])
    ]


def _rows_at(fit: System, stress: Stress) -> Mask | None:
    return next((rows for level, rows in _levels(fit) if level == stress), None)


def _points(fit: System, stress: Stress, modes: Sequence[int]) -> dict[int, Point]:
    designs = {mode: fit.data.designs[mode] for mode in modes}
    return {m: d.at({name: stress[name] for name in d.formula.columns}) for m, d in designs.items()}


def _setting(fit: System, stress: Stress, modes: Sequence[int]) -> AtStress:
    return fit.stress({mode: Where(*p[:2]) for mode, p in _points(fit, stress, modes).items()})


def _defined(fit: System, stress: Stress) -> bool:
    """Whether every formula has a value here; one with a factor of numbers has none between."""
    try:
        return bool(_points(fit, stress, fit.acting))
    except InputError:
        return False


def _causes(fit: System) -> dict[int, str]:
    unknown = {UNKNOWN: fit.data.unknown} if (fit.data.cause == UNKNOWN).any() else {}
    return {mode: plain(name) for mode, name in (dict(enumerate(fit.names)) | unknown).items()}


def _marker(cause: int) -> str:
    return "x" if cause == UNKNOWN else MARKERS[cause % len(MARKERS)]


def _label(stress: Stress) -> str:
    return ",".join(
        f"{n}={v:.12g}" if isinstance(v, float) else f"{n}={v}" for n, v in stress.items()
    )


def _system(fit: System) -> str:
    gone = ", ".join(fit.names[mode] for mode in fit.removed)
    return plain(f"system without {gone}" if gone else "system")
