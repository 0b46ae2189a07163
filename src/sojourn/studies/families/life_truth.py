"""The true life model of a study, and the quantities that are asked of it."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Annotated, Any, NamedTuple

import numpy as np
from pydantic import Field

from sojourn.arrays import Floats
from sojourn.errors import InputError
from sojourn.inference.quantity import Quantity
from sojourn.laws.record import Form, Law
from sojourn.life.model.description import Description, Where
from sojourn.life.model.lineup import Lineup
from sojourn.life.model.regression import require_sigma
from sojourn.life.model.truth import LawKeys, TrueLife, TruthKeys, one_clock
from sojourn.life.model.variant import Variant
from sojourn.life.quantities.race import (
    of_first_failure,
)
from sojourn.numerics.basis import find_basis
from sojourn.reading.design import Design
from sojourn.reading.toml_file import Schema
from sojourn.studies.families.base import known
from sojourn.studies.families.censoring import even_shares
from sojourn.studies.families.keys import Label, Layout, Many, Real, Share, at_key
from sojourn.studies.families.likelihood import value_of

ALL = "all"  # the only mode of a model without modes, and the system of one with them


MOST_MODES = 100


class FormKeys(LawKeys):
    """A law, and what `fit` can add to it."""

    threshold: bool = False
    limited: bool = False
    mixture: Annotated[int, Field(ge=1, le=2)] = 1
    sigma_formula: str | None = None

    def variant(self) -> Variant:
        return Variant(self.components or 1, Form(self.threshold, self.limited, self.mixture == 2))

    def on(self, layout: Layout, key: str, variant: Variant) -> tuple[Law, Design]:
        """`key` leads to this table, and ends in a dot."""
        design, name = layout.design(self.formula, f"{key}formula"), self.law(key).name
        if self.sigma_formula is not None:
            design = design.with_sigma(layout.design(self.sigma_formula, f"{key}sigma_formula"))
        with at_key(f"{key}{'fix' if variant.fixed else 'dist'}"):
            variant, design = variant.on(design)
            law = variant.law(name)
            require_sigma(design, law)
        return law, design


class ModeKeys(FormKeys, TruthKeys):
    pass


class ModelKeys(ModeKeys):
    modes: dict[str, ModeKeys] = Field(default_factory=dict, max_length=MOST_MODES)


class QuantityKeys(Schema):
    parameters: Many[str] = Field(default_factory=list)
    quantile: Many[Share] = Field(default_factory=list)
    survival: Many[Real] = Field(default_factory=list)
    mean: bool = False
    at: Many[dict[str, Any]] = Field(default_factory=list)
    modes: Many[Label] = Field(default_factory=list)


@dataclass(frozen=True, eq=False)
class Estimand:
    mode: str
    kind: str  # parameter, quantile, survival or mean
    value: Any = None  # the parameter's name, the share or the time
    at: Mapping[str, Any] | None = None

    @property
    def name(self) -> str:
        if self.kind == "parameter":
            own = self.value
        else:
            own = self.kind if self.value is None else f"{self.kind}({self.value:.15g})"
        if self.at:
            own += " at " + ",".join(f"{name}={value}" for name, value in self.at.items())
        return own if self.mode == ALL else f"{self.mode}: {own}"


class Mode(NamedTuple):
    keys: ModeKeys
    design: Design  # with a row for each design point
    true: TrueLife


class Described(NamedTuple):
    """A true or fitted model, which gives each estimand as a function of its parameters."""

    description: Description
    design: Design
    covariates: tuple[str, ...]

    def where(self, wanted: Estimand) -> Where:
        with at_key("quantities.at"):
            return Where(*self.design.at(wanted.at, others=self.covariates)[:2])

    def quantity(self, wanted: Estimand) -> Quantity | None:
        """None for a parameter that this model lacks."""
        own = self.description
        if wanted.kind != "parameter":
            return own.predict(wanted.kind, self.where(wanted), wanted.value)
        scale = {"scale": own.scale(Where(np.zeros(len(own.columns))))} if own.law.positive else {}
        return (scale | own.reciprocals() | own.parameters()).get(wanted.value)


def system_quantity(modes: Sequence[Described], wanted: Estimand) -> Quantity:
    """Of the first failure by any mode."""
    lineup = Lineup(tuple(each.description for each in modes))
    stress = lineup.at({place: each.where(wanted) for place, each in enumerate(modes)})
    return of_first_failure(wanted.kind, stress, wanted.value)


def true_mode(keys: ModeKeys, layout: Layout, key: str) -> Mode:
    law, design = keys.on(layout, f"{key}.", keys.variant())
    true = TrueLife.of(law, design, len(layout.counts), keys.parameters, f"{key}.parameters")
    with np.errstate(all="ignore"):
        lives = true.lives()
        if law.positive and not np.abs(lives.location).max() + 10 * lives.width.max() < 600:
            raise InputError(f"{key}.parameters give lives too long or too short to hold.")
    with at_key(f"{key}.formula"):
        find_basis(design.columns[: len(design.names)], design.names)
    return Mode(keys, design, true)


def truths(
    wanted: Sequence[Estimand], modes: Mapping[str, Mode], layout: Layout
) -> dict[str, float]:
    models, thetas = {}, {}
    for name, mode in modes.items():
        description, thetas[name] = mode.true.described()
        models[name] = Described(description, mode.design, tuple(layout.covariates))

    def truth(each: Estimand) -> float:
        if each.kind == "parameter":
            return modes[each.mode].true.by_name[each.value]
        if each.mode not in modes:
            return value_of(
                system_quantity([*models.values()], each), np.hstack([*thetas.values()])
            )
        quantity = models[each.mode].quantity(each)
        assert quantity is not None
        return value_of(quantity, thetas[each.mode])

    return {each.name: truth(each) for each in wanted}


def list_wanted(keys: QuantityKeys, modes: Mapping[str, Mode]) -> list[Estimand]:
    """By default each mode's parameters; and predictions for each mode and for the system."""
    choices = list(dict.fromkeys([*modes, ALL]))
    chosen = [known(each, choices, "quantities.modes") for each in keys.modes] or choices
    predictions: list[tuple[str, float | None]] = [("quantile", p) for p in keys.quantile]
    predictions += [("survival", time) for time in keys.survival]
    if keys.mean:
        predictions.append(("mean", None))
    if keys.at and not predictions:
        raise InputError("quantities.at needs a quantile, a survival time or the mean.")
    if min(keys.survival, default=1) <= 0 and any(m.true.law.positive for m in modes.values()):
        raise InputError("quantities.survival must list times above 0.")
    own = [modes[name] for name in chosen if name in modes]
    for name in keys.parameters:
        known(name, (each for mode in own for each in mode.true.by_name), "quantities.parameters")
    wanted = []
    for name in chosen:
        if mode := modes.get(name):
            usual = [] if predictions else mode.true.names
            listed = [each for each in keys.parameters or usual if each in mode.true.by_name]
            wanted += [Estimand(name, "parameter", each) for each in listed]
        wanted += [Estimand(name, *each, at) for at in keys.at or [{}] for each in predictions]
    return wanted


class LifeTruth:
    """The true modes on the design, and the value of each estimand."""

    def __init__(self, model: ModelKeys, layout: Layout, asked: QuantityKeys) -> None:
        self.layout, self.modes = layout, _true_modes(model, layout)
        self.wanted = list_wanted(asked, self.modes)
        limited = any(mode.true.law.form.limited for mode in self.modes.values())
        if limited and asked.mean:
            raise InputError("quantities.mean does not exist where some units never fail.")
        self.truths = truths(self.wanted, self.modes, layout)
        if limited and (absent := [name for name, v in self.truths.items() if v == np.inf]):
            raise InputError(f"quantities: {absent[0]} does not exist, since too few units fail.")

    @np.errstate(all="ignore")
    def pilot(self, nodes: int) -> Floats:
        """Lives (design points, nodes) that stand for each point's law."""
        lives = [
            mode.true.lives().with_below(np.log(even_shares(nodes, place))[:, None]).T
            for place, mode in enumerate(self.modes.values())
        ]
        return next(iter(self.modes.values())).true.law.time(np.min(lives, axis=0))


def _true_modes(keys: ModelKeys, layout: Layout) -> dict[str, Mode]:
    """A mode takes from [model] the keys of the law that it does not give."""
    if not keys.modes:
        return {ALL: true_mode(keys, layout, "model")}
    if keys.parameters or ALL in keys.modes or len(keys.modes) < 2:
        raise InputError(
            "model.modes needs two modes or more, none named 'all', each with its own parameters "
            "in place of model.parameters."
        )
    shared = keys.model_dump(include=set(FormKeys.model_fields))
    modes = {
        name: true_mode(
            ModeKeys(**shared | own.model_dump(exclude_unset=True)), layout, f"model.modes.{name}"
        )
        for name, own in keys.modes.items()
    }
    one_clock((mode.true.law for mode in modes.values()), "model.modes")
    return modes
