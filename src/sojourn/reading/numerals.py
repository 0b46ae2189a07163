"""Numbers as people write them: grouped, with a decimal comma, a currency sign or brackets."""

import re
from dataclasses import dataclass
from functools import lru_cache

POINT, COMMA = ".", ","
MARK_NAMES = {POINT: "point", COMMA: "comma"}

_WIDE = str.maketrans("\u2212\u2013\uff0d\uff0b\uff0e\uff0c\uff08\uff09", "---+.,()")
_PARTS = re.compile(r"([^\d.,]*(?:(?<=kr)\.\s*)?)([.,]?\d(?:.*\d)?[.,]?)(\D*)")
_CURRENCY = re.compile(r"(?:US|CA|AU|NZ|[CAR])?\$|[€£¥₹₩₽]|USD|EUR|GBP|CAD|AUD|CHF|kr\.?|zł")
_SIGNS = {"#": 1, "+#": 1, "-#": -1, "#-": -1, "(#)": -1}
_BOUND = re.compile(r"(?:([<>])=?|([≤≥]))\s*(.+)|(.+?)\s*\+")
_CREDITED = re.compile(r"([CD]R)\.?\s*(.*\d)|(.*\d)\s*([CD]R)\.?", re.IGNORECASE)
_MEASURE = re.compile(r"(.*\d)\s*((?:[^\W\d]|[%‰°℃℉])[^\d]{0,11})")
_INFINITE = re.compile(r"([+-]?)(?:inf|infinity|∞)", re.IGNORECASE)


def _digits_pattern(mark: str, other: str) -> re.Pattern[str]:
    grouped = rf"[1-9]\d{{0,2}}(?P<gap>[{other}\s'\u2019])\d{{3}}(?:(?P=gap)\d{{3}})*"
    in_lakhs = rf"[1-9]\d?(?:[{other}]\d\d)+[{other}]\d{{3}}" if mark == POINT else "(?!)"
    return re.compile(
        rf"(?P<whole>\d*|{grouped}|{in_lakhs})(?:[{mark}](?P<part>\d*))?(?P<power>[eE][+-]?\d+)?"
    )


_DIGITS = (_digits_pattern(POINT, COMMA), _digits_pattern(COMMA, POINT))


@dataclass(frozen=True)
class Numeral:
    """What a text is worth under each decimal mark; None where that mark cannot read it."""

    by_point: float | None
    by_comma: float | None
    currency: str = ""

    def value(self, mark: str) -> float | None:
        return self.by_point if mark == POINT else self.by_comma

    @property
    def mark(self) -> str | None:
        """The decimal mark that this text proves."""
        if self.by_comma is None:
            return POINT
        return COMMA if self.by_point is None else None

    @property
    def ambiguous(self) -> bool:
        return self.mark is None and self.by_point != self.by_comma


@lru_cache(maxsize=4096)
def numeral(text: str) -> Numeral | None:
    """The readings of a text, or None if it is not a number."""
    text = text.translate(_WIDE)
    parts = _PARTS.fullmatch(text) if len(text) < 400 else None
    if parts is None:
        return _without_digits(text)
    shell = "".join(f"{parts[1]}#{parts[3]}".split())
    currency = _CURRENCY.search(shell)
    sign = _SIGNS.get(shell.replace(currency[0], "", 1) if currency else shell)
    if sign is None:
        return None
    by_point, by_comma = (_value(pattern.fullmatch(parts[2]), sign) for pattern in _DIGITS)
    if by_point is None and by_comma is None:
        return None
    return Numeral(by_point, by_comma, currency[0] if currency else "")


def bound(text: str) -> tuple[str, bool] | None:
    """The number in 415+, >415 or <5, and whether the true value lies above it."""
    found = _BOUND.fullmatch(text) if len(text) < 400 else None
    if found is None or not numeral(found[3] or found[4]):
        return None
    return found[3] or found[4], (found[1] or found[2]) not in ("<", "≤")


def credited(text: str) -> tuple[str, int] | None:
    """The amount in a ledger's 12.50 CR or 12.50 DR, and its sign."""
    found = _CREDITED.fullmatch(text) if len(text) < 400 else None
    amount = found and (found[2] or found[3])
    if not found or not amount or "-" in amount or not numeral(amount):
        return None
    return amount, -1 if (found[1] or found[4]).upper() == "CR" else 1


def measure(text: str) -> tuple[str, str] | None:
    """The number and the unit in a text such as 85 °C or 45%."""
    found = _MEASURE.fullmatch(text) if len(text) < 400 else None
    return (found[1], found[2]) if found and numeral(found[1]) else None


def _without_digits(text: str) -> Numeral | None:
    if infinite := _INFINITE.fullmatch(text):
        value = float(f"{infinite[1]}inf")
        return Numeral(value, value)
    # A spreadsheet's accounting format shows zero as a currency sign and a dash.
    currency = _CURRENCY.search(text)
    if currency and text.replace(currency[0], "", 1).strip() == "-":
        return Numeral(0.0, 0.0, currency[0])
    return None


def _value(digits: re.Match[str] | None, sign: int) -> float | None:
    if digits is None:
        return None
    whole = "".join(filter(str.isdecimal, digits["whole"]))
    return sign * float(f"{whole or 0}.{digits['part'] or 0}{digits['power'] or ''}") + 0.0
