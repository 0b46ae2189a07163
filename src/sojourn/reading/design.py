"""A formula and a table to the columns of a design, and to one row of it for a prediction."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import reduce
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from sojourn.arrays import Floats, Ints, Mask
from sojourn.errors import InputError, NotEstimableError, suggest
from sojourn.limits import DESIGN_CELLS, FACTOR_LEVELS, TERMS
from sojourn.reading.arguments import number, settings
from sojourn.reading.formula import ZERO_CELSIUS, Formula, Node, Term
from sojourn.reading.labels import Labels
from sojourn.reading.measures import check_scale, measured_levels_doubt, read_variable
from sojourn.reading.table import Table
from sojourn.reading.words import matches

# A design column is a product of factors, each numeric (None) or the indicator of one level.
Recipe = tuple[tuple[Node, int | None], ...]


class Point(NamedTuple):
    """The design at one setting of its variables."""

    row: Floats
    offset: float
    label: str  # "celsius=130"
    values: Mapping[str, Any]  # by variable: a number, or the code of a level


class Steps(NamedTuple):
    """The stresses that each unit ran at, and would have gone on to. The last never ends."""

    start: Floats  # (units, steps), in plain time; infinite where a unit has fewer
    raw: Floats  # (units, steps, terms)
    offset: Floats  # (units, steps)
    plan: Ints  # a code that units with the same steps share

    def take(self, rows: Mask | Ints | slice) -> Steps:
        return Steps(self.start[rows], self.raw[rows], self.offset[rows], self.plan[rows])


@dataclass(frozen=True)
class Design:
    """The columns beside the intercept: those that `names` lists, and then any of sigma."""

    formula: Formula
    names: tuple[str, ...]
    columns: tuple[Floats, ...]
    offset: Floats | None  # a part of the location that has no coefficient
    numbers: Mapping[str, Floats]  # the variables, by the names that the formula uses
    factors: Mapping[str, Labels]
    recipes: tuple[Recipe, ...]
    sources: Mapping[str, str] = field(default_factory=dict)  # names, as the table spells them
    known: tuple[tuple[Recipe, float], ...] = ()  # terms whose coefficients are part of the offset
    sigma_names: tuple[str, ...] = ()
    sigma_text: str = ""
    steps: Steps | None = None  # where the stress changes; the columns then have the last

    def take(self, rows: Mask | Ints | slice) -> Design:
        return replace(
            self,
            columns=tuple(column[rows] for column in self.columns),
            offset=None if self.offset is None else self.offset[rows],
            numbers={name: values[rows] for name, values in self.numbers.items()},
            factors={k: Labels(own.codes[rows], own.levels) for k, own in self.factors.items()},
            steps=self.steps and self.steps.take(rows),
        )

    @property
    def by_name(self) -> tuple[dict[str, Floats], dict[str, Floats]]:
        """The columns of the location, and those of sigma."""
        sigma = zip(self.sigma_names, self.columns[len(self.names) :], strict=True)
        return dict(zip(self.names, self.columns, strict=False)), dict(sigma)

    def of_columns(self, location: Mapping[str, Floats], sigma: Mapping[str, Floats]) -> Design:
        """With these in place of its own. It can be fitted, but has no row for a new setting."""
        columns = (*location.values(), *sigma.values())
        return replace(self, names=(*location,), sigma_names=(*sigma,), columns=columns, recipes=())

    def keeping(self, places: Iterable[int]) -> Design:
        """With only these columns, in order."""
        kept, width, steps = list(places), len(self.names), self.steps
        return replace(
            self,
            names=tuple(self.names[k] for k in kept if k < width),
            sigma_names=tuple(self.sigma_names[k - width] for k in kept if k >= width),
            columns=tuple(self.columns[k] for k in kept),
            recipes=tuple(self.recipes[k] for k in kept),
            steps=steps and steps._replace(raw=steps.raw[..., kept]),
        )

    def knowing(self, coefficients: Mapping[str, float]) -> Design:
        """With these terms moved into the offset. It comes before any steps are made."""
        if not coefficients:
            return self
        known = {self.names.index(name): value for name, value in coefficients.items()}
        offset = reduce(np.add, (value * self.columns[k] for k, value in known.items()))
        return replace(
            self.keeping(k for k in range(len(self.columns)) if k not in known),
            offset=offset if self.offset is None else offset + self.offset,
            known=tuple((self.recipes[k], value) for k, value in known.items()),
        )

    def with_sigma(self, sigma: Design) -> Design:
        """With the terms of log sigma, whose variables a setting must then give too."""
        if mixed := {*self.numbers, *sigma.numbers} & {*self.factors, *sigma.factors}:
            raise InputError(
                f"The formulas use '{min(mixed)}' both as a factor and as a number. Choose one."
            )
        variables = tuple(dict.fromkeys(self.formula.columns + sigma.formula.columns))
        return replace(
            self,
            formula=replace(self.formula, columns=variables),
            columns=self.columns + sigma.columns,
            numbers={**self.numbers, **sigma.numbers},
            factors={**self.factors, **sigma.factors},
            recipes=self.recipes + sigma.recipes,
            sources={**self.sources, **sigma.sources},
            sigma_names=sigma.names,
            sigma_text=sigma.formula.text,
        )

    def matrix(self, rows: int) -> Floats:
        return np.column_stack(self.columns) if self.columns else np.empty((rows, 0))

    def at(self, setting: object, *, others: tuple[str, ...] = ()) -> Point:
        """The row for one --at. It may also set the variables `others`, which are passed over."""
        given = {} if setting is None else settings(setting, "--at")
        if isinstance(setting, Mapping) and (known := (*self.formula.columns, *others)):
            # A row of a data frame brings all its columns.
            given = {name: value for name, value in given.items() if matches(name, known)}
        own = {name: self.sources.get(name, name.casefold()) for name in self.formula.columns}
        chosen = _by_variable(given, own, others)
        values = {name: self._value(name, chosen[name]) for name in self.formula.columns}
        label = ",".join(f"{name}={_spelled(value)}" for name, value in given.items())
        row, offset = self.rows(values)
        if not np.isfinite([*row, offset]).all():
            raise InputError(f"The formula '{self.formula.text}' has no value at --at {label}.")
        return Point(row, float(offset), label, values)

    def rows(self, values: Mapping[str, Any]) -> tuple[Floats, Floats]:
        """Design rows (..., columns) and offsets at numbers and level codes, which broadcast."""
        shape = np.broadcast_shapes(*(np.shape(value) for value in values.values()))
        rows = np.empty((*shape, len(self.recipes)))
        with np.errstate(all="ignore"):
            for index, recipe in enumerate(self.recipes):
                rows[..., index] = _column(recipe, values)
            known = (value * _column(recipe, values) for recipe, value in self.known)
            return rows, np.zeros(shape) + sum(_offsets(self.formula, values)) + sum(known)

    def values_in(self, table: Table) -> dict[str, Floats]:
        """Each variable's numbers or level codes in another table; NaN where a cell is empty."""
        values = {}
        for name in self.formula.columns:
            if name not in self.factors:
                values[name] = read_variable(table, name)
                continue
            labels, known = table.labels(name), self.factors[name]
            found = [known.find(level) for level in labels.levels]
            if None in found:
                advice = suggest(labels.levels[found.index(None)], known.levels)
                unseen = labels.codes == found.index(None)
                table.refuse(unseen, name, f"is not in the fitted data. {advice}")
            values[name] = np.array([*found, np.nan])[labels.codes]
        return values

    @property
    def variables(self) -> dict[str, Floats]:
        """Each variable's numbers or level codes, in the formula's order."""
        return {
            name: self.numbers[name] if name in self.numbers else self.factors[name].codes * 1.0
            for name in self.formula.columns
        }

    def _value(self, name: str, given: object) -> float:
        if name not in self.factors:
            return number(given, f"--at {name}")
        code = self.factors[name].find(given)
        if code is None:
            known = suggest(given, self.factors[name].levels)
            raise InputError(f"--at sets '{name}' to '{given}', which is not in the data. {known}")
        return code


def build_design(formula: Formula, table: Table, *, offsets: bool = True) -> Design:
    """The design of a table whose `formula.columns` are complete. Factors get a baseline level."""
    numbers, factors = _variables(formula, table)
    recipes: list[Recipe] = []
    names: list[str] = []
    for term in formula.terms:
        _refuse_misplaced(term, offsets)
        if term[0].kind != "offset":
            for name, recipe in _expand(term, formula, factors):
                names.append(name)
                recipes.append(recipe)
        TERMS.check(len(names), "The formula", "Use fewer terms or levels.")
    DESIGN_CELLS.check(len(names) * len(table), "The design", "Use fewer terms or levels.")
    values = numbers | {name: labels.codes for name, labels in factors.items()}
    with np.errstate(all="ignore"):
        columns = tuple(_column(recipe, values) for recipe in recipes)
        shifts = _offsets(formula, values)
    for name, recipe, column in zip(names, recipes, columns, strict=True):
        if len(recipe) > 1 or recipe[0][0].kind != "column":
            _refuse_undefined(table, column, name, [factor for factor, _ in recipe])
    offset = reduce(np.add, shifts) if shifts else None
    if offset is not None:
        shifted = _shifting(formula)
        _refuse_undefined(table, offset, shifted[0].text, shifted)
    for node in (each for term in formula.terms for factor in term for each in factor.temperatures):
        check_scale(table, node, values)
    sources = {name: table.resolve(name) for name in formula.columns}
    return Design(formula, tuple(names), columns, offset, numbers, factors, tuple(recipes), sources)


def _by_variable(
    given: Mapping[str, Any], own: Mapping[str, str], others: tuple[str, ...]
) -> dict[str, Any]:
    """The values of one --at under a formula's own names, which match as columns do."""
    known = tuple(dict.fromkeys((*own, *others)))
    for name in given:
        if not matches(name, known):
            advice = suggest(name, known) if known else "Give a --formula."
            raise InputError(f"--at sets '{name}', which the formula does not use. {advice}")
    chosen = {}
    for variable, column in own.items():
        # A name that is exactly another column's, as T beside t, is not this one's.
        taken = {name for name in own if own[name] != column}
        if variable in given:
            taken |= set(others) - {variable}
        found = [name for name in given if name not in taken and matches(name, [variable])]
        if not found:
            example = ",".join(f"{name}=VALUE" for name in own)
            raise InputError(f"A prediction needs a value of '{variable}': use --at {example}.")
        if len(found) > 1:
            raise InputError(f"--at sets '{variable}' twice. Repeat the flag for a second setting.")
        chosen[variable] = given[found[0]]
    return chosen


def _variables(formula: Formula, table: Table) -> tuple[dict[str, Floats], dict[str, Labels]]:
    nodes = [factor for term in formula.terms for factor in term]
    forced = {node.value for node in nodes if node.kind == "C"}
    computed = {name for node in nodes if node.parts for name in node.columns}
    if both := forced & computed:
        raise InputError(
            f"The formula uses '{min(both)}' both as a factor and as a number. Choose one."
        )
    numbers, factors = {}, {}
    for name in formula.columns:
        if name in computed or (name not in forced and table.is_numeric(name)):
            numbers[name] = read_variable(table, name)
            continue
        factors[name] = labels = table.labels(name)
        FACTOR_LEVELS.check(len(labels.levels), f"Column '{name}'", "Group its levels.")
        if name not in forced and (doubt := measured_levels_doubt(table, name, labels)):
            table.note(doubt)
        if len(labels.levels) < 2:
            raise NotEstimableError(
                f"Column '{name}' has the one level '{labels.levels[0]}', so its effect cannot be "
                "told from the Intercept. Take it out of the formula."
            )
    return numbers, factors


def _refuse_misplaced(term: Term, offsets: bool) -> None:
    for factor in term:
        if not factor.columns:
            raise InputError(f"The term {factor.text} uses no column. Take it out of the formula.")
        if factor.kind in ("offset", "eyring") and not offsets:
            raise InputError(f"{factor.text} shifts log life, so it does not suit this model.")
        if factor.kind == "offset" and len(term) > 1:
            raise InputError(f"{factor.text} cannot be part of an interaction.")


def _expand(
    term: Term, formula: Formula, factors: Mapping[str, Labels]
) -> list[tuple[str, Recipe]]:
    """A term's columns. A factor drops its baseline where the rest of the term is a term too."""
    present = {frozenset(each) for each in ((), *formula.terms)}
    choices: list[list[tuple[str, tuple[Node, int | None]]]] = []
    whole = True
    for node in term:
        if node.parts or node.value not in factors:
            choices.append([(node.text, (node, None))])
            whole = False
            continue
        labels = factors[node.value]
        baseline = 0 if node.reference is None else labels.find(node.reference)
        if baseline is None:
            known = suggest(node.reference, labels.levels)
            raise InputError(f"Column '{node.value}' has no level '{node.reference}'. {known}")
        contrast = frozenset(term) - {node} in present
        whole &= not contrast
        prefix = "T." if contrast else ""
        choices.append(
            [
                (f"{node.text}[{prefix}{level}]", (node, code))
                for code, level in enumerate(labels.levels)
                if not (contrast and code == baseline)
            ]
        )
    TERMS.check(math.prod(map(len, choices)), "The formula", "Use fewer interactions.")
    columns = [
        (":".join(name for name, _ in parts), tuple(part for _, part in parts))
        for parts in product(*choices)
    ]
    # Every cell of crossed factors would add up to the intercept, so the first is the baseline.
    return columns[1:] if whole else columns


def _column(recipe: Recipe, values: Mapping[str, Any]) -> Floats:
    parts = (
        node.compute(values) if code is None else np.equal(values[node.value], code) * 1.0
        for node, code in recipe
    )
    return reduce(np.multiply, parts)


def _shifting(formula: Formula) -> list[Node]:
    """The factors that bring an offset: once each, whether alone or in interactions."""
    nodes = (node for term in formula.terms for node in term if node.kind in ("offset", "eyring"))
    return list(dict.fromkeys(nodes))


def _offsets(formula: Formula, values: Mapping[str, Any]) -> list[Floats]:
    return [
        node.compute(values)
        if node.kind == "offset"
        else -np.log(node.parts[0].compute(values) + ZERO_CELSIUS)
        for node in _shifting(formula)
    ]


def _refuse_undefined(table: Table, values: Floats, name: str, nodes: list[Node]) -> None:
    column = next((node for node in nodes if node.parts), nodes[0]).columns[0]
    table.refuse_any(
        ~np.isfinite(values), column, f"gives {name} no finite value. Correct it or the formula."
    )


def _spelled(value: object) -> str:
    return f"{value:.15g}" if isinstance(value, float) else str(value)
