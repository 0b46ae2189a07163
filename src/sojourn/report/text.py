"""Values as text that is safe to show."""

import math
import re
from collections.abc import Mapping

# Controls, lone surrogates, and the marks that reorder or break a line.
_UNPRINTABLE = re.compile("[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]")


def printable(text: object) -> str:
    """Text with its control characters spelled out, so that none acts on a terminal or a page."""
    return _UNPRINTABLE.sub(lambda found: ascii(found[0])[1:-1], str(text))


def number(value: float, digits: int = 5) -> str:
    """A figure to read: so many significant digits, and every digit before the point."""
    if not math.isfinite(value):
        return "n/a" if math.isnan(value) else str(float(value))
    if value == 0:
        return "0"
    if not 1e-4 <= abs(value) < 1e15:
        mantissa, exponent = f"{value:.{digits - 1}e}".split("e")
        return f"{_trimmed(mantissa)}e{int(exponent)}"
    decimals = max(digits - 1 - math.floor(math.log10(abs(value))), 0)
    return _trimmed(f"{value:,.{decimals}f}")


def counted(count: int, noun: str) -> str:
    """Such as "1 row" or "1,200 rows"."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def setting_label(values: Mapping[str, float | str]) -> str:
    """Such as "celsius=150,supplier=A"."""
    return ",".join(
        f"{n}={v}" if isinstance(v, str) else f"{n}={v:.12g}" for n, v in values.items()
    )


def _trimmed(figure: str) -> str:
    return figure.rstrip("0").rstrip(".") if "." in figure else figure
