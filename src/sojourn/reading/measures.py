"""Variables whose cells carry a unit, such as 85 °C, and the scales of temperatures."""

import re
from collections.abc import Mapping
from functools import lru_cache
from typing import Any

import numpy as np

from sojourn.arrays import Floats
from sojourn.reading import words
from sojourn.reading.cells import Text
from sojourn.reading.formula import SCALES, Node
from sojourn.reading.labels import Labels
from sojourn.reading.numerals import measure, numeral
from sojourn.reading.table import Table
from sojourn.report.document import Doubt

LEAST_KELVIN = 220  # few tests are colder than this in kelvin, or all hotter in Celsius

_SIGNS = str.maketrans({"°": "", "º": "", " ": "", "℃": "C", "℉": "F", "\u212a": "K"})


def read_variable(table: Table, column: str) -> Floats:
    """A column's numbers, of which each may be followed by one and the same unit."""
    unit = _shared_unit(table, column)
    if unit is None:
        return table.numbers(column)

    def convert(cells: Text, where: str, notes: list[str]) -> Floats:
        notes.append(f"The cells of {where} are read as numbers, in {unit}.")
        bare = [(measure(text) or (text,))[0] for text in cells.distinct]
        return table.notation.numbers(cells.rewritten(bare), where, notes)

    return table.convert(column, convert)


def measured_levels_doubt(table: Table, column: str, labels: Labels) -> str | None:
    """A doubt about a factor whose levels are numbers with a unit."""
    measured = [(level, found[1]) for level in labels.levels[:50] if (found := measure(level))]
    cells = table.cells(column)
    if not measured or (isinstance(cells, Text) and cells.categories is not None):
        return None
    # Lots such as 1A and 1B have neither one unit nor a space before it.
    alike = len({unit.translate(_SIGNS) for _, unit in measured}) == 1
    apart = all(not level.removesuffix(unit)[-1].isdecimal() for level, unit in measured)
    numbers = len(measured) + sum(1 for level in labels.levels[:50] if numeral(level))
    if not (alike or apart) or 2 * numbers <= len(labels.levels[:50]):
        return None
    name = column if column.isidentifier() else f"`{column}`"
    shared = _shared_unit(table, column)
    cure = f"write I({name}) in the formula" if shared else "give plain numbers in one unit"
    return Doubt(
        f"In {table.where(column)}, '{measured[0][0]}' is a number with a unit, and became a "
        f"level of a factor. For a slope, {cure}; C({name}) says that a factor is meant."
    )


def check_scale(table: Table, node: Node, variables: Mapping[str, Any]) -> None:
    """Doubt an Arrhenius or Eyring term whose temperatures seem to be on another scale."""
    argument = node.parts[0].parts[0] if node.value in ("kelvin", "fahrenheit") else node.parts[0]
    if not argument.columns:
        return
    column, plain = argument.columns[0], argument.kind == "column"
    written = (
        SCALES.get((_shared_unit(table, column) or "").translate(_SIGNS).lower()) if plain else None
    )
    if written and written != (node.value or "celsius"):
        problem = f"is in {_titled(written)}. Write {node.kind}({argument.text}, {written})."
        table.refuse(0, column, problem)
    if node.value or written:
        return
    named = _named_scale(column) if plain else None
    if named == "celsius":
        return
    with np.errstate(all="ignore"):
        celsius = argument.compute(variables)
    scale = named or _likely_scale(celsius)
    if scale is None:
        return
    table.note(
        Doubt(
            f"{node.kind} takes degrees Celsius, but {table.where(column)} looks like "
            f"{_titled(scale)} ({celsius.min():.6g} to {celsius.max():.6g}). If so, the "
            f"activation energy is wrong: write {node.kind}({argument.text}, {scale}). "
            f"If not, {node.kind}({argument.text}, celsius) says so."
        )
    )


def _titled(scale: str) -> str:
    return scale if scale == "kelvin" else scale.title()


@lru_cache(maxsize=256)
def _named_scale(column: str) -> str | None:
    parts = (re.sub("^(?:deg|temp|t)(?=[ckf]$)", "", part) for part in words.tokens(column))
    return next((SCALES[part] for part in parts if part in SCALES), None)


def _likely_scale(values: Floats) -> str | None:
    """Tests are set at round degrees Celsius, which on the other scales are not round."""
    levels = set(values[:2000].tolist())
    round_if_converted = all(abs((level - 32) % 9) < 1e-6 for level in levels)
    if round_if_converted and len(levels) > 1 and any(level % 5 for level in levels):
        return "fahrenheit"
    return "kelvin" if min(levels) >= LEAST_KELVIN else None


def _shared_unit(table: Table, column: str) -> str | None:
    cells = table.cells(column)
    if not isinstance(cells, Text) or cells.plain is not None or cells.stored is not None:
        return None
    units = {}
    for text in cells.distinct:
        found = None if numeral(text) else measure(text)
        if found:
            units[found[1].translate(_SIGNS)] = found[1]
        elif text.lower() not in words.MISSING:
            return None
    return units.popitem()[1] if len(units) == 1 else None
