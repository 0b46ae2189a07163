"""The estimates and limits of any likelihood model, for a batch of samples."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from sojourn.arrays import Floats, Ints, Mask
from sojourn.errors import InputError, NotEstimableError
from sojourn.inference.calibration import calibrated_test
from sojourn.inference.fitted import Fitted, information_of, standard_errors
from sojourn.inference.intervals import SIMULATED, Request, estimates
from sojourn.inference.model import Maximum, Model, Status
from sojourn.inference.newton import maximize
from sojourn.inference.profile import profile_limits, signed_root
from sojourn.inference.quantity import Quantity
from sojourn.likelihood.request import AUTO, Evidence, automatic
from sojourn.studies.families.base import Found
from sojourn.studies.families.keys import Interval, MethodKeys

RESAMPLES = 199

# From a sample's place in the batch to a row for each quantity.
Answer = Callable[[int, Request], list[dict[str, Any]]]
# And to what `auto` goes by.
Weigh = Callable[[int], Evidence]


class LikelihoodKeys(MethodKeys):
    interval: Interval = "lr"
    lengths: bool = True


@dataclass(frozen=True)
class Limiter:
    """One way to find limits, at each of a study's levels."""

    interval: str
    levels: Sequence[float]
    resamples: int | None = None
    lengths: bool = True

    @classmethod
    def of(cls, keys: LikelihoodKeys, levels: list[float]) -> Limiter:
        keys.check_resamples(keys.interval, levels)
        if not keys.lengths and keys.interval not in ("calibrated", AUTO):
            raise InputError("lengths can be false only with interval 'calibrated' or 'auto'.")
        return cls(keys.interval, levels, keys.resamples, keys.lengths)

    def requests(self, rng: np.random.Generator | None = None) -> list[Request]:
        """A request for each level. With `rng`, they simulate from a stream of their own."""
        seed = 1 if rng is None else int(rng.integers(2**63))
        count = self.resamples or max(RESAMPLES, round(10 / (1 - max(self.levels))) - 1)
        method = "wald" if self.interval == "none" else self.interval
        return [Request(method, level, "both", count, seed) for level in self.levels]

    def _decided(self, rows: Ints, evidence: Weigh) -> Iterator[tuple[Limiter, Ints]]:
        """Each method that serves some of these samples, and which."""
        if self.interval != AUTO:
            yield self, rows
            return
        methods = np.array([automatic(Request(), evidence(row)).method for row in rows.tolist()])
        for method in np.unique(methods).tolist():
            yield replace(self, interval=method), rows[methods == method]

    @np.errstate(all="ignore")
    def find(
        self,
        model: Model,
        free: Maximum,
        quantities: Sequence[Quantity],
        truths: Sequence[float],
        rng: np.random.Generator,
        *,
        evidence: Weigh,
        alone: Callable[[int], Model] | None = None,
        special: Mask | bool = False,
        answer: Answer | None = None,
    ) -> Found:
        """Regular samples go in one batch; the others one by one, as a user's data would.

        `alone` gives a sample as a model that simulates its own design, if `model.take` would
        not. `answer` stands in for the usual single fit, which `special` samples always get.
        """
        alone = alone or (lambda row: model.take(np.array([row])))

        def usual(row: int, request: Request) -> list[dict[str, Any]]:
            fitted = Fitted(alone(row), free.take(np.array([row])))
            return [each.row() for each in estimates(fitted, quantities, request)]

        found = Found.empty(len(self.levels), model.size, len(quantities))
        usable = model.has_estimate(free) | special
        regular = usable & (free.status == Status.CONVERGED) & ~np.asarray(special)
        tested: Ints = np.empty(0, int)
        for own, rows in self._decided(np.flatnonzero(usable), evidence):
            batched = regular[rows] & (own.interval not in SIMULATED or not own.lengths)
            own.one_by_one(found, rows[~batched], answer or usual, rng, evidence)
            if len(rows := rows[batched]):
                own._together(found, rows, model.rows(rows), free.take(rows), quantities)
                tested = rows if own.interval == "calibrated" else tested
        if not self.lengths:
            known = found.lower <= found.upper
            misses = 1.0 * (found.lower > truths) - (found.upper < truths)
            found.misses = np.where(known, misses, np.nan)
            found.lower[:] = found.upper[:] = np.nan
            if len(tested):
                batch, fits = model.rows(tested), free.take(tested)
                models = [alone(row) for row in tested.tolist()]
                for column, test in enumerate(zip(quantities, truths, strict=True)):
                    found.misses[:, tested, column] = self._tests(batch, models, fits, *test, rng)
        return found

    def one_by_one(
        self, found: Found, rows: Ints, answer: Answer, rng: np.random.Generator, evidence: Weigh
    ) -> None:
        """Enter the answers for these samples. One that is refused stays a failure."""
        for own, served in self._decided(rows, evidence):
            for row in served.tolist():
                for place, request in enumerate(own.requests(rng)):
                    with suppress(NotEstimableError):
                        found.put_rows(place, row, answer(row, request))
        if self.interval == "none":
            found.lower[:] = found.upper[:] = np.nan

    def _together(
        self, found: Found, rows: Ints, model: Model, free: Maximum, quantities: Sequence[Quantity]
    ) -> None:
        information = information_of(model, free) if self.interval == "wald" else None
        for column, quantity in enumerate(quantities):
            value, gradient = quantity.evaluate(free.theta)
            found.estimate[rows, column] = quantity.scale.report(value)
            if self.interval not in ("wald", "lr"):
                continue
            se = None if information is None else standard_errors(information, gradient)
            for place, request in enumerate(self.requests()):
                for ends, root in (found.lower, request.deviate), (found.upper, -request.deviate):
                    if se is None:
                        end = profile_limits(model, free, quantity, np.full(len(rows), root)).value
                    else:
                        end = value - root * se
                    ends[place, rows, column] = quantity.scale.report(end)

    def _tests(
        self,
        batch: Model,
        models: Sequence[Model],
        free: Maximum,
        quantity: Quantity,
        truth: float,
        rng: np.random.Generator,
    ) -> Floats:
        """Whether each calibrated interval would miss, (levels, samples), without its limits."""
        value = float(quantity.scale.working(np.array([truth]))[0])
        held = maximize(batch, free.theta, quantity, value)
        roots = signed_root(free, held, quantity, value)
        misses = np.full((len(self.levels), len(roots)), np.nan)
        for place, request in enumerate(self.requests()):
            tail, count = request.tail, request.samples(RESAMPLES)
            for row in np.flatnonzero(~np.isnan(roots)).tolist():
                misses[place, row] = calibrated_test(
                    models[row], held.theta[row], quantity, roots[row], tail, count, rng
                )
        return misses


@np.errstate(all="ignore")
def value_of(quantity: Quantity, theta: Floats) -> float:
    return float(quantity.scale.report(quantity.evaluate(theta[None])[0])[0])
