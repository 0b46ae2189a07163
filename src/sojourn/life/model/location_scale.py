"""The fast model: a location-scale law with one sigma, whose log-likelihood is concave."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache, reduce

import numpy as np

from sojourn.arrays import Floats, Ints, Mask
from sojourn.compiled.loaded import is_loaded
from sojourn.inference.chunks import in_threads
from sojourn.inference.model import COMPILED_BATCH, Evaluation, Maximum, Restart, Status
from sojourn.inference.newton import maximize, search
from sojourn.inference.quantity import Quantity
from sojourn.inference.same_bits import either_way
from sojourn.laws.lives import ScaledLives
from sojourn.laws.standard import ErrorLaw
from sojourn.life.model.batch import LifeModel, Runaway
from sojourn.life.model.description import Coordinates, Description, Where
from sojourn.life.model.second_starts import (
    flattened_start,
    higher_peaks,
    highest_peak,
    may_have_peaks,
)
from sojourn.life.numerics.concave_likelihood import BLOCK_ROWS, Block, evaluate_block, make_blocks
from sojourn.life.quantities.location_scale import Concave, Location, LogMean, LogSigma, survival
from sojourn.numerics.basis import along, spread_out
from sojourn.numerics.scales import IDENTITY, LOG

KERNEL = "sojourn.life.numerics.compiled.solver"
FEW_ROWS, FEW_TERMS = 1000, 8  # up to these, a kernel that is loaded is quicker for one fit too
BLOCKS_A_TASK = 8
# Without exact failures nothing keeps tau positive, so a trace of their log(tau) term does.
BARRIER = 1e-10
SMALLEST_TAU = 1e-4
LARGEST_START = 6.0  # no error starts further out than this
TAU_RAN_UP = 200.0  # sigma is then a trifle beside the spread of the times
TAU_RAN_DOWN = 1e-3


@dataclass(frozen=True)
class LocationScale(Description):
    @cached_property
    def form(self) -> Concave:
        assert self.law.error is not None
        return Concave(self.law.error, bool(self.law.parameters), self.spread)

    @property
    def size(self) -> int:
        return self.width + self.form.has_sigma

    def coordinates(self) -> Coordinates:
        sizes = [self.width, 1] if self.form.has_sigma else [self.width]
        return Coordinates(sizes, [0.0] * len(sizes), np.full(self.size, np.inf), concave=True)

    def lives(self, theta: Floats, x: Floats, origin: Floats | float) -> ScaledLives:
        gamma, tau = self.form.split(theta)
        sigma = self.spread / np.where(tau > 0, tau, np.nan)
        return ScaledLives(self.form.error, origin + sigma * along(gamma, x), sigma)

    def jacobian(self, theta: Floats, x: Floats) -> Floats:
        gamma, tau = self.form.split(theta)
        margin = along(gamma, x)
        jacobian = np.zeros((len(margin), 2, self.size))
        jacobian[:, 0, : self.width] = -x
        if self.form.has_sigma:
            jacobian[:, 0, -1], jacobian[:, 1, -1] = margin / tau, 1 / tau
        return jacobian

    def delayed(self, theta: Floats, x: Floats, delay: Floats) -> Floats:
        gamma, tau = self.form.split(theta)
        return self.form.join(gamma + np.outer(delay * tau / self.spread, x / (x @ x)), tau)

    def theta_of(self, locations: Floats, values: Sequence[float]) -> Floats:
        sigma = values[0] if self.form.has_sigma else self.law.sigma
        gamma = np.linalg.lstsq(self.x.T, (locations - self.origin()) / sigma)[0]
        return self.form.join(gamma, np.array(self.spread / sigma))

    def paper(self, theta: Floats) -> ScaledLives:
        return ScaledLives(self.form.error, np.zeros(1), np.ones(1))

    def location(self, row: Floats, origin: Floats | float) -> Quantity:
        return Location(self.form, row, origin)

    def own_parameters(self) -> dict[str, Quantity]:
        return {name: LogSigma(self.form) for name in self.law.names}

    def predict(self, kind: str, where: Where, value: Floats | float) -> Quantity:
        form, row, origin = self.form, self.coded(where.row), self.centre + where.offset
        if kind == "quantile":
            z = form.error.with_below(np.log(value))
            return Location(form, row, origin, z, LOG if self.law.positive else IDENTITY)
        if kind == "survival":
            return survival(form, row, (self.law.clock(np.asarray(value)) - origin) / self.spread)
        if kind == "mean" and self.law.positive:
            return LogMean(form, row, origin, flat=not form.has_sigma)
        if kind == "mean":
            return Location(form, row, origin, form.error.mean)
        # A plain fit does not wait for these.
        from sojourn.life.model.lineup import Lineup
        from sojourn.life.quantities.race import of_first_failure

        return of_first_failure(kind, Lineup((self,)).at({0: where}), value)


@lru_cache(maxsize=1024)
def _quantile(error: ErrorLaw, share: float) -> float:
    return error.quantile(share)


class LocationScaleModel(LifeModel):
    description: LocationScale
    replications = 9999
    check_replications = 999
    check_methods = ("wald", "lr", "calibrated", "bootstrap")

    @cached_property
    def _tasks(self) -> list[list[Block]]:
        """The blocks, in groups that a thread takes at a time."""
        own, firsts = self.description, range(0, self.description.rows, BLOCK_ROWS)

        def build(task: int) -> list[Block]:
            mine = firsts[task * BLOCKS_A_TASK : (task + 1) * BLOCKS_A_TASK]
            spans = (slice(first, first + BLOCK_ROWS) for first in mine)
            with np.errstate(invalid="ignore"):
                return [
                    b
                    for s in spans
                    for b in make_blocks(own, self.lower, self.upper, s, self.count)
                ]

        return list(in_threads(build, -(-len(firsts) // BLOCKS_A_TASK)))

    def evaluate(self, theta: Floats) -> Evaluation:
        (error, has_sigma, _), tasks = self.description.form, self._tasks
        if not has_sigma:
            theta = np.column_stack([theta, np.ones(len(theta))])

        def work(task: int) -> Evaluation:
            with np.errstate(all="ignore"):
                return reduce(
                    Evaluation.plus, (evaluate_block(error, b, theta) for b in tasks[task])
                )

        if len(tasks) == len(tasks[0]) == 1:
            loglik, score, information = evaluate_block(error, tasks[0][0], theta)
        else:
            loglik, score, information = reduce(Evaluation.plus, in_threads(work, len(tasks)))
        if not has_sigma:
            return Evaluation(loglik, score[:, :-1], information[:, :-1, :-1])
        tau, failures = theta[:, -1], np.maximum(self.exact_failures, BARRIER)
        score[:, -1] += failures / tau
        information[:, -1, -1] += failures / tau**2
        return Evaluation(loglik + failures * np.log(tau), score, information)

    def add_penalty(self, total: Evaluation, theta: Floats, sets: Ints) -> None:
        if self.description.form.has_sigma and not self.exact_failures.all():
            tau, trace = theta[:, -1], BARRIER * (self.exact_failures[sets] == 0)
            total.loglik[:] += trace * np.log(tau)
            total.score[:, -1] += trace / tau
            total.information[:, -1, -1] += trace / tau**2

    def on_edge(self, theta: Floats) -> Mask | None:
        return theta[:, -1] < SMALLEST_TAU if self.description.form.has_sigma else None

    def fast_maximum(self, start: Floats, held: Quantity | None) -> Maximum | None:
        if held is not None and not held.flat:
            return self._curved_maximum(start, held)
        if self.size >= COMPILED_BATCH or (self.eager and len(start) == self.size):
            return self._flat_maximum(start, held)
        own = self.description
        small = len(start) == 1 and own.rows <= FEW_ROWS and own.width <= FEW_TERMS
        if small and held is None and own.entry is None:  # with late entry the two ways may part
            quick = self._flat_maximum(start, None) if is_loaded(KERNEL) else None
            failed = self.upper[0] < np.inf
            events = np.count_nonzero(failed) if self.count is None else failed @ self.count[0]
            return either_way(quick, lambda: search(self, start, None, np.zeros(1)), float(events))
        return None

    def _flat_maximum(self, start: Floats, held: Quantity | None) -> Maximum | None:
        from sojourn.life.numerics.compiled.batch import maximize_batch

        normals = None if held is None else held.evaluate(start)[1]
        failures = np.maximum(self.exact_failures, BARRIER)
        return maximize_batch(
            self.description, self.lower, self.upper, self.count, failures, start, normals
        )

    def _curved_maximum(self, start: Floats, held: Quantity) -> Maximum | None:
        """The lanes hold only planes."""
        if not self.eager:
            return None
        from sojourn.inference.compiled.solver import climb
        from sojourn.life.model.twin import twin_likelihood

        likelihood = twin_likelihood([self], self.lower, self.upper)
        return likelihood and climb(self, likelihood, start, held, held.evaluate(start)[0])

    def start(self) -> Floats:
        """No effects, and an intercept that gives about the data's share of failures."""
        own, form, sample = (
            self.description,
            self.description.form,
            spread_out(self.description.rows),
        )
        lower, upper = self.lower[:, sample], self.upper[:, sample]
        y = own.standard(np.where(lower > -np.inf, lower, upper), sample)
        if self.count is None and y.shape == (1, own.rows) and own.rows <= FEW_ROWS:
            return self._start_of_one(y[0].tolist(), int(np.count_nonzero(upper < np.inf)))
        weight = np.ones((1, y.shape[1])) if self.count is None else self.count[:, sample]
        units = weight.sum(axis=1)
        share = np.minimum(np.maximum(np.vecdot(upper < np.inf, weight), 0.5) / units, 0.6)
        gamma, tau = np.zeros((self.size, own.width)), np.ones(self.size)
        if form.has_sigma:
            tau /= np.maximum(np.abs(y).max(axis=1) / LARGEST_START, 1.0)
        typical = np.maximum(
            tau * np.vecdot(y, weight) / units, y.max(axis=1) * tau - LARGEST_START
        )
        gamma[:, 0] = typical - form.error.with_below(np.log(share))
        return form.join(gamma, tau)

    def _start_of_one(self, y: list[float], failures: int) -> Floats:
        """The same. On so few numbers, lists are quicker than arrays."""
        own, highest = self.description, max(y)
        tau = 1 / max(max(highest, -min(y)) / LARGEST_START, 1.0) if own.form.has_sigma else 1.0
        typical = max(tau * sum(y) / len(y), highest * tau - LARGEST_START)
        intercept = typical - _quantile(own.form.error, min(max(failures, 0.5) / len(y), 0.6))
        return np.array([[intercept, *[0.0] * len(own.terms), tau][: own.size]])

    def climb(self) -> Maximum:
        found = maximize(self, start := self.start())
        if self.description.entry is not None and (found.status != Status.CONVERGED).any():
            # Late entry breaks concavity; the fit that ignores it is a second place to start.
            plain = LocationScaleModel(
                replace(self.description, entry=None), self.lower, self.upper, count=self.count
            )
            second = maximize(self, maximize(plain, start).theta)
            better = (second.status == Status.CONVERGED) & (second.loglik >= found.loglik)
            found.put(better, second.take(better))
        return found

    def estimated(self) -> tuple[LifeModel, Maximum]:
        found, form = self.maximum(), self.description.form
        return self, highest_peak(self, form, found) if may_have_peaks(self, form) else found

    def restarts(self, found: Maximum, start: Floats, held: Quantity | None) -> Iterator[Restart]:
        if found.theta.shape != start.shape:
            return  # this is one of several modes, and the search and its quantity are of them all
        lost = np.flatnonzero(found.status == Status.FAILED)
        if held is not None and len(lost) and self.description.form.has_sigma:
            model, own = self.take(lost) if self.size > 1 else self, held.take(lost)
            yield lost, flattened_start(model, own, own.evaluate(start[lost])[0])
        if held is None and self.simulated:
            yield from higher_peaks(self, self.description.form, found)

    def runaway(self, found: Maximum) -> Runaway:
        tau = float(self.description.form.split(found.theta[0])[1])
        if tau > TAU_RAN_UP or tau < TAU_RAN_DOWN:
            return Runaway("sigma", 0.0 if tau > 1 else np.inf, of_spread=True)
        direction = np.linalg.eigh(found.information[0])[1][:, 0]
        if self.description.form.has_sigma and abs(direction[-1]) > 1e-3:
            return Runaway("sigma", of_spread=True)
        return Runaway(terms=self.moving_terms(direction))
