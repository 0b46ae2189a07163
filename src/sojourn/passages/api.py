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
from sojourn.keywords.state_types import Reached, Ties
from sojourn.keywords.types import (
    Data,
    Label,
    Labelled,
    Moment,
    Names,
    Numbers,
    Options,
    PassageInterval,
    PassageMethod,
    StayLawName,
)
from sojourn.likelihood.request import changed
from sojourn.multistate.data.doubts import censoring_labels, late_entry
from sojourn.multistate.data.histories import Histories, read_histories
from sojourn.multistate.data.layouts import Layout
from sojourn.passages.data.observed import Sample, ends_of, observe
from sojourn.passages.methods import choices
from sojourn.passages.methods.question import Answer, Question
from sojourn.passages.result import document, side_by_side
from sojourn.passages.words import Timing
from sojourn.reading import read_table
from sojourn.reading.arguments import items, whole
from sojourn.report.document import Document, Doubt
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
    origin: str | None = None,
    entry: str | None = None,
    reached: Reached | None = None,
    wide: bool = False,
    initial: Label | None = None,
    censored_state: Labelled | None = None,
    study_end: Moment | None = None,
    ties: Ties | None = None,
    since: Moment | None = None,
    by: str | None = None,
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
    layout = Layout(
        *(id, time, state, unit, origin, entry, None, reached, wide, initial),
        *(censored_state, study_end, ties),
    )
    histories = read_histories(read_table(data, options), layout)
    first, goals = ends_of(histories, start, to)
    origin_time = None if since is None else histories.moment(since, "--since")
    everyone = observe(histories, first, goals, origin_time)
    asked = asked if len(asked) else choices.typical_times(everyone.paths, everyone.begin)
    _check_scale(asked[asked > 0], everyone.paths.duration)
    notes = [*histories.notes, *_layout_notes(histories, origin_time)]
    timing = Timing.of(histories, origin_time)

    def answer(sample: Sample, opening: list[str]) -> Document:
        paths = sample.paths
        runs = None if groups is None else whole(groups, "--groups", least=2, most=paths.subjects)
        # Every curve is 1 at time 0; the methods are asked only about later times.
        later = asked[asked > 0] if asked.any() else paths.duration[:1]
        laws = choices.laws(dist, paths, everyone.paths)
        question = Question(
            paths, later, shares, request, runs, laws, not items(method), sample.begin
        )
        answers, remarks = _answers(question, chosen)
        return document(question, asked, answers, [*opening, *sample.notes, *remarks], timing)

    if by is None:
        return Result(answer(everyone, notes), [histories.table.source])
    labels, parts = histories.groups(by), {}
    for code in np.unique(labels.codes):
        try:
            sample = observe(histories.only(labels.codes == code), first, goals, origin_time)
            parts[labels.levels[code]] = answer(sample, [])
        except NotEstimableError as refusal:
            notes.append(Doubt(f"{by} {labels.levels[code]} has no answer. {refusal}"))
    if not parts:
        raise NotEstimableError(notes[-1])
    return Result(side_by_side(by, parts, notes), [histories.table.source])


def _layout_notes(histories: Histories, since: float | None) -> list[str]:
    layout, notes = histories.layout, censoring_labels(histories.states.levels)
    if layout.initial is not None and not layout.times_moves:
        raise InputError(
            "--initial goes with --reached. To say where the passage begins, use --start."
        )
    if layout.wide:
        notes.append(
            Doubt(
                "passage takes each change to happen at the visit that first shows it, which is "
                "too late. For states that are seen only at visits, use sojourn states."
            )
        )
    if since is None:
        newcomers = np.r_[True, np.diff(histories.subject) != 0]
        notes += late_entry(histories.clock, histories.time[newcomers], "the passage counts")
    return notes


def _answers(
    question: Question, chosen: dict[str, list[str]]
) -> tuple[list[tuple[str, Answer]], list[str]]:
    """An answer for each method and interval. A method that does not apply leaves a note."""
    answers, notes, refusals = [], [], []
    if question.begin is not None:
        unfit = [name for name in chosen if not choices.METHODS[name].takes_late_entry]
        chosen = {name: asked for name, asked in chosen.items() if name not in unfit}
        if unfit:
            refusals.append(
                f"There is no answer by {', '.join(unfit)}: stays are first seen part of the way "
                "through, which only empirical and markov allow for."
            )
    for name, asked in chosen.items():
        intervals, remarks = choices.settle(name, asked, question.paths)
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
