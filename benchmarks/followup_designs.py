"""Simulated studies under each follow-up design, against the planned variances.

python benchmarks/followup_designs.py [variances | coverage]
"""

import math
import sys

import numpy as np

from sojourn.followups.model.base import FollowUp, FollowUpModel
from sojourn.followups.model.designs import DESIGNS, Recording, Schedule, visit_design
from sojourn.followups.model.estimator import estimate, recorded_model
from sojourn.followups.numerics.variances import variances
from sojourn.followups.simulate import simulate
from sojourn.inference.coverage import assess
from sojourn.inference.intervals import Request
from sojourn.inference.quantity import Linear

RATES = np.array([0.6, 1.8, 1.2, 0.3])  # the shipped examples', with the duration as the unit
# The command's limit for a transfer that was never made: where the likelihood has fallen to 2.5%.
NEVER_MADE = Request("lr", math.erf(math.sqrt(-math.log(0.025))))


def studies(design: Recording, subjects: int, size: int, rng: np.random.Generator) -> FollowUpModel:
    study = FollowUp(design, Schedule.of(subjects, uniform=design.staggered), (0, 1, 2, 3))
    return recorded_model(study, simulate(RATES, study.schedule, size, rng, design.visits))


def span(values: np.ndarray, form: str) -> str:
    return f"{values.min():{form}} to {values.max():{form}}"


def against_variances(subjects: int = 2000, chunks: int = 40, size: int = 250) -> None:
    print("| Design | Mean over truth | Variance over planned | No estimate |")
    for seed, design in enumerate([*DESIGNS.values(), visit_design(4)]):
        rng = np.random.default_rng(seed)
        found = np.vstack([estimate(studies(design, subjects, size, rng)) for _ in range(chunks)])
        kept = found[np.isfinite(found).all(axis=1)]
        ratio = subjects * kept.var(axis=0, ddof=1) / variances(design, RATES)
        means = span(kept.mean(axis=0) / RATES, ".3f")
        lost = len(found) - len(kept)
        print(f"| {design.name} | {means} | {span(ratio, '.2f')} | {lost} |")


def coverage(subjects: int = 30, size: int = 4000) -> None:
    """The default limits, for every rate and both tails."""
    print("| Design | Method | Too high | Too low | Failed tests |")
    quantities = [Linear(row) for row in np.eye(4)]
    for seed, design in enumerate(DESIGNS.values()):
        rng, method = np.random.default_rng(seed), "wald" if design.name == "I" else "lr"
        model = studies(design, subjects, size, rng)
        usual, poisson = (
            assess(model, np.log(RATES), quantities, [request.method], request, rng)
            for request in (Request(method), NEVER_MADE)
        )
        none = model.counts[usual.estimable] == 0
        misses = np.where(none, poisson.misses[:, :, 0], usual.misses[:, :, 0])
        high, low = (span((misses == side).mean(axis=0), ".3f") for side in (1, -1))
        failed = int(np.isnan(misses).sum()) + 4 * int((~usual.estimable).sum())
        print(f"| {design.name} | {method} | {high} | {low} | {failed} |")


if __name__ == "__main__":
    {"variances": against_variances, "coverage": coverage}[sys.argv[1]]()
