"""One setting of a study, checked and ready to run chunk by chunk."""

from __future__ import annotations

import hashlib
import json
import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cache, cached_property
from importlib import import_module
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field

from sojourn import limits
from sojourn.errors import InputError
from sojourn.inference.chunks import stream
from sojourn.reading.places import placed
from sojourn.reading.toml_file import Schema, check_keys
from sojourn.studies.estimators import Estimator, UsersMethod
from sojourn.studies.families.base import Found, Method, World
from sojourn.studies.families.keys import Many
from sojourn.studies.grid import Point
from sojourn.studies.tally import Score, Tally

# Each family's module and world. Only the one in use is imported.
FAMILIES = {
    "life": ("life", "LifeWorld"),
    "table": ("tables", "TableWorld"),
    "states": ("states", "StatesWorld"),
    "followup": ("followup", "FollowupWorld"),
    "passage": ("passage", "PassageWorld"),
}
OTHER_FAMILIES_KEYS = {"lambdas", "rates", "death", "recovery", "transitions"}  # of [model]
FEWEST_CHUNKS = 8  # to a setting, so that the cores have work to share
SMALLEST_CHUNK = 50
HIGHEST_LEVEL = 0.9999


class RunKeys(Schema):
    family: Literal["life", "table", "states", "followup", "passage"] = "life"
    replications: Annotated[int, Field(ge=0, le=limits.REPLICATIONS.most)] = 1000
    level: Annotated[
        Many[Annotated[float, Field(gt=0, le=HIGHEST_LEVEL)]], Field(min_length=1, max_length=20)
    ] = Field([0.95])
    chunk: Annotated[int, Field(ge=1)] | None = None


@dataclass(frozen=True)
class Setting:
    """Plain data, which can be sent to a worker; the worker builds the world again."""

    point: Point
    seed: int
    source: str  # the file, for messages
    replications: int | None = None  # these two in place of the file's
    level: float | None = None
    chosen: tuple[str, ...] = ()  # the methods to run; all if empty
    estimators: Mapping[str, Estimator] = field(default_factory=dict)

    def __getstate__(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in self.__dataclass_fields__}

    @cached_property
    def written(self) -> RunKeys:
        """As the file has them, and so as its printed values were made."""
        own = {key: each for key, each in self.point.keys.items() if key in RunKeys.model_fields}
        return check_keys(own, RunKeys, self.source)

    @cached_property
    def run(self) -> RunKeys:
        changes: dict[str, Any] = {} if self.level is None else {"level": [self.level]}
        # An experiment of exact values alone stays so.
        if self.replications is not None and self.written.replications:
            changes["replications"] = self.replications
        return self.written.model_copy(update=changes)

    @cached_property
    def levels(self) -> list[float]:
        return list(dict.fromkeys(self.run.level))

    @cached_property
    def world(self) -> World[Any]:
        module_name, class_name = FAMILIES[self.run.family]
        module = import_module(f"sojourn.studies.families.{module_name}")
        own = {
            key: each for key, each in self.point.keys.items() if key not in RunKeys.model_fields
        }
        model = own.get("model")
        not_life = isinstance(model, dict) and model.keys() & OTHER_FAMILIES_KEYS
        if not_life and "family" not in self.point.keys:
            raise InputError(
                f"{self.source}, key 'family': it is missing, and model.{min(not_life)} is no key "
                f"of the default, life. Choose from: {', '.join(FAMILIES)}."
            )
        keys = check_keys({"methods": []} | own, module.Keys, self.source)
        with placed(f"{self.source}: "):
            with np.errstate(all="ignore"):
                world: World[Any] = getattr(module, class_name)(keys, self.levels)
            _check(world, self.estimators)
        return world

    @cached_property
    def methods(self) -> list[Method[Any]]:
        own = [each for each in self.world.methods if each.name in (self.chosen or [each.name])]
        users = [UsersMethod(*each, self.world, self.levels) for each in self.estimators.items()]
        return [*own, *users]

    def with_methods(self, chosen: tuple[str, ...]) -> Setting:
        other = replace(self, chosen=chosen)
        vars(other)["world"] = self.world
        return other

    @property
    def chunk(self) -> int:
        """It depends on nothing but the file, since the streams belong to the chunks."""
        shared_out = max(math.ceil(self.run.replications / FEWEST_CHUNKS), SMALLEST_CHUNK)
        return min(self.run.chunk or shared_out, self.world.chunk)

    def tally(self, first: int, size: int) -> Tally:
        """The chunk of so many replicates from number `first`, counted from 0."""
        with np.errstate(all="ignore"):
            drawn = self.world.draw(size, self._stream(first))
            kept = np.ones(size, bool) if drawn.kept is None else drawn.kept

            @cache
            def offered(every: int) -> Any:
                rows = np.flatnonzero(kept & ((first + np.arange(size)) % every == 0))
                if len(rows) == size:
                    return drawn.samples
                return self.world.take(drawn.samples, rows) if len(rows) else None

            scores = tuple(self.score(each, offered(each.every), first) for each in self.methods)
        return Tally(size, int(kept.sum()), float(drawn.censored.sum()), scores)

    def score(self, method: Method[Any], samples: Any = None, first: int = 0) -> Score:
        """Of no replicates, if there are no samples."""
        found = Found.empty(len(self.levels), 0, len(method.quantities))
        if samples is not None:
            found = method.apply(samples, self._stream(first, method.name))
        return Score.of(found, np.array([self.world.truths[name] for name in method.quantities]))

    def _stream(self, first: int, method: str | None = None) -> np.random.Generator:
        """Keyed by names, so that adding a setting or a method changes no other's numbers."""
        names = json.dumps([self.point.experiment, self.point.labels, method], sort_keys=True)
        words = np.frombuffer(hashlib.sha256(names.encode()).digest()[:16], ">u4")
        return stream(self.seed, *words.tolist(), first)


def _check(world: World[Any], estimators: Mapping[str, Estimator]) -> None:
    if not world.truths:
        raise InputError("quantities asks for nothing. List what is to be estimated.")
    limits.STUDY_QUANTITIES.check(len(world.truths), "quantities")
    for name, truth in world.truths.items():
        if not math.isfinite(truth):
            raise InputError(f"quantities asks for {name}, which has no finite true value.")
    names = [each.name for each in world.methods] + list(estimators)
    if not names:
        raise InputError("methods is missing. Add a [[methods]] table for each one to compare.")
    limits.STUDY_METHODS.check(len(names), "methods")
    for place, method in enumerate(world.methods, 1):
        if names.count(method.name) > 1:
            raise InputError(f"methods[{place}].name: two methods are called '{method.name}'.")
        if not method.quantities:
            raise InputError(
                f"methods[{place}] estimates none of the quantities: {', '.join(world.truths)}."
            )
