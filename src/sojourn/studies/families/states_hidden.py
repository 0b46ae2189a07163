"""The errors and the marker of a study's true model."""

from __future__ import annotations

from dataclasses import replace
from typing import Annotated

import numpy as np
from pydantic import Field

from sojourn.arrays import Floats, Mask
from sojourn.errors import InputError
from sojourn.inference.quantity import Quantity
from sojourn.keywords.state_types import MarkerLawName
from sojourn.laws.markers import MARKER_LAWS
from sojourn.multistate.data.hidden import Emitted, Regressors
from sojourn.multistate.model.emissions import Marker, Misreading
from sojourn.multistate.model.graph import Graph
from sojourn.multistate.model.structure import Structure
from sojourn.multistate.quantities import emitted
from sojourn.reading.toml_file import Schema
from sojourn.studies.families.base import known
from sojourn.studies.families.keys import Count, Layout, Positive

Chance = Annotated[float, Field(gt=0, lt=1)]


class MarkerKeys(Schema):
    law: MarkerLawName = "normal"
    mean: dict[str, Annotated[float, Field(allow_inf_nan=False)]] = Field(default_factory=dict)
    sd: dict[str, Positive] = Field(default_factory=dict)
    probability: dict[str, Chance] = Field(default_factory=dict)
    trials: Count = 1


class Errors:
    """They have no covariates, so every row of a sample has the one source 0."""

    def __init__(
        self, graph: Graph, misread: dict[str, float], marker: MarkerKeys | None, layout: Layout
    ) -> None:
        self.misreading: Misreading | None = None
        self.marker: Marker | None = None
        self._misread_theta, self._marker_theta = np.zeros(0), np.zeros(0)
        none = Regressors(layout.design(None, "model"), np.zeros(0), np.zeros(0))
        self._emitted = Emitted((), none, none)
        if misread:
            self._read_errors(graph, misread)
        if marker is not None:
            self._read_marker(graph, marker)

    def _read_errors(self, graph: Graph, misread: dict[str, float]) -> None:
        pairs = {
            f"{true}:{seen}": (row, column)
            for row, true in enumerate(graph.names)
            for column, seen in enumerate(graph.names)
            if row != column
        }
        errors = tuple(pairs[known(each, pairs, "A key of model.misread")] for each in misread)
        (true, recorded), chances = np.array(errors).T, np.array(list(misread.values()))
        right = 1 - np.bincount(true, chances)[true]
        if (right <= 0).any():
            raise InputError("The chances in model.misread of one true state must sum to under 1.")
        self.misreading = Misreading(true, recorded, np.zeros((graph.size,) * 2), np.ones((1, 1)))
        self._misread_theta = np.log(chances / right)
        self._emitted = replace(self._emitted, errors=errors)

    def _read_marker(self, graph: Graph, keys: MarkerKeys) -> None:
        law, given = MARKER_LAWS[keys.law], keys.model_dump(include={"mean", "sd", "probability"})
        first = given[next(iter(law.parameters))]
        states = sorted(graph.names.index(known(s, graph.names, "model.marker")) for s in first)
        names = [graph.names[state] for state in states]
        wanted = {name: set(names) if name in law.parameters else set() for name in given}
        live = set(np.flatnonzero(~graph.absorbing).tolist())
        if wanted != {name: set(each) for name, each in given.items()} or not live <= set(states):
            raise InputError(
                f"model.marker takes {' and '.join(law.parameters)} for a {law.name} law, each "
                "for the same states, among them all that can be left."
            )
        if law.name == "poisson" and min(first.values()) <= 0:
            raise InputError("model.marker.mean must be above 0 for a poisson law.")
        if keys.trials != 1 and not law.has_trials:
            raise InputError("model.marker.trials applies to the law binomial.")
        if law.rescales:
            centre, spread = np.mean(list(first.values())), np.mean(list(keys.sd.values()))
            self._emitted = replace(self._emitted, centre=float(centre), spread=float(spread))
        values = np.array([[given[each][name] for name in names] for each in law.parameters])
        values[0] -= self._emitted.centre
        scales = zip(law.parameters.values(), values / self._emitted.spread, strict=True)
        self._marker_theta = np.concatenate([scale.working(own) for scale, own in scales])
        trials = np.array([float(keys.trials)])
        self.marker = Marker(law, graph.size, np.array(states), np.zeros((0, 1)), trials)

    @property
    def theta(self) -> Floats:
        return np.r_[self._misread_theta, self._marker_theta]

    def in_units(self, value: Floats) -> Floats:
        return self._emitted.centre + self._emitted.spread * value

    def graph(self, graph: Graph, timed: Mask, *, misread: bool = True) -> Graph:
        """With the states that a row cannot vouch for, and the set that a marker alone means."""
        hazy, sets = np.zeros(graph.size, bool), graph.sets
        if self.misreading is not None and misread:
            hazy[np.r_[self.misreading.true, self.misreading.recorded]] = True
        if self.marker is not None:
            hazy[self.marker.marked] = True
            sets = np.isin(np.arange(graph.size), self.marker.marked)[None]
        if (hazy & timed).any():
            raise InputError("A state of design.exact is seen without error, and has no marker.")
        return replace(graph, timed=timed, sets=sets, hazy=hazy if hazy.any() else None)

    def quantities(self, structure: Structure) -> dict[str, Quantity]:
        errors = emitted.errors(structure, self._emitted, None)
        laws = emitted.marker_laws(structure, self._emitted, None)
        found = {f"misread({f.labels['from']}:{f.labels['to']})": f.quantity for f in errors}
        return found | {f"{f.labels['name']}({f.labels['state']})": f.quantity for f in laws}
