"""Studies of life tables and their graduations."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from functools import partial
from typing import Any, Literal, NamedTuple

import numpy as np
import pandas as pd
from pydantic import Field

from sojourn import limits
from sojourn.arrays import Floats, Ints
from sojourn.errors import InputError
from sojourn.inference.intervals import Request
from sojourn.laws.hazards import LAWS, HazardLaw
from sojourn.likelihood.request import AUTO, Evidence
from sojourn.reading.toml_file import Schema
from sojourn.studies.families.base import Drawn, Found, Method, World, chunk_for, known
from sojourn.studies.families.censoring import Censoring, CensoringKeys, even_shares
from sojourn.studies.families.keys import (
    Count,
    Interval,
    Layout,
    Many,
    MethodKeys,
    Positive,
    Real,
    each_method,
    rising,
)
from sojourn.studies.families.likelihood import Limiter
from sojourn.tables.data.counts import Counts
from sojourn.tables.model.fits import LIKELIHOOD, fit_all
from sojourn.tables.model.graduation import Graduation
from sojourn.tables.model.least_squares import least_squares
from sojourn.tables.model.likelihood import maximum_likelihood
from sojourn.tables.numerics.lives import remaining_life
from sojourn.tables.result.parameters import parameter_rows, stays_positive, wald_limits
from sojourn.tables.simulate import simulate_tables

LIFE = "average_life"
LAST_UNIT = 1e-7  # the expected survivors of a vintage at which its rows end
STEPS = 32  # to a row, in the table of the cumulative hazard that gives unit lives


class ModelKeys(Schema):
    law: str
    lambdas: Many[Real]
    average_life: Positive | None = None


class DesignKeys(Schema):
    units: Count
    ages: Many[Positive] = Field([0.5, 1.5], min_length=1)


class QuantityKeys(Schema):
    parameters: Many[str] = Field(default_factory=list)
    average_life: bool = False


class TableMethodKeys(MethodKeys):
    weights: Literal["equal", "variance", "exposure", "likelihood"] = "likelihood"
    hazard: Literal["ratio", "actuarial", "mle"] | None = None
    law: str | None = None
    merge_empty: bool = False
    interval: Interval = "wald"


class Keys(Schema):
    model: ModelKeys
    design: DesignKeys
    censoring: CensoringKeys = CensoringKeys()
    quantities: QuantityKeys = QuantityKeys()
    methods: list[TableMethodKeys]


class Tables(NamedTuple):
    counts: Counts
    withdrawn: Floats


class TableWorld(World[Tables]):
    def __init__(self, keys: Keys, levels: list[float]) -> None:
        self._law = law = LAWS[known(keys.model.law, LAWS, "model.law")]
        self._units, self._lambdas = keys.design.units, _lambdas(law, keys.model)
        self._beta = law.coefficients(self._lambdas[None])
        self._edges = self._rows(keys.design.ages, keys.censoring)
        self._censoring = self._censor(keys.censoring)
        self.chunk = chunk_for(4 * len(self._edges) + self._units * bool(self._censoring), 1000)
        lambdas = {f"lambda{place}": value for place, value in enumerate(self._lambdas.tolist())}
        wanted = keys.quantities
        names = wanted.parameters or ([] if wanted.average_life else list(lambdas))
        self.truths = {n: lambdas[known(n, lambdas, "quantities.parameters")] for n in names}
        if wanted.average_life:
            self.truths[LIFE] = _average_life(law, self._beta)
        elif not wanted.parameters:
            with suppress(InputError):  # by default it is given only if there is one
                self.truths[LIFE] = _average_life(law, self._beta)
        self.methods = each_method(
            keys.methods, lambda own: TableMethod(own, law, list(self.truths), levels)
        )

    def _cumulative(self, ages: Floats) -> Floats:
        return self._law.cumulative(self._beta, np.zeros((1, 1)), ages[None])[0]

    def _rows(self, ages: list[float], censoring: CensoringKeys) -> Floats:
        """The edges of the rows. They go on at the last width until the vintage has died out."""
        rising(ages, "design.ages")
        edges, most = np.r_[0.0, ages], limits.LIFE_TABLE_ROWS.most
        edges = np.r_[edges, edges[-1] + np.diff(edges)[-1] * np.arange(1, most)][: most + 1]
        hazard = self._cumulative(edges)
        ended = hazard > np.log(self._units / LAST_UNIT)
        if censoring.scheme == "fixed" and censoring.clock == "common" and censoring.time:
            ended |= edges >= censoring.time
        if censoring.scheme == "fixed" and censoring.share:
            ended[1:] |= hazard[1:] >= -np.log(censoring.share)
        last = int(ended.argmax()) if ended.any() else most
        if not (sound := np.diff(hazard[: last + 1]) >= 0).all():
            raise InputError(
                f"model.lambdas give a negative hazard, or none, at age {edges[sound.argmin()]:g}."
            )
        if not ended.any():
            raise InputError(
                f"design.ages would need over {most:,} rows for the vintage to die out. "
                "Widen the rows, or censor at a fixed time."
            )
        return edges[: last + 1]

    def _censor(self, keys: CensoringKeys) -> Censoring | None:
        """A fixed time only ends the table, at the nearest edge; other schemes withdraw units."""
        if keys.clock != "common":
            raise InputError("censoring.clock must be 'common': a vintage's units are all alike.")
        layout = Layout([self._units], {}, "design.units")
        if keys.scheme != "fixed":
            censoring = Censoring(keys, layout, self._pilot)
            self.censoring_time = censoring.time
            return None if censoring.scheme == "none" else censoring
        if wanted := keys.wanted():
            ends = self._edges[1:]
            reached = ends if keys.time else np.exp(-self._cumulative(ends))
            self._edges = self._edges[: np.abs(reached - wanted).argmin() + 2]
            self.censoring_time = float(self._edges[-1])
        return None

    def _pilot(self, nodes: int) -> Floats:
        return self._lives(-np.log(even_shares(nodes)))[None]

    def _lives(self, hazards: Floats) -> Floats:
        rows = len(self._edges) - 1
        ages = np.interp(np.arange(STEPS * rows + 1) / STEPS, np.arange(rows + 1), self._edges)
        return np.interp(hazards, self._cumulative(ages), ages * (1 - 1e-12))

    def draw(self, size: int, rng: np.random.Generator) -> Drawn[Tables]:
        if self._censoring is None:
            counts = simulate_tables(self._law, self._lambdas, self._edges, self._units, size, rng)
            exposed, retired, withdrawn = counts.exposed, counts.retired, 0 * counts.retired
        else:
            lives = self._lives(rng.standard_exponential((size, self._units)))
            stops, rows = self._censoring.declared.stops(lives, rng), len(self._edges) - 1
            cell = np.searchsorted(self._edges, np.minimum(lives, stops), side="right") - 1
            cell += rows * np.arange(size)[:, None]
            retired, withdrawn = (
                1.0 * np.bincount(cell[units], minlength=size * rows).reshape(size, rows)
                for units in (lives <= stops, lives > stops)
            )
            exposed = np.cumsum((retired + withdrawn)[:, ::-1], axis=1)[:, ::-1] - withdrawn / 2
        rows = int(exposed.any(axis=0).sum())
        counts = Counts.on_grid(self._edges[: rows + 1], exposed[:, :rows], retired[:, :rows])
        return Drawn(Tables(counts, withdrawn[:, :rows]), 1 - retired.sum(axis=1) / self._units)

    def take(self, samples: Tables, index: Ints) -> Tables:
        return Tables(samples.counts.take(index), samples.withdrawn[index])

    def frames(self, samples: Tables) -> Iterator[pd.DataFrame]:
        counts = samples.counts
        for row, withdrawn in enumerate(samples.withdrawn):
            columns = {
                "age": counts.age[row],
                "width": counts.width[row],
                "exposed": counts.exposed[row] + withdrawn / 2,
                "retired": counts.retired[row],
                "withdrawn": withdrawn,
            }
            yield pd.DataFrame({name: each[counts.used[row]] for name, each in columns.items()})


class TableMethod(Method[Tables]):
    def __init__(
        self, keys: TableMethodKeys, law: HazardLaw, wanted: list[str], levels: list[float]
    ) -> None:
        self._keys, self._law = keys, LAWS[known(keys.law or law.name, LAWS, "law")]
        if (keys.hazard is None) != (keys.weights == LIKELIHOOD):
            raise InputError(
                "hazard and weights go together: give both, or neither for likelihood."
            )
        if keys.hazard and keys.interval not in ("none", "wald", AUTO):
            raise InputError("interval must be wald or none for least squares.")
        keys.check_resamples(keys.interval, levels)
        served = "wald" if keys.hazard and keys.interval == AUTO else keys.interval
        self._limiter = Limiter(served, levels, keys.resamples)
        interval = None if keys.interval == "wald" else keys.interval
        self.name = keys.label(keys.law, keys.hazard, keys.weights, interval)
        self.has_intervals = keys.interval != "none"
        # Another law's lambdas mean something else, unless both laws are polynomials.
        alike = self._law is law or not (law.logarithmic or self._law.logarithmic)
        own = [f"lambda{place}" for place in range(self._law.size)] + [LIFE]
        self.quantities = [name for name in wanted if name in own and (alike or name == LIFE)]
        self._places = [own.index(name) for name in self.quantities]

    def apply(self, samples: Tables, rng: np.random.Generator) -> Found:
        keys, counts = self._keys, samples.counts
        counts = (counts.merged() if keys.merge_empty else counts).without_open_row()
        found = Found.empty(len(self._limiter.levels), len(counts), len(self._places))
        if self._limiter.interval not in ("none", "wald"):
            rows, answer = np.arange(len(counts)), partial(self._answer, counts)
            retired = samples.counts.retired.sum(axis=1)
            self._limiter.one_by_one(found, rows, answer, rng, lambda row: Evidence(retired[row]))
        elif keys.hazard is None:
            self._wald(found, maximum_likelihood(counts, self._law))
        else:
            self._wald(found, least_squares(counts, self._law, keys.hazard, keys.weights))
        return found

    def _wald(self, found: Found, fit: Graduation) -> None:
        """As `sojourn table` does it: on the log scale for whatever must be positive."""
        value, se = fit.lambdas(), np.sqrt(np.einsum("bii->bi", fit.covariance()))
        if LIFE in self.quantities:
            life, error = fit.remaining_life()
            value, se = np.hstack([value, life]), np.hstack([se, error])
        value, se = value[:, self._places], np.where(se > 0, se, np.nan)[:, self._places]
        positive = [stays_positive(self._law, at, bool(self._keys.hazard)) for at in self._places]
        found.estimate[:] = value
        for place, request in enumerate(self._limiter.requests() if self.has_intervals else []):
            found.lower[place], found.upper[place] = wald_limits(value, se, positive, request)

    def _answer(self, counts: Counts, row: int, request: Request) -> list[dict[str, Any]]:
        (fit,) = fit_all(counts.take(np.array([row])), [], [self._law.name], [LIKELIHOOD], False)
        rows = parameter_rows(fit, [], request)[0]
        return [rows[place] for place in self._places]


def _lambdas(law: HazardLaw, keys: ModelKeys) -> Floats:
    """The file's lambdas, with age stretched to give the average life that it asks for."""
    lambdas = np.array(keys.lambdas)
    if len(lambdas) != law.size:
        raise InputError(f"model.lambdas must list {law.size} for the hazard {law.formula}.")
    if law.name == "weibull" and (lambdas <= 0).any():
        raise InputError("model.lambdas of a Weibull law must be above 0.")
    if keys.average_life is None:
        return lambdas
    beta = law.coefficients(lambdas[None])
    return law.lambdas(beta, np.array([keys.average_life / _average_life(law, beta)]))[0][0]


def _average_life(law: HazardLaw, beta: Floats) -> float:
    life = float(remaining_life(law, beta, np.zeros(1))[0][0])
    if not life > 0:
        raise InputError(
            "model.lambdas give no average life: the hazard turns negative, or dies away, while "
            "units are in service."
        )
    return life
