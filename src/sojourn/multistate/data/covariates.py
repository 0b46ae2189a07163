"""Formulas to the terms of each move's log rate, centred and scaled."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from sojourn import limits
from sojourn.arrays import Floats, Ints
from sojourn.multistate.data.declared import Moves
from sojourn.multistate.data.histories import Histories
from sojourn.multistate.data.observations import Observations
from sojourn.multistate.model.terms import Terms
from sojourn.numerics.basis import centre_and_spread, find_basis
from sojourn.numerics.rows import distinct_rows
from sojourn.reading import Table
from sojourn.reading.arguments import definitions, points
from sojourn.reading.design import Design, Point, Recipe, build_design
from sojourn.reading.formula import Formula, parse_formula

COLLINEAR = 1e-5  # the share of a column's spread that the columns before it must leave


class Setting(NamedTuple):
    """Covariates at which to report."""

    label: str
    points: tuple[Point, ...]  # one for each design
    given: object  # as --at has them; None for the typical ones


@dataclass(frozen=True, eq=False)
class Covariates:
    terms: Terms  # its columns are those named here, and then one for each later period
    designs: tuple[Design, ...]  # the distinct formulas, whose columns follow the intercept's
    names: tuple[str, ...]  # of the columns
    centre: Floats
    spread: Floats
    periods: int = 1
    others: tuple[str, ...] = ()  # the variables of other formulas, which --at may set too

    @property
    def variables(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(name for each in self.designs for name in each.formula.columns))

    def settings(self, at: object) -> list[Setting]:
        if not points(at):
            return [self._setting(typical(self.designs))._replace(given=None)]
        return [self._setting(each) for each in points(at)]

    def _setting(self, setting: object) -> Setting:
        others = (*self.variables, *self.others)
        found = tuple(design.at(setting, others=others) for design in self.designs)
        return Setting(found[0].label, found, setting)

    def scaled(self, raw: Floats, period: Ints | int = 0) -> Floats:
        """Rows of `terms`, from those of the designs (..., columns) with no intercept."""
        shape = raw.shape[:-1]
        later = np.broadcast_to(np.eye(self.periods)[period, 1:], (*shape, self.periods - 1))
        own = (raw - self.centre[1:]) / self.spread[1:]
        return np.concatenate([np.ones((*shape, 1)), own, later], axis=-1)

    def weights(self, setting: Setting | None, period: int = 0) -> Floats:
        """theta @ weights gives the log rates at a setting, or where every term is 0."""
        if setting is None:
            return self.terms.weights(self.scaled(np.zeros(len(self.names) - 1), period))
        raw = np.concatenate([point.row for point in setting.points])
        return self.terms.weights(self.scaled(raw, period))

    def term_columns(self) -> dict[str, list[int]]:
        """The columns of each term of the formulas."""
        recipes = [recipe for design in self.designs for recipe in design.recipes]
        return {term: [1 + each for each in own] for term, own in by_term(recipes).items()}


def by_term(recipes: Sequence[Recipe]) -> dict[str, list[int]]:
    found: dict[str, list[int]] = {}
    for column, recipe in enumerate(recipes):
        found.setdefault(":".join(node.text for node, _ in recipe), []).append(column)
    return found


def typical(designs: Sequence[Design]) -> dict[str, object]:
    """A number's mean, and the commonest value of a factor or of a number with two values."""
    values: dict[str, object] = {}
    for design in designs:
        for name in design.formula.columns:
            if labels := design.factors.get(name):
                values[name] = labels.levels[np.bincount(labels.codes).argmax()]
            else:
                values[name] = _typical_number(design.numbers[name])
    return values


def read_covariates(
    records: Observations, moves: Moves, formula: object, transition_formula: object, periods: int
) -> tuple[Observations, Covariates]:
    """The records with each step's pattern, which comes from the row at which it starts."""
    histories = records.histories
    table = histories.table
    formulas = _formulas(moves, table.columns, formula, transition_formula)
    distinct = list(dict.fromkeys(formulas))
    if columns := list(dict.fromkeys(name for each in distinct for name in each.columns)):
        refuse_two_values(histories, columns)
        records, table = _starting_rows(histories, records, columns)
    designs = [build_design(each, table, offsets=False) for each in distinct]
    edges = np.cumsum([1, *(len(design.names) for design in designs)])
    owned = [range(*edges[distinct.index(each) :][:2]) for each in formulas]
    pairs = [(move, 0) for move in range(len(formulas))]
    pairs += [(move, column) for move, span in enumerate(owned) for column in span]
    size = len(pairs) + (periods - 1) * len(formulas)
    limits.RATE_PARAMETERS.check(size, "The model", "Use fewer terms or transitions.")

    values = [column for design in designs for column in design.columns]
    pattern, rows = _patterns(values, len(records.rows))
    centre, spread = centre_and_spread(rows, np.bincount(pattern))
    terms = Terms((rows - centre) / spread, *np.array(pairs).T).in_periods(periods)
    for design, first in zip(designs, edges, strict=False):
        find_basis(list(rows.T[first : first + len(design.names)]), design.names, COLLINEAR)
    names = ("Intercept", *(name for design in designs for name in design.names))
    notes = tuple(dict.fromkeys([*table.notes, *records.notes]))
    records = replace(records, steps=records.steps._replace(pattern=pattern), notes=notes)
    return records, Covariates(terms, tuple(designs), names, centre, spread, periods)


def _formulas(
    moves: Moves, columns: tuple[str, ...], formula: object, transition_formula: object
) -> list[Formula]:
    flag = "--transition-formula"
    formulas = [parse_formula(formula, columns)] * moves.phases.graph.moves
    for written, text in definitions(transition_formula, flag, "1:2=age + sex"):
        for move in moves.find(written, flag):
            formulas[move] = parse_formula(text, columns)
    return formulas


def refuse_two_values(histories: Histories, columns: list[str]) -> None:
    table, repeats = histories.table, histories.repeats
    for column in columns if len(repeats) else []:
        codes = table.labels(column).codes[repeats]
        if len(differing := repeats[codes[:, 0] != codes[:, 1]]):
            one, other = differing[0]
            problem = f"differs from row {table.row_number(one)}, of the same subject and time."
            table.refuse(int(other), column, f"{problem} Keep one of the two rows.")


def _starting_rows(
    histories: Histories, records: Observations, columns: list[str]
) -> tuple[Observations, Table]:
    """A row that starts no step, such as that of a death, needs no covariates."""
    table = histories.table.take(histories.row[records.rows])
    if len(table.complete(columns)) < len(table):
        empty = np.any([table.labels(column).codes < 0 for column in columns], axis=0)
        records = records.without(empty)
        note = "Where a row lacks a covariate, only the stretch from it to the next row is lost."
        if records.seeing.has_memory or records.seeing.draws_start:
            note = "Where a row lacks a covariate, the subject's history ends at that row."
        records = replace(records, notes=(*records.notes, note))
        table = histories.table.take(histories.row[records.rows])
    return records, table


def _patterns(columns: list[Floats], count: int) -> tuple[Ints, Floats]:
    """Each row's pattern, and the patterns in sorted order, after a column of ones."""
    firsts, places = distinct_rows(columns, count)
    rows = np.column_stack([np.ones(len(firsts)), *(each[firsts] for each in columns)])
    order = np.lexsort(rows.T[::-1])
    return np.argsort(order)[places], rows[order]


def _typical_number(values: Floats) -> float:
    low, high = values.min(), values.max()
    if ((values == low) | (values == high)).all():
        return float(low if np.mean(values == low) >= 0.5 else high)
    mean = low + (high - low) * np.mean((values - low) / (high - low))
    return round(float(mean), 2 - math.floor(math.log10(high - low)))
