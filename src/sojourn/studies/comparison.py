"""Printed values beside ours, with the difference in standard errors."""

from __future__ import annotations

import csv
import io
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal
from pathlib import Path
from typing import Any

from sojourn.errors import InputError, suggest
from sojourn.reading.arguments import choice, number
from sojourn.reading.files import read_text
from sojourn.report.document import Source
from sojourn.studies.columns import MEASURES
from sojourn.studies.performance import Performance, Row, setting_key
from sojourn.studies.tally import TESTED

AGREEMENT = 3.0  # standard errors
REQUIRED = ("method", "quantity", "measure", "printed")
WORDS = ("table", "experiment", "covariance_with", "erratum", "caveat")
NUMBERS = ("level", "factor", "se", "tolerance", "printed_replications")
SHARES = ("too_high", "too_low", "coverage", "missed", "failed", "unbounded", "no_interval")
SPREADS = ("sd", "rmse", "variance", "sd_length")  # whose error grows with their size


@dataclass(frozen=True)
class Printed:
    cells: list[Row]
    source: Source


def read_printed(path: Path, grid: Sequence[str]) -> Printed:
    """Read as text, since the digits that were printed show how far a value was rounded."""
    text, source = read_text(path)
    try:
        header, *lines = [*csv.reader(io.StringIO(text, newline=""))] or [[]]
    except csv.Error as error:
        raise InputError(f"{source.name} is not a CSV file: {error}.") from None
    header, allowed = [name.strip() for name in header], [*REQUIRED, *WORDS, *NUMBERS, *grid]
    if odd := [name for name in header if name not in allowed]:
        raise InputError(f"{source.name} has the column '{odd[0]}'. {suggest(odd[0], allowed)}")
    cells = []
    for place, line in enumerate(lines, 2):
        where = f"{source.name}, row {place}"
        if any(line[len(header) :]):
            raise InputError(f"{where} has more cells than there are columns.")
        given = {name: each.strip() for name, each in zip(header, line, strict=False)}
        if given := {name: each for name, each in given.items() if each}:
            cells.append(_cell(given, grid, where))
    return Printed(cells, source)


def _cell(given: Mapping[str, str], grid: Sequence[str], where: str) -> Row:
    if odd := [name for name in REQUIRED if name not in given]:
        raise InputError(f"{where}, column '{odd[0]}': the value is missing.")
    cell: Row = dict(given)
    cell["measure"] = choice(given["measure"], MEASURES, f"{where}, column 'measure'")
    cell["printed"] = number(given["printed"], f"{where}, column 'printed'")
    cell["last_digit"] = 10.0 ** min(int(Decimal(given["printed"]).as_tuple().exponent), 100)
    for name in set(NUMBERS) & given.keys():
        cell[name] = number(given[name], f"{where}, column '{name}'", above=0)
    labels = {name: given[name] for name in grid if name in given}
    cell["key"] = _key(given.get("experiment"), labels, given["method"])
    return cell


def _key(experiment: str | None, labels: Mapping[str, Any], method: str) -> tuple[Any, ...]:
    return experiment, frozenset((name, _plain(each)) for name, each in labels.items()), method


def _plain(label: Any) -> float | str:
    """So that 20, 20.0 and "20" are one label."""
    try:
        return float(str(label))
    except ValueError:
        return str(label).casefold()


def compare(printed: Printed, performances: Sequence[Performance]) -> list[Row]:
    """A row for each printed value that this run has a counterpart of."""
    by_key = {
        _key(each.setting.point.experiment, each.setting.point.labels, each.method.name): each
        for each in performances
    }
    rows = []
    for cell in printed.cells:
        own = by_key.get(cell["key"])
        if own is None or (ours := _ours(own, cell)) is None:
            continue
        row = {"table": cell.get("table"), **setting_key(own.setting)}
        row |= {name: cell.get(name) for name in ("method", "quantity", "covariance_with")}
        row |= {"level": cell.get("level", math.nan), "measure": cell["measure"]}
        row |= _judged(cell, *ours, own.setting.written.replications)
        rows.append(row | {name: cell.get(name) for name in ("erratum", "caveat")})
    return rows


def _ours(own: Performance, cell: Row) -> tuple[float, float, float] | None:
    """Our value, its Monte Carlo error, and the replicates behind it: none if it is exact."""
    names, measure, levels = own.method.quantities, cell["measure"], own.setting.levels
    pair = cell["quantity"], str(cell.get("covariance_with", cell["quantity"]))
    level = cell.get("level", own.setting.written.level[0])
    if not set(pair) <= set(names) or (level not in levels and measure in own.intervals):
        return None
    place, other = map(names.index, pair)
    if measure == "truth":
        return own.truth[place], 0.0, 0
    if measure.startswith("asymptotic"):
        return own.asymptotic[place, other], 0.0, 0
    if not own.score.tried:
        return None
    at: Any = place
    count = own.score.tried if measure == "failed" else own.score.estimates.count[place]
    if measure == "covariance":
        measured, at = own.covariance, (place, other)
    elif measure in own.accuracy:
        measured = own.accuracy[measure]
    else:
        measured, at = own.intervals[measure], (levels.index(level), place)
        count = own.score.intervals[at][TESTED]
    return measured[0][at], measured[1][at], count


def _judged(cell: Row, value: float, error: float, count: float, replications: int) -> Row:
    """The printed value is taken to have the error that ours would have with as few replicates."""
    printed, factor = cell["printed"], cell.get("factor", 1.0)
    ours, error = float(value * factor), float(error * factor)
    gap, theirs = ours - printed, cell.get("printed_replications", replications)
    row = {"printed": printed, "ours": ours, "difference": gap, "standard_errors": math.nan}
    if count and cell["measure"] in SHARES:
        pooled = (value * count + printed / factor * theirs) / (count + theirs)
        error = factor * math.sqrt(max(pooled * (1 - pooled), 0) / count)
    elif count and cell["measure"] in SPREADS and min(ours, printed) > 0 and gap:
        error *= gap / (ours * math.log(ours / printed))  # which compares their logarithms
    own_error = cell.get("se", error * math.sqrt(count / theirs) if count else 0.0)
    if count or own_error:
        rounding = cell["last_digit"] / math.sqrt(12)
        row["standard_errors"] = gap / math.hypot(error, own_error, rounding, 1e-300)
    allowed = max(cell.get("tolerance", 0.0) * abs(ours), cell["last_digit"] * (not count))
    close = math.isfinite(ours) and abs(gap) <= allowed
    return row | {"agrees": close or abs(row["standard_errors"]) <= AGREEMENT}
