"""The survivor curves of a study: ours, overridden by the user's, and what supports them."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cache
from typing import Any

from sojourn.errors import InputError, suggest
from sojourn.keywords.types import Data, ReadOptions
from sojourn.laws import iowa
from sojourn.laws.survivor import USER, SurvivorCurve, h_system, patterson
from sojourn.plant.data.curve_file import read_curves
from sojourn.plant.data.support import CURE, RECALLED, is_recalled, support_of
from sojourn.reading.arguments import choice, items, number
from sojourn.report.document import Doubt, Source

FAMILIES = ("iowa", "h", "patterson", USER)
H_GRADES = (-2, -1, 0, 0.5, 1, 1.5, 2, 2.5, 3, 3.5, 4, 4.5, 5)
PATTERSON_GRADES = (1.5, 2, 3, 4, 6, 8)  # P1 is Iowa O1
OTHER_NAMES = {"SQUARE": "SQ", "SC": "O1"}


@dataclass(frozen=True)
class LifeCurve:
    """A curve at an average life, such as 75-R3."""

    life: float
    curve: SurvivorCurve

    def __str__(self) -> str:
        return f"{self.life:g}-{self.curve.name}"


@cache
def _formula_curves() -> tuple[SurvivorCurve, ...]:
    return (*map(h_system, H_GRADES), *map(patterson, PATTERSON_GRADES))


class Library:
    def __init__(self, curves: Data | None = None, options: ReadOptions | None = None) -> None:
        self.sources: list[Source] = []
        self._notes: list[str] = []
        own: list[SurvivorCurve] = []
        if curves is not None:
            own, self._notes, source = read_curves(curves, options or {})
            self.sources.append(source)
        users = _by_name(own)
        self._users = set(users)
        whole = _by_name(iowa.whole_curves()) | users
        ours = [*iowa.whole_curves(), *iowa.half_curves(whole), *_formula_curves()]
        self._curves = _by_name(ours) | users
        if replaced := [curve.name for curve in ours if curve.name.upper() in users]:
            self._notes.append(f"Your curves replace the built-in {', '.join(replaced)}.")

    def families(self, wanted: Any) -> list[SurvivorCurve]:
        """The curves of these families, or all. A user's curve with an Iowa name is Iowa too."""
        names = {choice(name, FAMILIES, "--family") for name in items(wanted)} or set(FAMILIES)
        chosen = [
            curve
            for curve in self._curves.values()
            if curve.family in names or ("iowa" in names and is_iowa(curve.name))
        ]
        if not chosen:
            raise InputError("--family user needs a table of your curves. Give it by --curves.")
        return chosen

    def life_curve(self, text: Any, flag: str) -> LifeCurve:
        """The curve and life of "75-R3", or of "R3-75"."""
        life_first = re.fullmatch(r"(?P<life>[\d.]+)\s*[- ]\s*(?P<name>.+)", str(text).strip())
        parts = life_first or re.fullmatch(
            r"(?P<name>.+?)\s*-\s*(?P<life>[\d.]+)", str(text).strip()
        )
        if not parts:
            raise InputError(
                f"{flag} takes an average life and a curve, as in 75-R3, not '{text}'."
            )
        life = number(parts["life"], f"The average life in {flag}", least=0.01, below=10_000)
        return LifeCurve(life, self.curve(parts["name"], flag))

    def curve(self, name: str, flag: str) -> SurvivorCurve:
        key = name.upper()
        for spelling in (key, key.removesuffix(".0"), re.sub(r"^([LSR])\.", r"\g<1>0.", key)):
            if spelling in self._curves:
                return self._curves[spelling]
        if key in OTHER_NAMES:
            if key == "SC":
                self._notes.append(
                    Doubt("SC is taken as the straight line O1. That reading is model-recalled.")
                )
            return self._curves[OTHER_NAMES[key]]
        if grade := re.fullmatch(r"H(-?[\d.]+)", key):
            return h_system(number(grade[1], f"The h in {flag}", least=-10, below=100))
        if grade := re.fullmatch(r"P([\d.]+)", key):
            return patterson(number(grade[1], f"Patterson's index in {flag}", least=1, below=100))
        if is_iowa(name):
            raise InputError(
                f"{flag}: sojourn has no constants for the Iowa curve {key}. "
                "Give its table by --curves."
            )
        known = [curve.name for curve in self._curves.values()]
        raise InputError(f"{flag}: there is no curve '{name}'. {suggest(name, known)}")

    def support(self, curve: SurvivorCurve) -> str:
        """What supports a curve's numbers, in a sentence or two."""
        altered = self._users.intersection(iowa.NEIGHBOURS.get(curve.name, ()))
        return support_of(curve, checked=not altered)

    def notes(
        self, chosen: Iterable[SurvivorCurve], ranked: Iterable[SurvivorCurve] = ()
    ) -> list[str]:
        """What the reader of a result must know about the curves that it rests on, or ranks."""
        notes, recalled = list(self._notes), list(filter(is_recalled, chosen))
        if recalled or any(map(is_recalled, ranked)):
            alike: dict[str, dict[str, None]] = {}
            for curve in recalled:
                alike.setdefault(self.support(curve), {})[curve.name] = None
            supports = [f"{', '.join(names)}: {text}" for text, names in alike.items()]
            notes.append(Doubt(" ".join([RECALLED, *supports, CURE])))
        if missing := [
            name for name in (*iowa.NAMES, *iowa.NEIGHBOURS) if name not in self._curves
        ]:
            notes.append(f"Missing Iowa curves: {', '.join(missing)}. --curves can supply them.")
        return notes


def is_iowa(name: str) -> bool:
    return name.upper() in iowa.NAMES or name.upper() in iowa.NEIGHBOURS


def _by_name(curves: Iterable[SurvivorCurve]) -> dict[str, SurvivorCurve]:
    return {curve.name.upper(): curve for curve in curves}
