"""A life test with known parameters: its expected information, and simulated runs of it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from sojourn.arrays import Floats, Ints
from sojourn.life.model.truth import TrueLife, draw_first
from sojourn.life.numerics.race import Race
from sojourn.life.simulate.censoring import Scheme
from sojourn.numerics.information import Spectrum


@dataclass(frozen=True)
class Experiment:
    """Units at each stress level, watched until they fail or the level stops."""

    modes: Sequence[TrueLife]
    units: Ints  # (levels,)
    stop: Floats | float = np.inf  # in plain time, for all levels or for each

    @cached_property
    def _moments(self) -> list[tuple[Floats, Floats]]:
        """For each mode and level: the chance of failing by it, and one unit's information.

        That is the integral, over the mode's failures, of the squared slope of its log hazard.
        """
        race = Race([mode.lives() for mode in self.modes])
        found: list[tuple[Floats, Floats]] = []
        for k, chain in enumerate(mode.chain for mode in self.modes):
            with np.errstate(all="ignore"):
                rule = race.failures(k, np.full(len(self.units), -np.inf), self._stop)
                slopes = race.at_nodes(k, "density", rule).minus(race.at_nodes(k, "above", rule))[1]
            chance = np.exp(rule.log_total)
            local = rule.total(slopes.transpose(0, 2, 1) @ (slopes * rule.share[..., None]))
            found.append((chance, chain.transpose(0, 2, 1) @ local @ chain * chance[:, None, None]))
        return found

    @property
    def _stop(self) -> Floats:
        return self.modes[0].law.clock(np.full(len(self.units), self.stop, dtype=float))

    @cached_property
    def levels(self) -> Ints:
        """Of each unit."""
        return np.repeat(np.arange(len(self.units)), self.units)

    def expected_failures(self, mode: int) -> Floats:
        """At each level."""
        return self.units * self._moments[mode][0]

    def unit_information(self, mode: int) -> Floats:
        """(levels, parameters, parameters). Different modes' estimates are uncorrelated."""
        return self._moments[mode][1]

    def information(self, mode: int) -> Spectrum:
        return Spectrum.balanced(np.tensordot(self.units, self.unit_information(mode), 1))

    def variances(self, mode: int, gradients: Floats | None = None) -> Floats:
        """In large samples: of the mode's parameters, or of functions with these gradients."""
        return self.information(mode).variances(gradients)

    def normal_variances(self, mode: int, gradients: Floats | None = None) -> Floats:
        """The same if every unit failed by this mode, with normal errors of equal variance.

        NaN for a law that is no location-scale one.
        """
        true, step = self.modes[mode], 1e-5
        if true.law.error is None:
            return np.full(len(true.parameters if gradients is None else gradients), np.nan)
        spread = np.diff(true.law.error.cumulant(np.array([-step, step]))[1])[0] / (2 * step)
        width, sigma = len(true.terms) + 1, true.by_name["sigma"] if true.law.parameters else 1.0
        information = np.eye(len(true.parameters)) * 2 * self.units.sum()
        information[:width, :width] = true.design.T * self.units @ true.design / spread
        return Spectrum.balanced(information / sigma**2).variances(gradients)

    def simulate(self, size: int, rng: np.random.Generator) -> tuple[Floats, Floats, Ints]:
        """Each unit's lower and upper end on the clock, and the mode that would end it."""
        lives, cause = draw_first(self.modes, self.levels, size, rng)
        return *Scheme(self._stop[self.levels]).observe(lives, rng), cause
