"""What kind of data a table seems to hold, and in which columns. The user confirms it."""

import re
from itertools import pairwise

from sojourn.errors import SojournError
from sojourn.plant.data.headers import usual_header
from sojourn.reading import Table, roles, words
from sojourn.reading.lifetimes import shapes
from sojourn.reading.lifetimes.suggestion import first_columns, likely_keywords
from sojourn.reading.nevada import RULES, read_chart
from sojourn.web.forms.questions import CHART, HISTORIES, LEDGER, LIFETIMES, Kind, Values

_SUBJECT = re.compile(r"id|subject|patient|ptnum|person|unit|serial|asset|case")
_STATE = re.compile(r"state|stage|rating|grade|condition")
_MOMENT = re.compile(r"time|date|visit|(?:hour|day|week|month|year)s?|t")
_SHIPPED = re.compile(r"ship(?:ped|ments?)?|sold|sales")
_PERIOD = re.compile(r"jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec|\d+")
_MOVES = {
    "time": ("exit", "stop", "tstop", "end", "time", "gap"),
    "state": ("to", "tostate"),
    "origin": ("from", "fromstate"),
    "entry": ("entry", "start", "tstart"),
}
_CENSORING_LETTERS = {"", "f", "s", "c", "i", "l"}


def likely_kind(table: Table) -> Kind:
    if all(usual_header(table, role) for role in ("vintage", "year", "amount")):
        return LEDGER
    if _of_moves(table) or _are_visits(table):
        return HISTORIES
    return CHART if _is_chart(table) else LIFETIMES


def _is_chart(table: Table) -> bool:
    """Also one with a faulty cell, so that the chart's own reader can name it."""
    columns = first_columns(table)
    periods = [each for each in columns if _named(_PERIOD, each.name)]
    if len(periods) > 1 and any(_named(_SHIPPED, each.name) for each in columns):
        return True
    if likely_keywords(table).keys() & {"event", "censored", "mode", "upper"}:
        return False
    try:
        read_chart(table, RULES[0])
    except SojournError:
        return False
    return True


def likely_columns(table: Table, kind: Kind) -> Values:
    """A keyword with no value is one that the user should fill in."""
    found: dict[str, str | None] = {}
    if kind is LIFETIMES:
        found |= likely_keywords(table)
    elif kind is HISTORIES:
        found = _of_histories(table)
    elif kind is LEDGER:
        found = {role: usual_header(table, role) for role in kind.leading}
        found = {role: _as_spelled(table, name) for role, name in found.items()}
    return {keyword: [name] if name else [] for keyword, name in found.items()}


def _as_spelled(table: Table, name: str | None) -> str | None:
    return name and table.columns[words.matches(name, table.columns)[0]]


def _named(pattern: re.Pattern[str], name: str) -> bool:
    return any(map(pattern.fullmatch, words.tokens(name)))


def _of_histories(table: Table) -> dict[str, str | None]:
    return _of_moves(table) or _of_visits(table)


def _of_moves(table: Table) -> dict[str, str | None]:
    """Rows that go from one state to another: timed spans, or counts. Empty for any others."""
    names = {words.squeezed(name): name for name in table.columns}
    found = {
        keyword: next((names[name] for name in usual if name in names), None)
        for keyword, usual in _MOVES.items()
    }
    if not (found["origin"] and found["state"]):
        return {}
    columns = {each.name: each for each in first_columns(table)}
    if found["entry"] and found["time"]:
        subjects = (name for name in columns if _named(_SUBJECT, name))
        return {"id": next(subjects, None), **found}
    before, after = columns.get(found["origin"]), columns.get(found["state"])
    counts = [name for name, each in columns.items() if each.role == roles.COUNT]
    # Inspections also go from one age to another, but no age leads to itself as well as to others.
    if counts and before and after and len(before.labels) < len(before.texts) and all(after.texts):
        pairs = zip(before.texts, after.texts, strict=True)
        if any(one == other for one, other in pairs):
            found["count"] = counts[0]
            return {keyword: name for keyword, name in found.items() if name}
    return {}


def _of_visits(table: Table) -> dict[str, str | None]:
    free = [each for each in first_columns(table) if each.given]
    # Weibull++ has "State" in the headings of its counts and its times too.
    labelled = [
        each for each in free if not (each.role == roles.COUNT or _named(_MOMENT, each.name))
    ]
    few = [each for each in labelled if 1 < len(each.labels) <= shapes.MOST_LABELS]
    states = [each for each in labelled if _named(_STATE, each.name)]
    states += [each for each in few if each.role == roles.STATUS]
    states += [each for each in few if not each.numeric]
    free = [each for each in free if each not in states[:1]]
    subjects = [each for each in free if _named(_SUBJECT, each.name)]
    subjects += [each for each in free if not (each.dated or _named(_MOMENT, each.name))]
    free = [each for each in free if each not in subjects[:1]]
    times = [each for each in free if each.numeric or each.dated or _named(_MOMENT, each.name)]
    times.sort(key=lambda each: not (each.dated or _named(_MOMENT, each.name)))
    found = {"id": subjects, "time": times, "state": states}
    return {keyword: columns[0].name if columns else None for keyword, columns in found.items()}


def _are_visits(table: Table) -> bool:
    """Whether subjects have several rows, in more states than failed and running."""
    guess = _of_visits(table)
    columns = {each.name: each for each in first_columns(table)}
    subject, time, state = (columns.get(guess[role] or "") for role in ("id", "time", "state"))
    if not (subject and time and state) or len(subject.labels) == len(subject.texts):
        return False
    if state.labels <= _CENSORING_LETTERS or state.role == roles.MODE:
        return False
    if len(state.labels) <= 2:
        worded = shapes.is_worded_status(state.labels)
        return _named(_SUBJECT, subject.name) and _named(_STATE, state.name) and not worded
    if _named(_SUBJECT, subject.name):
        return _named(_STATE, state.name) or state.role == roles.STATUS
    # With no name to go by, the rows of a subject must stand together.
    runs = sum(one != other for one, other in pairwise(subject.texts)) + 1
    together = runs < min(1.5 * len(subject.labels), 0.75 * len(subject.texts))
    return _named(_STATE, state.name) and together and subject.role != roles.COUNT
