"""The studies of several accounts, joined into one document."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import TypeVar

import pandas as pd

from sojourn.errors import NotEstimableError, SojournError
from sojourn.plant.data.inputs import OutsideRecordError
from sojourn.plant.plots import draw_for_account
from sojourn.report.document import Document, Doubt, Draw, prefixed

PLOTTED_ACCOUNTS = 12

Account = TypeVar("Account")


def study_accounts(
    accounts: Iterable[tuple[str | None, Account]],
    study: Callable[[str | None, Account], Document],
) -> Document:
    """Study each account. One that has no answer is reported, and stops none of the others."""
    documents: dict[str | None, Document] = {}
    failures: dict[str | None, SojournError] = {}
    names = []
    for name, account in accounts:
        names.append(name)
        try:
            documents[name] = study(name, account)
        except (NotEstimableError, OutsideRecordError) as error:
            failures[name] = error
    if not documents:
        raise failures[names[0]]
    first = next(iter(documents.values()))
    if names == [None]:
        return first
    tables = _tables(documents)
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
    notes = [*(Doubt(f"No result: {error}") for error in failures.values()), *_notes(documents)]
    if len(documents) > PLOTTED_ACCOUNTS:
        notes.append(f"The first {PLOTTED_ACCOUNTS} accounts are plotted. --only picks others.")
    return Document(
        first.title,
        _finding(documents, len(failures)),
        {"accounts": len(names), "accounts_without_result": len(failures)},
        {"accounts": overview, **tables},
        notes,
        _plots(documents),
        unprinted=list(tables) if len(documents) > PLOTTED_ACCOUNTS else [],
    )


def with_notes(document: Document, before: Sequence[str], after: Sequence[str]) -> Document:
    return replace(document, notes=[*before, *document.notes, *after])


def _finding(documents: Mapping[str | None, Document], failures: int) -> str:
    shown = [
        f"{each.summary['average_life']:.1f}-{each.summary['curve']} for account {name}"
        for name, each in list(documents.items())[:3]
    ]
    if len(documents) > len(shown):
        shown.append(f"and {len(documents) - len(shown):,} more in the table of accounts")
    unanswered = f"; accounts without a result: {failures:,}" if failures else ""
    return f"The best curves are {', '.join(shown)}{unanswered}."


def _tables(documents: Mapping[str | None, Document]) -> dict[str, pd.DataFrame]:
    parts: dict[str, dict[str | None, pd.DataFrame]] = {}
    for name, document in documents.items():
        for kind, frame in document.tables.items():
            parts.setdefault(kind, {})[name] = frame
    return {
        kind: pd.concat(frames, names=["account"]).reset_index(0).reset_index(drop=True)
        for kind, frames in parts.items()
    }


def _notes(documents: Mapping[str | None, Document]) -> list[str]:
    """Each note once, with the accounts that it concerns unless it concerns them all."""
    concerned: dict[str, list[str]] = {}
    for name, document in documents.items():
        for note in document.notes:
            concerned.setdefault(note, []).append(str(name))
    return [
        note
        if len(names) == len(documents) > 1
        else prefixed(f"{'Accounts' if len(names) > 1 else 'Account'} {', '.join(names)}: ", note)
        for note, names in concerned.items()
    ]


def _plots(documents: Mapping[str | None, Document]) -> dict[str, Draw]:
    """The first account's plots keep their plain names. The others' end in the account."""
    return {
        f"{kind} {name}" if index else kind: partial(draw_for_account, draw, str(name))
        for index, (name, document) in enumerate(list(documents.items())[:PLOTTED_ACCOUNTS])
        for kind, draw in document.plots.items()
    }
