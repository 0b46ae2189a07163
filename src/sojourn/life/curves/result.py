"""Curves, their predictions and their comparison, as one document."""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd

from sojourn.arrays import Floats
from sojourn.inference.intervals import Request
from sojourn.life.curves import plots, words
from sojourn.life.curves.data import Grouped
from sojourn.life.curves.model.curve import Curve
from sojourn.life.curves.model.inspected import InspectedCurve
from sojourn.life.curves.model.log_rank import LogRank, interval_log_rank, log_rank
from sojourn.life.curves.model.timed import TimedCurve
from sojourn.life.curves.quantities import common_horizon, predictions, restricted_means
from sojourn.life.result.outcome import Question
from sojourn.report.document import Document, Draw
from sojourn.report.units import TimeUnit

LOG_RANK = "log-rank"
MOST_PRINTED = 40
COUNTS = ("at_risk", "failures", "censored")


class Asked(NamedTuple):
    questions: Sequence[Question]
    request: Request
    horizon: float | None
    given: float | None


def describe(data: Grouped, asked: Asked, clock: str, reading_notes: Sequence[str]) -> Document:
    request, curves = asked.request, _curves(data)
    timed = {group: curve for group, curve in curves.items() if isinstance(curve, TimedCurve)}
    tests = _tests(data, list(timed.values()))
    rows = predictions(curves, data.modes, asked.questions, request)
    horizon = common_horizon(curves) if asked.horizon is None else asked.horizon

    tables = {"predictions": pd.DataFrame(rows), "groups": _group_table(curves, tests)}
    if tests:
        tables["tests"] = pd.DataFrame(
            [(name, test.df, test.statistic, test.p_value) for name, test in tests.items()],
            columns=["name", "df", "statistic", "p_value"],
        )
    tables["restricted_mean"] = pd.DataFrame(restricted_means(curves, horizon, request))
    tables["curve"] = _stacked([({"group": g}, c.columns(request)) for g, c in curves.items()])
    drawn: dict[str, Draw] = {"survival": partial(plots.draw_survival, curves, request, clock)}
    notes = [*reading_notes, *words.curve_notes(curves, asked.given, request)]
    if not timed:
        notes += [words.TURNBULL, words.NO_INCIDENCE] if data.modes else [words.TURNBULL]
    elif data.modes:
        tables["incidence"] = _incidence_table(timed, data.modes, request)
        drawn["incidence"] = partial(plots.draw_incidence, timed, data.modes, request, clock)
    notes += words.prediction_notes(curves, rows)
    notes += words.comparison_notes(tests, bool(timed))
    notes += words.mean_notes(curves, horizon, asked.horizon is not None)

    summary = {
        "estimator": "kaplan-meier" if timed else "turnbull",
        "units": data.units.total(),
        "failures": data.units.total(data.units.failed),
        "groups": len(curves),
        "given": asked.given,
        "interval": request.method,
        "level": request.level,
        "side": request.side,
    }
    title = "Kaplan-Meier estimate" if timed else "Turnbull estimate"
    finding = words.finding(curves, rows, tests.get(LOG_RANK), request, TimeUnit.named(clock))
    long = [name for name in ("curve", "incidence") if len(tables.get(name, ())) > MOST_PRINTED]
    return Document(title, finding, summary, tables, notes, drawn, unprinted=long)


def _curves(data: Grouped) -> dict[str, Curve]:
    """If any failure lies in an interval, every group's curve is Turnbull's."""
    timed = data.timed
    parts = ((group, data.take(data.group == place)) for place, group in enumerate(data.groups))
    return {
        group: TimedCurve(part.units, part.cause) if timed else InspectedCurve(part.units)
        for group, part in parts
    }


def _tests(data: Grouped, timed: Sequence[TimedCurve]) -> dict[str, LogRank]:
    if len(data.groups) == 1:
        return {}
    if not timed:
        return {LOG_RANK: interval_log_rank(data.units, data.group)}
    by_mode = {f"{LOG_RANK} ({mode})": log_rank(timed, at) for at, mode in enumerate(data.modes)}
    return {LOG_RANK: log_rank(timed), **by_mode}


def _group_table(curves: Mapping[str, Curve], tests: Mapping[str, LogRank]) -> pd.DataFrame:
    table = pd.DataFrame(
        [(group, c.units, c.failures, c.origin, c.last) for group, c in curves.items()],
        columns=["group", "units", "failures", "time_from", "time_to"],
    )
    table.insert(3, "expected", tests[LOG_RANK].expected if tests else np.nan)
    return table


def _incidence_table(
    curves: Mapping[str, TimedCurve], modes: Sequence[str], request: Request
) -> pd.DataFrame:
    parts = []
    for group, curve in curves.items():
        for place, mode in enumerate(modes):
            failing = curve.failing_by(place)
            ages = np.union1d(curve.times[failing > 0], [curve.last])
            failures = np.append(failing[failing > 0], 0.0)[: len(ages)]
            counts = {"time": ages, "at_risk": curve.at_risk(ages), "failures": failures}
            labels = {"group": group, "mode": mode}
            parts.append((labels, counts | curve.incidence_columns(place, ages, request)))
    return _stacked(parts)


def _stacked(parts: Sequence[tuple[dict[str, str], dict[str, Floats]]]) -> pd.DataFrame:
    table = pd.concat([pd.DataFrame(labels | columns) for labels, columns in parts])
    whole = {name: "int64" for name in COUNTS if name in table}
    return table.astype(whole).reset_index(drop=True)
