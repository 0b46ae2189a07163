"""Durations written with colons, as hours."""

import re
from datetime import timedelta

_DURATION = re.compile(r"(?:(\d{1,9}) days?,? )?(\d{1,9}):([0-5]\d)(?::([0-5]\d(?:[.,]\d{1,9})?))?")


def hours_in(text: str) -> float | None:
    """120:30 is 120.5. None if the text is no duration."""
    found = _DURATION.fullmatch(text)
    if found is None:
        return None
    days, hours, minutes, seconds = (
        float((part or "0").replace(",", ".")) for part in found.groups()
    )
    return 24 * days + hours + minutes / 60 + seconds / 3600


def as_clock(duration: timedelta) -> str:
    """As a spreadsheet shows it, in hours and minutes, with seconds if there are any."""
    minutes, rest = divmod(abs(duration), timedelta(minutes=1))
    sign = "-" if duration < timedelta(0) else ""
    seconds = f":{rest.total_seconds():09.6f}".rstrip("0").rstrip(".") if rest else ""
    return f"{sign}{minutes // 60}:{minutes % 60:02}{seconds}"
