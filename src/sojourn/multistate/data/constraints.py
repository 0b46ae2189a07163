"""--same-rate, --same-effect and --fix, as equations on the parameters."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from sojourn.arrays import Floats
from sojourn.errors import InputError, suggest
from sojourn.multistate.data.covariates import Covariates
from sojourn.multistate.data.declared import Moves, Vocabulary
from sojourn.multistate.data.hidden import Emitted
from sojourn.multistate.model.restricted import Restriction
from sojourn.multistate.model.structure import Structure
from sojourn.multistate.quantities.emitted import marker_parameter
from sojourn.numerics.scales import IDENTITY, LOG
from sojourn.reading.arguments import definitions, number, several
from sojourn.reading.words import matches

PERIOD = "period"  # the name of the changes at --breaks, in --same-effect
_ERROR = re.compile(r"misread (.+)")
_EFFECT = re.compile(r"(?:effect of )?(.+?) on (.+:.+)")
_MARKER = re.compile(r"(?:marker )?(mean|sd|probability) (?:in )?([^:]+)")

Equation = tuple[Floats, float]


class Constraints(NamedTuple):
    """The keywords, as they were given."""

    same_rate: object = None
    same_effect: object = None
    fix: object = None

    def fixed(self) -> list[tuple[Any, Any]]:
        return definitions(self.fix, "--fix", "1:2=0.1")

    def fixed_errors(self, vocabulary: Vocabulary, misread: object) -> Floats:
        """(true, recorded): the chances that are given."""
        chances = np.zeros((vocabulary.size, vocabulary.size))
        for name, value in self.fixed():
            if found := _ERROR.fullmatch(str(name)):
                error = vocabulary.move(found[1], "--fix")
                if error not in vocabulary.moves(misread, "--misread"):
                    raise InputError(f"--fix names '{name}'. List that error in --misread too.")
                chances[error] = number(value, f"--fix {name}", above=0, below=1)
        if (chances.sum(axis=1) >= 1).any():
            raise InputError("The chances that --fix gives the errors of one state reach 1.")
        return chances


@dataclass(frozen=True, eq=False)
class Equations:
    moves: Moves
    covariates: Covariates
    structure: Structure
    emitted: Emitted
    time_scale: float

    def restriction(self, given: Constraints) -> Restriction:
        found = [*self._same_rates(given.same_rate), *self._same_effects(given.same_effect)]
        found += [equation for name, value in given.fixed() for equation in self._fix(name, value)]
        restriction = Restriction.none(self.structure.size)
        if not found:
            return restriction
        rows = np.array([np.pad(row, (0, self.structure.size - len(row))) for row, _ in found])
        restriction = restriction.also(rows, np.array([value for _, value in found]))
        if not restriction.consistent:
            raise InputError("--fix gives different values to what is said to be the same.")
        return restriction

    def _baselines(self) -> Iterator[Floats]:
        """For each period, the weights of the log rates where every term is 0."""
        return (self.covariates.weights(None, each) for each in range(self.covariates.periods))

    def _groups(self, given: object, flag: str, example: str) -> list[list[int]]:
        groups = several(given)
        if all(len(self.moves.vocabulary.split([each])) == 1 for each in groups):
            groups = [groups] if groups else []  # one list of single moves
        found = [self.moves.listed(each, flag) for each in groups]
        if any(len(each) < 2 for each in found):
            raise InputError(f"{flag} takes two moves or more, as in {example}.")
        return found

    def _same_rates(self, same_rate: object) -> Iterator[Equation]:
        for group in self._groups(same_rate, "--same-rate", "1:2,1:4"):
            for weights in self._baselines():
                yield from ((weights[:, a] - weights[:, b], 0.0) for a, b in pairwise(group))

    def _same_effects(self, same_effect: object) -> Iterator[Equation]:
        flag, example = "--same-effect", "sex=1:2,2:3"
        for each in several(same_effect):
            for name, listed in definitions(each, flag, example):
                for group in self._groups(listed, flag, example):
                    effects = [self._effects(str(name), move, flag) for move in group]
                    if len({tuple(each) for each in effects}) > 1:
                        raise InputError(f"{flag}: '{name}' has other terms on some of the moves.")
                    for one, other in pairwise(effects):
                        yield from ((one[key] - other[key], 0.0) for key in one)

    def _effects(self, name: str, move: int, flag: str) -> dict[str, Floats]:
        """The weights of the log hazard ratios on a move, for a column, a term or a variable."""
        covariates, terms = self.covariates, self.covariates.terms
        later = range(len(covariates.names), len(covariates.names) + covariates.periods - 1)
        named: dict[str, list[int]] = {PERIOD: list(later)} if later else {}
        for column, own in enumerate(covariates.names[1:], 1):
            named.setdefault(own, []).append(column)
        for term, columns in covariates.term_columns().items():
            named[term] = columns
            named.setdefault(re.sub(r"^C\(([^,]*).*\)$", r"\1", term), columns)
        if not (found := matches(name, tuple(named))):
            advice = suggest(name, named) if named else "Give a --formula."
            raise InputError(f"{flag} names '{name}', which is no term of the rates. {advice}")
        own_places = (terms.move == move) & np.isin(terms.column, named[list(named)[found[0]]])
        if not own_places.any():
            move_name = self.structure.graph.move_name(move)
            raise InputError(f"{flag} names '{name}', which is not in the formula of {move_name}.")
        names = (*covariates.names, *map(str, later))
        spread = np.r_[covariates.spread, np.ones(len(later))]
        return {
            names[terms.column[place]]: np.eye(terms.size)[place] / spread[terms.column[place]]
            for place in np.flatnonzero(own_places)
        }

    def _fix(self, name: object, value: object) -> Iterator[Equation]:
        flag, text = f"--fix {name}", name if isinstance(name, str) else ""
        if _ERROR.fullmatch(text):
            return
        if (marker := self.structure.marker) is not None and (found := _MARKER.fullmatch(text)):
            yield self._fix_marker(found[1], found[2], value, len(marker.design))
            return
        if number(value, flag) <= 0:
            raise InputError(
                f"{flag} must be above 0. An effect is a hazard ratio, and a move that cannot be "
                "made is left out of --transitions."
            )
        log = math.log(number(value, flag))
        if found := _EFFECT.fullmatch(text):
            for move in self.moves.find(found[2], "--fix"):
                yield from ((row, log) for row in self._effects(found[1], move, "--fix").values())
            return
        for move in self.moves.find(text.removeprefix("rate ") or name, "--fix"):
            log_rate = log + math.log(self.time_scale)
            yield from ((weights[:, move], log_rate) for weights in self._baselines())

    def _fix_marker(self, name: str, label: str, value: object, columns: int) -> Equation:
        marker, terms = self.structure.marker, self.emitted.marker_terms
        assert marker is not None and terms is not None
        state, flag = self.moves.vocabulary.state(label, "--fix"), f"--fix {name} {label}"
        if name not in marker.law.parameters or state not in marker.marked:
            raise InputError(f"{flag}: a {marker.law.name} marker has no such parameter there.")
        scale = marker.law.parameters[name]
        bounds: Mapping[str, float] = {"above": 0} if scale is LOG else {"above": 0, "below": 1}
        given = number(value, flag, **({} if scale is IDENTITY else bounds))
        zero = -terms.centre / terms.spread if columns else np.zeros(0)
        own = marker_parameter(self.structure, self.emitted, name, state, zero)
        return own.weights, float(scale.working(np.array([given]))[0] - own.offset)
