"""Formulas to the terms of each move's log rate, centred and scaled."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from sojourn import limits
from sojourn.arrays import Floats, Ints
from sojourn.errors import InputError
from sojourn.multistate.data.histories import Histories
from sojourn.multistate.data.observations import Observations
from sojourn.multistate.model.terms import Terms
from sojourn.numerics.basis import centre_and_spread, find_basis
from sojourn.reading import Table
from sojourn.reading.arguments import definitions, points
from sojourn.reading.design import Design, build_design
from sojourn.reading.formula import Formula, parse_formula

COLLINEAR = 1e-5  # the share of a column's spread that the columns before it must leave


class RateWeights(NamedTuple):
    """Covariates at which to report: theta @ weights gives the log rates there."""

    label: str
    weights: Floats


@dataclass(frozen=True, eq=False)
class Covariates:
    terms: Terms
    designs: tuple[Design, ...]  # the distinct formulas, whose columns follow the intercept's
    names: tuple[str, ...]  # of the columns
    centre: Floats
    spread: Floats

    def settings(self, at: object) -> list[RateWeights]:
        return [self._setting(each) for each in points(at) or [self._typical()]]

    def _setting(self, setting: object) -> RateWeights:
        variables = tuple(name for design in self.designs for name in design.formula.columns)
        points = [design.at(setting, others=variables) for design in self.designs]
        row = np.concatenate([[1.0], *(point.row for point in points)])
        return RateWeights(points[0].label, self.terms.weights((row - self.centre) / self.spread))

    def _typical(self) -> dict[str, object]:
        """A number's mean, and the commonest value of a factor or of a number with two values."""
        typical: dict[str, object] = {}
        for design in self.designs:
            for name in design.formula.columns:
                if labels := design.factors.get(name):
                    typical[name] = labels.levels[np.bincount(labels.codes).argmax()]
                else:
                    typical[name] = _typical_number(design.numbers[name])
        return typical


def read_covariates(
    histories: Histories, records: Observations, formula: object, transition_formula: object
) -> tuple[Observations, Covariates]:
    """The records with each step's pattern, which comes from the row at which it starts."""
    table = histories.table
    formulas = _formulas(records, table.columns, formula, transition_formula)
    distinct = list(dict.fromkeys(formulas))
    if columns := list(dict.fromkeys(name for each in distinct for name in each.columns)):
        _refuse_two_values(histories, columns)
        records, table = _starting_rows(histories, records, columns)
    designs = [build_design(each, table, offsets=False) for each in distinct]
    edges = np.cumsum([1, *(len(design.names) for design in designs)])
    owned = [range(*edges[distinct.index(each) :][:2]) for each in formulas]
    pairs = [(move, 0) for move in range(len(formulas))]
    pairs += [(move, column) for move, span in enumerate(owned) for column in span]
    limits.RATE_PARAMETERS.check(len(pairs), "The model", "Use fewer terms or transitions.")

    values = [column for design in designs for column in design.columns]
    pattern, rows = _patterns(values, len(records.rows))
    centre, spread = centre_and_spread(rows, np.bincount(pattern))
    terms = Terms((rows - centre) / spread, *np.array(pairs).T)
    for design, first in zip(designs, edges, strict=False):
        find_basis(list(rows.T[first : first + len(design.names)]), design.names, COLLINEAR)
    names = ("Intercept", *(name for design in designs for name in design.names))
    notes = tuple(dict.fromkeys([*table.notes, *records.notes]))
    records = replace(records, steps=records.steps._replace(pattern=pattern), notes=notes)
    return records, Covariates(terms, tuple(designs), names, centre, spread)


def _formulas(
    records: Observations, columns: tuple[str, ...], formula: object, transition_formula: object
) -> list[Formula]:
    vocabulary, graph, flag = records.vocabulary, records.graph, "--transition-formula"
    moves = list(zip(graph.origin.tolist(), graph.target.tolist(), strict=True))
    formulas = [parse_formula(formula, columns)] * graph.moves
    for written, text in definitions(transition_formula, flag, "1:2=age + sex"):
        move = vocabulary.move(written, flag)
        if move not in moves:
            known = ", ".join(map(graph.move_name, range(graph.moves)))
            raise InputError(f"{flag} names '{written}', but the transitions are {known}.")
        formulas[moves.index(move)] = parse_formula(text, columns)
    return formulas


def _refuse_two_values(histories: Histories, columns: list[str]) -> None:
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
        records = replace(records, notes=(*records.notes, note))
        table = histories.table.take(histories.row[records.rows])
    return records, table


def _patterns(columns: list[Floats], count: int) -> tuple[Ints, Floats]:
    """Each row's pattern, and the patterns in sorted order, after a column of ones."""
    pattern = np.zeros(count, np.intp)
    for column in columns:
        codes, levels = pd.factorize(column, sort=True)
        pattern = pd.factorize(pattern * len(levels) + codes, sort=True)[0]
    example = np.empty(pattern.max() + 1, np.intp)
    example[pattern] = np.arange(count)
    return pattern, np.column_stack([np.ones(len(example)), *(each[example] for each in columns)])


def _typical_number(values: Floats) -> float:
    low, high = values.min(), values.max()
    if ((values == low) | (values == high)).all():
        return float(low if np.mean(values == low) >= 0.5 else high)
    mean = low + (high - low) * np.mean((values - low) / (high - low))
    return round(float(mean), 2 - math.floor(math.log10(high - low)))
