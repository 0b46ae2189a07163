"""The plant in service at the end of a year, from a ledger or from costs by vintage."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from sojourn import limits
from sojourn.arrays import Floats, Ints
from sojourn.errors import NotEstimableError
from sojourn.plant.data.history import History
from sojourn.plant.data.problems import Problem
from sojourn.reading import Table
from sojourn.report.document import Doubt
from sojourn.report.text import counted


@dataclass(frozen=True)
class Plant:
    vintages: Ints
    costs: Floats
    year: int
    notes: Sequence[str] = ()
    problems: Sequence[Problem] = ()

    @property
    def ages(self) -> Floats:
        return self.year + 0.5 - self.vintages

    def checked(self, where: str) -> "Plant":
        if self.costs.sum() <= 0:
            raise NotEstimableError(
                f"{where} has no plant on record at the end of {self.year}. Check --as-of."
            )
        return self


def held_at(history: History, year: int) -> Plant:
    known, notes = np.flatnonzero(history.years <= year), list(history.notes)
    costs = history.held[:, known[-1]] if len(known) else np.zeros(len(history.vintages))
    if year > history.years[-1]:
        notes.append(
            Doubt(
                f"The plant held at the ledger's end, in {history.years[-1]}, is taken to be "
                f"still in service in {year}."
            )
        )
    kept = (costs != 0) & (history.vintages <= year)
    return Plant(history.vintages[kept], costs[kept], year, notes, history.problems)


def listed_plant(
    table: Table, columns: tuple[str, str], years: Ints, amounts: Floats, rows: Ints, year: int
) -> Plant:
    """One account's rows of a table of vintages and costs."""
    vintages, position = np.unique(years[rows], return_inverse=True)
    costs, most = np.bincount(position, amounts[rows]).astype(float), limits.PLANT_YEARS.most
    for wrong, column, problem in (
        (years[rows] > year, columns[0], f"is after --as-of {year}."),
        (years[rows] < year - most, columns[0], f"is over {most} years before --as-of {year}."),
        ((costs.sum() < 0) & (amounts[rows] < 0), columns[1], "leaves the account negative."),
    ):
        table.refuse_any(wrong, column, problem, rows=rows)
    notes = ["Rows of the same vintage were added up."] if len(vintages) < len(rows) else []
    problems = [
        Problem("The vintage is negative.", int(vintage), amount=float(cost))
        for vintage, cost in zip(vintages[costs < 0], costs[costs < 0], strict=True)
    ]
    if problems:
        notes.append(
            Doubt(
                f"The cost is negative for {counted(len(problems), 'vintage')}, first for "
                f"{problems[0].vintage}. It lowers the account's cost and its accrual."
            )
        )
    return Plant(vintages, costs, year, notes, problems)
