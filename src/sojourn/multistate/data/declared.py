"""What the flags say of the states: sets, timed entries and allowed moves."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from sojourn import limits
from sojourn.arrays import Ints, Mask
from sojourn.errors import InputError
from sojourn.multistate.data.histories import Histories, find_state
from sojourn.reading import Labels
from sojourn.reading.arguments import definitions, items, several


@dataclass(frozen=True, eq=False)
class Vocabulary:
    """The labels of the state column, as codes: the states first, and then the sets."""

    labels: Labels
    source: str
    codes: Ints  # of each label
    names: tuple[str, ...]  # of each code
    size: int  # states
    sets: Mask

    def state(self, label: object, flag: str) -> int:
        code = int(self.codes[find_state(self.labels, self.source, label, flag)])
        if code >= self.size:
            raise InputError(f"{flag} takes states, and '{label}' is a set of them.")
        return code

    def states(self, labels: object, flag: str) -> Mask:
        """The states that a flag lists."""
        chosen = np.zeros(self.size, bool)
        chosen[[self.state(label, flag) for label in _listed(self.labels, labels)]] = True
        return chosen

    def move(self, written: Any, flag: str) -> tuple[int, int]:
        """The text "FROM:TO", or a pair."""
        ends = _ends(written, self._knows)
        if len(ends) != 2:
            raise InputError(f"{flag} takes moves as FROM:TO, such as 1:2, not '{written}'.")
        origin, target = (self.state(end, flag) for end in ends)
        if origin == target:
            raise InputError(
                f"{flag} has a move from '{ends[0]}' to itself. Leave it out: "
                "staying in a state is always allowed."
            )
        return origin, target

    def moves(self, transitions: object) -> list[tuple[int, int]]:
        written = [
            part
            for each in several(transitions)
            for part in (
                [each] if all(map(self._knows, _ends(each, self._knows))) else items([each])
            )
        ]
        return sorted({self.move(each, "--transitions") for each in written if each != ""})

    def timed(self, exact: object) -> Mask:
        words = _listed(self.labels, exact)
        if any(str(word).casefold() == "all" and not self._knows(word) for word in words):
            return np.ones(self.size, bool)
        return self.states(words, "--exact")

    def _knows(self, label: object) -> bool:
        return self.labels.find(label) is not None


def read_vocabulary(histories: Histories, column: str, state_set: object) -> Vocabulary:
    levels = histories.states.levels
    limits.STATES.check(len(levels), f"Column '{column}'", "Is --state the right column?")
    members = {
        histories.find(name, "--state-set"): [
            histories.find(each, "--state-set") for each in _listed(histories.states, listed)
        ]
        for name, listed in definitions(state_set, "--state-set", "alive=1,2,3")
    }
    states = [level for level in range(len(levels)) if level not in members]
    for name, inside in members.items():
        if not inside or not set(inside) <= set(states):
            raise InputError(f"--state-set '{levels[name]}' must list states, and no sets.")
    order = [*states, *members]
    sets = np.array([np.isin(states, inside) for inside in members.values()], bool)
    names = tuple(levels[level] for level in order)
    sets = sets.reshape(len(members), len(states))
    codes = np.argsort(order)
    return Vocabulary(histories.states, histories.table.name, codes, names, len(states), sets)


def _listed(known: Labels, labels: object) -> list[Any]:
    """Labels, split at commas unless the comma is part of one."""
    return [
        part
        for each in several(labels)
        for part in (items(each) if known.find(each) is None else [each])
    ]


def _ends(written: Any, knows: Callable[[str], bool]) -> list[Any]:
    """The two ends of a move. A label may itself hold a colon."""
    if not isinstance(written, str):
        return several(written)
    for at in (at for at, letter in enumerate(written) if letter == ":"):
        if knows(written[:at]) and knows(written[at + 1 :]):
            return [written[:at], written[at + 1 :]]
    return written.split(":")
