"""How each row is censored, from words such as Left and Right, or from marks such as 415+."""

import numpy as np

from sojourn.arrays import Floats, Ints, Mask
from sojourn.reading import words
from sojourn.reading.cells import Text
from sojourn.reading.lifetimes.records import LifetimeColumns
from sojourn.reading.numerals import bound
from sojourn.reading.table import Table

EXACT, RIGHT, LEFT, INTERVAL = range(4)

_KINDS = {"exact": EXACT, "right": RIGHT, "left": LEFT, "interval": INTERVAL}
_KINDS |= {word[0]: kind for word, kind in _KINDS.items()}
_KINDS |= {f"{word[0]}c": kind for word, kind in _KINDS.items() if kind != EXACT}


def kind_named(label: str) -> int | None:
    """The kind of censoring that a label such as "Left" or "right-censored" names."""
    parts = [part for part in words.tokens(label) if not part.startswith(("censor", "fail"))]
    return _KINDS.get(parts[0]) if len(parts) == 1 else None


def worded_kinds(table: Table, columns: LifetimeColumns) -> Ints | None:
    """Each row's kind, if the column of events names kinds of censoring."""
    column = columns.status
    if not column or columns.failed_value is not None:
        return None
    cells = table.cells(column)
    if not isinstance(cells, Text) or cells.plain is not None:
        return None
    named = [kind_named(text) for text in cells.distinct[:50]]
    if not any(kind is not None for kind in named):
        return None
    kinds = [_kind(text) for text in cells.distinct]
    if LEFT in kinds or INTERVAL in kinds or None not in kinds:
        found = cells.spread([-1 if kind is None else kind for kind in kinds], -1)
        table.refuse_any(found < 0, column, "is not one of Exact, Right, Left and Interval.")
        return found
    return None


def _kind(label: str) -> int | None:
    if (kind := kind_named(label)) is not None:
        return kind
    if words.says_survived(label):
        return RIGHT
    return EXACT if words.folded(label) in words.FAILED | {words.FALSE_OR_FAILED} else None


def marked_times(table: Table, column: str, infinite: bool) -> tuple[Floats, Ints | None]:
    """The times, and each row's kind if any is written as 415+, >415 or <5."""
    cells = table.cells(column)
    if not isinstance(cells, Text) or cells.plain is not None:
        return table.numbers(column, infinite=infinite), None
    marked = cells.holds_pattern(r"^[<>≤≥]|\+$")
    bounds = [bound(text) for text in cells.distinct] if marked else []
    if not any(bounds):
        return table.numbers(column, infinite=infinite), None
    bare = [each[0] if each else text for each, text in zip(bounds, cells.distinct, strict=True)]

    def convert(cells: Text, where: str, notes: list[str]) -> Floats:
        for above, meaning in ((True, "was still running at"), (False, "had failed by")):
            if found := [at for at, each in enumerate(bounds) if each and each[1] == above]:
                example = cells.distinct[found[0]]
                notes.append(
                    f"In {where}, a time such as '{example}' is of a unit that {meaning} that age."
                )
        return table.notation.numbers(cells.rewritten(bare), where, notes)

    times = table.convert(column, convert)
    if not infinite and np.isinf(times).any():
        table.refuse(np.isinf(times), column, "is not a finite number.")
    kinds = [EXACT if each is None else RIGHT if each[1] else LEFT for each in bounds]
    return times, cells.spread(kinds, EXACT)


def all_kinds(
    table: Table,
    time: str,
    worded: Ints | None,
    marks: Ints | None,
    failed: Mask | None,
    lower: Floats,
    upper: Floats | None,
) -> Ints:
    """Each row's kind of censoring, from all that the row says of it."""
    if marks is None:
        marks = np.full(len(lower), EXACT)
    marked = marks != EXACT
    if worded is not None:
        clash = marked & (marks != worded)
        kinds = worded
    else:
        clash = np.zeros(len(lower), dtype=bool)
        if failed is not None:
            clash = np.where(failed, marks == RIGHT, marks == LEFT)
        kinds = marks
        if upper is not None:
            unmarked = np.where(np.isfinite(upper), INTERVAL, RIGHT)
            kinds = np.where(marked, marks, unmarked)
    table.refuse_any(clash, time, "disagrees with the row's event or mode. Correct either.")
    return kinds if failed is None else np.where(failed, kinds, RIGHT)


def ends_by_kind(
    table: Table, status: str, kinds: Ints, lower: Floats, upper: Floats | None
) -> tuple[Floats, Floats]:
    """The ends of each life, NaN where there is none. One age may be in either column, or both."""
    spanned = kinds == INTERVAL
    if upper is None:
        table.refuse_any(spanned, status, "needs two ends: give --time and --upper.")
        upper = lower
    no_lower = ~np.isfinite(lower) | ((kinds == LEFT) & (lower == 0))
    no_upper = ~np.isfinite(upper)
    table.refuse_any(spanned & no_upper, status, "needs an upper end, and the row has none.")
    table.refuse_any(
        ~spanned & ~no_lower & ~no_upper & (lower != upper),
        status,
        "goes with one age, but the row has two. Correct either.",
    )
    age = np.where(no_lower & ~no_upper, upper, lower)
    return (
        np.where(spanned, lower, np.where(kinds == LEFT, np.nan, age)),
        np.where(spanned, upper, np.where(kinds == RIGHT, np.nan, age)),
    )
