"""Columns that change the answer if a user forgets to name them."""

import math
from collections.abc import Iterable, Mapping
from functools import lru_cache
from itertools import islice
from statistics import median
from typing import Any

import numpy as np

from sojourn.reading import roles, words
from sojourn.reading.lifetimes import shapes
from sojourn.reading.lifetimes.records import LifetimeColumns, Lifetimes
from sojourn.reading.lifetimes.sample import SAMPLE_ROWS, Sample, sample_rows
from sojourn.reading.lifetimes.side_by_side import are_times
from sojourn.reading.table import Table
from sojourn.report.document import Doubt

MOST_COLUMNS = 200  # that are judged by their cells; the rest must also have a telling name
MOST_DOUBTS = 3  # about statuses, and about counts

_SURELY_COUNTS = ("count", "quantity", "qty", "frequency", "freq")  # whatever they hold


def note_unused(
    table: Table, columns: LifetimeColumns, used: Iterable[str | None], units: Lifetimes
) -> None:
    """Doubt the result for each unused column that looks like a status, a count or an entry."""
    unused = unused_columns(table, [*columns.named(table), *used])
    if not unused:
        return
    sample = Sample(units, sample_rows(len(table)))
    statuses: list[str] = []
    counts: list[str] = []
    two_valued: list[str] = []
    for place, role in unused.items():
        name = table.columns[place]
        if role == roles.ENTRY and not columns.entry:
            table.note(Doubt(f"Column '{name}' is not used. See --entry."))
        values, own = _values(table, place, role, units, sample, bool(columns.status))
        if not columns.status:
            labels = shapes.few_labels(
                values, SAMPLE_ROWS if role == roles.MODE else shapes.MOST_LABELS
            )
            if advice := _status_advice(table, columns, place, values, labels, units, own):
                every = units.failed.all()
                effect = "every row counts" if every else "a survivor that only it marks counts"
                statuses.append(f"Column '{name}' is not used, so {effect} as a failure. {advice}")
                continue
            if labels and len(set(labels)) == 2:
                two_valued.append(name)
        if not columns.count and _is_count(name, role, values, own):
            counts.append(
                f"Column '{name}' is not used, so each row counts as one unit. See --count."
            )
    for doubt in statuses[:MOST_DOUBTS] + counts[:MOST_DOUBTS]:
        table.note(Doubt(doubt))
    if two_valued and not statuses and math.inf not in sample.upper and units.failed.all():
        table.note(
            f"Every row counts as a failure. If column '{two_valued[0]}' tells failures from "
            "survivors, see --event."
        )


def unused_columns(table: Table, used: Iterable[str | None]) -> Mapping[int, str | None]:
    """Their places, and the roles that their names give. Those with a role come first."""
    names = table.columns
    taken = frozenset(name if name in names else table.resolve(name) for name in used if name)
    return {} if len(taken) == len(names) else _roles(names, taken)


@lru_cache(maxsize=64)
def _roles(names: tuple[str, ...], taken: frozenset[str]) -> Mapping[int, str | None]:
    found = {place: roles.role_of(name) for place, name in enumerate(names) if name not in taken}
    named = {place: role for place, role in found.items() if role}
    return named | dict(islice(found.items(), MOST_COLUMNS))


def survivors_beside(table: Table, time: str, used: Iterable[str | None]) -> str | None:
    """A column that seems to hold the times of survivors, as `time` does those of failures."""
    rows = sample_rows(len(table))
    times = shapes.numbers_or_gaps(table.glance(table.columns.index(table.resolve(time)), rows))
    for place, role in unused_columns(table, [time, *used]).items():
        if times is not None and _holds_survivors(role, table.glance(place, rows), times):
            return table.columns[place]
    return None


def flag_for(role: str | None, labels: set[str]) -> str:
    """The flag that reads a column of these labels."""
    if role == roles.MODE and not labels <= words.EVENT_WORDS:
        return "--mode"
    worded = shapes.is_worded_status(labels)
    return "--censored" if role == roles.CENSORING and not worded else "--event"


def _values(
    table: Table, place: int, role: str | None, units: Lifetimes, sample: Sample, lazily: bool
) -> tuple[Iterable[Any], Sample]:
    """The column in the sample. If that is all alike, a rare mark may lie between its rows."""
    values = table.glance(place, sample.rows)
    if len(sample.rows) == len(table):
        return values if lazily else list(values), sample
    values = list(values)
    labels = shapes.few_labels(values, 1)
    if labels and (role or labels[0] == "" or labels[0] in words.EVENT_WORDS):
        sample = Sample(units, [*sample.rows, table.first_unlike(place)])
        values = list(table.glance(place, sample.rows))
    return values, sample


def _holds_survivors(role: str | None, cells: Iterable[Any], failures: list[float]) -> bool:
    numbers = shapes.numbers_or_gaps(cells)
    if numbers is None:
        return False
    values, times = np.array(numbers), np.array(failures)
    given, timed = ~np.isnan(values), ~np.isnan(times)
    ragged = not (given & timed).all()
    if not given.any() or not timed.any() or not are_times(values[given], ragged):
        return False
    if role == roles.CENSORING:
        return True
    two_lists = ragged and all((each[1:] <= each[:-1]).all() for each in (given, timed))
    typical, usual = np.median(values[given]), np.median(times[timed])
    return (two_lists or (given != timed).all()) and usual / 10 < typical < 10 * usual


def _holds_upper_ends(cells: Iterable[Any], lower: list[float]) -> bool:
    numbers = shapes.numbers_or_gaps(cells) or []
    pairs = [pair for pair in zip(lower, numbers, strict=False) if not math.isnan(pair[1])]
    return len(pairs) > 2 and all(low <= high for low, high in pairs)


def _status_advice(
    table: Table,
    columns: LifetimeColumns,
    place: int,
    values: Any,
    labels: list[str] | None,
    units: Lifetimes,
    sample: Sample,
) -> str:
    """What to do about a column, if it seems to tell of survivors that count as failures."""
    name = table.columns[place]
    role = roles.role_of(name)
    # Unless its name tells, a list of survivors is shorter than that of the failures.
    listing = role in (roles.CENSORING, roles.UPPER) or shapes.is_empty(values[-1])
    only_times = listing and not (columns.start or columns.upper) and units.failed.all()
    if only_times and _holds_survivors(role, values, sample.lower):
        return f"If it holds the times of survivors, give --censored '{name}'."
    if only_times and _holds_upper_ends(values, sample.lower):
        return f"If it holds the upper ends of intervals, give --upper '{name}'."
    if not labels or not _is_status(role, labels, sample):
        return ""
    # A unit that ended after the study did is censored, whatever its status says.
    survived = table.empty(columns.end) if columns.end else ~units.failed
    if not _says_more(role, labels, survived[sample.rows].tolist()):
        return ""
    flag = flag_for(role, set(labels))
    if "" in labels and len(set(labels)) > 2 and not _reads_as_status(frozenset(labels)):
        return "If it gives each failure's mode, and none for a survivor, see --mode."
    if flag == "--mode" or role == roles.FAILURE or shapes.is_worded_status(set(labels)):
        return f"See {flag}."
    return "See --event if it marks the failures, or --censored if it marks the survivors."


def _is_status(role: str | None, labels: list[str], sample: Sample) -> bool:
    kinds = frozenset(labels)
    if len(kinds) == 1:
        survival = words.YES if role == roles.CENSORING else words.NO
        return shapes.means_survival(labels[0]) or (
            role in roles.OF_STATUS and labels[0] in survival
        )
    if role in roles.OF_STATUS or _reads_as_status(kinds):
        return True
    if "" in kinds:  # modes of failure recur, as remarks do not, and a survivor has none
        filled = len(labels) - labels.count("")
        return 2 * (len(kinds) - 1) <= filled and _are_words(kinds - {""})
    if len(kinds) > 2:
        return False
    # In any language, there is a word for each outcome, and those that outlast a test share one.
    if math.inf not in sample.upper and _are_words(kinds):
        return True
    return len({labels[place] for place in sample.longest}) == 1


def _are_words(labels: frozenset[str]) -> bool:
    return all(len(label) > 1 and label.replace(" ", "").isalpha() for label in labels)


@lru_cache(maxsize=256)
def _reads_as_status(labels: frozenset[str]) -> bool:
    return shapes.is_worded_status(set(labels)) or shapes.is_coded_status(set(labels))


def _says_more(role: str | None, labels: list[str], survived: list[bool]) -> bool:
    """Whether a status may mark survivors beyond those that are known as such."""
    of_survivors = [label for label, alive in zip(labels, survived, strict=True) if alive]
    of_failures = {label for label, alive in zip(labels, survived, strict=True) if not alive}
    if not of_survivors or any(map(shapes.means_survival, of_failures)):
        return True
    if of_failures & words.FAILED and of_failures - words.FAILED:
        return True
    telling = role in roles.OF_STATUS or shapes.is_worded_status(set(labels))
    # A covariate too may happen to be the same for a few survivors.
    alike = len(set(of_survivors)) == 1 and (telling or len(of_survivors) > 4)
    return alike and of_survivors[0] in of_failures


def _is_count(name: str, role: str | None, values: Any, sample: Sample) -> bool:
    if role in (roles.MODE, roles.ENTRY, roles.UPPER):
        return False
    numbers = type(values) is list and type(values[0]) in (int, float)
    if numbers and role != roles.COUNT and not sample.grouped and not _has_small_groups(values):
        return False  # most columns, and quickly
    counts = shapes.whole_numbers(values)
    if counts is None:
        return role == roles.COUNT and name.lower() in _SURELY_COUNTS
    if set(counts) == {1} or shapes.is_serial_number(counts):
        return False
    # "Number of repairs" is often 0, and the number of units in a row seldom is.
    if role == roles.COUNT and (0 not in counts or name.lower() in _SURELY_COUNTS):
        return True
    if len(counts) < 4 or max(counts) < 2:
        return False
    return sample.grouped or (0 not in counts and _are_group_sizes(counts, sample))


def _has_small_groups(values: list[Any]) -> bool:
    return values.count(1) + values.count(2) > 2


def _are_group_sizes(counts: list[int], sample: Sample) -> bool:
    """Failures come one by one or a few at a time, and survivors in groups."""
    pairs = list(zip(counts, sample.upper, strict=True))
    of_failures = [count for count, end in pairs if end < math.inf]
    of_survivors = [count for count, end in pairs if end == math.inf]
    ones = counts.count(1)
    if of_failures and of_survivors and max(counts) not in of_failures:
        singly = ones > 2 and of_failures.count(1) >= 0.8 * len(of_failures)
        if singly or median(of_survivors) >= 4 * median(of_failures):
            return True
    return ones >= (0.5 if len(set(counts)) > 3 else 0.8) * len(counts) and sample.distinct
