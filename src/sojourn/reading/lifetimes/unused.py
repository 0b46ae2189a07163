"""Columns that change the answer if a user forgets to name them."""

import operator
from collections.abc import Iterable, Iterator, Sequence
from itertools import islice

import numpy as np

from sojourn.arrays import Mask
from sojourn.reading import roles, words
from sojourn.reading.lifetimes import shapes
from sojourn.reading.lifetimes.records import LifetimeColumns, Lifetimes
from sojourn.reading.lifetimes.side_by_side import are_times
from sojourn.reading.table import Table
from sojourn.report.document import Doubt

MOST_COLUMNS = 200  # that are judged by their cells; the rest must also have a telling name
MOST_DOUBTS = 3  # about statuses, and about counts


def note_unused(
    table: Table, columns: LifetimeColumns, used: Iterable[str | None], units: Lifetimes
) -> None:
    """Doubt the result for each unused column that looks like a status, a count or an entry."""
    places = unused_places(table, [*columns.named(table), *used])
    if not places:
        return
    notes: list[str] = []
    if not columns.status:
        notes += _of_statuses(table, columns, places, units)
    if not columns.count:
        notes += islice(_of_counts(table, places, units), MOST_DOUBTS)
    for place in places:
        if not columns.entry and roles.role_of(table.columns[place]) == roles.ENTRY:
            notes.append(Doubt(f"Column '{table.columns[place]}' is not used. See --entry."))
    for note in notes:
        table.note(note)


def unused_places(table: Table, used: Iterable[str | None]) -> list[int]:
    """Those with a telling name come first."""
    names = table.columns
    taken = {name if name in names else table.resolve(name) for name in used if name}
    if len(taken) == len(names):
        return []
    places = [place for place, name in enumerate(names) if name not in taken]
    named = [place for place in places if roles.role_of(names[place])]
    if not named:
        return places[:MOST_COLUMNS]
    return list(dict.fromkeys(named + places[:MOST_COLUMNS]))


def survivors_beside(table: Table, time: str, used: Iterable[str | None]) -> str | None:
    """A column that seems to hold the times of survivors, as `time` does those of failures."""
    rows = shapes.sample_rows(len(table))
    times = shapes.numbers_or_gaps(table.glance(table.columns.index(table.resolve(time)), rows))
    for place in unused_places(table, [time, *used]):
        if times is not None and _holds_survivors(table, place, rows, np.array(times)):
            return table.columns[place]
    return None


def _holds_survivors(table: Table, place: int, rows: Sequence[int], times: np.ndarray) -> bool:
    numbers = shapes.numbers_or_gaps(table.glance(place, rows))
    if numbers is None:
        return False
    values = np.array(numbers)
    given, timed = ~np.isnan(values), ~np.isnan(times)
    ragged = not (given & timed).all()
    if not given.any() or not timed.any() or not are_times(values[given], ragged):
        return False
    if roles.role_of(table.columns[place]) == roles.CENSORING:
        return True
    two_lists = ragged and all((each[1:] <= each[:-1]).all() for each in (given, timed))
    typical, usual = np.median(values[given]), np.median(times[timed])
    return (two_lists or (given != timed).all()) and usual / 10 < typical < 10 * usual


def _of_statuses(
    table: Table, columns: LifetimeColumns, places: list[int], units: Lifetimes
) -> list[str]:
    # A unit that ended after the study did is censored, whatever its status says.
    survived = table.empty(columns.end) if columns.end else ~units.failed
    all_fail = bool(units.failed.all())
    only_times = all_fail and not (columns.start or columns.upper)
    effect = "every row counts" if all_fail else "a survivor that only it marks counts"
    doubts: list[str] = []
    two_valued = []
    for place in places:
        name = table.columns[place]
        role = roles.role_of(name)
        rows, labels = _labels(table, place, role)
        if only_times and _may_list_survivors(table, place, role, units):
            advice = f"If it holds the times of survivors, give --censored '{name}'."
        elif labels and _is_status(role, labels, units, rows):
            advice = _advice(role, set(labels)) if _says_more(role, labels, survived, rows) else ""
        else:
            advice = ""
            if len(set(labels or ())) == 2:
                two_valued.append(name)
        if advice:
            doubts.append(Doubt(f"Column '{name}' is not used, so {effect} as a failure. {advice}"))
    if doubts or not (all_fail and two_valued):
        return doubts[:MOST_DOUBTS]
    return [
        f"Every row counts as a failure. If column '{two_valued[0]}' tells failures from "
        "survivors, see --event."
    ]


def _advice(role: str | None, labels: set[str]) -> str:
    flag = flag_for(role, labels)
    if flag == "--mode" or role == roles.FAILURE or shapes.is_worded_status(labels):
        return f"See {flag}."
    return "See --event if it marks the failures, or --censored if it marks the survivors."


def flag_for(role: str | None, labels: set[str]) -> str:
    """The flag that reads a column of these labels."""
    if role == roles.MODE and not labels <= words.EVENT_WORDS:
        return "--mode"
    worded = shapes.is_worded_status(labels)
    return "--censored" if role == roles.CENSORING and not worded else "--event"


def _may_list_survivors(table: Table, place: int, role: str | None, units: Lifetimes) -> bool:
    rows = shapes.sample_rows(len(table))
    # Unless its name tells, such a column is shorter than that of the failures.
    if role != roles.CENSORING and shapes.few_labels(table.glance(place, rows[-1:])) != [""]:
        return False
    return _holds_survivors(table, place, rows, units.lower[rows])


def _labels(table: Table, place: int, role: str | None) -> tuple[Sequence[int], list[str] | None]:
    rows, named = shapes.sample_rows(len(table)), role in roles.OF_STATUS
    most = shapes.SAMPLE_ROWS if role == roles.MODE else shapes.MOST_LABELS
    labels = shapes.few_labels(table.glance(place, rows), most)
    # A rare mark may lie between the rows of the sample.
    alike = labels and len(rows) < len(table) and len(set(labels)) == 1
    if labels and alike and (named or labels[0] in words.EVENT_WORDS | {""}):
        rows = [*rows, table.first_unlike(place)]
        labels = shapes.few_labels(table.glance(place, rows), most)
    return rows, labels


def _is_status(role: str | None, labels: list[str], units: Lifetimes, rows: Sequence[int]) -> bool:
    kinds = set(labels)
    if len(kinds) == 1:
        survival = words.YES if role == roles.CENSORING else words.NO
        return shapes.means_survival(labels[0]) or (
            role in roles.OF_STATUS and labels[0] in survival
        )
    if role in roles.OF_STATUS or shapes.is_worded_status(kinds) or shapes.is_coded_status(kinds):
        return True
    if "" in kinds and len(kinds) > 2:  # modes, and nothing for a survivor
        return shapes.held_by_the_longest(labels, units.lower[rows].tolist()) == ""
    return (
        len(kinds) == 2
        and shapes.held_by_the_longest(labels, units.lower[rows].tolist()) is not None
    )


def _says_more(role: str | None, labels: list[str], survived: Mask, rows: Sequence[int]) -> bool:
    """Whether a status may mark survivors beyond those that are known as such."""
    of_survivors = [label for label, alive in zip(labels, survived[rows], strict=True) if alive]
    of_failures = {label for label, alive in zip(labels, survived[rows], strict=True) if not alive}
    if not of_survivors or any(map(shapes.means_survival, of_failures)):
        return True
    if of_failures & words.FAILED and of_failures - words.FAILED:
        return True
    telling = role in roles.OF_STATUS or shapes.is_worded_status(set(labels))
    # A covariate too may happen to be the same for a few survivors.
    alike = len(set(of_survivors)) == 1 and (telling or len(of_survivors) > 4)
    return alike and of_survivors[0] in of_failures


def _of_counts(table: Table, places: list[int], units: Lifetimes) -> Iterator[str]:
    rows = shapes.sample_rows(len(table))
    for place in places:
        name = table.columns[place]
        role = roles.role_of(name)
        if role not in (None, roles.COUNT, roles.STATUS):
            continue
        counts = shapes.whole_numbers(table.glance(place, rows))
        if counts is not None and len(rows) < len(table) and set(counts) == {1}:
            counts = shapes.whole_numbers(
                table.glance(place, [*rows[1:], table.first_unlike(place)])
            )
        if counts is None:
            suspect = name.lower() in ("count", "quantity", "qty", "frequency", "freq")
        else:
            suspect = looks_like_counts(role, counts, units, rows)
        if suspect:
            yield Doubt(
                f"Column '{name}' is not used, so each row counts as one unit. See --count."
            )


def looks_like_counts(
    role: str | None, counts: list[int], units: Lifetimes, rows: Sequence[int]
) -> bool:
    most, ones = max(counts), counts.count(1)
    if role == roles.COUNT:
        return ones < len(counts) and not shapes.is_serial_number(counts)
    if most < 2 or len(counts) < 4:
        return False
    if ones > 2 and 0 not in counts:
        # Failures come one by one, and survivors in groups.
        failed = units.failed[rows].tolist()
        of_failures = [count for count, fails in zip(counts, failed, strict=True) if fails]
        singly = of_failures.count(1) >= 0.8 * len(of_failures) and most not in of_failures
        mostly_ones = ones >= (0.5 if len(set(counts)) > 3 else 0.8) * len(counts)
        if singly or (mostly_ones and _are_distinct(units)):
            return True
    return not shapes.is_serial_number(counts) and _are_grouped(units)


def _are_distinct(units: Lifetimes) -> bool:
    ends = [each[: shapes.SAMPLE_ROWS].tolist() for each in (units.lower, units.upper)]
    return len(set(zip(*ends, strict=True))) == len(ends[0])


def _are_grouped(units: Lifetimes) -> bool:
    """Whether rows share their ages, and yet no two are alike: each then stands for a group."""
    lower = units.lower[: shapes.SAMPLE_ROWS].tolist()
    upper = units.upper[: shapes.SAMPLE_ROWS].tolist()
    if len(set(lower)) <= 0.75 * len(lower):
        return _are_distinct(units)
    # Intervals between inspections follow on from one another.
    return 2 * sum(map(operator.eq, lower[1:], upper)) > len(lower) and _are_distinct(units)
