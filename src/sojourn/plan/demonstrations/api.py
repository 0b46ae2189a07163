"""`sojourn plan demonstration`."""

import math
from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any, Unpack

import pandas as pd

from sojourn.command import LEVEL, command
from sojourn.errors import InputError
from sojourn.keywords.catalogue import declaration
from sojourn.keywords.types import OutputOptions, StayLawName
from sojourn.plan.demonstrations import plots, words
from sojourn.plan.demonstrations.data import Question, read_assumed, read_question, read_truths
from sojourn.plan.demonstrations.model import MOST_UNITS, Plan
from sojourn.plan.demonstrations.result import figures, passing_table, shapes_table
from sojourn.report.document import Document, Draw
from sojourn.result import SEED, Result


@command(declaration("plan demonstration"))
def demonstration(
    *,
    reliability: float | None = None,
    time: float | None = None,
    mean: float | None = None,
    units: int | None = None,
    duration: float | None = None,
    failures: int | str | Sequence[int] = 0,
    dist: StayLawName | None = None,
    fix: str | Sequence[str] | Mapping[str, float] | None = None,
    true_reliability: float | str | Sequence[float] | None = None,
    true_life: float | str | Sequence[float] | None = None,
    level: float = LEVEL,
    seed: int = SEED,
    **options: Unpack[OutputOptions],
) -> Result:
    """The test that shows a reliability, or a mean life, with the one-sided confidence `level`.

    Of the goal, the units and the duration, the one that is left out is worked out. If none is,
    the answer is the confidence. Nothing is simulated.

    Returns
    -------
    Result
        A plan for each number of failures allowed, and its chance of being passed.

    Examples
    --------
    >>> plan = sojourn.plan.demonstration(reliability=0.9, time=1000, units=10, fix={"shape": 2})
    >>> round(plan.summary["duration"])
    1686
    """
    question = read_question(
        read_assumed(dist, fix),
        reliability=reliability,
        time=time,
        mean=mean,
        units=units,
        duration=duration,
        failures=failures,
    )
    truths = read_truths(question, true_reliability, true_life)
    plans = [_checked(plan.solved(question.unknown, level)) for plan in question.plans]
    tables = {"plans": pd.DataFrame(figures(question, plan) for plan in plans)}
    if truths:
        tables["passing"] = passing_table(question, plans, truths)
    if (shapes := shapes_table(question, plans, level)) is not None:
        tables["shapes"] = shapes
    return Result(
        Document(
            "Demonstration test",
            words.finding(question, plans, level),
            _summary(question, plans[0], level),
            tables,
            words.notes(question, plans, shapes, level),
            _drawings(question, plans),
        )
    )


def _checked(plan: Plan) -> Plan:
    if math.isinf(plan.units):
        raise InputError(
            f"Showing this takes more than {MOST_UNITS:,} units. Ask for less, or give a longer "
            "--duration."
        )
    if not all(0 < value < math.inf for value in (plan.duration, plan.time, plan.hazard)):
        raise InputError(
            "Under this law the test and the claim are too far apart to compute. Check --fix, and "
            "that --time and --duration are in one unit."
        )
    return plan


def _summary(question: Question, first: Plan, level: float) -> dict[str, Any]:
    summary: dict[str, Any] = dict(figures(question, first))
    if question.timed and not question.of_mean:
        summary["time"] = first.time
    if question.assumed:
        summary |= {"dist": question.assumed.law.name, **question.assumed.known}
    return summary | {"level": level}


def _drawings(question: Question, plans: Sequence[Plan]) -> dict[str, Draw]:
    drawings: dict[str, Draw] = {}
    if not question.of_mean:
        drawings["reliability"] = partial(plots.against_reliability, plans)
    if question.assumed and question.unknown != "reliability":
        drawings["life"] = partial(plots.against_life, plans)
    return drawings
