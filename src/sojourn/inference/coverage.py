"""Whether each method's interval would hold the truth, by a test at the truth and no limits."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from sojourn.arrays import Floats, Mask
from sojourn.inference.bootstrap import percentile_limits, refitted_values
from sojourn.inference.calibration import calibrated_test
from sojourn.inference.chunks import chunk_sizes
from sojourn.inference.fitted import Fitted, information_of, standard_errors
from sojourn.inference.intervals import Request
from sojourn.inference.model import Maximum, Model
from sojourn.inference.newton import maximize
from sojourn.inference.profile import signed_root
from sojourn.inference.quantity import Quantity


@dataclass(frozen=True)
class Outcomes:
    estimable: Mask  # (samples,); the rest describe only the samples marked here
    values: Floats  # (estimable, quantities), on the working scale
    misses: Floats  # (estimable, quantities, methods): 1 too high, -1 too low, 0 held, NaN failed
    fits: Maximum  # of all the samples


def assess(
    samples: Model,
    theta: Floats,
    quantities: Sequence[Quantity],
    methods: Sequence[str],
    request: Request,
    rng: np.random.Generator,
    truths: Floats | None = None,
) -> Outcomes:
    """Fit a batch from `theta` and test each quantity at its truth: by default its value there."""
    free = maximize(samples, theta)
    estimable = samples.has_estimate(free)
    kept = np.flatnonzero(estimable)
    values = np.empty((len(kept), len(quantities)))
    misses = np.empty((*values.shape, len(methods)))
    if len(kept):
        with np.errstate(all="ignore"):
            if truths is None:
                truths = np.array([each.evaluate(theta[None])[0][0] for each in quantities])
            trial = _Trial(samples.rows(kept), free.take(kept), theta, quantities, truths, request)
            values = trial.values
            for column, method in enumerate(methods):
                misses[:, :, column] = getattr(trial, method)(rng)
    return Outcomes(estimable, values, misses, free)


class _Trial:
    """Samples that have an estimate. Each method gives misses as (samples, quantities)."""

    def __init__(
        self,
        samples: Model,
        free: Maximum,
        theta: Floats,
        quantities: Sequence[Quantity],
        truths: Floats,
        request: Request,
    ) -> None:
        self.samples, self.free, self.theta = samples, free, theta
        self.quantities, self.truths, self.request = quantities, truths, request
        values, self.gradients = zip(*(q.evaluate(free.theta) for q in quantities), strict=True)
        self.values = np.column_stack(values)

    def wald(self, rng: np.random.Generator) -> Floats:
        information = information_of(self.samples, self.free)
        errors = np.column_stack([standard_errors(information, each) for each in self.gradients])
        return self._against_normal((self.values - self.truths) / errors)

    def lr(self, rng: np.random.Generator) -> Floats:
        return self._against_normal(self._held[1])

    def calibrated(self, rng: np.random.Generator) -> Floats:
        held, roots = self._held
        misses = np.full(roots.shape, np.nan)
        for row, column in np.argwhere(~np.isnan(roots)):
            misses[row, column] = calibrated_test(
                self._alone[row],
                held[column].theta[row],
                self.quantities[column],
                roots[row, column],
                self.request.tail,
                self._replications,
                rng,
            )
        return misses

    def bootstrap(self, rng: np.random.Generator) -> Floats:
        misses = np.empty(self.values.shape)
        total, deviate = self._replications, self.request.deviate
        for row, model in enumerate(self._alone):
            sizes = chunk_sizes(total, model.chunk_size)
            fitted = Fitted(model, self.free.take(np.array([row])))
            refits = np.concatenate(
                [refitted_values(fitted, self.quantities, n, rng) for n in sizes]
            )
            for column, estimate in enumerate(self.values[row]):
                limits = percentile_limits(refits[:, column], estimate, (deviate, -deviate))
                lower, upper = (limit.value for limit in limits)
                truth = self.truths[column]
                miss = int(lower > truth) - int(upper < truth)
                misses[row, column] = np.nan if np.isnan([lower, upper]).any() else miss
        return misses

    @cached_property
    def _held(self) -> tuple[list[Maximum], Floats]:
        tests = list(zip(self.quantities, self.truths, strict=True))
        held = [maximize(self.samples, self.theta, *test) for test in tests]
        roots = [signed_root(self.free, fit, *test) for fit, test in zip(held, tests, strict=True)]
        return held, np.column_stack(roots)

    @cached_property
    def _alone(self) -> list[Model]:
        return [self.samples.take(np.array([row])) for row in range(len(self.values))]

    @property
    def _replications(self) -> int:
        return self.request.samples(self.samples.check_replications)

    def _against_normal(self, statistic: Floats) -> Floats:
        return np.sign(statistic) * (np.abs(statistic) > self.request.deviate)
