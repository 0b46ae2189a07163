"""The methods' answers as tables, notes and a finding."""

from __future__ import annotations

import math
from functools import partial

import pandas as pd

from sojourn.arrays import Floats
from sojourn.passages import plots
from sojourn.passages.data.observed import quoted
from sojourn.passages.data.paths import CENSORED
from sojourn.passages.methods.question import WITHHELD, Answer, Question, Row, listed
from sojourn.passages.model import exponential_test
from sojourn.report.document import Document
from sojourn.report.text import number

SIGNIFICANT = 0.05
_ESTIMATE = ["estimate", "se", "lower", "upper", "interval"]


def document(
    question: Question, times: Floats, answers: list[tuple[str, Answer]], notes: list[str]
) -> Document:
    paths, graph, level = question.paths, question.paths.graph, question.request.level
    start, goals = graph.labels[0], graph.labels[graph.live : graph.live + graph.goals]
    survival = pd.DataFrame(
        [row for name, answer in answers for row in _survival(name, answer, times)],
        columns=["method", "time", *_ESTIMATE],
    )
    passage_times = pd.DataFrame(
        [row for name, answer in answers for row in _times(name, answer, question.shares)],
        columns=["method", "quantity", "value", *_ESTIMATE],
    )
    tests, p_value = exponential_test(paths)
    tables = {
        "survival": survival,
        "passage_times": passage_times,
        "exponential_test": pd.DataFrame(tests),
    }
    summary = {
        "start": start,
        "to": ", ".join(goals),
        "subjects": paths.subjects,
        "passages": int(paths.opens.sum()),
        "stays": len(paths.origin),
        "censored": int((paths.target == CENSORED).sum()),
        "level": level,
        "exponential_p_value": p_value,
    }
    for _, answer in answers:
        summary |= answer.summary
        tables |= {name: pd.DataFrame(rows) for name, rows in answer.tables.items()}
    curves = {name: answer.curve for name, answer in answers}
    notes = _test_notes(tests, p_value) * ("markov" in curves) + notes
    notes += [note for _, answer in answers for note in answer.notes]
    notes += _time_notes(passage_times, [row for _, each in answers for row in each.quantiles])
    if curves.keys() - {"empirical"} and (beyond := times[times > paths.longest]).size:
        notes.append(
            f"No subject was followed for more than {paths.longest:.6g}. At {listed(beyond)}, "
            "every method but empirical rests on its model alone."
        )
    title = f"First passage from {quoted([start])} to {quoted(goals)}"
    drawings = {
        "passage": partial(plots.passage, title, curves, survival, level),
        "stays": partial(plots.stays, paths),
    }
    finding = _finding(survival, start, quoted(goals), level, notes)
    return Document(title, finding, summary, tables, list(dict.fromkeys(notes)), drawings)


def _survival(name: str, answer: Answer, times: Floats) -> list[Row]:
    later = iter(answer.survival)
    certain = answer.survival[0] | {"estimate": 1.0, "se": 0.0, "lower": 1.0, "upper": 1.0}
    return [{"method": name, "time": time, **(next(later) if time else certain)} for time in times]


def _times(name: str, answer: Answer, shares: Floats) -> list[Row]:
    means = [
        {"quantity": "restricted_mean" if "value" in row else "mean", "value": math.nan, **row}
        for row in answer.mean
    ]
    pairs = zip(shares, answer.quantiles, strict=True)
    quantiles = [{"quantity": "quantile", "value": share, **row} for share, row in pairs]
    return [{"method": name, **row} for row in means + quantiles]


def _test_notes(tests: list[Row], p_value: float) -> list[str]:
    if math.isnan(p_value):
        return ["The moves are too few or too alike to test the exponential stays of markov."]
    if p_value >= SIGNIFICANT:
        return []
    worst = max((row for row in tests if row["statistic"] >= 0), key=lambda row: row["statistic"])
    size = "p < 0.0001" if p_value < 1e-4 else f"p = {p_value:.2g}"
    return [
        f"Do not rely on markov: the stays are not exponential ({size}). The clearest case is "
        f"{worst['from']}:{worst['to']}, with Weibull shape {worst['shape']:.3g}. Use semi-markov."
    ]


def _time_notes(table: pd.DataFrame, quantiles: list[Row]) -> list[str]:
    notes = []
    if (table["quantity"] == "restricted_mean").any():
        notes.append(
            "Censoring leaves the mean open where a restricted_mean stands in its place: that is "
            "the mean with every passage cut off at the time in `value`."
        )
    if any(_lacks_a_figure(row) for row in quantiles if not row.get(WITHHELD)):
        notes.append(
            "A quantile or its limit is empty where the method's curve, or that limit of the "
            "curve, does not pass through that level within the data."
        )
    return notes


def _lacks_a_figure(row: Row) -> bool:
    expected = ["estimate"] if row["interval"] == "none" else ["estimate", "lower", "upper"]
    return any(math.isnan(row[name]) for name in expected)


def _finding(survival: pd.DataFrame, start: str, goals: str, level: float, notes: list[str]) -> str:
    """The first method that has an estimate, at its time nearest the middle of the curve."""
    known = survival.dropna(subset="estimate")
    if known.empty:
        return f"The data end too soon to give the chance of not having reached {goals} by then."
    own = known[known["method"] == known["method"].iloc[0]]
    row = own.loc[(own["estimate"] - 0.5).abs().idxmin()]
    how = row["method"]
    if not math.isnan(row["lower"]):
        how += f"; {100 * level:g}% limits {number(row['lower'], 3)} to {number(row['upper'], 3)}"
    warned = any(note.startswith(f"Do not rely on {row['method']}") for note in notes)
    return (
        f"From '{start}', the chance of not yet having reached {goals} by time "
        f"{number(row['time'])} is {number(row['estimate'], 3)} ({how})."
    ) + " A note warns against this method." * warned
