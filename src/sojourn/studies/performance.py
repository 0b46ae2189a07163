"""From a setting's running sums to its measures, each with its Monte Carlo error."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from sojourn.arrays import Floats
from sojourn.studies.columns import ACCURACY, INTERVALS
from sojourn.studies.families.base import Method
from sojourn.studies.moments import Measured, share
from sojourn.studies.setting import Setting
from sojourn.studies.tally import TESTED, TOO_HIGH, TOO_LOW, UNBOUNDED, Score, Tally

Row = dict[str, Any]


@dataclass(frozen=True)
class Performance:
    """One method on one setting."""

    setting: Setting
    method: Method[Any]
    score: Score

    @cached_property
    def truth(self) -> Floats:
        return np.array([self.setting.world.truths[name] for name in self.method.quantities])

    @cached_property
    def covariance(self) -> Measured:
        return self.score.estimates.covariance()

    @cached_property
    def asymptotic(self) -> Floats:
        with np.errstate(all="ignore"):
            found = self.method.asymptotic_covariance()
        return np.full((len(self.truth),) * 2, np.nan) if found is None else found

    @cached_property
    def accuracy(self) -> dict[str, Measured]:
        """By quantity. `covariance` is with the next one, and the last is paired with the first."""
        estimates, (covariance, error) = self.score.estimates, self.covariance
        mean, mean_error = estimates.mean()
        own = np.arange(len(mean))
        pair = own, np.roll(own, -1)
        alone = np.nan if len(own) == 1 else 1.0
        return {
            "failed": share(self.score.tried - estimates.count, self.score.tried),
            "mean": (mean, mean_error),
            "bias": (mean - self.truth, mean_error),
            "sd": estimates.sd(),
            "rmse": estimates.rmse(self.truth),
            "variance": (covariance.diagonal(), error.diagonal()),
            "covariance": (covariance[pair] * alone, error[pair] * alone),
        }

    @cached_property
    def intervals(self) -> dict[str, Measured]:
        """By level and quantity, among the replicates that have an estimate and an interval."""
        counts, lengths = np.moveaxis(self.score.intervals, -1, 0), self.score.lengths
        tested, missed = counts[TESTED], counts[TOO_HIGH] + counts[TOO_LOW]
        estimated = self.score.estimates.count * self.method.has_intervals
        mean, sd = lengths.mean(), lengths.sd()
        return {
            "too_high": share(counts[TOO_HIGH], tested),
            "too_low": share(counts[TOO_LOW], tested),
            "coverage": share(tested - missed, tested),
            "missed": share(missed, tested),
            "no_interval": share(estimated - tested, estimated),
            "mean_length": (mean[0][..., 0], mean[1][..., 0]),
            "sd_length": (sd[0][..., 0], sd[1][..., 0]),
            "unbounded": share(counts[UNBOUNDED], counts[UNBOUNDED] + lengths.count[..., 0]),
        }

    def rows(self) -> Iterator[Row]:
        names = self.method.quantities
        for place, name in enumerate(names):
            for at, level in enumerate(self.setting.levels):
                row = self._key(name) | {"level": level, "truth": self.truth[place]}
                row["replications"] = self.score.tried
                for measure in ACCURACY:
                    row |= _with_error(measure, self.accuracy[measure], place)
                row["covariance_with"] = names[(place + 1) % len(names)] if names[1:] else None
                row["asymptotic_variance"] = self.asymptotic[place, place]
                for measure in INTERVALS:
                    row |= _with_error(measure, self.intervals[measure], (at, place))
                yield row

    def covariance_rows(self) -> Iterator[Row]:
        names = self.method.quantities
        for pair in zip(*np.triu_indices(len(names), 1), strict=True):
            row = self._key(names[pair[0]]) | {"covariance_with": names[pair[1]]}
            row |= _with_error("covariance", self.covariance, pair)
            yield row | {"asymptotic_covariance": self.asymptotic[pair]}

    def _key(self, quantity: str) -> Row:
        return setting_key(self.setting) | {"method": self.method.name, "quantity": quantity}


def performances(setting: Setting, tally: Tally | None) -> list[Performance]:
    """A setting with no replications has no tally, and only its exact values."""
    scores = tally.scores if tally else map(setting.score, setting.methods)
    return [Performance(setting, *each) for each in zip(setting.methods, scores, strict=True)]


def setting_key(setting: Setting) -> Row:
    return {"experiment": setting.point.experiment, **setting.point.labels}


def setting_row(setting: Setting, tally: Tally | None) -> Row:
    return setting_key(setting) | {
        "replications": setting.run.replications,
        "censoring_time": setting.world.censoring_time,
        "censored": tally.censored / tally.drawn if tally else np.nan,
        "rejected": 1 - tally.kept / tally.drawn if tally else np.nan,
    }


def _with_error(measure: str, measured: Measured, place: Any) -> Row:
    value, error = (float(each[place]) for each in measured)
    return {measure: value, f"{measure}_mc_error": error if np.isfinite(value) else np.nan}
