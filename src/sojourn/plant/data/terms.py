"""The curve, net salvage, reserve and retirement date of each account, from their flags."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

from sojourn.errors import InputError
from sojourn.plant.data.inputs import LARGEST_AMOUNT, by_account, percent
from sojourn.plant.data.library import Library, LifeCurve
from sojourn.reading import Table, dates
from sojourn.reading.arguments import number
from sojourn.reading.cells import as_text


class Month(NamedTuple):
    year: int
    month: int

    def __str__(self) -> str:
        return f"{self.year}-{self.month:02}"

    def years_after(self, year: int) -> float:
        """From the end of that year to the end of this month."""
        return self.year - year - 1 + self.month / 12


@dataclass(frozen=True)
class Terms:
    curve: LifeCurve | None = None  # a file of terms may leave it open
    net_salvage: float = 0.0
    reserve: float | None = None
    retirement: Month | None = None
    terminal_salvage: float | None = None  # of the plant that lasts until `retirement`
    description: str = ""
    group: str = ""
    present_curve: str = ""  # as text, since it may be one for which sojourn has no constants
    present_rate: float | None = None


class TermFlags(NamedTuple):
    curve: Any
    net_salvage: Any
    reserve: Any
    retirement: Any
    terminal_salvage: Any


def terms_from_flags(
    table: Table,
    account: str | None,
    names: Sequence[str | None],
    library: Library,
    flags: TermFlags,
    year: int,
) -> dict[str | None, Terms]:
    each = partial(by_account, table, account, names)
    curves, salvages = each(flags.curve, "--curve"), each(flags.net_salvage, "--net-salvage")
    reserves = each(flags.reserve, "--reserve", shared=False)
    ends = each(flags.retirement, "--retirement", optional=True)
    terminals = each(flags.terminal_salvage, "--terminal-salvage", optional=True)
    if flags.terminal_salvage is not None and flags.retirement is None:
        raise InputError("--terminal-salvage is for a life-span account. Give its --retirement.")
    largest = {"above": -LARGEST_AMOUNT, "below": LARGEST_AMOUNT}

    def terms(name: str | None) -> Terms:
        reserve, end, terminal = reserves[name], ends[name], terminals[name]
        return Terms(
            library.life_curve(curves[name], "--curve"),
            salvage_share(0 if salvages[name] is None else salvages[name], "--net-salvage"),
            None if reserve is None else number(reserve, "--reserve", **largest),
            None if end is None else retirement_month(end, "--retirement", year),
            None if terminal is None else salvage_share(terminal, "--terminal-salvage"),
        )

    return {name: terms(name) for name in names}


def salvage_share(value: Any, flag: str) -> float:
    text = str(value).strip()
    if text.startswith("(") and ")" in text:  # as filings print a negative figure
        value = "-" + text[1:].replace(")", "")
    share = percent(value, flag, above=-10_000, below=100)
    if 0 < abs(share) < 0.01 and "%" not in text:
        raise InputError(
            f"{flag} is in percent, and {text} may be meant as a fraction. "
            f"Write {1e4 * share:g}% or {100 * share:g}%."
        )
    return share


def retirement_month(value: Any, flag: str, as_of: int) -> Month:
    """From "2058-06", "06-2058", "Jun-58" or a date in that month."""
    text = as_text(value).strip()
    middle = dates.month_reading(text)
    moments = dates.readings(text).values() if middle is None else [middle]
    months = {Month(day.year, day.month) for day in map(dates.day_of, moments)}
    if len(months) != 1:
        raise InputError(f"{flag} takes a year and month, such as 2058-06, not '{text}'.")
    month = months.pop()
    if month.years_after(as_of) <= 0:
        raise InputError(
            f"{flag} {month} is not after the end of {as_of}, so no life remains. Give the year "
            "in full, and check --as-of."
        )
    return month
