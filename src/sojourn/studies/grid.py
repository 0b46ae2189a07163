"""A study file to its settings: experiments, the grid, and the $names that stand for its values."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import product
from typing import Annotated, Any

from pydantic import Field

from sojourn import limits
from sojourn.errors import InputError, suggest
from sojourn.reading.places import placed
from sojourn.reading.toml_file import Schema, check_keys, key_name
from sojourn.studies.columns import RESERVED
from sojourn.studies.families.keys import Many

FORMAT = 1
DEEPEST = 30  # of tables and $names within each other
MOST_VALUES = 1_000_000  # in one setting, once its $names are filled in

Label = str | int | float | bool


class ExperimentKeys(Schema):
    """The keys that make a setting are checked later, when their $names have values."""

    grid: dict[str, Any] = Field(default_factory=dict)
    skip: Many[dict[str, Any]] = Field(default_factory=list)
    family: Any = None
    replications: Any = None
    level: Any = None
    chunk: Any = None
    model: Any = None
    design: Any = None
    censoring: Any = None
    keep: Any = None
    quantities: Any = None
    methods: Any = None


class NamedExperimentKeys(ExperimentKeys):
    name: Annotated[str, Field(min_length=1)]


class FileKeys(ExperimentKeys):
    format: int = FORMAT
    title: str = "Simulation study"
    credit: str | None = None
    seed: Annotated[int, Field(ge=0)] | None = None
    printed: str | None = None
    experiments: list[NamedExperimentKeys] = Field(default_factory=list)


@dataclass(frozen=True)
class Point:
    """One point of the grid, with the file's keys as they read there."""

    experiment: str | None
    labels: dict[str, Label]
    keys: dict[str, Any]

    @property
    def place(self) -> str:
        """For a message; empty if the study has just this one setting."""
        parts = [f"experiment '{self.experiment}'"] if self.experiment else []
        return ", ".join(parts + [f"{name} = {label}" for name, label in self.labels.items()])


def read_keys(content: Mapping[str, Any], source: str) -> FileKeys:
    if content.get("format", FORMAT) != FORMAT:
        raise InputError(
            f"{source}, key 'format': this sojourn reads study files of format {FORMAT}, not "
            f"{content['format']!r}. A later format needs a later sojourn."
        )
    return check_keys(content, FileKeys, source)


def points_of(keys: FileKeys) -> list[Point]:
    """An experiment takes from the top of the file each key that it does not give itself."""
    names = [each.name for each in keys.experiments]
    if odd := [name for name in names if names.count(name) > 1]:
        raise InputError(f"experiments has the name '{odd[0]}' twice.")
    shared = keys.model_dump(include=set(ExperimentKeys.model_fields), exclude_unset=True)
    points: list[Point] = []
    for own in [each.model_dump(exclude_unset=True) for each in keys.experiments] or [{}]:
        name = own.pop("name", None)
        with placed(after=f" (In experiment '{name}'.)" if name else ""):
            points += _expand(name, shared | own, len(points))
    return points


def _expand(experiment: str | None, keys: dict[str, Any], so_far: int) -> Iterator[Point]:
    axes = {name: _axis(name, values) for name, values in keys.pop("grid", {}).items()}
    skips = [_skip(each, axes) for each in keys.pop("skip", [])]
    limits.STUDY_SETTINGS.check(so_far + math.prod(map(len, axes.values())), "The grid")
    used: set[str] = set()
    found = False
    for chosen in product(*axes.values()):
        labels = dict(zip(axes, chosen, strict=True))
        if not any(all(labels[name] in skip[name] for name in skip) for skip in skips):
            filler = _Filler({name: axes[name][label] for name, label in labels.items()}, used)
            found = True
            yield Point(experiment, labels, filler.fill(keys, []))
    if not found:
        raise InputError("skip leaves no setting of the grid.")
    if odd := [name for name in axes if name not in used]:
        raise InputError(f'grid.{odd[0]} is not used. Write "${odd[0]}" where its value belongs.')


def _axis(name: str, values: Any) -> dict[Label, Any]:
    """Values by their labels. A list's values are their own labels."""
    if not name.isidentifier():
        raise InputError(f"grid.{name} needs a name of letters, digits and underscores.")
    if name in RESERVED:
        raise InputError(f"grid.{name} has the name of a column of the results. Rename it.")
    if isinstance(values, list) and all(isinstance(each, Label) for each in values):
        if len(set(values)) < len(values):
            raise InputError(f"grid.{name} lists a value twice.")
        values = dict(zip(values, values, strict=True))
    if not isinstance(values, dict) or not values:
        raise InputError(
            f"grid.{name} must be a list of numbers or words, or a table that gives each of its "
            "values a label, such as {small = [2, 3], large = [20, 30]}."
        )
    return values


def _skip(given: dict[str, Any], axes: Mapping[str, dict[Label, Any]]) -> dict[str, list[Label]]:
    skip = {name: each if isinstance(each, list) else [each] for name, each in given.items()}
    for name, labels in skip.items():
        if name not in axes:
            raise InputError(
                f"skip names '{name}', which is not in the grid. {_advice(name, axes)}"
            )
        if odd := [label for label in labels if label not in list(axes[name])]:
            raise InputError(f"skip has {name} = {odd[0]!r}, which is not in grid.{name}.")
    return skip


class _Filler:
    def __init__(self, values: Mapping[str, Any], used: set[str]) -> None:
        self._values, self._used, self._count = values, used, 0

    def fill(self, value: Any, path: Sequence[str | int], depth: int = 0) -> Any:
        self._count += 1
        if depth > DEEPEST or self._count > MOST_VALUES:
            raise InputError(f"{key_name(path[:4])} is too deep, or its $names go in a circle.")
        if isinstance(value, dict):
            return {key: self.fill(each, [*path, key], depth + 1) for key, each in value.items()}
        if isinstance(value, list):
            return [self.fill(each, [*path, at], depth + 1) for at, each in enumerate(value)]
        if isinstance(value, str) and value.startswith("$"):
            return self.fill(self._look_up(value, path), path, depth + 1)
        return value

    def _look_up(self, reference: str, path: Sequence[str | int]) -> Any:
        value: Any = self._values
        for part in (parts := reference[1:].split(".")):
            if not isinstance(value, dict) or part not in value:
                advice = _advice(part, value) if isinstance(value, dict) else ""
                raise InputError(
                    f"{key_name(path)} is '{reference}', but the grid has no '{part}'. {advice}"
                )
            value = value[part]
        self._used.add(parts[0])
        return value


def _advice(name: str, known: Mapping[str, Any]) -> str:
    return suggest(name, known) if known else "Add it under [grid]."
