"""The user's unit of time, as axes and sentences name it."""

from __future__ import annotations

import re
from typing import NamedTuple

from sojourn.report.text import number

_SINGULARS = (
    *("second", "minute", "hour", "day", "week", "month", "quarter", "year", "period"),
    *("cycle", "kilocycle", "mile", "kilometre", "kilometer", "revolution", "landing", "round"),
)
_SHORT = {
    "sec": "second",
    "secs": "second",
    "mins": "minute",
    "hr": "hour",
    "hrs": "hour",
    "wks": "week",
    "yr": "year",
    "yrs": "year",
    "km": "kilometre",
}
_UNITS = {word: each for each in _SINGULARS for word in (each, f"{each}s")} | _SHORT
# Words of a column's name that say nothing of its unit.
_NEUTRAL = {
    *("t", "x", "time", "times", "age", "ages", "life", "lifetime", "duration", "elapsed"),
    *("lower", "upper", "left", "right", "start", "begin", "stop", "end", "from", "exit"),
    *("to", "in", "at", "of", "failure", "fail", "event", "service", "operating", "run"),
    *("survival", "follow", "up", "followup"),
}
_UNHEADED = re.compile(r"^(column ?|unnamed: )?\d+$")  # what a column without a heading is called


class TimeUnit(NamedTuple):
    """A unit such as "hour"; or else the name of a column that may tell the user what it is."""

    singular: str = ""
    column: str = ""

    @classmethod
    def named(cls, name: object) -> TimeUnit:
        """From `--unit` or a column's name. "Thousand miles" is not miles, so it is kept whole."""
        written = _UNHEADED.sub("", str(name or "").casefold())
        words = re.findall(r"[^\W_]+", written)
        telling = [word for word in words if word not in _NEUTRAL]
        if len(telling) == 1 and telling[0] in _UNITS:
            return cls(_UNITS[telling[0]])
        return cls(column=str(name)) if telling else cls()

    def axis(self, what: str) -> str:
        """Such as "Life (hours)"."""
        unit = f"{self.singular}s" if self.singular else self.column
        return f"{what} ({unit})" if unit else what

    def amount(self, value: float, digits: int = 5) -> str:
        """Such as "1,200 hours"."""
        figure = number(value, digits)
        if self.singular:
            return f"{figure} {self.singular}{'' if figure == '1' else 's'}"
        return f"{figure} (in units of '{self.column}')" if self.column else figure

    @property
    def per(self) -> str:
        """Such as "per hour"."""
        unnamed = f"unit of '{self.column}'" if self.column else "unit of time"
        return f"per {self.singular or unnamed}"


UNNAMED = TimeUnit()
