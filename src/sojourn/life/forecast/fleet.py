"""Units that may fail between two ages, and the chance that each will."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from sojourn.arrays import Floats, Ints
from sojourn.life.model.description import Where
from sojourn.life.model.lineup import AtStress
from sojourn.life.numerics.race import Race
from sojourn.life.result.outcome import Outcome
from sojourn.numerics.expansion import Expansion, outer
from sojourn.numerics.rows import distinct_rows, strata

ROWS_AT_A_TIME = 16_384


@dataclass(frozen=True, eq=False)
class Fleet:
    """Each row is some units that are alike. Ages are on the clock, and -inf is a new unit."""

    outcome: Outcome
    wheres: Sequence[Where]  # for each mode that acts, with a row and an offset for each row
    start: Floats
    end: Floats
    units: Floats
    mode: int | None = None  # the place of the only one whose failures count

    @cached_property
    def total(self) -> float:
        return float(self.units.sum())

    @property
    def has_one_setting(self) -> bool:
        return len(self._settings[0]) == 1

    def take(self, rows: Ints | slice) -> Fleet:
        start, end, units = self.start[rows], self.end[rows], self.units[rows]
        return replace(self, wheres=self._wheres(rows), start=start, end=end, units=units)

    def exposed(self) -> Fleet:
        """Without the rows that have no units, or no time in which to fail."""
        return self.take(np.flatnonzero((self.units > 0) & (self.end > self.start)))

    def thinned(self, chance: Floats, most: int) -> Fleet:
        """Rows that are alike as one; and if they are still too many, a few that stand for them."""
        firsts, places = distinct_rows([self._settings[1], self.start, self.end], len(chance))
        kept, units = strata(chance[firsts], np.bincount(places, self.units) * 1.0, most)
        order = np.argsort(self._settings[1][firsts[kept]], kind="stable")
        return replace(self.take(firsts[kept][order]), units=units[order])

    def chances(self, theta: Floats) -> Floats:
        """For one unit of each row, at one vector of parameters."""
        firsts = range(0, len(self.start), ROWS_AT_A_TIME)
        parts = (self.take(slice(first, first + ROWS_AT_A_TIME)) for first in firsts)
        return np.concatenate([[], *(part.chances_at_each(theta[None])[0] for part in parts)])

    @np.errstate(all="ignore")
    def chances_at_each(self, theta: Floats) -> Floats:
        """(rows of theta, rows)."""
        race, start, end = self._cells(theta)[2:]
        if self.mode is not None:
            return self._by_mode(race, start, end).value.reshape(len(theta), -1)
        lasting = sum(
            lives.log("above", end) - np.where(start > -np.inf, lives.log("above", start), 0.0)
            for lives in race.lives
        )
        return -np.expm1(np.minimum(lasting, 0.0)).reshape(len(theta), -1)

    def expected(self, theta: Floats) -> tuple[Expansion, Floats]:
        """For a thinned fleet: the units that fail, with derivatives in theta; and the others."""
        stress, repeated, race, start, end = self._cells(theta)
        if self.mode is None:
            value, slope, bend = race.surviving(end).minus(race.reaching(start))
            lasting = np.exp(value)
            slope = np.where(lasting[:, None] > 0, slope, 0.0)
            bend = np.where(lasting[:, None, None] > 0, bend + outer(slope, slope), 0.0)
            local = Expansion(
                -np.expm1(value), -lasting[:, None] * slope, -lasting[:, None, None] * bend
            )
        else:
            local = self._by_mode(race, start, end)
            lasting = 1 - local.value
        # The rows of one setting lie together, and share the step to theta.
        firsts, settings = self._settings[0], len(self._settings[0])
        cells = (firsts + len(self.start) * np.arange(len(theta))[:, None]).ravel()
        units = np.tile(self.units, len(theta))
        summed = Expansion(*(np.add.reduceat((part.T * units).T, cells) for part in local))
        lifted = stress.lifted(repeated, summed)
        whole = (part.reshape(len(theta), settings, *part.shape[1:]).sum(axis=1) for part in lifted)
        return Expansion(*whole), lasting.reshape(len(theta), -1) @ self.units

    @cached_property
    def _settings(self) -> tuple[Ints, Ints]:
        columns = [column for at in self.wheres for column in (*at.row.T, np.asarray(at.offset))]
        return distinct_rows(columns, len(self.start))

    def _wheres(self, rows: Ints | slice) -> list[Where]:
        return [Where(at.row[rows], np.asarray(at.offset)[rows]) for at in self.wheres]

    def _cells(self, theta: Floats) -> tuple[AtStress, Floats, Race, Floats, Floats]:
        """Each setting at each row of theta; then each row's race and ages at each of those."""
        (firsts, places), batch = self._settings, len(theta)
        if len(firsts) == 1:
            stress, repeated = self._only_stress, theta
        else:
            stress = self.outcome.at_stress(self._wheres(np.tile(firsts, batch)))
            repeated = np.repeat(theta, len(firsts), axis=0)
        cells = (places + len(firsts) * np.arange(batch)[:, None]).ravel()
        race = stress.race(repeated).take(cells)
        return stress, repeated, race, np.tile(self.start, batch), np.tile(self.end, batch)

    @cached_property
    def _only_stress(self) -> AtStress:
        wheres = [Where(at.row[0], np.asarray(at.offset)[0]) for at in self.wheres]
        return self.outcome.at_stress(wheres)

    def _by_mode(self, race: Race, start: Floats, end: Floats) -> Expansion:
        assert self.mode is not None
        value, slope, bend = race.failing_within(self.mode, start, end).minus(race.reaching(start))
        chance = np.minimum(np.exp(value), 1.0)
        possible = chance[:, None] > 0
        slope = np.where(possible, slope, 0.0)
        bend = np.where(possible[..., None], bend + outer(slope, slope), 0.0)
        return Expansion(chance, chance[:, None] * slope, chance[:, None, None] * bend)
