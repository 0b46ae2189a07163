"""Life regressions, right or wrong, fitted to a study's samples."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, Literal

import numpy as np
from pydantic import Field

from sojourn.arrays import Floats, Ints, Mask
from sojourn.errors import InputError, NotEstimableError
from sojourn.inference.fitted import Fitted
from sojourn.inference.intervals import Request, estimates
from sojourn.inference.model import Maximum, Model, Status
from sojourn.inference.quantity import Quantity
from sojourn.life.model.choice import describe, model_of
from sojourn.life.model.lineup import Lineup
from sojourn.life.model.sandwich import Sandwiched
from sojourn.life.model.truth import one_clock
from sojourn.life.modes.model.joint import RUNNING, Endings, ModesModel
from sojourn.life.simulate.experiment import Experiment
from sojourn.likelihood.request import AUTO, Evidence
from sojourn.studies.families.base import Found, Method, known
from sojourn.studies.families.keys import Many, Real, at_key
from sojourn.studies.families.life_design import Units
from sojourn.studies.families.life_truth import (
    ALL,
    Described,
    Estimand,
    FormKeys,
    LifeTruth,
    Mode,
    system_quantity,
)
from sojourn.studies.families.likelihood import LikelihoodKeys, Limiter


class FittedKeys(FormKeys):
    fix: dict[str, Real] = Field(default_factory=dict)


LAW_KEYS = set(FittedKeys.model_fields)


class LifeMethodKeys(LikelihoodKeys, FittedKeys):
    modes: dict[str, FittedKeys] = Field(default_factory=dict)
    pooled: bool = False
    ignore: Many[Literal["truncation", "weights"]] = Field(default_factory=list)


@dataclass(frozen=True)
class LifeSamples:
    """Each is (samples, units), in plain time. An infinite upper end is a suspension."""

    lower: Floats
    upper: Floats
    mode: Ints
    weight: Floats | None = None  # 0 for a unit that is not in the data
    fits: dict[str, tuple[Model, Maximum]] = field(default_factory=dict)  # that methods share


class LifeMethod(Method[LifeSamples]):
    """A mode's own quantities come from its own fit, in which other failures are suspensions."""

    def __init__(
        self,
        keys: LifeMethodKeys,
        truth: LifeTruth,
        units: Units,
        planned: Experiment | None,
        levels: list[float],
    ) -> None:
        present = {"truncation": units.truncation is not None, "weights": units.is_weighted}
        ignored = [name for name in present if name in keys.ignore and present[name]]
        self._weighs = units.is_weighted and "weights" not in ignored
        self._truth, self._planned = truth, planned
        self._limiter = Limiter.of(_by_sandwich(keys) if self._weighs else keys, levels)
        truncation = None if "truncation" in ignored else units.truncation
        laws = _laws(keys, truth)
        self._fitted = repr((laws, ignored))
        self._fits = {name: _described(own, truth, units, truncation) for name, own in laws.items()}
        one_clock((each.description.law for each in self._fits.values()), "modes")
        self._groups: dict[str, dict[Estimand, Quantity]] = {}
        for wanted in truth.wanted:
            if wanted.mode in self._fits:
                quantity = self._fits[wanted.mode].quantity(wanted)
            else:
                quantity = None if keys.pooled else system_quantity([*self._fits.values()], wanted)
            if quantity is not None:
                self._groups.setdefault(wanted.mode, {})[wanted] = quantity
        self.quantities = [each.name for group in self._groups.values() for each in group]
        added = [name for name in ("threshold", "limited", "fix") if getattr(keys, name)]
        added += ["mixture"] if keys.mixture > 1 else []
        interval = AUTO if keys.interval == AUTO else self._limiter.interval
        ignoring = f"ignoring {', '.join(keys.ignore)}" if keys.ignore else None
        words = "pooled" if keys.pooled else None, keys.dist, *added, keys.formula, ignoring
        self.name = keys.label(*words, interval) or "estimate"
        self.has_intervals = keys.interval != "none"

    def apply(self, samples: LifeSamples, rng: np.random.Generator) -> Found:
        if samples.weight is not None:
            return self._apply_weighted(samples, samples.weight, rng)
        parts, evidence = [], partial(self._evidence, samples)
        for mode, group in self._groups.items():
            if (key := f"{mode} {self._fitted}") not in samples.fits:
                samples.fits[key] = self._fit(mode, samples)
            truths = [self._truth.truths[each.name] for each in group]
            fit, quantities = samples.fits[key], [*group.values()]
            parts.append(self._limiter.find(*fit, quantities, truths, rng, evidence=evidence))
        return Found.side_by_side(parts)

    def _evidence(self, samples: LifeSamples, row: int) -> Evidence:
        """As in `fit`, the failures of the mode that has fewest, but for one that has none."""
        modes = samples.mode[row, samples.upper[row] < np.inf]
        counts = [len(modes)] if ALL in self._fits else np.unique_counts(modes).counts
        return Evidence(int(min(counts, default=0)))

    def _apply_weighted(
        self, samples: LifeSamples, weight: Floats, rng: np.random.Generator
    ) -> Found:
        """One by one, since each sample may have units and weights of its own."""
        found = Found.empty(len(self._limiter.levels), len(weight), len(self.quantities))
        answer = partial(self._weighted_rows, samples, weight)
        rows = np.flatnonzero((samples.upper < np.inf).any(axis=1))
        self._limiter.one_by_one(found, rows, answer, rng, partial(self._evidence, samples))
        return found

    def _weighted_rows(
        self, samples: LifeSamples, weight: Floats, row: int, request: Request
    ) -> list[dict[str, Any]]:
        units = np.flatnonzero(weight[row])
        own = self._fits[ALL].description.take(units)
        if self._weighs:
            own = replace(own, count=weight[row, units], weight=weight[row, units])
        lower, upper = (
            own.law.clock(end[[row]][:, units]) for end in (samples.lower, samples.upper)
        )
        if _is_impossible(lower, upper)[0]:
            raise NotEstimableError("A time is not positive.")
        model = model_of(own, lower, upper, simulated=True)
        free = model.climb()
        if not model.has_estimate(free)[0]:
            raise NotEstimableError("The sample has no finite estimate.")
        fitted = Sandwiched(model, free, [model]) if self._weighs else Fitted(model, free)
        return [each.row() for each in estimates(fitted, [*self._groups[ALL].values()], request)]

    def _fit(self, mode: str, samples: LifeSamples) -> tuple[Model, Maximum]:
        law = next(iter(self._fits.values())).description.law
        lower, upper = law.clock(samples.lower), law.clock(samples.upper)
        impossible = _is_impossible(lower, upper)
        lower[impossible], upper[impossible] = 0.0, np.inf
        model, free = self._maximum(mode, lower, upper, samples.mode)
        free.status[impossible] = Status.FAILED
        return model, free

    def _maximum(
        self, mode: str, lower: Floats, upper: Floats, cause: Ints
    ) -> tuple[Model, Maximum]:
        if mode in self._fits:
            if mode != ALL:
                upper = np.where(cause == list(self._fits).index(mode), upper, np.inf)
            model = model_of(self._fits[mode].description, lower, upper, simulated=True)
            return model, model.climb()
        lineup = Lineup(tuple(each.description for each in self._fits.values()))
        endings = Endings(lower, upper, np.where(upper < np.inf, cause, RUNNING))
        joint = ModesModel(lineup, endings, simulated=True)
        return joint, joint.joined([part.climb() for part in joint.parts])

    def asymptotic_covariance(self) -> Floats | None:
        """Of the parameters of each mode that is fitted by its true model."""
        if self._planned is None:
            return None
        covariance = np.full((len(self.quantities), len(self.quantities)), np.nan)
        for place, (name, mode) in enumerate(self._truth.modes.items()):
            if name not in self._groups or not _is_true(self._fits[name], mode):
                continue
            names, information = mode.true.names, self._planned.information(place)
            own = [w for w in self._groups[name] if w.kind == "parameter" and w.value in names]
            if own and information.known.all():
                rows = [names.index(each.value) for each in own]
                cells = [self.quantities.index(each.name) for each in own]
                covariance[np.ix_(cells, cells)] = information.inverse[np.ix_(rows, rows)]
        return covariance


def _is_impossible(lower: Floats, upper: Floats) -> Mask:
    """A law of log time has no place for a unit that ends at or before time 0."""
    return ((lower == -np.inf) & np.isinf(upper)).any(axis=1)


def _by_sandwich(keys: LifeMethodKeys) -> LifeMethodKeys:
    if keys.interval not in ("wald", "none", AUTO) and "interval" in keys.model_fields_set:
        raise InputError(
            f"interval cannot be '{keys.interval}': a weighted fit has only Wald's limits."
        )
    return keys if keys.interval == "none" else keys.model_copy(update={"interval": "wald"})


def _is_true(fit: Described, mode: Mode) -> bool:
    laws = [
        (law.label, law.names, law.components, law.known)
        for law in (fit.description.law, mode.true.law)
    ]
    plain = not (fit.design.known or fit.design.sigma_names)
    return plain and laws[0] == laws[1] and fit.design.formula.terms == mode.design.formula.terms


def _laws(keys: LifeMethodKeys, truth: LifeTruth) -> dict[str, FittedKeys]:
    """What is fitted to each mode: the truth, but for what the method says otherwise."""
    for name in keys.modes:
        known(name, truth.modes.keys() - {ALL}, "modes: a key")
    if keys.pooled and (keys.modes or ALL in truth.modes):
        raise InputError("pooled needs model.modes, and fits one law in place of each mode's.")
    given, laws = keys.model_dump(include=LAW_KEYS, exclude_unset=True), {}
    for name, mode in truth.modes.items():
        own = keys.modes.get(name, FittedKeys()).model_dump(exclude_unset=True)
        laws[name] = FittedKeys(**mode.keys.model_dump(include=LAW_KEYS) | given | own)
    return {ALL: next(iter(laws.values()))} if keys.pooled else laws


def _described(
    keys: FittedKeys, truth: LifeTruth, units: Units, truncation: Floats | None
) -> Described:
    layout = truth.layout
    law, design = keys.on(layout, "", replace(keys.variant(), fixed=keys.fix))
    with at_key("dist"):
        units.refuse_unsuited(law, design, truncated=truncation is not None)
    columns = tuple(column[units.point] for column in design.columns)
    typical, offset = law.clock(units.pilot(truth, 32)), None
    if design.offset is not None:
        typical, offset = typical - design.offset[:, None], design.offset[units.point]
    if not np.isfinite(typical).any():
        raise InputError(f"dist cannot be '{law.name}': the model's lives are not positive.")
    with at_key("formula"):
        description = describe(
            law,
            design.names,
            columns,
            typical,
            units.size,
            offset,
            sigma_terms=design.sigma_names,
            truncation=None if truncation is None else law.clock(truncation),
            steps=units.steps(design),
        )
    return Described(description, design, tuple(layout.covariates))
