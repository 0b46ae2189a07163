"""The tails that the tallies show, and whether they keep the promise."""

import math
from collections import Counter
from typing import NamedTuple

from scipy.stats import binom

CAUTIOUS, PROMISED, MOST = 0.018, 0.025, 0.032
MOST_FAILED = 0.001
BY_CHANCE = 0.025  # as for two standard errors, but exact for the few misses that there are


class Share(NamedTuple):
    count: int
    of: int

    @property
    def rate(self):
        return self.count / self.of if self.of else math.nan

    @property
    def error(self):
        """Of a tail, at no less than the promised rate: no miss at all is not a certainty."""
        rate = max(self.rate, PROMISED)
        return math.sqrt(rate * (1 - rate) / self.of) if self.of else math.nan

    def exceeds(self, bound):
        return binom.sf(self.count - 1, self.of, bound) < BY_CHANCE


def tails(counts):
    return {
        "too high": Share(counts["too_high"], counts["lower"]),
        "too low": Share(counts["too_low"], counts["upper"]),
    }


def failed(counts):
    return Share(counts["failed"], counts["failed"] + counts["lower"] + counts["upper"])


def faults(totals):
    """A sentence for each broken promise, from the counts of each design."""
    found = []
    for name, counts in totals.items():
        for side, tail in tails(counts).items():
            if tail.exceeds(MOST):
                found.append(f"`{name}` is {side} in {tail.count:,} of {tail.of:,} samples.")
        if (own := failed(counts)).exceeds(MOST_FAILED):
            found.append(f"In `{name}`, {own.count:,} of {own.of:,} searches failed.")
        if not own.of:
            found.append(f"`{name}` has no sample with an estimate.")
    if (pooled := failed(sum(totals.values(), Counter()))).rate >= MOST_FAILED:
        found.append(f"Over all designs, {pooled.rate:.2%} of searches failed.")
    return found
