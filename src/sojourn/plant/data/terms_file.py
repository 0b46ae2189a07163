"""A file of terms, with a row an account: reading one, and writing a draft."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import count
from pathlib import Path
from typing import TypeVar

import numpy as np
import pandas as pd

from sojourn import limits
from sojourn.errors import InputError
from sojourn.keywords.types import Data, ReadOptions
from sojourn.plant.data.headers import usual_header
from sojourn.plant.data.inputs import percent, read_amounts, read_side_table
from sojourn.plant.data.library import Library
from sojourn.plant.data.terms import Terms, retirement_month, salvage_share
from sojourn.reading import Labels, Table
from sojourn.reading.cells import shown
from sojourn.reading.numerals import numeral
from sojourn.report.atomic import write_files
from sojourn.report.document import Doubt, Source
from sojourn.report.sheets import as_csv

COLUMNS = (
    *("account", "description", "group", "curve", "net_salvage", "reserve", "retirement"),
    *("terminal_salvage", "present_curve", "present_rate"),
)
DRAFT = "draft_terms"
LARGEST_FRACTION = 0.5  # rates that all lie below this are fractions, as a spreadsheet keeps them

Value = TypeVar("Value")


@dataclass(frozen=True)
class TermsFile:
    terms: dict[str | None, Terms]  # in the file's order, under the data's names for the accounts
    notes: list[str]
    source: Source


def find_account(accounts: Labels, name: str) -> str | None:
    # A CSV file that sojourn wrote has an apostrophe before text that looks like a formula.
    codes = (accounts.find(spelling) for spelling in (name, name.removeprefix("'")))
    return next((accounts.levels[code] for code in codes if code is not None), None)


def read_terms_file(
    data: Data, options: ReadOptions, accounts: Labels | None, library: Library, year: int
) -> TermsFile:
    """`accounts` are those of the data; without any, the file has one row."""
    table = read_side_table(data, options, ["reserve"])
    limits.PLANT_ACCOUNTS.check(len(table), table.name)
    table.resolve("curve")
    column = usual_header(table, "account") or "account"
    used = {table.resolve(name) for name in (*COLUMNS, column) if table.has(name)}
    if unused := [name for name in table.columns if name not in used]:
        table.note(
            Doubt(
                f"These columns of {table.name} are not used: {', '.join(unused)}. The terms are "
                f"{', '.join(COLUMNS)}."
            )
        )
    rows = _read_rows(table, library, year)
    if accounts is None:
        if len(rows) > 1:
            raise InputError(
                f"{table.name} has terms for {len(rows):,} accounts, but the data have no column "
                "of accounts. Name it by --account."
            )
        return TermsFile({None: rows[0]}, table.notes, table.source)
    table.refuse_any(table.empty(column), column, "is missing. Name the account of each row.")
    labels, strangers = table.labels(column), []
    terms: dict[str | None, Terms] = {}
    for row, code in enumerate(labels.codes):
        name = find_account(accounts, labels.levels[code])
        if name is None:
            strangers.append(labels.levels[code])
        elif name in terms:
            table.refuse(row, column, "is repeated. Give each account one row.")
        else:
            terms[name] = rows[row]
    if not terms:
        table.refuse(0, column, f"is not in the data, whose first account is {accounts.levels[0]}.")
    if strangers:
        table.note(
            Doubt(
                f"{table.name} has terms for accounts that are not in the data, and so in no "
                f"total: {', '.join(strangers)}."
            )
        )
    return TermsFile(terms, table.notes, table.source)


def _read_rows(table: Table, library: Library, year: int) -> list[Terms]:
    def cells(column: str, read: Callable[[str, str], Value]) -> list[Value | None]:
        if not table.has(column):
            return [None] * len(table)
        empty, held = table.empty(column), table.cells(column)
        places = (
            f"{table.name}, row {table.row_number(row)}, {table.where(column)}"
            for row in range(len(table))
        )
        return [
            None if empty[row] else read(shown(held, row), where)
            for row, where in enumerate(places)
        ]

    def salvage(text: str, where: str) -> float:
        return salvage_share(_plain(text), where)

    def rate(text: str, where: str) -> tuple[float, bool]:
        return percent(_plain(text), where, above=-100, below=1000), "%" in text

    reserves = np.full(len(table), np.nan)
    if table.has("reserve"):
        reserves = read_amounts(table, "reserve")
    columns = zip(
        cells("curve", library.life_curve),
        cells("net_salvage", salvage),
        [None if np.isnan(each) else float(each) for each in reserves],
        cells("retirement", lambda text, where: retirement_month(text, where, year)),
        cells("terminal_salvage", salvage),
        _texts(table, "description"),
        _texts(table, "group"),
        _texts(table, "present_curve"),
        _present_rates(table, cells("present_rate", rate)),
        strict=True,
    )
    rows = [Terms(curve, net or 0.0, *others) for curve, net, *others in columns]
    for row, terms in enumerate(rows):
        if terms.terminal_salvage is not None and terms.retirement is None:
            table.refuse(
                row, "terminal_salvage", "is for a life-span account. Give its retirement."
            )
    return rows


def _plain(text: str) -> str:
    """A percentage as Python writes it. None runs to thousands, so a comma is a decimal mark."""
    figure = numeral(text.replace("%", "").strip())
    if figure is None:
        return text
    value = figure.by_comma if "," in text else figure.by_point
    return text if value is None else f"{value}{'%' if '%' in text else ''}"


def _texts(table: Table, column: str) -> list[str]:
    if not table.has(column):
        return [""] * len(table)
    labels = table.labels(column)
    return [labels.levels[code] if code >= 0 else "" for code in labels.codes]


def _present_rates(table: Table, rates: Sequence[tuple[float, bool] | None]) -> list[float | None]:
    bare = [abs(100 * share) for share, signed in filter(None, rates) if not signed]
    scale = 1
    if 0 < max(bare, default=0) < LARGEST_FRACTION:
        scale = 100
        table.note(
            Doubt(
                f"The present rates in {table.name} are all under {LARGEST_FRACTION}, so they are "
                f"read as fractions: {max(bare):g} is {max(bare):.2%}. If they are percentages, "
                "write them with the % sign."
            )
        )
    return [None if each is None else each[0] * (1 if each[1] else scale) for each in rates]


def terms_table(terms: Mapping[str | None, Terms]) -> pd.DataFrame:
    """In the form in which they are read."""

    def in_percent(share: float | None) -> float | str | None:
        if share is None:
            return None
        value = round(100 * share, 10)
        return f"{value:g}%" if 0 < abs(value) < 1 else value

    rows = [
        (
            *(name, each.description, each.group, each.curve and str(each.curve)),
            *(in_percent(each.net_salvage), each.reserve, each.retirement and str(each.retirement)),
            in_percent(each.terminal_salvage),
            *(each.present_curve, in_percent(each.present_rate)),
        )
        for name, each in terms.items()
    ]
    return pd.DataFrame(rows, columns=COLUMNS)


def write_draft(terms: pd.DataFrame, folder: Path) -> Path:
    """Under the first name that is free. A draft that the analyst has edited is never lost."""
    content = as_csv(terms)
    for number in count(1):
        path = folder / (f"{DRAFT}.csv" if number == 1 else f"{DRAFT}_{number}.csv")
        with suppress(OSError):
            if path.is_file() and path.read_bytes() == content:
                break
        if not path.exists() and not path.is_symlink():
            write_files({path: content})
            break
    return path
