"""The methods' answers as tables, notes and a finding."""

from __future__ import annotations

import math
from collections.abc import Mapping
from functools import partial
from typing import cast

import pandas as pd

from sojourn.arrays import Floats
from sojourn.likelihood.words import Row
from sojourn.passages import plots, words
from sojourn.passages.data.observed import quoted
from sojourn.passages.data.paths import CENSORED
from sojourn.passages.methods.question import ROW_KEYS, Answer, Question, listed
from sojourn.passages.model import exponential_test
from sojourn.report.document import Document, Doubt, Draw, prefixed

_COUNTS = ("subjects", "passages", "stays", "censored")
_MOST_IN_FINDING = 4


def document(
    question: Question,
    times: Floats,
    answers: list[tuple[str, Answer]],
    notes: list[str],
    timing: words.Timing,
) -> Document:
    paths, graph, level = question.paths, question.paths.graph, question.request.level
    start, goals = graph.labels[0], graph.labels[graph.live : graph.live + graph.goals]
    survival = pd.DataFrame(
        [row for name, answer in answers for row in _survival(name, answer, times)],
        columns=["method", "time", *ROW_KEYS],
    )
    passage_times = pd.DataFrame(
        [row for name, answer in answers for row in _times(name, answer, question.shares)],
        columns=["method", "quantity", "value", *ROW_KEYS],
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
    curves: dict[str, plots.Curve] = {}
    for name, answer in answers:
        summary |= answer.summary
        tables |= {kind: pd.DataFrame(rows) for kind, rows in answer.tables.items()}
        curves.setdefault(name, plots.Curve(question, name, answer))
    better = "semi-markov" if question.begin is None else "empirical"
    notes = [*(words.test_notes(tests, p_value, better) if "markov" in curves else []), *notes]
    notes += [note for _, answer in answers for note in answer.notes]
    notes += words.time_notes(passage_times, [row for _, each in answers for row in each.quantiles])
    if curves.keys() - {"empirical"} and (beyond := times[times > question.longest]).size:
        notes.append(
            Doubt(
                f"No subject was followed for more than {question.longest:.6g}. At "
                f"{listed(beyond)}, every method but empirical rests on its model alone."
            )
        )
    title = f"First passage from {quoted([start])} to {quoted(goals)}"
    drawings: dict[str, Draw] = {
        "passage": plots.OfMethods(title, timing.axis, curves, survival),
        "stays": partial(plots.stays, paths),
    }
    finding = words.finding(survival, start, quoted(goals), question.request, timing)
    return Document(title, finding, summary, tables, notes, drawings)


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


def side_by_side(column: str, documents: Mapping[str, Document], notes: list[str]) -> Document:
    """The groups as one result. Each table gains the column `group`."""
    first = next(iter(documents.values()))
    tables = {}
    for name in dict.fromkeys(name for each in documents.values() for name in each.tables):
        own = {g: each.tables[name] for g, each in documents.items() if name in each.tables}
        tables[name] = pd.concat(own, names=["group"]).reset_index("group").reset_index(drop=True)
    tables["groups"] = pd.DataFrame([{"group": g, **d.summary} for g, d in documents.items()]).drop(
        columns=["start", "to", "level"]
    )
    summary = {key: first.summary[key] for key in ("start", "to", "level")}
    summary |= {key: int(tables["groups"][key].sum()) for key in _COUNTS}
    shared = [note for note in first.notes if all(note in d.notes for d in documents.values())]
    notes = notes + shared
    for group, each in documents.items():
        notes += [prefixed(f"{column} {group}: ", n) for n in each.notes if n not in shared]
    findings = [f"{column} {group}: {each.finding}" for group, each in documents.items()]
    if len(findings) > _MOST_IN_FINDING:
        findings[1:] = [f"The table survival has the other {len(findings) - 1} groups."]
    drawn = {group: cast(plots.OfMethods, d.plots["passage"]) for group, d in documents.items()}
    lead = next(iter(drawn.values()))
    method = next(iter(lead.curves))
    curves = {group: each.curves[method] for group, each in drawn.items() if method in each.curves}
    title = f"{first.title}, by {method}"
    draw = partial(plots.by_group, title, lead.clock, curves, tables["survival"])
    return Document(first.title, " ".join(findings), summary, tables, notes, {"passage": draw})
