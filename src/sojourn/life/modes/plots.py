"""The plots of a fit of competing modes. A mode has one colour and a level one marker."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from sojourn.arrays import Floats, Ints, Mask
from sojourn.errors import InputError
from sojourn.inference.intervals import Request
from sojourn.inference.quantity import Quantity
from sojourn.inference.risk_sets import RiskSets
from sojourn.life.model.description import Where
from sojourn.life.model.lineup import AtStress
from sojourn.life.modes.model.joint import UNKNOWN
from sojourn.life.modes.model.system import System
from sojourn.life.plots import bands, in_time, paper, series
from sojourn.life.plots.diagnostics import MOST_UNITS, draw_profile
from sojourn.life.plots.stress import rule_stress
from sojourn.life.quantities.race import Incidence, SystemQuantile, of_first_failure
from sojourn.likelihood.targets import Target
from sojourn.reading.arguments import settings
from sojourn.reading.design import Point
from sojourn.reading.lifetimes import Lifetimes
from sojourn.report.charts import GREY, colour, dash, ink, marker, plain
from sojourn.report.document import Draw
from sojourn.report.legends import key, legend, legend_below
from sojourn.report.text import setting_label
from sojourn.report.units import TimeUnit

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from sojourn.life.model.misfit.goodness import Envelope

OWN_PAPERS = 6  # modes that get a probability plot of their own

Stress = Mapping[str, Any]  # as --at gives it


def mode_plots(
    fit: System,
    at: Any,
    lead: Target,
    request: Request,
    envelopes: Mapping[str, Envelope],
    unit: TimeUnit,
) -> dict[str, Draw]:
    wald = replace(request, method="wald", side="both")
    slow = any(fit.law.form) or fit.lineup.descriptions[0].rows > bands.PROFILED_ROWS
    quick = slow or not fit.joint.model.factors or request.method == "wald"
    best = wald if quick else replace(wald, method="lr")
    plots: dict[str, Draw] = {}
    steady = all(design.steps is None for design in fit.designs)  # as the system's points must be
    if steady and any(mode in fit.singles for mode in fit.acting):
        plots["probability"] = partial(draw_probability, fit, at, unit)
        if not fit.lost:
            plots["incidence"] = partial(draw_incidence, fit, at, wald, unit)
            for name, kind in (("reliability", "survival"), ("hazard", "hazard")):
                plots[name] = partial(draw_in_time, kind, fit, at, wald, unit)
        if fit.data.stresses.numbers:
            plots["life_stress"] = partial(draw_life_stress, fit, at, best, unit)
    if fit.lifetimes.weight is None:
        plots["profile"] = partial(draw_profile, lead, request, unit)
    for mode in list(fit.singles)[:OWN_PAPERS]:
        name = fit.names[mode]
        envelope = envelopes.get(name)
        plots[f"probability_{name}"] = partial(draw_mode, fit, mode, at, best, envelope, unit)
    return plots


def draw_mode(
    fit: System,
    mode: int,
    at: Any,
    request: Request,
    envelope: Envelope | None,
    unit: TimeUnit,
    ax: Axes,
) -> None:
    """One mode on its own law's paper, with the other modes' failures as suspensions."""
    regression = fit.singles[mode].regression
    point = None
    if regression.design.formula.columns and at is not None:
        point = _points(fit, _stress(fit, at), [mode])[mode]
    paper.draw_probability(regression, point, request, envelope, unit, ax, mode)
    law = paper.capitalised(regression.description.law.name)
    kind = bands.band_words(bands.band_request(regression, request))
    ax.set_title(plain(f"Mode {fit.names[mode]}: {law}, {kind} bands"))


def draw_probability(fit: System, at: Any, unit: TimeUnit, ax: Axes) -> None:
    """At each level, the system's line and points, and a thin line for each mode."""
    levels: list[tuple[Stress, Mask | None]] = [*_levels(fit)]
    wanted = _stress(fit, at)
    if not levels or (at is not None and _rows_at(fit, wanted) is None):
        levels.append((wanted, None))
    modes = [mode for mode in fit.acting if mode in fit.singles]
    law, ruled = fit.singles[modes[0]].law, paper.Paper.of(fit.singles[modes[0]].regression)
    marks = [paper.point_style(place, max(len(levels), 2)) for place in range(len(levels))]
    shares: list[Floats] = [np.empty(0)]
    for mark, (stress, rows) in zip(marks, levels, strict=True):
        if rows is not None:
            shares.append(_draw_failures(fit, stress, rows, mark, ax))
    heights = paper.rule_paper(ax, ruled, np.concatenate(shares), unit)
    heights = np.linspace(heights[0], heights[-1], 60)
    hazard, percents = -ruled.lives.log("above", heights), ruled.percents(heights)
    paper.draw_suspensions(ax, fit.lifetimes, law, GREY, 0)
    ends = [end for end in law.clock(ax.dataLim.intervalx) if np.isfinite(end)]  # of the points
    for place, (stress, rows) in enumerate(levels):
        race = _setting(fit, stress, modes).race(np.tile(fit.fitted.theta, (len(heights), 1)))
        for k, mode in enumerate(modes):
            line = law.time(race.lives[k].with_above(-hazard))
            ax.plot(line, percents, dash(place), color=colour(mode), linewidth=0.9)
        clock = race.time_of(hazard)
        ends += [clock[0], clock[-1]]
        if not fit.lost:  # or else there is no system to draw
            ax.plot(law.time(clock), percents, dash(place), color=ink())
        label = setting_label(stress) or "system"
        style: dict[str, Any] = {"color": ink(), "linestyle": dash(place)}
        if rows is None:
            ax.plot([], [], **style, label=plain(f"{label} (predicted)"))
        else:
            seen = fit.lifetimes.take(rows)
            counts = f"{seen.total(seen.failed):,} of {seen.total():,} failed"
            style = marks[place] | style
            ax.plot([], [], **style, label=plain(f"{label}: {counts}"))
    for mode, name in _causes(fit).items():
        ax.plot([], [], color=_colour(mode), linewidth=4, label=name)
    ends = [end for end in ends if np.isfinite(end)]  # a limited law never gets to the top
    ax.set_xlim(*law.time(np.array([min(ends), max(ends)]) + np.ptp(ends) * np.array([-0.05, 0.1])))
    whole = "" if fit.lost else f" and {plain(_system_name(fit))} (black)"
    ax.set_title(f"{paper.capitalised(law.name)} probability plot: modes{whole}")
    legend_below(ax)


def draw_incidence(fit: System, at: Any, request: Request, unit: TimeUnit, ax: Axes) -> None:
    stress = _stress(fit, at)
    setting, law = _setting(fit, stress, fit.acting), fit.law
    first, last = _span(fit, stress)
    times = np.linspace(first, last, 41)[1:]
    rows, total = _rows_at(fit, stress), np.zeros(len(times))
    for place, mode in enumerate(fit.acting):
        curve = [Incidence(setting, place, float(time)) for time in law.clock(times)]
        line, low, high = bands.band(fit.fitted, curve, request)
        ax.plot(times, line, color=colour(mode), label=plain(fit.names[mode]))
        ax.fill_between(times, low, high, color=colour(mode), alpha=bands.SHADE, linewidth=0)
        total += line
        if rows is not None and not (fit.data.coupled or fit.removed):
            seen = fit.lifetimes.take(rows)
            risk = RiskSets(seen.lower, seen.failed, seen.entry, seen.count)
            steps = risk.times, risk.incidence(fit.data.cause[rows] == mode)
            ax.step(*steps, where="post", color=colour(mode), linewidth=0.8)
    ax.plot(times, total, color=ink(), label="any mode")
    if rows is not None and not (fit.data.coupled or fit.removed):
        key(ax, "observed (steps)", linestyle="-", linewidth=0.8)
    ax.set(xlabel=plain(unit.axis("Time")), ylabel="Share failed", ylim=(0, 1), xlim=(first, last))
    ax.set_title(f"Cumulative incidence{_at(stress)}, {bands.band_words(request)} bands")
    legend(ax, loc="upper left")


def draw_in_time(
    kind: str, fit: System, at: Any, request: Request, unit: TimeUnit, ax: Axes
) -> None:
    """The system's reliability or hazard, and that of each mode as if it acted alone."""
    stress = _stress(fit, at)
    first, last = _span(fit, stress)
    evenly = np.linspace(first, last, in_time.LINE_POINTS)
    times = in_time.times_until(last) if fit.law.positive else evenly

    def quantity(modes: Sequence[int]) -> Callable[[str, float], Quantity]:
        setting = _setting(fit, stress, modes)
        return lambda kind, time: of_first_failure(kind, setting, time)

    courses = [in_time.Course(_system_name(fit), ink(), times, quantity(fit.acting))]
    courses += [
        in_time.Course(f"{fit.names[m]} alone", colour(m), times, quantity([m]), "--", False)
        for m in fit.acting
    ]
    in_time.draw_courses(kind, fit.fitted, courses, request, unit, ax)
    ax.set_title(f"{in_time.HEADINGS[kind]}{_at(stress)}, {bands.band_words(request)} band")


def draw_life_stress(fit: System, at: Any, request: Request, unit: TimeUnit, ax: Axes) -> None:
    """B10 life against the first numeric variable, with the others held at `at`."""
    held = _stress(fit, at)
    name, values = next(iter(fit.data.stresses.numbers.items()))
    grid = np.linspace(min(values.min(), held[name]), max(values.max(), held[name]), 21)
    stresses = [each for x in grid if _defined(fit, each := {**held, name: float(x)})]
    grid = np.array([each[name] for each in stresses])
    for mode in (mode for mode in fit.acting if mode in fit.singles):
        lives = [SystemQuantile(_setting(fit, each, [mode]), 0.1) for each in stresses]
        line, label = bands.values_of(fit.fitted, lives), plain(f"B10 of {fit.names[mode]}")
        ax.plot(grid, line, "--", color=colour(mode), label=label, zorder=3)
    if not fit.lost:
        lives = [SystemQuantile(_setting(fit, each, fit.acting), 0.1) for each in stresses]
        line, low, high = bands.band(fit.fitted, lives, request)
        label = f"B10 of {plain(_system_name(fit))}, {bands.band_words(request)} band"
        ax.plot(grid, line, color=ink(), label=label)
        ax.fill_between(grid, low, high, color=ink(), alpha=0.1, linewidth=0)
    lifetimes = fit.lifetimes
    shown = np.arange(len(values)) % (len(values) // MOST_UNITS + 1) == 0
    shown &= True if lifetimes.count is None else lifetimes.count > 0
    for place, level in enumerate([rows for _, rows in _levels(fit)] or [shown]):
        for mode in _causes(fit):
            rows = shown & level & (fit.data.cause == mode)
            style = paper.point_style(place, 2)
            ax.plot(values[rows], lifetimes.upper[rows], color=_colour(mode), **style)
    for mode, label in _causes(fit).items():
        ax.plot([], [], marker(0), color=_colour(mode), mfc="none", label=f"failed by {label}")
    if (rows := shown & ~lifetimes.failed).any():
        ax.plot(values[rows], lifetimes.lower[rows], "2", color=GREY, ms=9, label="still running")
    if fit.data.positive:
        ax.set_yscale("log")
    rule_stress(ax, name, fit.designs)
    others = setting_label({other: value for other, value in held.items() if other != name})
    title = f"Life against stress, lines at {others}" if others else "Life against stress"
    ax.set(ylabel=plain(unit.axis("Life")), title=plain(title))
    legend_below(ax)


def _draw_failures(
    fit: System, stress: Stress, rows: Mask, mark: Mapping[str, Any], ax: Axes
) -> Floats:
    """The system's nonparametric curve, coloured by mode. It gives the shares failed."""
    lifetimes, cause, law = fit.lifetimes.take(rows), fit.data.cause[rows], fit.law
    unseen = 0.0
    if lifetimes.entry is not None and lifetimes.entry.min() > -np.inf:
        race = _setting(fit, stress, list(fit.singles)).race(fit.fitted.maximum.theta)
        unseen = -np.expm1(race.surviving(law.clock(lifetimes.entry.min(keepdims=True))).value[0])
    times, shares, _ = series.positions(lifetimes, unseen)
    causes = _causes_at(times, lifetimes, cause)
    for mode in _causes(fit):
        own = causes == mode
        ax.plot(times[own], 100 * shares[own], color=_colour(mode), **mark)
    return shares


def _causes_at(times: Floats, lifetimes: Lifetimes, cause: Ints) -> Ints:
    """Of each point. Those at one time are shared among its modes, as the failures are."""
    order = np.lexsort((cause, lifetimes.upper))
    ends, total = lifetimes.upper[order], np.r_[0.0, np.cumsum(lifetimes.weights[order])]
    before, after = (total[ends.searchsorted(times, side)] for side in ("left", "right"))
    first, last = times.searchsorted(times), times.searchsorted(times, "right")
    within = (np.arange(len(times)) - first + 0.5) / (last - first)
    row = total.searchsorted(before + within * (after - before)) - 1
    return np.where(after > before, cause[order][row], UNKNOWN)


def _span(fit: System, stress: Stress) -> tuple[float, float]:
    """The times between which most of the system's failures come."""
    race = _setting(fit, stress, fit.acting).race(fit.fitted.maximum.theta)
    first, last = (float(fit.law.time(race.time_of(hazard))[0]) for hazard in (1e-3, 3.0))
    last = last if np.isfinite(last) else fit.lifetimes.oldest  # too many units never fail
    return 0.0 if fit.law.positive else first, last


def _stress(fit: System, at: Any) -> Stress:
    """The user's setting, with a typical value for each variable that it leaves out."""
    stresses = fit.data.stresses
    given = {
        key.strip().casefold(): v for key, v in ({} if at is None else settings(at, "--at")).items()
    }
    typical = _spelled(fit, series.typical_point(stresses).values)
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
        for code, level in enumerate(levels if len(levels) <= series.MOST_LEVELS else [])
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


def _colour(cause: int) -> str:
    return GREY if cause == UNKNOWN else colour(cause)


def _at(stress: Stress) -> str:
    return f" at {plain(setting_label(stress))}" if stress else ""


def _system_name(fit: System) -> str:
    gone = ", ".join(fit.names[mode] for mode in fit.removed)
    return f"system without {gone}" if gone else "system"
