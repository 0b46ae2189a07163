"""A life test with known parameters: its expected information, and simulated runs of it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from sojourn.arrays import Floats, Ints
from sojourn.inference.quantity import Quantity
from sojourn.laws.life import LifeLaw
from sojourn.life.model.description import Frame
from sojourn.life.model.lineup import Lineup, Where
from sojourn.life.modes.model.joint import RUNNING, Endings, ModesModel
from sojourn.life.numerics.race import Race
from sojourn.life.quantities import location_scale
from sojourn.life.quantities.race import OfMode, SystemQuantile
from sojourn.numerics.basis import find_basis

UNSEEN = 1e-12  # information in a direction, against the most in any, that counts as none


@dataclass(frozen=True)
class TrueMode:
    law: LifeLaw
    rows: Floats  # (levels, terms): the raw design, without the intercept
    coefficients: Floats  # the intercept first
    sigma: float = 1.0
    offset: Floats | float = 0.0

    @property
    def design(self) -> Floats:
        return np.column_stack([np.ones(len(self.rows)), self.rows])

    @property
    def locations(self) -> Floats:
        return self.design @ self.coefficients + self.offset

    @property
    def parameters(self) -> Floats:
        return np.append(self.coefficients, [self.sigma] * self.law.has_sigma)

    @property
    def chain(self) -> Floats:
        """(levels, 2, parameters): how the location and the scale move, in units of the scale."""
        chain = np.zeros((len(self.rows), 2, len(self.coefficients) + 1))
        chain[:, 0, :-1], chain[:, 1, -1] = self.design, 1.0
        return chain[:, :, : len(self.parameters)] / self.sigma


def race_of(modes: Sequence[TrueMode], estimates: Sequence[Floats] | None = None) -> Race:
    """With a row for each level; or, at a single level, for each row of the modes' `estimates`."""
    location, scale = [], []
    for k, mode in enumerate(modes):
        values = mode.parameters[None] if estimates is None else estimates[k]
        location.append((values[:, : len(mode.coefficients)] @ mode.design.T + mode.offset).ravel())
        scale.append(np.full(len(location[k]), values[:, -1] if mode.law.has_sigma else 1.0))
    return Race([mode.law.error for mode in modes], np.array(location), np.array(scale))


@dataclass(frozen=True)
class Experiment:
    """Units at each stress level, watched until they fail or the level stops.

    A mode's parameters are its coefficients and then, if its law has one, sigma.
    """

    modes: Sequence[TrueMode]
    units: Ints  # (levels,)
    stop: Floats | float = np.inf  # in plain time, for all levels or for each

    @cached_property
    def _moments(self) -> list[tuple[Floats, Floats]]:
        """For each mode and level: the chance of failing by it, and one unit's information.

        That is the integral, over the mode's failures, of the squared slope of its log hazard.
        """
        race = race_of(self.modes)
        found: list[tuple[Floats, Floats]] = []
        for k, mode in enumerate(self.modes):
            with np.errstate(all="ignore"):
                rule = race.failures(k, np.full(len(self.units), -np.inf), self._stop)
                z = np.where(
                    rule.share > 0,
                    (rule.nodes - race.location[k, rule.owner, None]) / mode.sigma,
                    0,
                )
                rise = mode.law.error.density(z).slope - mode.law.error.above(z).slope
            slopes = np.stack([rise, 1 + z * rise], axis=1)
            chance = np.exp(rule.log_total)
            local = rule.total((slopes * rule.share[:, None]) @ slopes.transpose(0, 2, 1))
            chain = mode.chain
            found.append((chance, chain.transpose(0, 2, 1) @ local @ chain * chance[:, None, None]))
        return found

    @property
    def _stop(self) -> Floats:
        return self.modes[0].law.clock(np.full(len(self.units), self.stop, dtype=float))

    def expected_failures(self, mode: int) -> Floats:
        """At each level."""
        return self.units * self._moments[mode][0]

    def unit_information(self, mode: int) -> Floats:
        """(levels, parameters, parameters). Different modes' estimates are uncorrelated."""
        return self._moments[mode][1]

    def variances(self, mode: int, gradients: Floats | None = None) -> Floats:
        """In large samples: of the mode's parameters, or of functions with these gradients."""
        return variances_from(np.tensordot(self.units, self.unit_information(mode), 1), gradients)

    def normal_variances(self, mode: int, gradients: Floats | None = None) -> Floats:
        """The same if every unit failed by this mode, with normal errors of equal variance."""
        true, step = self.modes[mode], 1e-5
        spread = np.diff(true.law.error.cumulant(np.array([-step, step]))[1])[0] / (2 * step)
        width = len(true.coefficients)
        information = np.eye(width + true.law.has_sigma) * 2 * self.units.sum()
        information[:width, :width] = true.design.T * self.units @ true.design / spread
        return variances_from(information / true.sigma**2, gradients)

    def for_mode(self, mode: int) -> Experiment:
        """The same test for fitting one mode, even if the levels cannot bear another's formula."""
        modes = [
            replace(each, rows=each.rows[:, :0], coefficients=np.zeros(1), offset=each.locations)
            for each in self.modes
        ]
        modes[mode] = self.modes[mode]
        return replace(self, modes=modes)

    @cached_property
    def layout(self) -> Lineup:
        """A row for each unit. Raises NotEstimableError if the levels cannot bear a formula."""
        return Lineup(tuple(_frame(mode, self._levels) for mode in self.modes))

    @cached_property
    def _levels(self) -> Ints:
        return np.repeat(np.arange(len(self.units)), self.units)

    @cached_property
    def theta(self) -> Floats:
        """The true parameters, in the layout's coordinates."""
        parts = []
        for mode, frame in zip(self.modes, self.layout.frames, strict=True):
            margins = (mode.locations[self._levels] - frame.origin()) / mode.sigma
            gamma = np.linalg.lstsq(frame.x.T, margins)[0]
            parts.append(frame.join(gamma, np.array(frame.spread / mode.sigma)))
        return np.concatenate(parts)

    def simulate(self, size: int, rng: np.random.Generator) -> ModesModel:
        lives, cause = self.layout.draw(self.theta, size, rng)
        stop = self._stop[self._levels]
        failed = lives <= stop
        ends = np.minimum(lives, stop), np.where(failed, lives, np.inf)
        return ModesModel(
            self.layout, Endings(*ends, np.where(failed, cause, RUNNING)), simulated=True
        )

    def parameters(self, mode: int) -> list[OfMode]:
        """As quantities of the joint theta; each one's `own` is of the mode's theta alone."""
        frame = self.layout.frames[mode]
        own: list[Quantity] = [location_scale.coefficient(frame, j) for j in range(frame.width)]
        own += [location_scale.LogSigma(frame)] * frame.law.has_sigma
        return [OfMode(self.layout, mode, each) for each in own]

    def quantile(self, p: float, where: dict[int, Where]) -> SystemQuantile:
        """Of the modes that `where` names, each at its raw design row and offset."""
        return SystemQuantile(self.layout.at(where), p)


def variances_from(information: Floats, gradients: Floats | None = None) -> Floats:
    """Of functions whose gradients are the rows; infinite for one that the information misses."""
    gradients = np.eye(len(information)) if gradients is None else gradients
    size = np.sqrt(information.diagonal())
    size = np.where(size > 1e-140, size, 1.0)
    values, vectors = np.linalg.eigh(information / size / size[:, None])
    known = values > UNSEEN * max(values.max(), 1.0)
    squares = (gradients / size @ vectors) ** 2
    missed = squares[:, ~known].sum(axis=1) > 1e-14 * squares.sum(axis=1)
    return np.where(missed, np.inf, squares[:, known] @ (1 / values[known]))


def _frame(mode: TrueMode, levels: Ints) -> Frame:
    columns = tuple(mode.rows[levels].T)
    basis = find_basis(columns, [f"number {j + 1}" for j in range(len(columns))])
    offset = (np.zeros(len(mode.rows)) + mode.offset)[levels]
    locations = mode.locations[levels] - offset
    spread = float(np.hypot(mode.sigma, locations.std())) if mode.law.has_sigma else 1.0
    shifted = offset if offset.any() else None
    return Frame(mode.law, basis, columns, float(locations.mean()), spread, len(levels), shifted)
