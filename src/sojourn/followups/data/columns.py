"""What the readers of records and of totals share: the call, and its checked columns."""

from dataclasses import dataclass

import numpy as np

from sojourn.arrays import Floats, Ints
from sojourn.errors import InputError, NotEstimableError
from sojourn.followups.model.base import FollowUpModel
from sojourn.followups.model.designs import (
    Recording,
)
from sojourn.followups.simulate import Cohort
from sojourn.limits import SUBJECTS
from sojourn.reading import Table

ENTRIES = ("fixed", "uniform")
ROUNDING = 1.01  # how far rounded times may add up to more than the follow-up


@dataclass(frozen=True)
class Call:
    """The user's keywords, checked."""

    design: Recording
    duration: float | None  # only a complete design does without
    entry: str  # "fixed", "uniform" or a column
    free: tuple[int, ...]
    named: dict[str, str]  # the columns that were named by a flag

    def column(self, keyword: str) -> str:
        return self.named.get(keyword, keyword)

    def finds(self, table: Table, keyword: str) -> bool:
        return keyword in self.named or table.has(keyword)


@dataclass(frozen=True)
class Observed:
    model: FollowUpModel
    cohort: Cohort | None  # None where only totals are known
    unit: float  # the package's unit of time, in the user's
    notes: list[str]


def time_keywords(design: Recording) -> list[str]:
    return ["time_sick", "time_healthy"] if design.kind == "complete" else []


def check_subjects(table: Table, subjects: float) -> None:
    if not subjects:
        raise InputError(f"{table.name} has no subjects.")
    SUBJECTS.check(subjects, table.name)


def read_counts(table: Table, column: str) -> Floats:
    values = table.numbers(column)
    wrong = (values < 0) | (values != np.floor(values)) & ~np.isnan(values)
    table.refuse_any(wrong, column, "is not a whole number of 0 or more.")
    table.refuse_any(values > SUBJECTS.most, column, f"is past the limit of {SUBJECTS.most:,}.")
    return values


def stay_times(
    table: Table, call: Call, recoveries: Floats | Ints, longest: Floats
) -> tuple[Floats, Floats]:
    sick, healthy = call.column("time_sick"), call.column("time_healthy")
    time_sick, time_healthy = table.numbers(sick), table.numbers(healthy)
    too_long = f"and '{healthy}' add up to more than the follow-up. Check them and --duration."
    for wrong, column, problem in (
        (time_sick < 0, sick, "is negative."),
        (time_healthy < 0, healthy, "is negative."),
        ((time_healthy > 0) & (recoveries == 0), healthy, "is time in health without a recovery."),
        (time_sick / 2 + time_healthy / 2 > ROUNDING / 2 * longest, sick, too_long),
    ):
        table.refuse_any(wrong, column, problem)
    for times, column, needed in (time_sick, sick, True), (time_healthy, healthy, recoveries.any()):
        if needed and not times.any():
            raise NotEstimableError(
                f"{table.name} has no time in column '{column}', so no rate out of that state can "
                "be estimated. Record the times more finely, or use --design I or II."
            )
    return time_sick, time_healthy
