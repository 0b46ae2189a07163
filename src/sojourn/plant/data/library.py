"""The survivor curves of a study: ours, overridden by the user's, and what supports them."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any

from sojourn.errors import InputError, suggest
from sojourn.keywords.types import Data, ReadOptions
from sojourn.laws import iowa
from sojourn.laws.survivor import USER, SurvivorCurve, h_system, patterson
from sojourn.plant.data.curve_file import read_curves
from sojourn.reading.arguments import choice, items, number
from sojourn.report.document import Doubt, Source

FAMILIES = ("iowa", "h", "patterson", USER)
H_GRADES = (-2, -1, 0, 0.5, 1, 1.5, 2, 2.5, 3, 3.5, 4, 4.5, 5)
PATTERSON_GRADES = (1.5, 2, 3, 4, 6, 8)  # P1 is Iowa O1

_SUPPORT = {
    "filing": "its area and mean are right, and it gives the remaining lives of a utility's filing",
    "moments": "its area and mean are right",
    "moments-after-repair": "its area and mean are right after a constant was corrected",
    "approximate": "R1 was repaired; other plausible repairs differ by up to 1.2 points",
}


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
        for spelling in (key, key.removesuffix(".0")):
            if spelling in self._curves:
                return self._curves[spelling]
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

    def notes(self, chosen: Sequence[SurvivorCurve]) -> list[str]:
        """What the reader of a result must know about the curves that it rests on."""
        notes = list(self._notes)
        bases = {curve.basis.removeprefix(iowa.HALF) for curve in chosen}
        if support := [f"Basis '{key}': {text}." for key, text in _SUPPORT.items() if key in bases]:
            notes.append(
                Doubt(
                    "The constants of the Iowa curves are model-recalled and have not been "
                    f"compared with Winfrey's Bulletin 125. {' '.join(support)} For a filing, "
                    "give the published tables by --curves."
                )
            )
        if any(curve.basis.startswith(iowa.HALF) for curve in chosen):
            notes.append(
                "A half curve is the mean of its two neighbours, a rule that is model-recalled, "
                "and has the basis of the weaker one."
            )
        if missing := [
            name for name in (*iowa.NAMES, *iowa.NEIGHBOURS) if name not in self._curves
        ]:
            notes.append(f"Missing Iowa curves: {', '.join(missing)}. --curves can supply them.")
        return notes


def is_iowa(name: str) -> bool:
    return name.upper() in iowa.NAMES or name.upper() in iowa.NEIGHBOURS


def _by_name(curves: Iterable[SurvivorCurve]) -> dict[str, SurvivorCurve]:
    return {curve.name.upper(): curve for curve in curves}
