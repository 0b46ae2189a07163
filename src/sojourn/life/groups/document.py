"""All that a fit by groups reports."""

from collections.abc import Iterable, Sequence
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from sojourn.errors import InputError
from sojourn.inference.intervals import SIMULATED, Request
from sojourn.life.groups import words
from sojourn.life.groups.fits import Fits, Gathered, Tables, Together, texts
from sojourn.life.groups.plots import draw_groups
from sojourn.life.result.fit import LifeFit
from sojourn.life.result.outcome import WHOLE, Question, answers
from sojourn.life.result.single import SingleMode
from sojourn.life.words import IN_TIME
from sojourn.likelihood.request import AUTO, FEW_FAILURES
from sojourn.likelihood.targets import Target
from sojourn.report.document import Document, Doubt
from sojourn.report.text import number
from sojourn.report.units import UNNAMED

OF_EVERY_GROUP = ("parameters", "derived", "predictions")
STATUSES = ("ok", "bound_only", "not_estimable", "invalid")
MANY = 20  # intervals, among which a miss is to be expected
SAME_IN_ALL = ("dist", "components", "formula", "threshold", "limited", "mixture", "sigma_formula")


def describe(
    fits: Fits, questions: Sequence[Question], request: Request, read: Sequence[str]
) -> Document:
    """`read` has the notes on reading the table."""
    labels, misfits = fits.groups.labels.levels, list[bool]()

    def alone(fit: LifeFit) -> tuple[Tables, Iterable[str]]:
        own = fit._document
        misfits.append(own.summary["misfit"])
        said_once = {*read, fit._request.reason, *fit._few_failures(fit._request)}
        return own.tables, (note for note in own.notes if note not in said_once)

    gathered = fits.gather(alone, Together(partial(_targets, questions), request, questions))
    first = fits.alone(int(np.argmax(fits.fitted)))
    tables = {"groups": _groups(fits)}
    for name, pieces in gathered.pieces.items():
        tables[name] = fits.joined(pieces, blanks=name in OF_EVERY_GROUP)
    if gathered.notes:
        tables["notes"] = _notes(gathered, labels)
    fitted, by = int(fits.fitted.sum()), fits.groups.by
    notes = [*read, *words.without_fit(labels, fits.faults)]
    notes += words.merged(labels, gathered.notes, "the table notes")
    notes += _on_limits(fits, first, request)
    notes += [words.unscreened(gathered.batched)] if gathered.batched else []
    name, rows = _lead(tables, questions)
    model = _model(fits, first)
    summary = {"by": by, "groups": len(labels), "fitted": fitted, **model, **_totals(fits)}
    summary["misfit"] = any(misfits)
    summary.update(interval=request.method, level=request.level, side=request.side)
    title = f"Life fits by {by}" + (f": {first._outcome.law.label}" if "dist" in model else "")
    kinds = rows.get("quantity", rows.get("name"))
    unit = first._outcome.unit if kinds is not None and kinds.isin(IN_TIME).any() else UNNAMED
    finding = words.finding(by, len(labels), fitted, name, rows, request, unit)
    plots = {"groups": partial(draw_groups, rows, unit.axis(name), by, request)}
    return Document(title, finding, summary, tables, notes, plots, unprinted=["notes"])


def _targets(questions: Sequence[Question], outcome: SingleMode) -> dict[str, list[Target]]:
    return {
        "parameters": outcome.parameters(),
        "derived": outcome.derived(questions),
        "predictions": answers(outcome, questions),
        "ratios": outcome.ratios(questions, groups_only=True),
    }


def _groups(fits: Fits) -> pd.DataFrame:
    labels = fits.groups.labels.levels
    status, reason = np.zeros((2, len(labels)), dtype=int)
    for place, (code, error) in enumerate(fits.faults.items(), 1):
        word = "invalid" if isinstance(error, InputError) else "not_estimable"
        status[code], reason[code] = STATUSES.index(word), place
    bounded = [code for code, fit in fits.apart.items() if not fit._outcome.has_estimates]
    status[bounded] = STATUSES.index("bound_only")
    unread = np.isin(np.arange(len(labels)), list(fits.groups.faults))
    table = {
        "group": labels,
        "status": texts(STATUSES, status),
        "units": pd.arrays.IntegerArray(fits.units.astype(np.int64), unread),
        "failures": pd.arrays.IntegerArray(fits.failures.astype(np.int64), unread),
        "loglik": fits.loglik,
        "reason": texts(["", *map(str, fits.faults.values())], reason),
    }
    frame = pd.DataFrame(table)
    if laws := {code: fit._outcome.law.label for code, fit in _ranked(fits).items()}:
        frame.insert(2, "dist", [laws.get(code, "") for code in range(len(labels))])
    return frame


def _ranked(fits: Fits) -> dict[int, LifeFit]:
    """The fits that chose their own law."""
    return {
        code: fit
        for code, fit in fits.apart.items()
        if isinstance(fit._outcome, SingleMode) and fit._outcome.ranking
    }


def _notes(gathered: Gathered, labels: Sequence[str]) -> pd.DataFrame:
    notes, groups = list(gathered.notes), [np.unique(each) for each in gathered.notes.values()]
    codes = np.concatenate(groups)
    order = np.argsort(codes, kind="stable")
    which = np.repeat(np.arange(len(notes)), [len(each) for each in groups])[order]
    return pd.DataFrame(
        {
            "group": texts(labels, codes[order]),
            "warning": np.array([isinstance(note, Doubt) for note in notes])[which],
            "note": texts(list(map(str, notes)), which),
        }
    )


def _on_limits(fits: Fits, first: LifeFit, request: Request) -> list[str]:
    notes = [words.AUTOMATIC] if request.method == AUTO else []
    fewest = np.where(fits.fitted, fits.failures, 0)
    for code, fit in fits.apart.items():
        fewest[code] = fit._outcome.fewest_failures()[0]
    few = int(np.count_nonzero((fewest > 0) & (fewest < FEW_FAILURES)))
    if few and request.method not in (AUTO, *SIMULATED) and not first._checking:
        notes.append(words.few_failures(few, weighted=first._outcome.lifetimes.weight is not None))
    if (fitted := int(fits.fitted.sum())) >= MANY:
        notes.append(words.separate_limits(fitted, request))
    return notes


def _model(fits: Fits, first: LifeFit) -> dict[str, Any]:
    own = first._outcome.summary()
    shared = ("components", "formula") if _ranked(fits) or first._outcome.has_modes else SAME_IN_ALL
    return {key: own[key] for key in shared if key in own}


def _totals(fits: Fits) -> dict[str, Any]:
    """Over the groups that have a fit."""
    units, failures = (int(each[fits.fitted].sum()) for each in (fits.units, fits.failures))
    loglik = float(np.nansum(fits.loglik))
    counts = {"units": units, "failures": failures, "survivors": units - failures}
    return counts | {"loglik": loglik, "aic": 2 * (float(fits.sizes.sum()) - loglik)}


def _lead(tables: Tables, questions: Sequence[Question]) -> tuple[str, pd.DataFrame]:
    """The name of the one estimate that stands for each group, and its rows."""
    if "forecast" in tables:
        rows = tables["forecast"].drop_duplicates("group")
        return f"number of failures in the next {number(rows['horizon'].iloc[0], 10)}", rows
    if "predictions" in tables:
        rows = tables["predictions"].drop_duplicates("group")
        first = rows.iloc[0]
        asked = questions[0] if questions else Question(first["quantity"], first["value"], None)
        name = asked.wording(first["at"])
    else:
        table = tables.get("derived", tables["parameters"])
        first = table.iloc[0 if "derived" in tables else -1]
        rows, name = table[table["name"] == first["name"]], first["name"]
    if first["mode"] != WHOLE:
        name += f" of mode '{first['mode']}'"
    return name, rows[rows["mode"] == first["mode"]].drop_duplicates("group")
