"""`sojourn passage`: the chance of not yet having reached a set of states."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Unpack

import numpy as np

from sojourn.command import LEVEL, command
from sojourn.errors import InputError, NotEstimableError
from sojourn.inference.intervals import Request
from sojourn.keywords.catalogue import declaration
from sojourn.keywords.types import (
    Data,
    Label,
    Labelled,
    Names,
    Numbers,
    Options,
    PassageInterval,
    PassageMethod,
    StayLawName,
)
from sojourn.likelihood.request import changed
from sojourn.multistate.data.histories import read_histories
from sojourn.passages.data.observed import observe
from sojourn.passages.methods import choices
from sojourn.passages.methods.question import Answer, Question
from sojourn.passages.result import document
from sojourn.reading import read_table
from sojourn.reading.arguments import items, whole
from sojourn.result import SEED, Result

_FARTHEST = 1e6  # a time may be this many times the longest stay, or the shortest over this


@command(declaration("passage"))
def passage(
    data: Data,
    *,
    id: str = "id",
    time: str = "time",
    state: str = "state",
    unit: str | None = None,
    start: Label | None = None,
    to: Labelled | None = None,
    times: Numbers | None = None,
    quantile: Numbers | None = 0.5,
    method: PassageMethod | Sequence[PassageMethod] | None = None,
    interval: PassageInterval | Sequence[PassageInterval] | None = None,
    dist: StayLawName | Names | Mapping[str, StayLawName] | None = None,
    replications: int | None = None,
    groups: int | None = None,
    level: float = LEVEL,
    seed: int = SEED,
    **options: Unpack[Options],
) -> Result:
    """Estimate the time from entering `start` to first reaching a state of `to`.

    The data have a row for each subject's first state and for each move. A last row that repeats
    the state censors the path.

    Returns
    -------
    Result
        The tables are `survival`, `passage_times`, `exponential_test` and `parameters`.

    Examples
    --------
    >>> pumps = sojourn.passage(
    ...     "examples/pumps_simulated.csv", id="pump", time="months", times=24, method="empirical"
    ... )
    >>> pumps.summary["to"]
    'failed'
    """
    chosen = choices.choose(method, interval)
    choices.refuse_unused(chosen, dist, groups)
    asked = choices.values(times, "--times", least=0)
    shares = choices.values(quantile, "--quantile", above=1e-6, below=1 - 1e-6)
    request = changed(Request("none", level, seed=seed), replications=replications)
    histories = read_histories(read_table(data, options), id, time, state, unit)
    paths, notes = observe(histories, start, to)
    asked = asked if len(asked) else choices.typical_times(paths)
    _check_scale(asked[asked > 0], paths.duration)
    if groups is not None:
        groups = whole(groups, "--groups", least=2, most=paths.subjects)
    # Every curve is 1 at time 0; the methods are asked only about later times.
    later = asked[asked > 0] if asked.any() else paths.duration[:1]
    laws = choices.laws(dist, paths)
    question = Question(paths, later, shares, request, groups, laws, not items(method))
    answers, remarks = _answers(question, chosen)
    content = document(question, asked, answers, [*histories.notes, *notes, *remarks])
    return Result(content, [histories.table.source])


def _answers(
    question: Question, chosen: dict[str, list[str]]
) -> tuple[list[tuple[str, Answer]], list[str]]:
    """An answer for each method and interval. A method that does not apply leaves a note."""
    answers, notes, refusals = [], [], []
    for name, asked in chosen.items():
        intervals, remarks = choices.settle(name, asked, question.paths.subjects)
        try:
            for interval in intervals:
                own = replace(question, request=replace(question.request, method=interval))
                answers.append((name, choices.METHODS[name].answer(own)))
            notes += remarks
        except NotEstimableError as refusal:
            refusals.append(str(refusal))
    if not answers:
        raise NotEstimableError(" ".join(refusals))
    return answers, notes + refusals


def _check_scale(times: np.ndarray, durations: np.ndarray) -> None:
    shortest, longest = float(durations.min()), float(durations.max())
    if shortest < 1e-100 or longest > 1e100:
        raise InputError(
            f"Stays last from {shortest:.3g} to {longest:.3g}. Use a unit that keeps them "
            "between 1e-100 and 1e100."
        )
    if (odd := times[(times > _FARTHEST * longest) | (times < shortest / _FARTHEST)]).size:
        raise InputError(
            f"--times has {odd[0]:g}, but stays last from {shortest:.3g} to {longest:.3g}. "
            "Give times in the unit of the data."
        )
