"""The keyword --censoring: how the user says that units were taken off test and inspected."""

from collections.abc import Mapping
from typing import NamedTuple

from sojourn.errors import InputError
from sojourn.reading.arguments import choice, items, number, several, whole

STOPS = ("time", "failures", "sudden-death", "progressive", "random")
INSPECTIONS = "inspections"


class Censoring(NamedTuple):
    stop: str = ""  # one of STOPS; empty leaves it to be read from the data
    value: float | None = None  # the time, or the number of failures
    inspections: tuple[float, ...] = ()  # rising ages


def read_censoring(given: object) -> Censoring | None:
    """From texts such as "time=1000" and "inspections=100,200", or a dict of the same."""
    found = Censoring()
    for name, value in _parts(given):
        kind = choice(
            name.replace("_", "-").replace(" ", "-"), (*STOPS, INSPECTIONS), "--censoring"
        )
        flag = f"--censoring {kind}"
        if kind == INSPECTIONS:
            if not (times := {number(each, flag) for each in items(value)}):
                raise InputError(f"{flag} needs their ages, as in {flag}=100,200,400.")
            found = found._replace(inspections=tuple(sorted(times.union(found.inspections))))
        elif found.stop:
            raise InputError(
                f"--censoring takes one way of stopping, not both {found.stop} and {kind}."
            )
        elif value is None:
            found = found._replace(stop=kind)
        elif kind in ("time", "failures"):
            read = number if kind == "time" else whole
            found = found._replace(stop=kind, value=read(value, flag))
        else:
            raise InputError(f"{flag} takes no value: the data show the rest.")
    return found if any(found) else None


def _parts(given: object) -> list[tuple[str, object]]:
    parts: list[tuple[str, object]] = []
    for each in several(given):
        if isinstance(each, Mapping):
            parts += [(str(name).strip(), value) for name, value in each.items()]
        else:
            name, equals, value = str(each).partition("=")
            parts.append((name.strip(), value if equals else None))
    return parts
