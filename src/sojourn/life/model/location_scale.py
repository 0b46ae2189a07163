"""Life regression as a batched model."""

from __future__ import annotations

from dataclasses import replace
from functools import cached_property, reduce

import numpy as np

from sojourn.arrays import Floats, Ints, Mask
from sojourn.inference.chunks import in_threads
from sojourn.inference.model import Evaluation, Maximum, Model
from sojourn.inference.quantity import Quantity
from sojourn.life.model.description import Frame
from sojourn.life.numerics.likelihood import BLOCK_ROWS, Block, evaluate_block, make_blocks
from sojourn.life.simulate.censoring import Scheme, recognise, unit_rows

COMPILED_BATCH = 16  # a plain fit and its limits stay below this, and so never wait for Numba
BLOCKS_A_TASK = 8

# Without exact failures nothing keeps tau positive, so a trace of their log(tau) term does.
BARRIER = 1e-10
SMALLEST_TAU = 1e-4


class LifeModel(Model):
    """Data sets on one frame. `lower` and `upper` are (batch, rows), on the law's clock."""

    replications = 9999
    check_replications = 999
    check_methods = ("wald", "lr", "calibrated", "bootstrap")

    def __init__(
        self, frame: Frame, lower: Floats, upper: Floats, *, simulated: bool = False
    ) -> None:
        self.frame, self.lower, self.upper, self.simulated = frame, lower, upper, simulated
        self.size = len(lower)
        units = frame.rows if frame.count is None else int(frame.count.sum())
        self.chunk_size = min(max(50_000 // units, COMPILED_BATCH * 2), max(4_000_000 // units, 1))

    def take(self, index: Ints) -> LifeModel:
        return LifeModel(self.frame, self.lower[index], self.upper[index], simulated=self.simulated)

    @cached_property
    def exact_failures(self) -> Floats:
        exact = self.lower == self.upper
        return exact.sum(axis=1) * 1.0 if self.frame.count is None else exact @ self.frame.count

    @cached_property
    def _tasks(self) -> list[list[Block]]:
        """The blocks, in groups that a thread takes at a time."""
        firsts = range(0, self.frame.rows, BLOCK_ROWS)

        def build(task: int) -> list[Block]:
            own = firsts[task * BLOCKS_A_TASK : (task + 1) * BLOCKS_A_TASK]
            spans = (slice(first, first + BLOCK_ROWS) for first in own)
            with np.errstate(invalid="ignore"):
                return [
                    b for s in spans for b in make_blocks(self.frame, self.lower, self.upper, s)
                ]

        return list(in_threads(build, -(-len(firsts) // BLOCKS_A_TASK)))

    def evaluate(self, theta: Floats) -> Evaluation:
        law, tasks = self.frame.law, self._tasks
        if not law.has_sigma:
            theta = np.column_stack([theta, np.ones(len(theta))])

        def work(task: int) -> Evaluation:
            with np.errstate(all="ignore"):
                return reduce(_add, (evaluate_block(law.error, b, theta) for b in tasks[task]))

        if len(tasks) == len(tasks[0]) == 1:
            loglik, score, information = evaluate_block(law.error, tasks[0][0], theta)
        else:
            loglik, score, information = reduce(_add, in_threads(work, len(tasks)))
        if not law.has_sigma:
            return Evaluation(loglik, score[:, :-1], information[:, :-1, :-1])
        tau, failures = theta[:, -1], np.maximum(self.exact_failures, BARRIER)
        score[:, -1] += failures / tau
        information[:, -1, -1] += failures / tau**2
        return Evaluation(loglik + failures * np.log(tau), score, information)

    def on_edge(self, theta: Floats) -> Mask | None:
        return theta[:, -1] < SMALLEST_TAU if self.frame.law.has_sigma else None

    def fast_maximum(self, start: Floats, held: Quantity | None) -> Maximum | None:
        if self.size < COMPILED_BATCH or not (held is None or held.flat):
            return None
        from sojourn.life.numerics.compiled.batch import maximize_batch

        normals = None if held is None else held.evaluate(start)[1]
        failures = np.maximum(self.exact_failures, BARRIER)
        return maximize_batch(self.frame, self.lower, self.upper, failures, start, normals)

    @cached_property
    def copying(self) -> tuple[Frame, Scheme]:
        """This one data set's frame with a row for each unit, and how those were observed."""
        frame, lower, upper = self.frame, self.lower[0], self.upper[0]
        if not self.simulated:
            keys = [lower, upper, frame.entry, frame.offset, *frame.columns]
            units = unit_rows([key for key in keys if key is not None], frame.count)
            frame, lower, upper = replace(frame.take(units), count=None), lower[units], upper[units]
        return frame, recognise(lower, upper, frame.entry, frame.groups, frame.law)

    def simulate(self, theta: Floats, size: int, rng: np.random.Generator) -> LifeModel:
        frame, scheme = self.copying
        return LifeModel(frame, *scheme.observe(frame.draw(theta, size, rng), rng), simulated=True)


def _add(first: Evaluation, second: Evaluation) -> Evaluation:
    return Evaluation(*(a + b for a, b in zip(first, second, strict=True)))
