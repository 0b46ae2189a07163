"""A plan file to planning values and candidate designs."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Annotated, Any

import numpy as np
from pydantic import Field

from sojourn.arrays import Floats, Ints
from sojourn.errors import InputError, SojournError, suggest
from sojourn.laws.record import Law
from sojourn.life.model.description import INTERCEPT
from sojourn.life.model.truth import TrueLife, TruthKeys, one_clock
from sojourn.life.result.outcome import WHOLE
from sojourn.life.simulate.experiment import Experiment
from sojourn.limits import MODES, PLAN_DESIGNS, PLAN_LEVELS, PLAN_UNITS
from sojourn.reading import read_table
from sojourn.reading.design import build_design
from sojourn.reading.formula import Formula, parse_formula
from sojourn.reading.places import placed
from sojourn.reading.toml_file import Schema, Settings, check_keys, load_toml
from sojourn.report.document import Source
from sojourn.report.text import setting_label

Count = Annotated[int, Field(ge=0, le=PLAN_UNITS.most)]
Time = Annotated[float, Field(allow_inf_nan=True)]
Stress = dict[str, float | str]


class ModeKeys(TruthKeys):
    """A study's model, with a name. `coefficients` and `sigma` may stand for its `parameters`."""

    name: str = ""
    coefficients: list[float] | dict[str, float] | None = None
    sigma: float | None = Field(None, gt=1e-50, lt=1e50)


class DesignKeys(Schema):
    name: str = ""
    levels: dict[str, list[float | str]] = Field(default_factory=dict)
    units: list[Count] | Count
    stop: list[Time] | Time = np.inf


class PlanKeys(Schema):
    title: str = "Life test plan"
    quantile: float = Field(0.1, gt=1e-12, lt=1)
    use: Stress | None = None
    modes: list[ModeKeys] = Field(min_length=1, max_length=MODES.most)
    designs: list[DesignKeys] = Field(min_length=1, max_length=PLAN_DESIGNS.most)


@dataclass(frozen=True)
class Candidate:
    name: str
    levels: Sequence[str]  # labels, such as celsius=150
    experiment: Experiment

    def with_units(self, name: str, units: Ints) -> "Candidate":
        return Candidate(name, self.levels, replace(self.experiment, units=units))


@dataclass(frozen=True)
class Plan:
    title: str
    modes: Sequence[str]
    candidates: Sequence[Candidate]
    quantile: float
    use: str  # the label of the use stress
    at_use: Sequence[TrueLife]  # each with one level; none if the file gives no use stress
    source: Source


def read_plan(file: Settings) -> Plan:
    content, source = load_toml(file)
    keys = check_keys(content, PlanKeys, source.name)
    with placed(f"{source.name}, "):
        return _plan(keys, source)


def _plan(keys: PlanKeys, source: Source) -> Plan:
    formulas = []
    known = tuple(keys.designs[0].levels)
    for place, mode in enumerate(keys.modes, 1):
        with placed(f"key 'modes[{place}].formula': "):
            formulas.append(parse_formula(mode.formula, known))
    variables = list(dict.fromkeys(name for each in formulas for name in each.columns))
    levels = [_levels(each, variables, f"designs[{k}]") for k, each in enumerate(keys.designs, 1)]
    use = [] if keys.use is None and variables else [keys.use or {}]
    if use:
        _require(use[0], variables, "use")
    everywhere = [stress for each in (*levels, use) for stress in each]
    truths = [
        _mode(each, formulas[k], everywhere, f"modes[{k + 1}]") for k, each in enumerate(keys.modes)
    ]
    one_clock((truth.law for truth in truths), "key 'modes'")
    candidates, first = [], 0
    names = _names(keys.designs, "designs")
    for place, (design, stresses) in enumerate(zip(keys.designs, levels, strict=True)):
        own = [truth.take(slice(first, first + len(stresses))) for truth in truths]
        units, stop = _units(design, len(stresses), own[0].law, f"designs[{place + 1}]")
        candidates.append(
            Candidate(names[place], [*map(setting_label, stresses)], Experiment(own, units, stop))
        )
        first += len(stresses)
    modes = _names(keys.modes, "modes") if len(keys.modes) > 1 else [keys.modes[0].name or WHOLE]
    at_use = [truth.take(slice(first, None)) for truth in truths if use]
    label = setting_label(keys.use or {})
    return Plan(keys.title, modes, candidates, keys.quantile, label, at_use, source)


def _names(tables: Sequence[ModeKeys | DesignKeys], key: str) -> list[str]:
    names = [each.name or str(place) for place, each in enumerate(tables, 1)]
    for place, name in enumerate(names):
        if name in names[:place] or (key == "modes" and name.lower() == WHOLE):
            raise InputError(f"key '{key}[{place + 1}].name': '{name}' is taken. Choose another.")
    return names


def _require(given: dict[str, Any], variables: Sequence[str], key: str) -> None:
    if unused := [name for name in given if name not in variables]:
        advice = suggest(unused[0], variables) if variables else "Give a mode a formula."
        raise InputError(f"key '{key}.{unused[0]}': no mode's formula uses it. {advice}")
    if missing := [name for name in variables if name not in given]:
        raise InputError(f"key '{key}.{missing[0]}': it is missing, and a mode's formula uses it.")


def _levels(design: DesignKeys, variables: Sequence[str], key: str) -> list[Stress]:
    _require(design.levels, variables, f"{key}.levels")
    sizes = {len(values) for values in design.levels.values()}
    if len(sizes) > 1 or 0 in sizes:
        raise InputError(f"key '{key}.levels': each variable needs one value for every level.")
    if not sizes:
        sizes = {max(np.size(design.units), np.size(design.stop), 1)}
    PLAN_LEVELS.check(max(sizes), f"key '{key}'")
    return [{name: values[k] for name, values in design.levels.items()} for k in range(max(sizes))]


def _units(design: DesignKeys, levels: int, law: Law, key: str) -> tuple[Ints, Floats]:
    for name, values in (("units", design.units), ("stop", design.stop)):
        if isinstance(values, list) and len(values) != levels:
            raise InputError(
                f"key '{key}.{name}': it has {len(values)} values for {levels} stress levels. "
                "Give one for each, or one number for them all."
            )
    units, stop = np.full(levels, design.units), np.full(levels, design.stop, dtype=float)
    if not units.any():
        raise InputError(f"key '{key}.units': the design has no units.")
    PLAN_UNITS.check(units.sum(), f"key '{key}.units'")
    if not (law.clock(stop) > -np.inf).all():
        wanted = "a time above 0" if law.positive else "a time"
        raise InputError(f"key '{key}.stop': it must be {wanted}, or inf.")
    return units, stop


def _mode(keys: ModeKeys, formula: Formula, stresses: Sequence[Stress], key: str) -> TrueLife:
    """The mode at every level of every design, and then at the use stress."""
    law = keys.law(f"key {key}.")
    columns = {name: [stress[name] for stress in stresses] for name in formula.columns}
    with placed(f"key '{key}.formula': ", kind=SojournError):
        table = read_table(columns or {"level": [0] * len(stresses)}, {})
        table.name = "among the designs' levels and then the use stress"
        design = build_design(formula, table.complete(columns), offsets=law.positive)
    given = _parameters(keys, law, (INTERCEPT, *design.names), key)
    truth = TrueLife.of(law, design, len(stresses), given, f"key {key}.parameters")
    with np.errstate(all="ignore"):
        lives = truth.lives()
        furthest, widest = np.abs(lives.location).max(), lives.width.max()
    if not furthest < min(3e9 * widest, 300 if law.positive else np.inf):
        raise InputError(
            f"key '{key}.{'parameters' if keys.parameters else 'coefficients'}': they put "
            f"{'the log of life' if law.positive else 'life'} at {furthest:.3g}, out of reach. "
            "Check them and sigma."
        )
    return truth


def _parameters(keys: ModeKeys, law: Law, names: Sequence[str], key: str) -> dict[str, float]:
    """By name, whichever way the file gives them."""
    given = keys.coefficients
    if keys.parameters and given is None and keys.sigma is None:
        return keys.parameters
    if keys.parameters or given is None or law.names not in ([], ["sigma"]):
        raise InputError(
            f"key '{key}.parameters': give it alone, with {', '.join([*names, *law.names])}; or "
            "else, for a law with no parameter but sigma, give coefficients and sigma."
        )
    if bool(law.names) == (keys.sigma is None):
        problem = "it is missing." if law.names else f"the {law.name} law has none. Remove it."
        raise InputError(f"key '{key}.sigma': {problem}")
    with placed(f"key '{key}.coefficients': "):
        if isinstance(given, dict):
            if odd := [name for name in given if name not in names]:
                raise InputError(f"the formula has no term '{odd[0]}'. {suggest(odd[0], names)}")
            given = [given[name] for name in names if name in given]
        if len(given) != len(names):
            raise InputError(
                f"it needs a value for each of {', '.join(names)}, and has {len(given)}."
            )
    return dict(zip(names, given, strict=True)) | ({"sigma": keys.sigma} if keys.sigma else {})
