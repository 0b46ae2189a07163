"""The keys of a study file that several families share."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Annotated, Any, Literal, TypeVar

import numpy as np
from pydantic import BeforeValidator, Field

from sojourn import limits
from sojourn.arrays import Ints
from sojourn.errors import InputError, SojournError
from sojourn.inference.intervals import SIMULATED, Request
from sojourn.likelihood.request import AUTO
from sojourn.reading import Table, read_table
from sojourn.reading.design import Design, build_design
from sojourn.reading.formula import parse_formula
from sojourn.reading.places import placed
from sojourn.reading.toml_file import Schema
from sojourn.studies.families.base import Method

Item = TypeVar("Item")

Many = Annotated[list[Item], BeforeValidator(lambda v: v if isinstance(v, list) else [v])]
Label = Annotated[str, BeforeValidator(lambda v: str(v) if type(v) is int else v)]
Positive = Annotated[float, Field(ge=1e-100, le=1e100)]
Real = Annotated[float, Field(ge=-1e100, le=1e100)]
Share = Annotated[float, Field(gt=0, lt=1)]
Count = Annotated[int, Field(ge=1, le=limits.SIMULATED_SUBJECTS.most)]
Size = Annotated[int, Field(ge=0, le=limits.SIMULATED_SUBJECTS.most)]
Interval = Literal["none", "wald", "lr", "calibrated", "bootstrap", "auto"]
Covariates = dict[str, list[Any]]


class MethodKeys(Schema):
    name: Label | None = None
    every: Count = 1
    resamples: Annotated[int, Field(ge=1, le=limits.REPLICATIONS.most)] | None = None

    def label(self, *words: object) -> str:
        """Its own name, or else the words that tell it from the others."""
        return self.name or " ".join(str(word) for word in words if word not in (None, "none"))

    def check_resamples(self, interval: str, levels: list[float]) -> None:
        if self.resamples is not None and interval not in (*SIMULATED, AUTO):
            raise InputError(f"resamples has no use with interval '{interval}'. Leave it out.")
        if self.resamples is not None:
            with at_key("resamples"):
                Request(interval, max(levels), replications=self.resamples).samples(1)


Own = TypeVar("Own", bound=MethodKeys)


def each_method(listed: Sequence[Own], build: Callable[[Own], Method[Item]]) -> list[Method[Item]]:
    """The methods of a file. A refusal says which of them it is about."""
    methods = []
    for place, keys in enumerate(listed, 1):
        with placed(f"methods[{place}]."):
            methods.append(build(keys))
        methods[-1].every = keys.every
    return methods


@contextmanager
def at_key(key: str) -> Iterator[None]:
    """Blame this key for what the code within refuses, which speaks in terms of flags."""
    try:
        yield
    except SojournError as error:
        text = str(error).replace("--replications", "resamples").replace("--", "")
        raise InputError(f"{key}: {text}") from None


def rising(values: list[float], key: str) -> None:
    if (np.diff(values) <= 0).any():
        raise InputError(f"{key} must rise from one time to the next.")


class Layout:
    """Units at the points of a design."""

    def __init__(self, units: list[int], covariates: Covariates, key: str) -> None:
        lengths = {len(values) for values in covariates.values()} or {1}
        points = max(lengths)
        if len(lengths) > 1 or not points:
            raise InputError("design.covariates must list one value each for every design point.")
        for name, values in covariates.items():
            numbers = all(type(each) in (int, float) and np.isfinite(each) for each in values)
            if not (numbers or all(isinstance(each, str) and each for each in values)):
                raise InputError(f"design.covariates.{name} must be all numbers, or all labels.")
        if len(units) == 1:
            units = [units[0] // points + (point < units[0] % points) for point in range(points)]
        if len(units) != points or not sum(units):
            raise InputError(
                f"{key} must be a total, or a count for each of the {points} design points."
            )
        limits.SIMULATED_SUBJECTS.check(sum(units), key)
        self.counts: Ints = np.array([each for each in units if each])
        self.point: Ints = np.repeat(np.arange(len(self.counts)), self.counts)
        self.firsts: Ints = np.cumsum(self.counts) - self.counts  # each point's first unit
        self.size = len(self.point)
        self.covariates = {
            name: np.array(values)[np.flatnonzero(units)] for name, values in covariates.items()
        }
        self._table: Table = read_table(self.covariates or {"point": np.ones(1)}, {})

    def design(self, formula: str | None, key: str, *, offsets: bool = True) -> Design:
        """With a row for each design point."""
        with at_key(key):
            parsed = parse_formula(formula, self._table.columns)
            for name in parsed.columns:
                if name.casefold() not in map(str.casefold, self.covariates):
                    raise InputError(f"'{name}' is not in design.covariates.")
            return build_design(parsed, self._table, offsets=offsets)

    def columns(self, reserved: tuple[str, ...]) -> dict[str, np.ndarray]:
        """Each unit's covariates, for a frame that has the reserved columns too."""
        if taken := sorted(set(reserved) & set(self.covariates)):
            raise InputError(f"design.covariates.{taken[0]} has the name of an outcome. Rename it.")
        return {name: values[self.point] for name, values in self.covariates.items()}
