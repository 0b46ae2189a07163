"""The likelihood of a block of chains, with its exact score and information.

A chain's likelihood is a product of matrices, one a link. Its second derivative has a part from
each link alone, and a part from each pair of links. The forward recursion of the first derivatives
sums the pairs, so that the cost stays linear in the length of a chain.
"""

from __future__ import annotations

from functools import reduce
from typing import NamedTuple

import numpy as np

from sojourn.arrays import Floats, Ints, Mask
from sojourn.multistate.model.emissions import Weights
from sojourn.multistate.model.graph import Graph
from sojourn.multistate.model.structure import Structure
from sojourn.multistate.model.terms import FASTEST_LOG_RATE
from sojourn.multistate.numerics.recursions import Rounds
from sojourn.multistate.numerics.sightings import Kind, Links, Sightings
from sojourn.multistate.numerics.transfer import Jump, SeriesFlow, SpectralFlow, Transfer
from sojourn.numerics.segments import Runs

_FAINTEST = -600.0  # the log weight of a possible state, against that of the likeliest


class _Part:
    """Some slots of a block, in groups that share their rates."""

    def __init__(self, pattern: Ints, chosen: Mask) -> None:
        slots = np.flatnonzero(chosen)
        self.slots = slots[np.argsort(pattern[slots], kind="stable")]
        self.groups = Runs.of(pattern[self.slots])
        self.patterns = pattern[self.slots[self.groups.starts]]
        self._whole = len(slots) == len(pattern)
        self._back = np.argsort(self.slots) if self._whole and len(self.patterns) > 1 else None

    def take(self, values: Floats) -> Floats:
        return values if self._whole and self._back is None else values.take(self.slots, axis=-1)

    def put(self, total: Floats | None, values: Floats) -> Floats:
        """The first part has every slot, and the others are written over it."""
        if total is None:
            return values if self._back is None else values.take(self._back, axis=-1)
        total[..., self.slots] = values
        return total


class Sweep(NamedTuple):
    """Both recursions, at one set of parameters. The last axis is the slots."""

    loglik: float
    steps: Floats  # (states, states, slots), each divided by its chance
    shares: Floats  # of the states after each link, given the past
    future: Floats
    before: Floats  # the vectors between which each link's matrix stands
    after: Floats
    weight: Floats  # of the states at a link's end, divided by its chance
    transfers: list[tuple[_Part, Transfer]]
    emitted: list[Weights]
    free: Floats | None  # (patterns, moves): 0 for a rate past the fastest, if there is one


class ChainBlock:
    def __init__(self, structure: Structure, seen: Sightings, links: Links, rounds: Rounds) -> None:
        self.structure, self.rounds = structure, rounds
        self.links = links = links.at(rounds.links)
        seen = seen.at(links.row)
        self._barred = np.where(structure.allowed(seen) | ~links.closes, 0.0, -np.inf)
        self._emissions = [(e.bind(seen, links.closes), span) for e, span in structure.emissions]
        used, self._pattern = np.unique(links.pattern, return_inverse=True)
        self._used, terms = used, structure.terms
        self._all = _Part(self._pattern, np.ones(len(links.row), bool))
        self._holds, self._jumps = (self._part(links.kind == k) for k in (Kind.HOLD, Kind.JUMP))
        self._columns = None  # (parameters, 1, slots), unless every one is 1
        if terms.size > structure.graph.moves:
            self._columns = terms.patterns[links.pattern].T[terms.column, None]

    def _part(self, chosen: Mask) -> _Part:
        return _Part(self._pattern, chosen)

    def first_impossible(self) -> int | None:
        """The earliest row that no path explains, whatever the parameters."""
        phases, kind, size = self.structure.phases, self.links.kind, self.structure.graph.size
        graph, between = phases.graph, phases.parent >= 0
        reach = np.zeros((size, size, len(Kind)))
        reach[:, :, Kind.START] = np.eye(size)
        reach[:, :, Kind.FLOW] = graph.gap_reach[:size, :size]
        reach[:, :, Kind.HOLD] = phases.watched.gap_reach[:size, :size]
        reach[graph.origin[between], graph.target[between], Kind.JUMP] = 1.0
        with np.errstate(all="ignore"):
            chance = self.rounds.forward(reach.take(kind, axis=2) * np.exp(self._barred))[1]
        return int(self.links.row[chance == 0].min()) if (chance == 0).any() else None

    def rough_loglik(self, theta: Floats) -> float:
        """By the forward recursion alone, with no check of its rounding."""
        weight, scale, _ = self._weights(theta)
        rates, _ = self._rates(theta)
        steps = self._matrices(self._transfers(rates, np.zeros(len(self._pattern), bool))) * weight
        return float(np.log(self.rounds.forward(steps)[1]).sum()) + scale

    def _weights(self, theta: Floats) -> tuple[Floats, float, list[Weights]]:
        """Of the states at each link's end, the log of what was divided out, and their parts."""
        emitted = [weights(theta[span]) for weights, span in self._emissions]
        if not emitted:
            return np.exp(self._barred), 0.0, emitted
        log = reduce(np.add, (each.log for each in emitted))[self.structure.phases.state_of]
        top = (log + self._barred).max(axis=0)
        scale = float(top.sum()) + sum(each.constant for each in emitted)
        return np.exp(np.maximum(log - top, _FAINTEST) + self._barred), scale, emitted

    def _rates(self, theta: Floats) -> tuple[Floats, Floats | None]:
        terms = self.structure.terms
        log_rates = terms.log_rates(theta[: terms.size], self._used)
        free = 1.0 * (log_rates <= FASTEST_LOG_RATE) if log_rates.max() > FASTEST_LOG_RATE else None
        return np.exp(np.minimum(log_rates, FASTEST_LOG_RATE)), free

    def _matrices(self, transfers: list[tuple[_Part, Transfer]]) -> Floats:
        matrices = None
        for part, transfer in transfers:
            matrices = part.put(matrices, transfer.matrices)
        assert matrices is not None
        matrices[:, :, self.rounds.opening] = np.eye(len(matrices))[:, :, None]
        return matrices

    def sweep(self, theta: Floats) -> Sweep:
        """Where the recursions show a link to be lost in rounding, they are run again."""
        (weight, scale, emitted), (rates, free) = self._weights(theta), self._rates(theta)
        careful = np.zeros(len(self._pattern), bool)  # the links that take the series
        flowing = self.links.length > 0
        while True:
            transfers = self._transfers(rates, careful)
            steps = self._matrices(transfers) * weight
            shares, chance = self.rounds.forward(steps)
            steps /= chance
            future, scaled = self.rounds.backward(steps), weight / chance
            before, after = shares.take(self.rounds.previous, axis=1), scaled * future
            doubtful = np.zeros(len(careful), bool)
            for part, transfer in transfers:
                if isinstance(transfer, SpectralFlow):
                    doubtful[part.slots] = transfer.doubtful(part.take(before), part.take(after))
            if not (doubtful & flowing & ~careful).any():
                break
            careful |= doubtful & flowing
        loglik = np.log(chance).sum() + scale
        return Sweep(loglik, steps, shares, future, before, after, scaled, transfers, emitted, free)

    def _transfers(self, rates: Floats, careful: Mask) -> list[tuple[_Part, Transfer]]:
        """Adds to `careful` the links for which eigenvalues are of no use at all."""
        phases, links = self.structure.phases, self.links
        flows: list[tuple[Kind, Graph, _Part]] = [(Kind.FLOW, phases.graph, self._all)]
        if len(self._holds.slots):
            flows.append((Kind.HOLD, phases.watched, self._holds))
        found: list[tuple[_Part, Transfer]] = []
        for kind, graph, part in flows:
            own = links.kind == kind
            # A link of no length adds nothing, which is quicker than leaving it out.
            length = part.take(links.length * (own & ~careful))
            flow = SpectralFlow(graph, rates[part.patterns], part.groups, length)
            if (hopeless := flow.hopeless & (length > 0)).any():
                careful[part.slots[hopeless]] = True
                flow = SpectralFlow(graph, rates[part.patterns], part.groups, length * ~hopeless)
            found.append((part, flow))
            if (own & careful).any():
                rest = self._part(own & careful)
                length = rest.take(links.length)
                found.append((rest, SeriesFlow(graph, rates[rest.patterns], rest.groups, length)))
        if len((part := self._jumps).slots):
            between = phases.parent >= 0
            found.append((part, Jump(phases.graph, between, rates[part.patterns], part.groups)))
        return found

    def foreseen(self, sweep: Sweep) -> Floats:
        """The chances (states, slots) at each link's end, given only the rows before."""
        return np.einsum("rn,rsn->sn", sweep.before, self._matrices(sweep.transfers))

    def rate_slopes(self, sweep: Sweep) -> tuple[Floats, Floats, Floats]:
        """`Slopes` for all slots, with the second derivatives by pattern."""
        moves, ahead, behind = self.structure.graph.moves, None, None
        second = np.zeros((len(self._used), moves, moves))
        for part, transfer in sweep.transfers:
            own = transfer.slopes(part.take(sweep.before), part.take(sweep.after))
            ahead, behind = part.put(ahead, own.ahead), part.put(behind, own.behind)
            second[part.patterns] += own.second
        assert ahead is not None and behind is not None
        if sweep.free is not None:
            free = sweep.free.T[:, None, self._pattern]
            return (
                ahead * free,
                behind * free,
                second * sweep.free[:, None] * sweep.free[:, :, None],
            )
        return ahead, behind, second

    def evaluate(self, theta: Floats) -> tuple[float, Floats, Floats]:
        """The log-likelihood, score and information."""
        sweep, terms, phases = self.sweep(theta), self.structure.terms, self.structure.phases
        size, rated = len(theta), terms.size
        if not np.isfinite(sweep.loglik):
            return -np.inf, np.zeros(size), np.eye(size)
        ahead, behind, second = self.rate_slopes(sweep)
        changes = np.empty((size, *sweep.shares.shape))
        if self._columns is not None:
            ahead, behind = ahead[terms.move] * self._columns, behind[terms.move] * self._columns
        np.multiply(ahead, sweep.weight, out=changes[:rated])
        spans = [span for _, span in self._emissions]
        slopes = [e.slopes[:, phases.state_of] if phases.any else e.slopes for e in sweep.emitted]
        for span, own in zip(spans, slopes, strict=True):
            np.multiply(own, sweep.shares, out=changes[span])

        alone, pairs = np.zeros((2, size, size))
        alone[:rated, :rated] = terms.lift_second(second, self._used, Runs.of(0 * self._used))[0]
        to_come = _flat(np.concatenate(slopes) * sweep.future) if slopes else None
        if to_come is not None:
            # The pairs below count an emission with itself twice.
            alone[rated:, rated:] -= _flat(changes[rated:]) @ to_come.T
            posterior = phases.members @ (sweep.shares * sweep.future)
            for span, each in zip(spans, sweep.emitted, strict=True):
                alone[span, span] += each.bend(posterior)
        self.rounds.accumulate(changes, sweep.steps)
        pairs[:, :rated] = _flat(changes.take(self.rounds.previous, axis=2)) @ _flat(behind).T
        if to_come is not None:
            pairs[:, rated:] = _flat(changes) @ to_come.T
        scores = changes.take(self.rounds.last, axis=2).sum(axis=1)
        return sweep.loglik, scores.sum(axis=1), scores @ scores.T - alone - pairs - pairs.T


def _flat(values: Floats) -> Floats:
    return values.reshape(len(values), values.shape[1] * values.shape[2])
