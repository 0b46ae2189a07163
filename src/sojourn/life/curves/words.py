"""Curves in sentences: the finding, and what the data cannot tell."""

from collections.abc import Mapping, Sequence
from math import isfinite, isnan

import numpy as np

from sojourn.inference.intervals import Request
from sojourn.life.curves.model.curve import Curve
from sojourn.life.curves.model.inspected import MOST_ROWS_FOR_LIMITS, InspectedCurve
from sojourn.life.curves.model.log_rank import LogRank
from sojourn.life.curves.model.timed import GREENWOOD, TimedCurve
from sojourn.life.result.outcome import WHOLE, Question
from sojourn.likelihood.request import FEW_FAILURES
from sojourn.likelihood.words import Row, ends_in_words, limits_in_words
from sojourn.report.document import Doubt, prefixed
from sojourn.report.text import counted, number
from sojourn.report.units import UNNAMED, TimeUnit

MOST_IN_FINDING = 4
FEW_AT_RISK = 10
FEW_EXPECTED = 5

TURNBULL = (
    "Some failures are known only to lie in an interval, so the curve is Turnbull's. It falls "
    "between `time_from` and `time`, and the data do not say where. `least` and `most` bound the "
    "estimate itself; the confidence limits are `lower` and `upper`."
)
NO_INCIDENCE = (
    "The incidence by mode needs the age of every failure, and some are known only to lie in an "
    "interval. `sojourn fit` gives it under a law."
)


def finding(
    curves: Mapping[str, Curve],
    rows: Sequence[Row],
    test: LogRank | None,
    request: Request,
    unit: TimeUnit = UNNAMED,
) -> str:
    lead = rows[0]
    rows = [row for row in rows if all(row[k] == lead[k] for k in ("quantity", "value", "mode"))]
    name = _name(lead, unit)
    units = counted(sum(curve.units for curve in curves.values()), "unit")
    failures = counted(sum(curve.failures for curve in curves.values()), "failure")
    opening = f"From {failures} among {units}"
    if len(curves) == 1:
        limits = f", with {limits_in_words(lead, request)}" if _has_limit(lead) else ""
        return f"{opening}, the {name} is {_value(lead, unit)}{limits}."
    verdict = "the groups cannot be compared"
    if test is not None and test.df:
        differ = "a" if test.p_value < 1 - request.level else "no clear"
        chance = f"p = {number(test.p_value, 2)}" if test.p_value > 1e-15 else "p < 1e-15"
        verdict = f"the log-rank test finds {differ} difference between the groups ({chance})"
    if len(curves) > MOST_IN_FINDING:
        return f"{opening}, {verdict}."
    parts = []
    for row in rows[: len(curves)]:
        limits = f" ({ends_in_words(row, request)})" if _has_limit(row) else ""
        parts.append(f"{_value(row, unit)}{limits} for '{row['group']}'")
    return f"{opening}, {verdict}. The {name} is {', '.join(parts[:-1])} and {parts[-1]}."


def curve_notes(curves: Mapping[str, Curve], given: float | None, request: Request) -> list[str]:
    notes = []
    for group, curve in curves.items():
        own = _entry_notes(curve, given or 0.0, request)
        if isinstance(curve, InspectedCurve):
            own += _turnbull_notes(curve)
        notes += [_of_group(group, note, curves) for note in own]
    if len({curve.origin for curve in curves.values()}) > 1:
        latest = number(max(curve.origin for curve in curves.values()), 10)
        notes.append(
            Doubt(
                "The groups' curves start at different ages, so their heights cannot be compared. "
                f"To start them together, give --given {latest} or a later age."
            )
        )
    if request.method == GREENWOOD and min(c.failures for c in curves.values()) < FEW_FAILURES:
        notes.append(
            Doubt(
                f"With under {FEW_FAILURES} failures in a curve, Greenwood's limits can miss far "
                "more often than they promise. Leave out --interval for limits that hold."
            )
        )
    return notes


def prediction_notes(curves: Mapping[str, Curve], rows: Sequence[Row]) -> list[str]:
    """Why each empty estimate is empty."""
    return [
        _of_group(row["group"], _why_empty(curves[row["group"]], row), curves)
        for row in rows
        if isnan(row["estimate"])
    ]


def mean_notes(curves: Mapping[str, Curve], horizon: float, asked: bool) -> list[str]:
    notes = []
    for group, curve in curves.items():
        if not curve.origin < horizon <= curve.reach:
            note = (
                f"There is no restricted mean to {number(horizon, 10)}, since the curve runs from "
                f"{number(curve.origin, 10)} to {number(curve.last, 10)}. See --horizon."
            )
            notes.append(_of_group(group, note, curves))
    timed = [curve for curve in curves.values() if isinstance(curve, TimedCurve)]
    if any(curve.failing[curve.times < horizon].sum() < FEW_FAILURES for curve in timed):
        note = (
            "The limits of the restricted mean are Wald's, which are too narrow with under "
            f"{FEW_FAILURES} failures before the horizon. Without a failure there are none."
        )
        notes.append(Doubt(note) if asked else note)
    return notes


def comparison_notes(tests: Mapping[str, LogRank], timed: bool) -> list[str]:
    notes = []
    for name, test in tests.items():
        if not test.df:
            notes.append(f"There is no {name} test: no failure tells one group from another.")
        elif test.expected.min() < FEW_EXPECTED:
            notes.append(
                Doubt(
                    f"The p-value of the {name} test is rough, since a group expects under "
                    f"{FEW_EXPECTED} failures."
                )
            )
        if not test.converged:
            notes.append(
                Doubt("The search for the pooled curve did not settle; the test is rough.")
            )
    if tests and not timed:
        notes.append("The log-rank test assumes that the groups were entered and inspected alike.")
    return notes


def _turnbull_notes(curve: InspectedCurve) -> list[str]:
    notes: list[str] = []
    if not curve.converged:
        notes.append(Doubt("A search did not settle, so Turnbull's curve or its limits are rough."))
    if not curve.has_limits:
        notes.append(
            f"With over {MOST_ROWS_FOR_LIMITS:,} distinct rows, Turnbull's curve gets no limits. "
            "Round the intervals outwards, or fit a law with `sojourn fit`."
        )
    elif not curve.has_band:
        notes.append("The curve has too many steps for limits at each. Ask for some by --survival.")
    if curve.has_limits and curve.failures < FEW_FAILURES:
        notes.append(
            Doubt(
                f"With {counted(curve.failures, 'failure')}, likelihood-ratio limits may miss more "
                "often than promised."
            )
        )
    return notes


def _entry_notes(curve: Curve, start: float, request: Request) -> list[str]:
    notes = []
    if curve.origin > start:
        notes.append(
            f"No unit was watched before age {number(curve.origin, 10)}, so every figure is for a "
            "unit that has reached that age."
        )
    if not curve.late:
        return notes
    gaps, dead = curve.gaps(), curve.times[curve.surviving[1:] == 0]
    crowded = curve.knots[curve.watched >= min(FEW_AT_RISK, curve.watched.max())][0]
    if len(dead) and dead[0] < curve.knots[-1] and _entered_after(curve, dead[0]):
        problem = (
            f"The curve falls to 0 at age {number(dead[0], 10)}, where every unit then at risk "
            "failed, so the units that entered later count for nothing."
        )
        crowded = max(crowded, dead[0])
    elif gaps:
        more = f", and in {counted(len(gaps) - 1, 'later span')}" if gaps[1:] else ""
        problem = (
            f"No unit was at risk from age {number(gaps[0][0], 10)} to {number(gaps[0][1], 10)}"
            f"{more}. The curve takes it that none would have failed there, so it may be far too "
            "high afterwards."
        )
        crowded = max(crowded, gaps[-1][1])
    elif crowded > curve.origin:
        fewest = int(curve.watched[curve.knots < crowded].min())
        effect = "every later estimate rests on them"
        if request.method != GREENWOOD:
            effect += ", and the lower limits allow for that"
        problem = (
            f"Before age {number(crowded, 10)}, the risk set is as small as "
            f"{counted(fewest, 'unit')}; {effect}."
        )
    else:
        return notes
    cure = f"For units that have reached a later age, give --given {crowded:.10g} or more."
    return [*notes, Doubt(f"{problem} {cure}")]


def _entered_after(curve: Curve, age: float) -> bool:
    return bool(((np.diff(curve.watched) > 0) & (curve.knots[1:] >= age)).any())


def _why_empty(curve: Curve, row: Row) -> str:
    name, last = _name(row | {"mode": WHOLE}), number(curve.last, 10)
    if row["quantity"] == "quantile":
        if isfinite(row.get("most", np.inf)):
            return f"The {name} is {_value(row)}: the data do not say where in that interval."
        height = number(curve.surviving[-1], 3)
        return f"The {name} is not reached: the curve ends at {height}, at age {last}."
    if row["value"] < curve.origin:
        return f"The data cannot tell the {name}, which is before any unit was watched."
    if row["value"] > curve.reach:
        return f"The data cannot tell the {name}: the curve ends at age {last}."
    return f"The {name} is {_value(row)}: that age is inside an interval in which the curve falls."


def _name(row: Row, unit: TimeUnit = UNNAMED) -> str:
    name = Question(row["quantity"], row["value"], None).wording("", unit)
    return name if row["mode"] == WHOLE else f"{name} of mode '{row['mode']}'"


def _value(row: Row, unit: TimeUnit = UNNAMED) -> str:
    unit = unit if row["quantity"] == "quantile" else UNNAMED
    if not isnan(row["estimate"]):
        return unit.amount(row["estimate"])
    if isfinite(row.get("most", np.inf)):
        digits = 5 if number(row["least"]) != number(row["most"]) else 10
        return f"between {number(row['least'], digits)} and {unit.amount(row['most'], digits)}"
    return "not reached" if row["quantity"] == "quantile" else "not known"


def _has_limit(row: Row) -> bool:
    return "ok" in (row["lower_status"], row["upper_status"])


def _of_group(group: str, note: str, curves: Mapping[str, Curve]) -> str:
    return prefixed(f"Group '{group}': ", note) if len(curves) > 1 else note
