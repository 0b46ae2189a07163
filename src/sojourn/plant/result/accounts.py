"""The studies of several accounts, joined into one document."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import TypeVar

import pandas as pd

from sojourn.errors import SojournError
from sojourn.laws.survivor import SurvivorCurve
from sojourn.plant.data.library import Library
from sojourn.plant.data.problems import problem_table, problems_of
from sojourn.plant.plots import draw_for_account
from sojourn.plant.result.forms import USUAL
from sojourn.report.document import Document, Doubt, Draw, prefixed
from sojourn.report.progress import progress

PLOTTED_ACCOUNTS = 12

Outcome = TypeVar("Outcome")
Name = str | None  # a file without accounts has one, named None


def each_account(
    names: Sequence[Name], study: Callable[[Name], Outcome]
) -> tuple[dict[Name, Outcome], dict[Name, SojournError]]:
    """An account that has no answer stops none of the others. It is an error if none has one."""
    outcomes: dict[Name, Outcome] = {}
    failures: dict[Name, SojournError] = {}
    with progress("Accounts", len(names)) as advance:
        for name in names:
            try:
                outcomes[name] = study(name)
            except SojournError as error:
                failures[name] = error
            advance(1)
    if not outcomes:
        raise failures[names[0]]
    return outcomes, failures


def study_accounts(names: Sequence[Name], study: Callable[[Name], Document]) -> Document:
    """One document for all. That of several accounts needs its finding from the caller."""
    documents, failures = each_account(names, study)
    first = replace(next(iter(documents.values())), forms=USUAL)
    if list(names) == [None]:
        return first
    tables = joined_tables({name: each.tables for name, each in documents.items()}, failures)
    if len(names) == 1:
        return replace(
            first,
            finding=f"Account {names[0]}: {first.finding}",
            summary={"account": names[0], **first.summary},
            tables=tables,
        )
    overview = pd.DataFrame(
        {"account": name, **(documents[name].summary if name in documents else {})}
        for name in names
    )
    notes = joined_notes({name: each.notes for name, each in documents.items()}, failures)
    many = len(documents) > PLOTTED_ACCOUNTS
    if many:
        notes.append(f"The first {PLOTTED_ACCOUNTS} accounts are plotted. --only picks others.")
    return Document(
        first.title,
        "",
        {"accounts": len(names), "accounts_without_result": len(failures)},
        {"accounts": overview, **tables},
        notes,
        joined_plots({name: each.plots for name, each in documents.items()}),
        unprinted=[kind for kind in tables if kind != "problems"] if many else first.unprinted,
        forms=USUAL,
    )


def with_notes(document: Document, before: Sequence[str], after: Sequence[str]) -> Document:
    return replace(document, notes=[*before, *document.notes, *after])


def best_curves(document: Document, library: Library) -> list[SurvivorCurve]:
    """That of each account."""
    if "accounts" not in document.tables:
        return [library.curve(document.summary["curve"], "")]
    return [library.curve(name, "") for name in document.tables["accounts"]["curve"].dropna()]


def with_best_curves(document: Document) -> Document:
    """With the finding of several accounts that were matched to curves."""
    if "accounts" not in document.tables:
        return document
    found = document.tables["accounts"].dropna(subset="curve")
    shown = [
        f"{row.average_life:.1f}-{row.curve} for account {row.account}"
        for row in found.head(3).itertuples()
    ]
    if len(found) > len(shown):
        shown.append(f"and {len(found) - len(shown):,} more in the table of accounts")
    failures = document.summary["accounts_without_result"]
    unanswered = f"; accounts without a result: {failures:,}" if failures else ""
    return replace(document, finding=f"The best curves are {', '.join(shown)}{unanswered}.")


def joined_tables(
    tables: Mapping[Name, Mapping[str, pd.DataFrame]], failures: Mapping[Name, SojournError]
) -> dict[str, pd.DataFrame]:
    """Each kind of table once, led by the account. The problems come first."""
    parts: dict[str, dict[Name, pd.DataFrame]] = {
        "problems": {name: problem_table(problems_of(error)) for name, error in failures.items()}
    }
    for name, own in tables.items():
        for kind, frame in own.items():
            parts.setdefault(kind, {})[name] = frame
    return {kind: _stacked(frames) for kind, frames in parts.items() if frames}


def _stacked(frames: Mapping[Name, pd.DataFrame]) -> pd.DataFrame:
    if None in frames:
        return frames[None]
    return pd.concat(frames, names=["account"]).reset_index(0).reset_index(drop=True)


def joined_notes(
    notes: Mapping[Name, Iterable[str]], failures: Mapping[Name, SojournError]
) -> list[str]:
    """Each note once, with the accounts that it concerns unless it concerns them all."""
    concerned: dict[str, dict[Name, None]] = {}
    for name, own in notes.items():
        for note in own:
            concerned.setdefault(note, {})[name] = None
    return [Doubt(f"No result: {error}") for error in failures.values()] + [
        note
        if len(names) == len(notes) > 1 or None in names
        else prefixed(f"{named(names).replace('a', 'A', 1)}: ", note)
        for note, names in concerned.items()
    ]


def named(names: Iterable[Name]) -> str:
    """Such as "account 364" or "accounts 364, 365"."""
    known = [name for name in names if name is not None]
    if not known:
        return "the plant"
    return f"{'accounts' if len(known) > 1 else 'account'} {', '.join(known)}"


def joined_plots(plots: Mapping[Name, Mapping[str, Draw]]) -> dict[str, Draw]:
    """The first account's plots keep their plain names. The others' end in the account."""
    if None in plots:
        return dict(plots[None])
    return {
        f"{kind} {name}" if index else kind: partial(draw_for_account, draw, str(name))
        for index, (name, own) in enumerate(list(plots.items())[:PLOTTED_ACCOUNTS])
        for kind, draw in own.items()
    }
