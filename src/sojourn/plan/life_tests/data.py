"""A plan file to planning values and candidate designs."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Annotated, Any

import numpy as np
from pydantic import Field

from sojourn.arrays import Floats, Ints
from sojourn.errors import InputError, SojournError, suggest
from sojourn.laws.life import LIFE_LAWS, LifeLaw
from sojourn.life.result.outcome import WHOLE
from sojourn.life.simulate.experiment import Experiment, TrueMode
from sojourn.limits import COMPONENTS, MODES, PLAN_DESIGNS, PLAN_LEVELS, PLAN_UNITS
from sojourn.reading import read_table
from sojourn.reading.arguments import choice
from sojourn.reading.design import Design, build_design
from sojourn.reading.formula import Formula, parse_formula
from sojourn.reading.toml_file import Schema, Settings, read_toml
from sojourn.report.document import Source

Count = Annotated[int, Field(ge=0, le=PLAN_UNITS.most)]
Time = Annotated[float, Field(allow_inf_nan=True)]
Stress = dict[str, float | str]


class ModeKeys(Schema):
    name: str = ""
    dist: str = "weibull"
    components: int = Field(1, ge=1, le=COMPONENTS.most)
    formula: str = "1"
    coefficients: list[float] | dict[str, float]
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
    parameters: Sequence[Sequence[str]]  # each mode's names
    candidates: Sequence[Candidate]
    quantile: float
    use: str  # the label of the use stress
    at_use: Sequence[TrueMode]  # each with one level; none if the file gives no use stress
    source: Source


def read_plan(file: Settings) -> Plan:
    keys, source = read_toml(file, PlanKeys)
    try:
        return _plan(keys, source)
    except InputError as error:
        raise InputError(f"{source.name}, {error}") from None


@contextmanager
def _key(name: str) -> Iterator[None]:
    try:
        yield
    except SojournError as error:
        raise InputError(f"key '{name}': {error}") from None


def _plan(keys: PlanKeys, source: Source) -> Plan:
    formulas = []
    known = tuple(keys.designs[0].levels)
    for place, mode in enumerate(keys.modes, 1):
        with _key(f"modes[{place}].formula"):
            formulas.append(parse_formula(mode.formula, known))
    variables = list(dict.fromkeys(name for each in formulas for name in each.columns))
    levels = [_levels(each, variables, f"designs[{k}]") for k, each in enumerate(keys.designs, 1)]
    use = [] if keys.use is None and variables else [keys.use or {}]
    if use:
        _require(use[0], variables, "use")
    everywhere = [stress for each in (*levels, use) for stress in each]
    designs, truths = zip(
        *(
            _mode(each, formulas[k], everywhere, f"modes[{k + 1}]")
            for k, each in enumerate(keys.modes)
        ),
        strict=True,
    )
    if len({truth.law.positive for truth in truths}) > 1:
        raise InputError(
            "key 'modes': the laws must all be of log time or all of plain time "
            "(sev, normal, logistic)."
        )
    candidates, first = [], 0
    names = _names(keys.designs, "designs")
    for place, (design, stresses) in enumerate(zip(keys.designs, levels, strict=True)):
        own = [_take(truth, slice(first, first + len(stresses))) for truth in truths]
        units, stop = _units(design, len(stresses), own[0].law, f"designs[{place + 1}]")
        candidates.append(
            Candidate(names[place], [*map(_label, stresses)], Experiment(own, units, stop))
        )
        first += len(stresses)
    parameters = [
        ("Intercept", *design.names, *["sigma"] * truth.law.has_sigma)
        for design, truth in zip(designs, truths, strict=True)
    ]
    modes = _names(keys.modes, "modes") if len(keys.modes) > 1 else [keys.modes[0].name or WHOLE]
    at_use = [_take(truth, slice(first, None)) for truth in truths if use]
    label = _label(keys.use or {})
    return Plan(keys.title, modes, parameters, candidates, keys.quantile, label, at_use, source)


def _names(tables: Sequence[ModeKeys | DesignKeys], key: str) -> list[str]:
    names = [each.name or str(place) for place, each in enumerate(tables, 1)]
    for place, name in enumerate(names):
        if name in names[:place] or (key == "modes" and name.lower() == WHOLE):
            raise InputError(f"key '{key}[{place + 1}].name': '{name}' is taken. Choose another.")
    return names


def _require(given: dict[str, Any], variables: Sequence[str], key: str) -> None:
    for name in (name for name in given if name not in variables):
        advice = suggest(name, variables) if variables else "Give a mode a formula."
        raise InputError(f"key '{key}.{name}': no mode's formula uses it. {advice}")
    for name in (name for name in variables if name not in given):
        raise InputError(f"key '{key}.{name}': it is missing, and a mode's formula uses it.")


def _levels(design: DesignKeys, variables: Sequence[str], key: str) -> list[Stress]:
    _require(design.levels, variables, f"{key}.levels")
    sizes = {len(values) for values in design.levels.values()}
    if len(sizes) > 1 or 0 in sizes:
        raise InputError(f"key '{key}.levels': each variable needs one value for every level.")
    if not sizes:
        sizes = {max(np.size(design.units), np.size(design.stop), 1)}
    PLAN_LEVELS.check(max(sizes), f"key '{key}'")
    return [{name: values[k] for name, values in design.levels.items()} for k in range(max(sizes))]


def _units(design: DesignKeys, levels: int, law: LifeLaw, key: str) -> tuple[Ints, Floats]:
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
        raise InputError(f"key '{key}.stop': it must be a time{' above 0' * law.positive}, or inf.")
    return units, stop


def _mode(
    keys: ModeKeys, formula: Formula, stresses: Sequence[Stress], key: str
) -> tuple[Design, TrueMode]:
    """The mode at every level of every design, and then at the use stress."""
    with _key(f"{key}.dist"):
        law = LIFE_LAWS[choice(keys.dist, LIFE_LAWS, "it")].in_parallel(keys.components)
    if law.has_sigma == (keys.sigma is None):
        problem = "it is missing." if law.has_sigma else f"the {law.name} law has none. Remove it."
        raise InputError(f"key '{key}.sigma': {problem}")
    columns = {name: [stress[name] for stress in stresses] for name in formula.columns}
    with _key(f"{key}.formula"):
        table = read_table(columns or {"level": [0] * len(stresses)}, {})
        table.name = "among the designs' levels and then the use stress"
        design = build_design(formula, table.complete(columns), offsets=law.positive)
    with _key(f"{key}.coefficients"):
        coefficients = _coefficients(keys.coefficients, ("Intercept", *design.names))
        offset = np.zeros(len(stresses)) if design.offset is None else design.offset
        truth = TrueMode(law, design.matrix(len(stresses)), coefficients, keys.sigma or 1.0, offset)
        with np.errstate(all="ignore"):
            furthest = np.abs(truth.locations).max()
        if not furthest < min(1e9 * truth.sigma, 300 if law.positive else np.inf):
            clock = "the log of life" if law.positive else "life"
            raise InputError(
                f"they put {clock} at {furthest:.3g}, out of reach. Check them and sigma."
            )
    return design, truth


def _coefficients(given: list[float] | dict[str, float], names: Sequence[str]) -> Floats:
    if isinstance(given, dict):
        for name in (name for name in given if name not in names):
            raise InputError(f"the formula has no term '{name}'. {suggest(name, names)}")
        given = [given[name] for name in names if name in given]
    if len(given) != len(names):
        raise InputError(f"it needs a value for each of {', '.join(names)}, and has {len(given)}.")
    return np.array(given)


def _take(truth: TrueMode, levels: slice) -> TrueMode:
    return replace(truth, rows=truth.rows[levels], offset=np.asarray(truth.offset)[levels])


def _label(stress: Stress) -> str:
    return ",".join(f"{n}={v if isinstance(v, str) else f'{v:.12g}'}" for n, v in stress.items())
