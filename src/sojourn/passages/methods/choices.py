"""The methods, and the keywords that choose among them."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np

from sojourn import limits
from sojourn.arrays import Floats
from sojourn.errors import InputError, suggest
from sojourn.inference.intervals import Request
from sojourn.laws.stays import stay_laws
from sojourn.likelihood.request import AUTO, Evidence, automatic
from sojourn.passages.data.paths import Paths
from sojourn.passages.methods.empirical.answer import answer_empirical
from sojourn.passages.methods.likelihood import answer_markov, answer_parametric
from sojourn.passages.methods.question import Answer, Question
from sojourn.passages.methods.renewal.answer import answer_renewal
from sojourn.passages.methods.semi_markov.answer import answer_semi_markov
from sojourn.reading.arguments import choice, definitions, items, number, several

MANY_SUBJECTS = 5_000  # past this, the bootstrap's limits are Wald's but for its own noise
EVERY_MOVE = "every move"
FEWEST_SUBJECTS = 3  # that can be resampled


class Method(NamedTuple):
    answer: Callable[[Question], Answer]
    intervals: tuple[str, ...]  # the default first
    resamples_subjects: bool = False
    takes_late_entry: bool = False


METHODS = {
    "semi-markov": Method(answer_semi_markov, ("bootstrap", "wald"), True),
    "empirical": Method(answer_empirical, ("binomial", "normal"), takes_late_entry=True),
    "markov": Method(
        answer_markov, ("wald", "lr", "calibrated", "bootstrap"), takes_late_entry=True
    ),
    "renewal": Method(answer_renewal, ("jackknife", "bootstrap"), True),
    "parametric": Method(answer_parametric, ("wald", "lr", "calibrated", "bootstrap")),
}
FOR_ALL = (AUTO, "none")
INTERVALS = (*dict.fromkeys(name for each in METHODS.values() for name in each.intervals), *FOR_ALL)


def choose(method: object, interval: object) -> dict[str, list[str]]:
    """For each method that is wanted, those of the named intervals that it offers."""
    names = [choice(each, METHODS, "--method") for each in items(method)] or list(METHODS)
    asked = list(dict.fromkeys(choice(each, INTERVALS, "--interval") for each in items(interval)))
    chosen = {n: [each for each in asked if each in METHODS[n].intervals + FOR_ALL] for n in names}
    if unused := [each for each in asked if not any(each in own for own in chosen.values())]:
        offers = "; ".join(f"{name} has {', '.join(METHODS[name].intervals)}" for name in chosen)
        raise InputError(f"No method that was asked for has --interval {unused[0]}: {offers}.")
    return chosen


def refuse_unused(chosen: Mapping[str, object], dist: object, groups: object) -> None:
    for flag, given, method in (("--dist", dist, "parametric"), ("--groups", groups, "renewal")):
        if given is not None and method not in chosen:
            raise InputError(f"{flag} applies to --method {method}. Add that, or leave it out.")


def settle(name: str, asked: list[str], paths: Paths) -> tuple[list[str], list[str]]:
    """The intervals that a method gives for these paths, and notes on why."""
    subjects = paths.subjects
    if AUTO in asked:
        chosen, notes = _automatic(name, paths)
        others, remarks = settle(name, [chosen if a == AUTO else a for a in asked], paths)
        return list(dict.fromkeys(others)), notes + remarks
    if METHODS[name].resamples_subjects and subjects < FEWEST_SUBJECTS and asked != ["none"]:
        return ["none"], [
            f"{name} has no limits, which take {FEWEST_SUBJECTS} subjects or more. If a path "
            "holds several independent passages, give each its own id."
        ]
    if name == "semi-markov" and not asked and subjects > MANY_SUBJECTS:
        return ["wald"], [
            f"With over {MANY_SUBJECTS:,} subjects, semi-markov gives wald limits unless "
            "--interval bootstrap is asked for."
        ]
    return asked or [METHODS[name].intervals[0]], []


def _automatic(name: str, paths: Paths) -> tuple[str, list[str]]:
    """A method with no likelihood keeps its default."""
    if "calibrated" not in METHODS[name].intervals:
        return settle(name, [], paths)[0][0], []
    passages = int(paths.graph.is_goal(paths.target).sum())
    request = automatic(Request(), Evidence(passages, "completed passages"))
    return request.method, [f"For {name}: {request.reason}"]


def values(given: object, flag: str, **bounds: float) -> Floats:
    """The distinct numbers of a flag, in the order given."""
    found = list(dict.fromkeys(number(each, flag, **bounds) for each in items(given)))
    limits.PASSAGE_TIMES.check(len(found), flag)
    return np.array(found)


def typical_times(paths: Paths, begin: Floats | None = None) -> Floats:
    """Round times that span the observed passages."""
    ends = paths.passages().duration if begin is None else begin + paths.duration
    spread = np.quantile(ends, [0.25, 0.5, 0.75, 0.9])
    return np.unique([float(f"{time:.2g}") for time in spread])


def laws(dist: object, paths: Paths, everyone: Paths) -> tuple[str, ...]:
    """Each move's law, from "LAW" for all and "FROM:TO=LAW" for one that anybody makes."""
    moves = everyone.move_names
    given = [
        {EVERY_MOVE: each} if isinstance(each, str) and "=" not in each else each
        for each in several(dist)
    ]
    chosen = {EVERY_MOVE: "weibull"}
    for move, law in definitions(given, "--dist", "1:2=lognormal"):
        key = str(move).strip().casefold() or EVERY_MOVE
        if key not in (EVERY_MOVE, *map(str.casefold, moves)):
            raise InputError(
                f"--dist names '{move}', which is no move on the way. {suggest(move, moves)}"
            )
        chosen[key] = choice(law, stay_laws(), "--dist")
    return tuple(chosen.get(move.casefold(), chosen[EVERY_MOVE]) for move in paths.move_names)
