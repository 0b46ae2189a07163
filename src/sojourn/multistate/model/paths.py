"""The Markov model of complete paths, which needs only counts of moves and time at risk."""

from __future__ import annotations

import numpy as np

from sojourn.arrays import Floats, Ints
from sojourn.inference.model import Evaluation, Likelihood
from sojourn.multistate.model.base import MarkovModel
from sojourn.multistate.numerics.gaps import Steps
from sojourn.multistate.simulate.draws import simulate_paths
from sojourn.multistate.simulate.schedule import VisitDesign


class PathModel(MarkovModel):
    def __init__(self, design: VisitDesign, counts: Floats, exposure: Floats) -> None:
        """Both arrays are (data sets, patterns, moves)."""
        super().__init__(design, len(counts))
        self.counts, self.exposure = counts, exposure
        self.chunk_size *= 4  # a refit needs only these totals, so its time goes on the calls

    @classmethod
    def of(
        cls, design: VisitDesign, steps: Steps, size: int = 1, counts: Floats | None = None
    ) -> PathModel:
        """`counts` says how many each step stands for."""
        graph, patterns = design.graph, len(design.terms.patterns)
        groups = size * patterns
        place = (steps.owner * patterns + steps.pattern) * graph.size + steps.start
        length = steps.length if counts is None else steps.length * counts
        exposure = np.bincount(place, length, groups * graph.size).reshape(size, patterns, -1)
        move = np.zeros((graph.size, graph.size), np.intp)
        move[graph.origin, graph.target] = np.arange(graph.moves)
        made = steps.at(steps.entry)
        place = (made.owner * patterns + made.pattern) * graph.moves + move[made.start, made.end]
        weight = None if counts is None else counts[steps.entry]
        moves = np.bincount(place, weight, groups * graph.moves).reshape(size, patterns, -1)
        return cls(design, moves.astype(float), exposure[:, :, graph.origin].astype(float))

    def take(self, index: Ints) -> PathModel:
        return PathModel(self.design, self.counts[index], self.exposure[index])

    def simulate(self, theta: Floats, size: int, rng: np.random.Generator) -> PathModel:
        design = self.design
        rates = np.exp(np.minimum(design.terms.log_rates(theta), 200.0))
        steps = simulate_paths(design.graph, design.schedule, rates, size, rng)
        return PathModel.of(design, steps, size)

    def compiled_likelihood(self) -> Likelihood | None:
        return self.by_sets()

    def evaluate(self, theta: Floats) -> Evaluation:
        terms = self.design.terms
        columns = terms.patterns[:, terms.column]
        information = np.zeros((len(theta), terms.size, terms.size))
        with np.errstate(all="ignore"):
            log_rates = terms.log_rates(theta[:, None, :])
            expected = np.where(self.exposure > 0, self.exposure * np.exp(log_rates), 0.0)
            loglik = (self.counts * log_rates - expected).sum(axis=(1, 2))
            score = np.einsum("bgp,gp->bp", (self.counts - expected)[:, :, terms.move], columns)
            for move in range(self.design.graph.moves):
                own = np.flatnonzero(terms.move == move)
                weighted = expected[:, None, :, move] * columns[:, own].T
                information[:, own[:, None], own] = weighted @ columns[:, own]
        return Evaluation(loglik, score, information)
