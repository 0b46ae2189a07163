"""Rows that lack a value. Survivors often do, and leaving them out would shorten every life."""

from collections.abc import Sequence

import numpy as np

from sojourn.arrays import Mask
from sojourn.errors import InputError
from sojourn.reading import roles, words
from sojourn.reading.labels import meaning_of, reads_empty_cells
from sojourn.reading.lifetimes.records import LifetimeColumns
from sojourn.reading.lifetimes.unused import survivors_beside
from sojourn.reading.table import Table
from sojourn.report.document import Doubt

_LAST_SEEN = "the age at which it was last seen"


def complete_units(
    table: Table, columns: LifetimeColumns, time: str, needed: Sequence[str], mode: str | None
) -> Table:
    """As `Table.complete`, without advising or hiding the loss of survivors."""
    gaps = table.gaps(needed)
    if not gaps:
        return table
    status = columns.status
    if status in gaps and not gaps[status].all():
        if reads_empty_cells(table.labels(status), columns.failed_value):
            del gaps[status]
            if table.drops_missing:
                table.note(
                    Doubt(
                        f"The rows with no '{table.resolve(status)}' were kept, since with this "
                        "--failed-value an empty cell is an outcome. If it is unknown, delete them."
                    )
                )
        else:
            _question_empty_status(table, columns, status, gaps[status])
    others = {name: rows for name, rows in gaps.items() if name != status and not rows.all()}
    survived = _survivors(table, columns, mode, gaps.get(status or "")) if others else None
    for name, rows in others.items():
        if survived is not None:
            _question_lost_survivors(
                table, name, rows, survived, name == time and not columns.start
            )
        elif name == time and not (columns.start or status):
            _question_empty_times(table, time, rows, needed)
    return table.complete(gaps)


def _question_empty_status(
    table: Table, columns: LifetimeColumns, status: str, empty: Mask
) -> None:
    """A column that marks only one outcome may well leave the other empty."""
    levels = table.labels(status).levels
    meanings = {meaning_of(level, reverse=bool(columns.censored)) for level in levels}
    if len(meanings) > 1 or (len(levels) > 1 and None in meanings):
        unexplained = None in meanings and False not in meanings  # such as wear and crack
        if unexplained and columns.failed_value is None:
            table.refuse(
                empty,
                status,
                f"is missing, and the column holds {words.listed(levels)}. Give --failed-value "
                "with every value that means a failure; if all do, empty cells are survivors.",
            )
        return
    meaning = meanings.pop()
    if meaning is None and columns.censored:
        meaning = False
    if columns.event and roles.role_of(status) == roles.CENSORING:
        meaning = None
    as_survivors = f"If they are the survivors, give --failed-value '{','.join(levels)}'."
    as_failures = "If they are the failures, give --failed-value ''."
    advice = {True: as_survivors, False: as_failures, None: f"{as_survivors} {as_failures}"}[
        meaning
    ]
    holds = f"holds only {words.listed(levels)} and empty cells"
    if not table.drops_missing:
        table.refuse(
            empty, status, f"is missing: the column {holds}. {advice} If not, fill them in."
        )
    lost = "failure" if meaning is False else "survivor"
    table.note(
        Doubt(
            f"Column '{table.resolve(status)}' {holds}, so --drop-missing may have left out "
            f"every {lost}. {advice}"
        )
    )


def _survivors(
    table: Table, columns: LifetimeColumns, mode: str | None, unknown: Mask | None
) -> Mask | None:
    """Which rows are known to be survivors; None if nothing says."""
    if columns.status:
        known = np.arange(len(table)) if unknown is None else np.flatnonzero(~unknown)
        survived = np.zeros(len(table), dtype=bool)
        try:
            survived[known] = ~table.take(known).events(
                columns.status, columns.failed_value, reverse=bool(columns.censored)
            )
        except InputError:  # it is raised again in its turn, unless that row is left out
            return None
        return survived
    if mode:
        return table.empty(mode)
    end = columns.upper or columns.end
    return table.empty(end) if end else None


def _question_lost_survivors(
    table: Table, column: str, empty: Mask, survived: Mask, is_time: bool
) -> None:
    lost, survivors = int(np.sum(empty & survived)), int(survived.sum())
    of_survivors = lost / max(survivors, 1)
    of_failures = (int(empty.sum()) - lost) / max(len(table) - survivors, 1)
    only_theirs = is_time and lost > 1 and not of_failures
    if not only_theirs and (of_survivors < 0.5 or of_survivors <= 2 * of_failures):
        return
    share = f"{lost:,} of the {survivors:,} rows of survivors"
    cure = f"Give each {_LAST_SEEN}" if is_time else "Fill them in"
    if not table.drops_missing:
        problem = f"is missing, in {share}. {cure}: without them, lives would seem too short."
        table.refuse(empty & survived, column, problem)
    table.note(
        Doubt(
            f"--drop-missing left out {share}, for a missing value in "
            f"'{table.resolve(column)}', so lives seem too short. {cure}."
        )
    )


def _question_empty_times(table: Table, time: str, empty: Mask, used: Sequence[str]) -> None:
    """Where nothing marks the survivors, a unit with no time of failure may be one."""
    if beside := survivors_beside(table, time, used):
        cure = f"If column '{beside}' holds the times of survivors, give --censored '{beside}'."
    else:
        cure = f"If a unit had not failed, give {_LAST_SEEN}, as in 415+."
    if not table.drops_missing:
        otherwise = "" if beside else " If nothing is known of it, give --drop-missing."
        table.refuse(empty, time, f"is missing. {cure}{otherwise}")
    table.note(
        Doubt(
            f"The rows with no '{table.resolve(time)}' may be survivors, and were left out. {cure}"
        )
    )
