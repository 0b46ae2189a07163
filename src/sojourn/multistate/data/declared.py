"""What the flags say of the states: sets, timed entries and allowed moves."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from sojourn import limits
from sojourn.arrays import Ints, Mask
from sojourn.errors import InputError
from sojourn.multistate.data.histories import Histories
from sojourn.multistate.data.layouts import find_label, listed_labels
from sojourn.multistate.model.structure import Phases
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
        code = int(self.codes[find_label(self.labels, self.source, label, flag)])
        if code >= self.size:
            raise InputError(f"{flag} takes states, and '{label}' is a set of them.")
        return code

    def states(self, labels: object, flag: str) -> Mask:
        """The states that a flag lists."""
        chosen = np.zeros(self.size, bool)
        chosen[[self.state(label, flag) for label in listed_labels(self.labels, labels)]] = True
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

    def split(self, moves: object) -> list[Any]:
        """Moves as they were written, parted at commas unless a label holds the comma."""
        written = [
            part
            for each in several(moves)
            for part in ([each] if self._is_move(each) else items([each]))
        ]
        return [each for each in written if each != ""]

    def moves(self, transitions: object, flag: str = "--transitions") -> list[tuple[int, int]]:
        return sorted({self.move(each, flag) for each in self.split(transitions)})

    def timed(self, exact: object) -> Mask:
        named = self.named(exact)
        every = any(map(self._is_all, listed_labels(self.labels, exact)))
        return np.ones(self.size, bool) if every else named

    def named(self, exact: object) -> Mask:
        """The states that --exact lists by name."""
        words = listed_labels(self.labels, exact)
        return self.states([word for word in words if not self._is_all(word)], "--exact")

    def with_set(self, name: str, members: Mask) -> Vocabulary:
        return replace(self, names=(*self.names, name), sets=np.vstack([self.sets, members]))

    def _is_move(self, written: object) -> bool:
        ends = _ends(written, self._knows)
        return len(ends) == 2 and all(map(self._knows, ends))

    def _is_all(self, word: object) -> bool:
        return str(word).casefold() == "all" and not self._knows(word)

    def _knows(self, label: object) -> bool:
        return self.labels.find(label) is not None


class Moves(NamedTuple):
    """Finds the moves that a flag names. A move between states names it from every phase."""

    vocabulary: Vocabulary
    phases: Phases

    def find(self, written: object, flag: str) -> list[int]:
        graph, states = self.phases.graph, self.phases.states
        names = list(map(graph.move_name, range(graph.moves)))
        if self.phases.any and str(written).strip() in names:
            return [names.index(str(written).strip())]
        known = list(zip(states.origin.tolist(), states.target.tolist(), strict=True))
        if (move := self.vocabulary.move(written, flag)) not in known:
            raise InputError(
                f"{flag} names '{written}', but the transitions are {', '.join(names)}."
            )
        return np.flatnonzero(self.phases.parent == known.index(move)).tolist()

    def listed(self, written: object, flag: str) -> list[int]:
        found = (move for each in self.vocabulary.split(written) for move in self.find(each, flag))
        return list(dict.fromkeys(found))


def read_vocabulary(histories: Histories, column: str, state_set: object) -> Vocabulary:
    levels = histories.states.levels
    limits.STATES.check(len(levels), f"Column '{column}'", "Is --state the right column?")
    if not levels:
        raise InputError(f"{histories.table.name} holds no state.")
    members = {
        histories.find(name, "--state-set"): [
            histories.find(each, "--state-set") for each in listed_labels(histories.states, listed)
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


def states_named(transitions: object) -> list[Any]:
    """The ends of these moves, for a file that need not hold them."""
    ends = (end for move in items(transitions) for end in _ends(move, lambda _: False))
    return [end for end in ends if str(end).strip()]


def _ends(written: Any, knows: Callable[[str], bool]) -> list[Any]:
    """The two ends of a move. A label may itself hold a colon."""
    if not isinstance(written, str):
        return several(written)
    for at in (at for at, letter in enumerate(written) if letter == ":"):
        if knows(written[:at]) and knows(written[at + 1 :]):
            return [written[:at], written[at + 1 :]]
    return written.split(":")
