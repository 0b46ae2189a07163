"""A prediction for each row of a user's data frame."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from sojourn.arrays import Floats, Ints, Mask
from sojourn.errors import InputError
from sojourn.inference.intervals import SIDES, Request
from sojourn.life.model.description import Where
from sojourn.life.result.outcome import Outcome, Question, at_birth
from sojourn.likelihood.targets import NO_ESTIMATE, Target
from sojourn.numerics.rows import distinct_rows
from sojourn.reading import Table, read_table
from sojourn.reading.arguments import number
from sojourn.report.document import Doubt
from sojourn.report.text import counted

MOST_SEARCHED = 100  # distinct rows; past this, limits are Wald's unless another is named
ROWS_AT_A_TIME = 16_384
COLUMNS = ["estimate", "se", "lower", "upper"]
_BOUNDS: dict[str, dict[str, float]] = {
    "quantile": {"above": 0, "below": 1},
    "survival": {"least": 0},
    "hazard": {"above": 0},
    "given": {"least": 0},
}


class Predictions:
    """The question at each row. Rows that lack a value keep their place, and get NaN."""

    def __init__(self, outcome: Outcome, frame: Any, asked: Mapping[str, Any], age: Any) -> None:
        given = {kind: v for kind, v in asked.items() if v is not None and v is not False}
        if len(given) != 1:
            raise InputError(
                "predict takes one of `quantile`, `survival`, `hazard` and `mean=True`."
            )
        ((self.kind, value),) = given.items()
        self.outcome, table = outcome, read_table(frame, {})
        self.index = frame.index if isinstance(frame, pd.DataFrame) else pd.RangeIndex(len(table))
        self.value = np.zeros(1) if self.kind == "mean" else self._values(table, self.kind, value)
        self.age = None if age is None else self._values(table, "given", age)
        self.variables = [design.values_in(table) for design in outcome.designs]
        self.inputs = [self.value, *(column for own in self.variables for column in own.values())]
        if self.age is not None:
            self.inputs.append(self.age)
            if self.kind == "survival" and (early := self.value < self.age).any():
                raise InputError(
                    f"`survival` is an age, and in row {early.argmax() + 1} it is below `given`."
                )
        self.complete = ~np.isnan(sum(self.inputs, np.zeros(len(table))))
        self.table = table

    def notes(self) -> list[str]:
        notes = list(self.table.notes)
        if empty := int(np.count_nonzero(~self.complete)):
            notes.append(f"{counted(empty, 'row')} lacked a value, and got no prediction.")
        outside = np.zeros(len(self.table), dtype=bool)
        for design, values in zip(self.outcome.designs, self.variables, strict=True):
            for name, fitted in design.numbers.items():
                seen = fitted[self.outcome.lifetimes.with_failures]
                if len(seen):
                    outside |= (values[name] < seen.min()) | (values[name] > seen.max())
        if outside.any():
            notes.append(
                Doubt(
                    f"The setting of {counted(int(outside.sum()), 'row')} is outside the range in "
                    "which units failed, so those predictions rest on the formula, and their "
                    "limits take it as true."
                )
            )
        return notes

    def are_many(self) -> bool:
        """Whether more than MOST_SEARCHED rows differ. The first rows mostly settle it."""
        return any(
            len(self._distinct(rows)[0]) > MOST_SEARCHED for rows in (slice(999), slice(None))
        )

    def by_rows(self, request: Request | None) -> pd.DataFrame:
        """All at once: with Wald limits, or with none if there is no request."""
        found = np.full((len(COLUMNS), len(self.table)), np.nan)
        newborn = self._newborn()
        certain = [[1.0], [0.0], [1.0], [1.0]] if request else [[1.0]]
        found[: len(certain), newborn] = certain
        wanted = np.flatnonzero(self.complete & ~newborn)
        for first in range(0, len(wanted), ROWS_AT_A_TIME):
            rows = wanted[first : first + ROWS_AT_A_TIME]
            figures = self._figures(rows, request)
            found[: len(figures), rows] = figures
        frame = pd.DataFrame(dict(zip(COLUMNS, found, strict=True)), self.index, copy=False)
        return frame.assign(interval="wald" if request else "none")

    def targets(self) -> list[Target]:
        """One for each distinct row, so that any interval serves."""
        outcome, targets = self.outcome, []
        for row in self._distinct(slice(None))[0].tolist():
            age = None if self.age is None else float(self.age[row % len(self.age)])
            question = Question(self.kind, float(self.value[row % len(self.value)]), None, age)
            wheres = [Where(at.row[0], at.offset[0]) for at in self._wheres(np.array([row]))]
            certain = at_birth(question, outcome.law)
            quantity = certain or outcome.answer(self.kind, wheres, question.value, age)
            name = f"{question.wording('')} in row {row + 1}"
            targets.append(Target({}, name, outcome.fitted, quantity))
        return targets

    def spread(self, table: pd.DataFrame) -> pd.DataFrame:
        """The table of those targets, with a row for each of the user's."""
        return table.reindex(self._distinct(slice(None))[1]).set_axis(self.index)

    def _values(self, table: Table, kind: str, given: Any) -> Floats:
        """One number for all rows, or a column's."""
        positive = self.outcome.law.positive
        bounds = _BOUNDS[kind] if positive or kind == "quantile" else {}
        if not isinstance(given, str):
            if np.ndim(given):
                raise InputError(
                    f"`{kind}` takes one number, or the name of a column of the frame."
                )
            return np.array([number(given, f"`{kind}`", **bounds)])
        values = table.numbers(given)
        for row in (
            (np.nanargmin(values), np.nanargmax(values)) if np.isfinite(values).any() else ()
        ):
            try:
                number(values[row], f"`{kind}`", **bounds)
            except InputError as error:
                table.refuse(int(row), given, f"is out of range: {error}")
        return values

    def _newborn(self) -> Mask:
        """The rows that are sure to survive, since no time passes."""
        if self.kind != "survival" or (self.age is None and not self.outcome.law.positive):
            return np.zeros(len(self.complete), bool)
        return self.complete & (self.value == (0 if self.age is None else self.age))

    def _distinct(self, rows: slice) -> tuple[Ints, Ints]:
        """The first of each distinct complete row, and each row's place among them, or -1."""
        complete = self.complete[rows]
        columns = (each[rows][complete] for each in self.inputs if len(each) > 1)
        firsts, places = distinct_rows(columns, np.count_nonzero(complete))
        everyone = np.full(len(complete), -1)
        everyone[complete] = places
        return np.flatnonzero(complete)[firsts], everyone

    def _wheres(self, rows: Ints) -> list[Any]:
        wheres = []
        for design, values in zip(self.outcome.designs, self.variables, strict=True):
            # The extra entry gives a formula without variables its rows.
            chosen = {"": rows} | {name: column[rows] for name, column in values.items()}
            raw, offset = design.rows(chosen)
            if not (defined := np.isfinite(raw.sum(axis=1) + offset)).all():
                problem = f"gives the formula '{design.formula.text}' no value."
                self.table.refuse(int(rows[defined.argmin()]), design.formula.columns[0], problem)
            wheres.append(Where(raw, offset))
        return wheres

    @np.errstate(all="ignore")
    def _figures(self, rows: Ints, request: Request | None) -> list[Floats]:
        fitted, value = (
            self.outcome.fitted,
            self.value if len(self.value) == 1 else self.value[rows],
        )
        age = self.age if self.age is None or len(self.age) == 1 else self.age[rows]
        quantity = self.outcome.answer(self.kind, self._wheres(rows), value, age)
        if quantity is NO_ESTIMATE:
            return [np.full(len(rows), np.nan)]
        working, gradient = quantity.evaluate(fitted.maximum.theta)
        if any(each.has_open_levels for each in self.outcome.regressions().values()):
            unfailed = fitted.left_open(gradient)
            working = np.where(unfailed, -np.inf if self.kind == "hazard" else np.inf, working)
            gradient = np.where(unfailed[:, None], np.nan, gradient)
        if request is None:
            return [quantity.scale.report(working)]
        se = np.sqrt(np.einsum("ij,ij->i", gradient @ fitted.covariance, gradient))
        reach = [
            side * (request.deviate if side in SIDES[request.side] else np.inf) for side in (1, -1)
        ]
        ends = [quantity.scale.report(working - each * se) for each in reach]
        return [quantity.scale.report(working), quantity.scale.slope(working) * se, *ends]
