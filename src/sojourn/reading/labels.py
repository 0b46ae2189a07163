"""Columns of labels, and the labels that say whether a unit failed."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from sojourn.arrays import Ints, Mask
from sojourn.errors import InputError
from sojourn.reading import words
from sojourn.reading.arguments import items
from sojourn.reading.cells import CellError, Cells, Text, as_text
from sojourn.report.document import Doubt

_WHOLE = r"0|[1-9][0-9]{0,14}"  # a float holds these exactly, and spells them alike
_ONE_WORD = r"[A-Za-z0-9_/-]+"


@dataclass(frozen=True)
class Labels:
    """A column of text. Levels are sorted, by value where they are all numbers.

    A pandas categorical keeps its own order.
    """

    codes: Ints  # index into `levels`; -1 where the cell is empty
    levels: tuple[str, ...]

    def find(self, label: object) -> int | None:
        """The code of a label from a flag, matched as leniently as the cells were."""
        wanted = words.folded(label)
        keys = [words.folded(level) for level in self.levels]
        if wanted in keys:
            return keys.index(wanted)
        value = _value(wanted)
        equal = [
            code for code, key in enumerate(keys) if value is not None and _value(key) == value
        ]
        return equal[0] if len(equal) == 1 else None


def _value(text: str) -> int | float | None:
    try:
        return int(text) if text.isdecimal() else float(text) if text != "nan" else None
    except ValueError:
        return None


def to_labels(cells: Cells, where: str, notes: list[str]) -> Labels:
    if isinstance(cells, Text) and cells.categories is None and cells.all_match(_WHOLE):
        cells = cells if cells.plain is None else cells.plain  # many identifiers, read at once
    if not isinstance(cells, Text):
        codes, values = pd.factorize(cells, sort=True)
        if cells.dtype.kind in "mM":
            return Labels(codes, tuple(map(as_text, pd.Index(values))))
        exact = map(float, values.astype(str)) if cells.dtype == np.float32 else values.tolist()
        return Labels(codes, tuple(map(words.spelled, exact)))
    counts = np.bincount(cells.codes[~cells.missing], minlength=len(cells.distinct)).tolist()
    simple = cells.all_match(_ONE_WORD)
    if broken := [] if simple else list(filter(words.is_broken, cells.distinct)):
        raise CellError(cells.first_row(broken[0]), words.why_broken(broken[0]))
    keys = list(map(str.lower if simple else words.folded, cells.distinct))
    if simple and all(counts) and len(set(keys)) == len(keys):
        spelling = dict(zip(keys, cells.distinct, strict=True))
    else:
        spelling = _spellings(cells.distinct, keys, counts, where, notes)
    order = _sorted(list(spelling), cells.categories)
    code_of = {key: code for code, key in enumerate(order)}
    for key in sorted(spelling.keys() & words.MISSING - {"none"}):
        notes.append(
            Doubt(
                f"In {where}, '{spelling[key]}' is taken as a label. If it means missing, "
                f"give --missing '{spelling[key]}'."
            )
        )
    codes = cells.spread([code_of.get(key, -1) for key in keys], -1)
    return Labels(codes, tuple(spelling[key] for key in order))


def _spellings(
    texts: list[str], keys: list[str], counts: list[int], where: str, notes: list[str]
) -> dict[str, str]:
    """The commonest spelling of each label."""
    spelling: dict[str, str] = {}
    merged = []
    for rank, text, key in sorted(zip((-count for count in counts), texts, keys, strict=True)):
        if rank and spelling.setdefault(key, words.tidy(text)) != words.tidy(text):
            merged.append(f"'{text}' is taken as '{spelling[key]}'")
    if merged:
        more = f", and {len(merged) - 3:,} more like them" if len(merged) > 3 else ""
        notes.append(f"In {where}, {', '.join(merged[:3])}{more}.")
    return spelling


def sorted_labels(labels: Iterable[str]) -> list[str]:
    """In the order that levels have where none is declared."""
    spelling = {words.folded(label): label for label in labels if label}
    return [spelling[key] for key in _sorted(list(spelling), None)]


def _sorted(keys: list[str], categories: tuple[str, ...] | None) -> list[str]:
    if categories is not None:
        present = set(keys)
        return [key for key in dict.fromkeys(map(words.folded, categories)) if key in present]
    if all(_value(key) is not None for key in keys):
        return sorted(keys, key=lambda key: (_value(key), key))
    return sorted(keys)


def meaning_of(label: str, *, reverse: bool = False) -> bool | None:
    """Whether a label means a failure; None if it does not say by itself."""
    key = words.folded(label)
    if key in words.YES | words.NO:
        return (key in words.YES) != reverse
    if words.says_survived(key):
        return False
    return True if key in words.FAILED else None


def event_codes(cells: Cells, reverse: bool) -> NDArray[Any] | None:
    """A column's numbers, unless a label that stands for one says otherwise than 1 and 0 do."""
    if not isinstance(cells, Text):
        return cells if cells.dtype.kind in "fiub" else None
    if cells.stored is None or cells.categories is None:
        return cells.plain
    for label in cells.distinct:
        failed = (cells.stored[cells.first_row(label)] == 1) != reverse
        if meaning_of(label, reverse=reverse) not in (None, failed):
            return None
    return cells.stored


def reads_empty_cells(labels: Labels, failed_value: object) -> bool:
    """Whether --failed-value leaves only the empty cells to be survivors, or names them."""
    if failed_value is None:
        return False
    named = _failed_values(labels, failed_value)
    return "" in named or set(map(labels.find, named)) == set(range(len(labels.levels)))


def _failed_values(labels: Labels, failed_value: object) -> list[object]:
    single = isinstance(failed_value, str) and labels.find(failed_value) is not None
    return [failed_value] if single else items(failed_value)


def to_events(labels: Labels, reverse: bool, where: str, notes: list[str]) -> Mask:
    """Which rows are failures, under a coding that needs no explaining."""
    keys = [words.folded(level) for level in labels.levels]
    known = [key in words.EVENT_WORDS or words.says_survived(key) for key in keys]
    unknown = np.flatnonzero(np.logical_not(known)).tolist()
    if unknown:
        raise CellError(
            int(np.argmax(np.isin(labels.codes, unknown))),
            "does not say whether the unit failed. The column holds "
            f"{words.listed(labels.levels)}. Mend the cell, or give --failed-value with the value "
            "that means a failure.",
        )
    failed = words.FAILED | (words.NO if reverse else words.YES)
    if words.FALSE_OR_FAILED in keys:
        if not reverse and words.YES & set(keys) and words.CENSORED & set(keys):
            raise CellError(
                int(np.argmax(labels.codes == keys.index(words.FALSE_OR_FAILED))),
                "could mean failed or false. Give --failed-value with the values that mean failed.",
            )
        if reverse or not (words.YES | words.NO) & set(keys):
            failed |= {words.FALSE_OR_FAILED}
        if len(keys) == 1 and not reverse:
            notes.append(
                Doubt(f"In {where}, every cell is 'F', which is taken as failed, not as false.")
            )
    return np.array([key in failed for key in keys], dtype=bool)[labels.codes]


def events_by_value(labels: Labels, failed_value: object, where: str, notes: list[str]) -> Mask:
    """Which rows hold one of the values that the user says are failures."""
    failed = np.zeros(len(labels.levels) + 1, dtype=bool)  # the last is for empty cells
    any_empty = bool((labels.codes < 0).any())
    for value in _failed_values(labels, failed_value):
        code = -1 if any_empty and value == "" else labels.find(value)
        if code is None:
            raise InputError(
                f"--failed-value '{value}' does not occur in {where}, which holds "
                f"{words.listed(labels.levels)}."
            )
        failed[code] = True
    others = tuple(
        level for level, fails in zip(labels.levels, failed[:-1], strict=True) if not fails
    )
    for level in others:
        if words.folded(level) in words.MISSING - {"none", "-"}:
            row = int(np.argmax(labels.codes == labels.levels.index(level)))
            raise CellError(row, "is missing. Fill it in, or declare it with --missing.")
    if len(others) > 1:
        notes.append(f"In {where}, all of {words.listed(others)} are taken as censored.")
    if any_empty:
        notes.append(
            f"In {where}, empty cells are taken as {'failures' if failed[-1] else 'survivors'}."
        )
    return failed[labels.codes]
