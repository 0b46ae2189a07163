"""Life regressions, right or wrong, fitted to a study's samples."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np
from pydantic import Field

from sojourn.arrays import Floats, Ints
from sojourn.errors import InputError
from sojourn.inference.model import Maximum, Model, Status
from sojourn.inference.newton import maximize
from sojourn.inference.quantity import Quantity
from sojourn.life.model.description import Frame
from sojourn.life.model.lineup import Lineup as ModeLayout
from sojourn.life.model.location_scale import LifeModel
from sojourn.life.model.regression import starting_values
from sojourn.life.modes.model.joint import RUNNING, Endings, ModesModel
from sojourn.numerics.basis import find_basis
from sojourn.studies.families.base import Found, Method, known
from sojourn.studies.families.keys import at_key
from sojourn.studies.families.life_truth import (
    ALL,
    Estimand,
    LawKeys,
    Mode,
    Regression,
    law_of,
    one_clock,
    system_quantity,
)
from sojourn.studies.families.likelihood import LikelihoodKeys, Limiter

if TYPE_CHECKING:
    from sojourn.studies.families.life import LifeWorld

LAW_KEYS = set(LawKeys.model_fields)


class LifeMethodKeys(LikelihoodKeys, LawKeys):
    modes: dict[str, LawKeys] = Field(default_factory=dict)
    pooled: bool = False


@dataclass(frozen=True)
class Lives:
    """Each is (samples, units), in plain time. An infinite upper end is a suspension."""

    lower: Floats
    upper: Floats
    mode: Ints
    fits: dict[str, tuple[Model, Maximum]] = field(default_factory=dict)  # that methods share


class LifeMethod(Method[Lives]):
    """A mode's own quantities come from its own fit, in which other failures are suspensions."""

    def __init__(self, keys: LifeMethodKeys, world: LifeWorld, levels: list[float]) -> None:
        self._world, self._limiter = world, Limiter.of(keys, levels)
        laws = _laws(keys, world)
        self._fitted = repr(laws)
        self._fits = {name: _regression(own, world) for name, own in laws.items()}
        one_clock((each.frame.law for each in self._fits.values()), "modes")
        self._groups: dict[str, dict[Estimand, Quantity]] = {}
        for wanted in world.wanted:
            if wanted.mode in self._fits:
                quantity = self._fits[wanted.mode].quantity(wanted)
            else:
                quantity = None if keys.pooled else system_quantity([*self._fits.values()], wanted)
            if quantity is not None:
                self._groups.setdefault(wanted.mode, {})[wanted] = quantity
        self.quantities = [each.name for group in self._groups.values() for each in group]
        words = "pooled" if keys.pooled else None, keys.dist, keys.formula, keys.interval
        self.name, self.has_intervals = keys.label(*words) or "estimate", keys.interval != "none"

    def apply(self, samples: Lives, rng: np.random.Generator) -> Found:
        parts = []
        for mode, group in self._groups.items():
            if (key := f"{mode} {self._fitted}") not in samples.fits:
                samples.fits[key] = self._fit(mode, samples)
            truths = [self._world.truths[each.name] for each in group]
            parts.append(self._limiter.find(*samples.fits[key], [*group.values()], truths, rng))
        return Found.side_by_side(parts)

    def _fit(self, mode: str, samples: Lives) -> tuple[Model, Maximum]:
        law = next(iter(self._fits.values())).frame.law
        lower, upper = law.clock(samples.lower), law.clock(samples.upper)
        # A law of log time has no place for a unit that ends at or before time 0.
        impossible = ((lower == -np.inf) & np.isinf(upper)).any(axis=1)
        lower[impossible], upper[impossible] = 0.0, np.inf
        model, start = self._model(mode, lower, upper, samples.mode)
        free = maximize(model, start)
        free.status[impossible] = Status.FAILED
        return model, free

    def _model(self, mode: str, lower: Floats, upper: Floats, cause: Ints) -> tuple[Model, Floats]:
        if mode in self._fits:
            if mode != ALL:
                upper = np.where(cause == list(self._fits).index(mode), upper, np.inf)
            model = LifeModel(self._fits[mode].frame, lower, upper, simulated=True)
            return model, starting_values(model)
        layout = ModeLayout(tuple(each.frame for each in self._fits.values()))
        records = Endings(lower, upper, np.where(upper < np.inf, cause, RUNNING))
        joint = ModesModel(layout, records, simulated=True)
        return joint, np.hstack([starting_values(part) for part in joint.parts])

    def asymptotic_covariance(self) -> Floats | None:
        """Of the coefficients and sigma of each mode that is fitted by its true model."""
        world, size = self._world, len(self.quantities)
        if world.experiment is None:
            return None
        covariance = np.full((size, size), np.nan)
        for place, (name, mode) in enumerate(world.modes.items()):
            if name not in self._groups or not _is_true(self._fits[name], mode):
                continue
            names = ["Intercept", *mode.design.names, "sigma"]
            own = [w for w in self._groups[name] if w.kind == "parameter" and w.value in names]
            information = np.tensordot(
                world.layout.counts, world.experiment.unit_information(place), 1
            )
            if own and np.isfinite(world.experiment.variances(place)).all():
                rows = [names.index(each.value) for each in own]
                cells = [self.quantities.index(each.name) for each in own]
                covariance[np.ix_(cells, cells)] = np.linalg.inv(information)[np.ix_(rows, rows)]
        return covariance


def _is_true(fit: Regression, mode: Mode) -> bool:
    laws = [(law.name, getattr(law.error, "count", 1)) for law in (fit.frame.law, mode.true.law)]
    return laws[0] == laws[1] and fit.design.formula.terms == mode.design.formula.terms


def _laws(keys: LifeMethodKeys, world: LifeWorld) -> dict[str, LawKeys]:
    """What is fitted to each mode: the truth, but for what the method says otherwise."""
    for name in keys.modes:
        known(name, world.modes.keys() - {ALL}, "modes: a key")
    if keys.pooled and (keys.modes or ALL in world.modes):
        raise InputError("pooled needs model.modes, and fits one law in place of each mode's.")
    given, laws = keys.model_dump(include=LAW_KEYS, exclude_unset=True), {}
    for name, mode in world.modes.items():
        own = keys.modes.get(name, LawKeys()).model_dump(exclude_unset=True)
        laws[name] = LawKeys(**mode.keys.model_dump(include=LAW_KEYS) | given | own)
    return {ALL: next(iter(laws.values()))} if keys.pooled else laws


def _regression(keys: LawKeys, world: LifeWorld) -> Regression:
    layout, law = world.layout, law_of(keys, "")
    design = layout.design(keys.formula, "formula")
    columns = tuple(column[layout.point] for column in design.columns)
    with at_key("formula"):
        basis = find_basis(columns, design.names)
    typical = law.clock(world.pilot(32))
    offset = None
    if design.offset is not None:
        typical, offset = typical - design.offset[:, None], design.offset[layout.point]
    typical = typical[np.isfinite(typical)]
    if not len(typical):
        raise InputError(f"dist cannot be '{law.name}': the model's lives are not positive.")
    spread = float(typical.std()) if law.has_sigma and typical.std() else 1.0
    frame = Frame(law, basis, columns, float(typical.mean()), spread, layout.size, offset)
    return Regression(frame, design, tuple(layout.covariates))
