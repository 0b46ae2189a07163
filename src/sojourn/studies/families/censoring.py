"""The censoring that a study file declares, for any family whose units have a time to their end."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property
from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from sojourn.arrays import Floats
from sojourn.errors import InputError
from sojourn.life.simulate.censoring import Scheme
from sojourn.numerics.roots import bisect
from sojourn.reading.toml_file import Schema
from sojourn.studies.families.keys import Count, Layout, Positive

PILOT_UNITS = 20_000  # lives from which the time for a wanted share is solved

# Lives (design points, nodes) that stand for each point's law; infinite if never seen to end.
Pilot = Callable[[int], Floats]

# The chance that a unit is censored, from its life over the scheme's time.
_CENSORED: dict[str, Callable[[Floats], Floats]] = {
    "fixed": lambda ratio: 1.0 * (ratio > 1),
    "uniform": lambda ratio: np.minimum(ratio, 1),
    "exponential": lambda ratio: -np.expm1(-ratio),
}


class CensoringKeys(Schema):
    scheme: Literal["none", "fixed", "failures", "uniform", "exponential"] = "none"
    share: Annotated[float, Field(ge=0, lt=1)] | None = None
    time: Positive | None = None
    failures: Count | None = None
    clock: Literal["common", "per_unit"] = "common"

    def wanted(self) -> float:
        """The one value that sets the scheme. A grid may cross the scheme 'none' with any."""
        given = {name: getattr(self, name) for name in ("share", "time", "failures")}
        given = {name: value for name, value in given.items() if value is not None}
        if self.scheme == "none":
            if given and "scheme" not in self.model_fields_set:
                raise InputError(
                    "censoring.scheme is missing: fixed, failures, uniform or exponential."
                )
            return 0
        other = "failures" if self.scheme == "failures" else "time"
        if len(given) != 1 or not given.keys() <= {"share", other}:
            raise InputError(
                f"censoring.scheme '{self.scheme}' takes one of the keys share and {other}."
            )
        return next(iter(given.values()))


class Censoring:
    """A unit's censoring time is `time`, times its own pace, times a draw from the scheme."""

    def __init__(self, keys: CensoringKeys, layout: Layout, pilot: Pilot) -> None:
        self.scheme = "none" if keys.wanted() == 0 else keys.scheme
        self.time = keys.time or np.nan
        self._pace: Floats = np.ones(layout.size)
        self._failures = keys.failures or max(round(layout.size * (1 - (keys.share or 0))), 1)
        if self._failures > layout.size:
            raise InputError(f"censoring.failures is more than the {layout.size:,} units.")
        solved = keys.share and self.scheme != "failures"
        if self.scheme == "none" or not (solved or keys.clock == "per_unit"):
            return
        lives = pilot(max(PILOT_UNITS // len(layout.counts), 64))
        if keys.clock == "per_unit":
            medians = np.median(lives, axis=1)
            if not (np.isfinite(medians) & (medians > 0)).all():
                raise InputError(
                    "censoring.clock cannot be 'per_unit': it needs a positive median life, "
                    "within the follow-up, at every design point."
                )
            self._pace, lives = medians[layout.point], lives / medians[:, None]
        if solved and keys.share:
            self.time = _solve(self.scheme, keys.share, lives, layout.counts / layout.size)

    @cached_property
    def declared(self) -> Scheme:
        fixed = self.fixed_stops
        if fixed is not None:
            return Scheme(fixed)
        never = np.full(len(self._pace), np.inf)
        if self.scheme == "failures":
            return Scheme(never, None, [(np.arange(len(never)), self._failures)], self._pace)
        return Scheme(never, self._draw_stops)

    def _draw_stops(self, stop: Floats, rng: np.random.Generator) -> None:
        uniform = self.scheme == "uniform"
        shares = 1 - rng.random(stop.shape) if uniform else rng.standard_exponential(stop.shape)
        stop[:] = self.time * self._pace * shares

    @property
    def fixed_stops(self) -> Floats | None:
        """Each unit's censoring time, if chance has no part in it."""
        time = {"none": np.inf, "fixed": self.time}.get(self.scheme)
        return None if time is None else time * self._pace


@np.errstate(all="ignore")
def _solve(scheme: str, share: float, lives: Floats, weights: Floats) -> float:
    """The time at which the expected censored share is the one wanted."""

    def censored(time: float) -> float:
        ratio = np.maximum(lives / time, 0)
        return float((_CENSORED[scheme](ratio).mean(axis=1) * weights).sum())

    least, most = ((test.mean(axis=1) * weights).sum() for test in (np.isposinf(lives), lives > 0))
    if least >= most:
        raise InputError("censoring.share cannot be met: no life ends on study at a positive time.")
    if not least < share < most:
        raise InputError(
            f"censoring.share must lie between {least:.3g} and {most:.3g} here: that much is "
            "censored by the design alone, and that much outlives time 0."
        )
    seen = lives[np.isfinite(lives) & (lives > 0)]
    low, high = np.log(seen.min()) - 20, np.log(seen.max()) + 20
    high = bisect(lambda clock: censored(np.exp(clock)) > share, low, high, 1e-6)[1]
    # Rounded, so that machines whose exp differs in the last bit censor alike.
    return float(f"{np.exp(high):.6g}")


def even_shares(nodes: int, dimension: int = 0) -> Floats:
    """Points in (0, 1), spread evenly by themselves and against those of other dimensions."""
    index = np.arange(nodes) + 0.5
    if dimension == 0:
        return index / nodes
    primes = [n for n in range(2, 600) if all(n % d for d in range(2, int(n**0.5) + 1))]
    return index * primes[dimension - 1] ** 0.5 % 1
