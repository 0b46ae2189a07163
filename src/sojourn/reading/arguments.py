"""Keywords to checked values. Each takes the text of a flag as well as the Python form."""

import math
import re
from collections.abc import Callable, Iterable, Mapping
from numbers import Integral
from typing import Any

from sojourn.errors import InputError, suggest
from sojourn.reading.words import folded


def choice(value: object, known: Iterable[str], flag: str) -> Any:
    """One of the known names, in any letter case. Its type is the caller's Literal."""
    names = {name.casefold(): name for name in known}
    name = names.get(str(value).strip().casefold())
    if name is None:
        raise InputError(f"{flag} cannot be '{value}'. {suggest(value, names.values())}")
    return name


def number(
    value: Any,
    flag: str,
    *,
    above: float = -math.inf,
    least: float = -math.inf,
    below: float = math.inf,
) -> float:
    """A finite number within the bounds."""
    try:
        result = float(value)
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"{flag} must be a number, not '{value}'.") from None
    if not (above < result < below and result >= least):
        bounds = {"above": above, "at least": least, "below": below}
        wanted = " and ".join(f"{word} {at:g}" for word, at in bounds.items() if math.isfinite(at))
        raise InputError(
            f"{flag} must be {wanted if math.isfinite(result) else 'finite'}, not {value}."
        )
    return result


def whole(value: Any, flag: str, *, least: int = 1, most: int | None = None) -> int:
    """A whole number within the bounds."""
    exact = value if isinstance(value, Integral) else number(value, flag)
    if isinstance(value, bool) or exact != int(exact) or int(exact) < least:
        raise InputError(f"{flag} must be a whole number of at least {least}, not {value}.")
    if most is not None and int(exact) > most:
        raise InputError(f"{flag} is limited to {most:,}; {value} is too many.")
    return int(exact)


def several(value: Any) -> list[Any]:
    """The values of a flag that repeats: none, one, or a sequence."""
    if value is None:
        return []
    if isinstance(value, str | Mapping) or not isinstance(value, Iterable):
        return [value]
    return list(value) if getattr(value, "ndim", 1) else [value]


def items(value: Any) -> list[Any]:
    """As `several`, with text such as "5,10" split at its commas."""
    return [
        part.strip() if isinstance(part, str) else part
        for each in several(value)
        for part in (each.split(",") if isinstance(each, str) else [each])
    ]


def column_name(value: object, flag: str) -> str:
    """The name of a column. A data frame's may be a number."""
    if not isinstance(value, str) and isinstance(value, Iterable):
        raise InputError(
            f"{flag} takes the name of a column, not its values. Put them in the data, and name "
            "that column."
        )
    if value == "":
        raise InputError(f"{flag} is empty. Give it the name of a column.")
    return str(value)


def points(at: Any) -> list[Any]:
    """The settings of --at. A data frame has one in each row, and such a row is one."""
    if hasattr(at, "iloc"):
        return [at.to_dict()] if at.ndim == 1 else list(at.to_dict("records"))
    if hasattr(at, "columns"):
        import narwhals

        return list(narwhals.from_native(at, eager_only=True).iter_rows(named=True))
    return several(at)


def settings(value: Any, flag: str) -> dict[str, Any]:
    """A mapping, or the text "NAME=VALUE,NAME=VALUE". A value may hold commas."""
    if isinstance(value, Mapping):
        return {str(name): each for name, each in value.items()}
    parts = re.split(r",(?=[^,]*=)", str(value))
    return dict(definitions(parts, flag, "NAME=VALUE", same=str))


def definitions(
    value: object, flag: str, example: str, same: Callable[[str], str] = folded
) -> list[tuple[Any, Any]]:
    """The pairs of a mapping, or of a flag that repeats and takes NAME=VALUE.

    Two names that `same` makes equal are refused.
    """
    found: list[tuple[Any, Any]] = []
    for each in several(value):
        if isinstance(each, Mapping):
            found.extend(each.items())
        elif isinstance(each, str) and "=" in each:
            name, text = each.split("=", 1)
            found.append((name.strip(), text.strip()))
        else:
            raise InputError(f"{flag} is written like {example}, not '{each}'.")
    names = [same(str(name)) for name, _ in found]
    if repeated := [name for name, _ in found if names.count(same(str(name))) > 1]:
        raise InputError(f"{flag} gives '{repeated[0]}' twice. Keep one.")
    return found
