"""The true life model of a study, and the quantities that are asked of it."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Annotated, Any, NamedTuple

import numpy as np
from pydantic import Field

from sojourn import limits
from sojourn.errors import InputError
from sojourn.inference.quantity import LOG, Quantity
from sojourn.laws.life import LIFE_LAWS, LifeLaw
from sojourn.life.model.description import Frame
from sojourn.life.model.lineup import Lineup as ModeLayout
from sojourn.life.model.lineup import Where
from sojourn.life.quantities import location_scale
from sojourn.life.quantities.race import SystemMean, SystemQuantile, SystemSurvival
from sojourn.life.simulate.experiment import Experiment, TrueMode
from sojourn.numerics.basis import find_basis
from sojourn.reading.design import Design
from sojourn.reading.toml_file import Schema
from sojourn.studies.families.base import known
from sojourn.studies.families.keys import Label, Layout, Many, Real, Share, at_key
from sojourn.studies.families.likelihood import value_of

ALL = "all"  # the only mode of a model without modes, and the system of one with them
Components = Annotated[int, Field(ge=1, le=limits.COMPONENTS.most)]


class LawKeys(Schema):
    dist: str | None = None
    components: Components | None = None
    formula: str | None = None


class ModeKeys(LawKeys):
    parameters: dict[str, Real] = Field(default_factory=dict)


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
    parameters: dict[str, float]
    true: TrueMode


def law_of(keys: LawKeys, key: str) -> LifeLaw:
    law = LIFE_LAWS[known(keys.dist or "weibull", LIFE_LAWS, f"{key}dist")]
    return law.in_parallel(keys.components or 1)


def one_clock(laws: Iterable[LifeLaw], key: str) -> None:
    if len({law.positive for law in laws}) > 1:
        raise InputError(f"{key} cannot mix laws of log time with laws of plain time.")


def true_mode(keys: ModeKeys, layout: Layout, key: str) -> Mode:
    law, design = law_of(keys, f"{key}."), layout.design(keys.formula, f"{key}.formula")
    parameters = _parameters(keys.parameters, law, design, f"{key}.parameters")
    true = TrueMode(
        law,
        design.matrix(len(layout.counts)),
        np.array([parameters[name] for name in ("Intercept", *design.names)]),
        parameters.get("sigma", 1.0),
        0.0 if design.offset is None else design.offset,
    )
    if law.positive and np.abs(true.locations).max() + 20 * true.sigma > 600:
        raise InputError(f"{key}.parameters give lives too long or too short to hold.")
    with at_key(f"{key}.formula"):
        find_basis(design.columns, design.names)
    return Mode(keys, design, parameters, true)


@dataclass(frozen=True)
class Regression:
    """A law on a design, which gives each wanted quantity as a function of its parameters."""

    frame: Frame
    design: Design
    covariates: tuple[str, ...]

    def where(self, wanted: Estimand) -> Where:
        with at_key("quantities.at"):
            point = self.design.at(wanted.at, others=self.covariates)
        return point.row, point.offset

    def quantity(self, wanted: Estimand) -> Quantity | None:
        """None for a parameter that this model lacks."""
        frame = self.frame
        if wanted.kind == "mean":
            return location_scale.mean_life(frame, *self.where(wanted))
        if wanted.kind != "parameter":
            predict = (
                location_scale.quantile if wanted.kind == "quantile" else location_scale.survival
            )
            return predict(frame, *self.where(wanted), wanted.value)
        names = ("Intercept", *self.design.names)
        own: dict[str, Quantity] = {}
        if frame.law.positive:
            own["scale"] = replace(location_scale.coefficient(frame, 0), scale=LOG)
        if frame.law.has_sigma:
            own["sigma"] = location_scale.LogSigma(frame)
        if frame.law.name == "weibull":
            own["shape"] = location_scale.Reciprocal(own["sigma"])
        own |= {name: location_scale.coefficient(frame, place) for place, name in enumerate(names)}
        return own.get(wanted.value)


def system_quantity(regressions: Sequence[Regression], wanted: Estimand) -> Quantity:
    """Of the first failure by any mode."""
    layout = ModeLayout(tuple(each.frame for each in regressions))
    setting = layout.at({place: each.where(wanted) for place, each in enumerate(regressions)})
    if wanted.kind == "quantile":
        return SystemQuantile(setting, wanted.value)
    if wanted.kind == "survival":
        return SystemSurvival(setting, float(layout.frames[0].law.clock(np.array(wanted.value))))
    return SystemMean(setting)


def truths(
    wanted: Sequence[Estimand], modes: Mapping[str, Mode], layout: Layout
) -> dict[str, float]:
    test, names = Experiment([mode.true for mode in modes.values()], layout.counts), list(modes)
    regressions = [
        Regression(frame, mode.design, tuple(layout.covariates))
        for frame, mode in zip(test.layout.frames, modes.values(), strict=True)
    ]

    def truth(each: Estimand) -> float:
        if each.kind == "parameter":
            return modes[each.mode].parameters[each.value]
        if each.mode not in modes:
            return value_of(system_quantity(regressions, each), test.theta)
        place = names.index(each.mode)
        quantity = regressions[place].quantity(each)
        assert quantity is not None
        return value_of(quantity, test.theta[test.layout.spans[place]])

    return {each.name: truth(each) for each in wanted}


def _parameters(
    given: Mapping[str, float], law: LifeLaw, design: Design, key: str
) -> dict[str, float]:
    """By name, with a Weibull's shape and the scale too, whichever were given."""
    names = ["Intercept", *design.names, *["sigma"] * law.has_sigma]
    aliases = {"scale": "Intercept"} if law.positive else {}
    aliases |= {"shape": "sigma"} if law.name == "weibull" else {}
    aliases = {alias: name for alias, name in aliases.items() if alias not in names}
    found = {}
    for written, value in given.items():
        name = aliases.get(known(written, [*names, *aliases], f"A key of {key}"), written)
        if name in found:
            raise InputError(f"{key} gives {name} twice, once by another name. Keep one.")
        if (name == "sigma" or written in aliases) and value < 1e-100:
            raise InputError(f"{key}.{written} must be above 0.")
        if written in aliases:
            value = math.log(value) if written == "scale" else 1 / value
        found[name] = value
    for name in (name for name in names if name not in found):
        raise InputError(f"{key}.{name} is missing. This model has: {', '.join(names)}.")
    derived = {"scale": float(np.exp(found["Intercept"])), "shape": 1 / found.get("sigma", 1.0)}
    return {name: found[name] for name in names} | {name: derived[name] for name in aliases}


def list_wanted(keys: QuantityKeys, modes: Mapping[str, Mode]) -> list[Estimand]:
    """By default each mode's parameters; and predictions for each mode and for the system."""
    choices = list(dict.fromkeys([*modes, ALL]))
    chosen = [known(each, choices, "quantities.modes") for each in keys.modes] or choices
    predictions: list[tuple[str, float | None]] = [("quantile", p) for p in keys.quantile]
    predictions += [("survival", time) for time in keys.survival]
    predictions += [("mean", None)] * keys.mean
    if keys.at and not predictions:
        raise InputError("quantities.at needs a quantile, a survival time or the mean.")
    if min(keys.survival, default=1) <= 0 and any(m.true.law.positive for m in modes.values()):
        raise InputError("quantities.survival must list times above 0.")
    own = [modes[name] for name in chosen if name in modes]
    for name in keys.parameters:
        known(name, (each for mode in own for each in mode.parameters), "quantities.parameters")
    wanted = []
    for name in chosen:
        if mode := modes.get(name):
            usual = ["Intercept", *mode.design.names, "sigma"] * (not predictions)
            listed = [each for each in keys.parameters or usual if each in mode.parameters]
            wanted += [Estimand(name, "parameter", each) for each in listed]
        wanted += [Estimand(name, *each, at) for at in keys.at or [{}] for each in predictions]
    return wanted
