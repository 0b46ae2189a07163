"""A formula and its settings, from a choice for each column, so that nobody has to write one."""

import re
from collections.abc import Mapping, Sequence
from itertools import product
from math import prod
from typing import NamedTuple

from sojourn.web.forms.fields import FieldError
from sojourn.web.forms.questions import Values

EFFECT, SETTING = "effect:", "at:"  # before a column's name, in the names of its two fields
GROUPS = "groups"
MOST_SETTINGS = 12
# Each with its words, and its term.
_OF_ANY = {
    "line": ("A straight line", "{}"),
    "log": ("A power law (its logarithm)", "log({})"),
    GROUPS: ("Separate groups", "C({})"),
}
_OF_LIFE = {
    "celsius": ("Arrhenius, from °C", "arrhenius({})"),
    "kelvin": ("Arrhenius, from kelvin", "arrhenius({}, kelvin)"),
    "fahrenheit": ("Arrhenius, from °F", "arrhenius({}, fahrenheit)"),
    **_OF_ANY,
}


class Covariate(NamedTuple):
    name: str
    numeric: bool
    levels: Sequence[str]  # empty if there are many

    @property
    def level_choices(self) -> list[tuple[str, str]]:
        return [(level, level) for level in self.levels]

    def shapes(self, command: str) -> list[tuple[str, str]]:
        known = _OF_LIFE if command == "fit" else _OF_ANY
        return [(key, words) for key, (words, _) in known.items() if self.numeric or key == GROUPS]


def _chosen(covariates: Sequence[Covariate], values: Values) -> list[tuple[Covariate, str]]:
    shapes = ((each, values.get(EFFECT + each.name, [""])[0]) for each in covariates)
    return [(column, shape) for column, shape in shapes if shape in _OF_LIFE]


def formula_of(covariates: Sequence[Covariate], values: Values) -> str:
    return " + ".join(
        (_OF_LIFE[shape][1] if column.numeric else "{}").format(_quoted(column.name))
        for column, shape in _chosen(covariates, values)
    )


def settings_of(covariates: Sequence[Covariate], values: Values, complete: bool) -> list[str]:
    """Where to predict. If `complete`, the command needs a value for every column."""
    typed, groups, lacking = dict[str, Sequence[str]](), dict[str, Sequence[str]](), []
    for column, shape in _chosen(covariates, values):
        if given := values.get(SETTING + column.name):
            typed[column.name] = given
        elif shape == GROUPS and column.levels:
            groups[column.name] = column.levels
        elif complete:
            lacking.append(column.name)
    if not typed and "at" in values:
        return []
    if lacking and (typed or values.keys() & {"quantile", "survival"}):
        raise FieldError("formula", f"Give the value of '{lacking[0]}' at which to predict.")
    return [] if lacking else _combined(typed | groups)


def _quoted(name: str) -> str:
    if re.fullmatch(r"[^\W\d]\w*", name):
        return name
    return f'"{name}"' if "`" in name else f"`{name}`"


def _combined(settings: Mapping[str, Sequence[str]]) -> list[str]:
    if not settings:
        return []
    if prod(map(len, settings.values())) > MOST_SETTINGS:
        raise FieldError(
            "formula", "These groups combine in too many ways. Predict at one of them."
        )
    return [
        ",".join(f"{name}={value}" for name, value in zip(settings, point, strict=True))
        for point in product(*settings.values())
    ]
