"""A semi-Markov process given by its laws: its true passage curve, and paths drawn from it."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from sojourn import limits
from sojourn.arrays import Floats, Ints
from sojourn.errors import InputError, NotEstimableError, suggest
from sojourn.keywords.flags import Flag
from sojourn.keywords.methods import method
from sojourn.keywords.types import Label, Labelled, Numbers
from sojourn.laws.stays import LifeStay, PhaseType, stay_law
from sojourn.passages.data.paths import CENSORED, Paths, arrange
from sojourn.passages.numerics.smooth import UnitGrid, competing
from sojourn.reading.arguments import items, number, several, whole


class _Move(NamedTuple):
    origin: str
    target: str
    probability: float | None
    law: LifeStay | PhaseType


class Process:
    """A process that begins in `start` and is followed until it reaches a state of `to`.

    Each transition is a mapping with `from`, `to`, `dist` and that law's parameters. Either every
    transition out of a state has a `probability`, and the stay is drawn from the chosen one's
    law; or none has, and the shortest of their draws wins.

    Parameters
    ----------
    transitions : list of dict
        The moves, each with the law of the stay before it.
    start : str or float
        The state in which every path begins.
    to : str or float or list
        The states to reach.

    Examples
    --------
    >>> process = sojourn.passages.Process([{"from": "up", "to": "down", "rate": 2}], "up", "down")
    """

    def __init__(
        self, transitions: Iterable[Mapping[str, Any]], start: Label, to: Labelled
    ) -> None:
        moves = [_move(each, place) for place, each in enumerate(several(transitions), 1)]
        labels = tuple(dict.fromkeys(state for move in moves for state in move[:2]))
        limits.STATES.check(len(labels), "The process")
        first, goals = _code(start, labels, "start"), [_code(s, labels, "to") for s in items(to)]
        if first in goals:
            raise InputError(f"The start, '{start}', cannot be one of the states to reach.")
        origin, target = (np.array([labels.index(move[end]) for move in moves]) for end in (0, 1))
        arranged = arrange(labels, origin, target, first, goals)
        if arranged is None:
            raise InputError(f"No transitions lead from '{start}' to the states to reach.")
        self._graph, code = arranged
        self._states = [
            _checked([move for move in moves if move.origin == label])
            for label in self._graph.labels[: self._graph.live]
        ]
        self._code = dict(zip(labels, code.tolist(), strict=True))

    @method(Flag("times", "T", "Times since the start."))
    def survival(self, times: Numbers) -> Floats:
        """The chance of not yet having reached `to` at each time, within about 1e-7.

        Examples
        --------
        >>> process = sojourn.passages.Process([{"from": 1, "to": 2, "rate": 2}], start=1, to=2)
        >>> process.survival([0, 1]).round(4).tolist()
        [1.0, 0.1353]
        """
        wanted = [number(time, "times", least=0) for time in items(times)]
        return np.array([self._solve(time) if time else 1.0 for time in wanted])

    @method(
        Flag("subjects", "N", "The number of paths."),
        Flag("censor", "T", "The time at which follow-up ends: one for all, or one a subject."),
        Flag("seed", "N", "The seed of the random numbers."),
    )
    def simulate(
        self, subjects: int, *, censor: Numbers | None = None, seed: int = 1
    ) -> pd.DataFrame:
        """Long data with `id`, `time` and `state`.

        Examples
        --------
        >>> process = sojourn.passages.Process([{"from": 1, "to": 2, "rate": 2}], start=1, to=2)
        >>> process.simulate(10, censor=1.5).shape
        (20, 3)
        """
        subjects = whole(subjects, "subjects", most=limits.ROWS.most)
        ends = [number(each, "censor", above=0) for each in several(censor)] or [np.inf]
        if len(ends) not in (1, subjects):
            raise InputError(f"censor has {len(ends):,} times. Give one, or {subjects:,}.")
        rng = np.random.default_rng(whole(seed, "seed", least=0))
        return draw_paths(self, subjects, 1, rng, np.array(ends)).frame()

    def _solve(self, time: float) -> float:
        """Halve the step, extrapolating to a step of 0, until two halvings agree."""
        moves = [move for state in self._states for move in state]
        origin, target = np.array([[self._code[m.origin], self._code[m.target]] for m in moves]).T
        values: list[float] = []
        for power in range(8, 18):
            grid = UnitGrid(self._graph, origin, target, 2**power)
            masses = [_masses(state, time * grid.nodes) for state in self._states]
            values.append(grid.survival(np.concatenate(masses))[0])
            extrapolated = values[1:] + np.diff(values) / 3
            change = np.abs(np.diff(extrapolated)[-2:]).max() if len(values) > 3 else np.inf
            if change < 1e-7:
                break
        if not change < 1e-5:
            raise NotEstimableError(f"The curve at time {time:g} does not settle on any grid.")
        return float(np.clip(extrapolated[-1], 0, 1))

    def _step(self, state: int, size: int, rng: np.random.Generator) -> tuple[Ints, Floats]:
        moves = self._states[state]
        if moves[0].probability is None:
            draws = np.array([move.law.draw(rng, size) for move in moves])
            chosen, duration = draws.argmin(axis=0), draws.min(axis=0)
        else:
            chosen = rng.choice(len(moves), size, p=np.array([m.probability for m in moves]))
            duration = np.empty(size)
            for index, move in enumerate(moves):
                duration[chosen == index] = move.law.draw(rng, int((chosen == index).sum()))
        return np.array([self._code[move.target] for move in moves])[chosen], duration


def draw_paths(
    process: Process,
    subjects: int,
    size: int,
    rng: np.random.Generator,
    censor: Floats | float = np.inf,
) -> Paths:
    """A batch of samples. The censoring times broadcast against (size, subjects)."""
    graph, left = process._graph, np.broadcast_to(censor, (size, subjects)).ravel()
    who, state = np.arange(size * subjects), np.zeros(size * subjects, np.intp)
    rounds: list[tuple[np.ndarray, ...]] = []
    stays = 0
    while len(who):
        stays += len(who)
        limits.ROWS.check(stays, "The simulation", "Draw fewer paths, or censor them.")
        limits.PATH_STAYS.check(len(rounds), "A simulated path", "Censor the paths.")
        target, duration = np.empty_like(state), np.empty(len(who))
        for each in np.unique(state):
            here = state == each
            target[here], duration[here] = process._step(each, int(here.sum()), rng)
        target[duration > left] = CENSORED
        rounds.append((state, target, np.minimum(duration, left), who))
        going = graph.is_live(target) & (duration < left)
        who, state, left = who[going], target[going], left[going] - duration[going]
    columns = [np.concatenate(column) for column in zip(*rounds, strict=True)]
    order = np.argsort(columns[3], kind="stable")
    origin, target, duration, subject = (column[order] for column in columns)
    return Paths(graph, origin, target, duration, subject, order < size * subjects, subjects, size)


def _masses(moves: list[_Move], nodes: Floats) -> Floats:
    hazards = np.array([move.law.hazard(nodes) for move in moves])[..., None]
    if moves[0].probability is None:
        return competing(hazards)
    chances = np.array([move.probability for move in moves])[:, None, None]
    return chances * np.diff(-np.expm1(-hazards), axis=1, prepend=0)


def _move(keys: object, place: int) -> _Move:
    where = f"Transition {place}"
    if not isinstance(keys, Mapping) or not {"from", "to"} <= keys.keys():
        raise InputError(f"{where} must be a mapping with 'from' and 'to'.")
    rest = dict(keys)
    origin, target, chance = (
        str(rest.pop("from")),
        str(rest.pop("to")),
        rest.pop("probability", None),
    )
    if origin == target:
        raise InputError(f"{where} leads from '{origin}' to itself, which long data cannot show.")
    chance = None if chance is None else number(chance, f"{where}: probability", above=0)
    return _Move(origin, target, chance, stay_law(rest, where))


def _checked(moves: list[_Move]) -> list[_Move]:
    """The moves out of one state, whose probabilities then sum to exactly 1."""
    chances = [move.probability for move in moves if move.probability is not None]
    if not chances:
        return moves
    if len(chances) < len(moves) or abs(sum(chances) - 1) > 1e-5:
        raise InputError(
            f"The transitions out of '{moves[0].origin}' need probabilities that sum to 1, "
            "or none at all."
        )
    pairs = zip(moves, chances, strict=True)
    return [move._replace(probability=chance / sum(chances)) for move, chance in pairs]


def _code(state: object, labels: tuple[str, ...], keyword: str) -> int:
    if str(state) not in labels:
        raise InputError(
            f"{keyword} is '{state}', which no transition has. {suggest(state, labels)}"
        )
    return labels.index(str(state))
