"""Draws for cohorts of like units, at a cost that follows the cohorts and their failures.

A cohort's lives are drawn in rising order (Rényi, 1953) until one outlasts its stop. That has the
distribution of drawing every unit, and the survivors are only counted.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from sojourn.arrays import Floats, Ints
from sojourn.life.model.description import Description
from sojourn.life.simulate.censoring import FromOthers, Scheme
from sojourn.life.simulate.packing import Entries, ranks
from sojourn.life.simulate.source import Drawable, Source
from sojourn.numerics.rows import distinct_rows


class Cohorts:
    """Units that share a setting, a stop and a schedule. One whose stop is drawn stands alone."""

    def __init__(
        self,
        source: Source,
        descriptions: Sequence[Description],
        setting: Ints,
        scheme: Scheme,
        count: Floats,
    ) -> None:
        """They have the rows in which the scheme was recognised."""
        own = descriptions[0]
        group, alone = np.full(own.rows, -1), np.full(own.rows, -1)
        for place, (rows, _) in enumerate(scheme.failure_stops):
            group[rows] = place
        if isinstance(scheme.draw_stops, FromOthers):
            alone[scheme.draw_stops.units] = scheme.draw_stops.units
        schedule = [] if scheme.inspections is None else scheme.inspections.keys
        self.rows, cohort = distinct_rows([setting, scheme.stop, group, alone, *schedule], own.rows)
        self.descriptions = [each.take(self.rows) for each in descriptions]
        self.source, self.own, self.scheme = source, self.descriptions[0], scheme
        self.units: Floats = np.bincount(cohort, count).astype(float)
        self.setting, self.group = setting[self.rows], group[self.rows]
        self.draw_stops = None
        if isinstance(scheme.draw_stops, FromOthers):
            self.draw_stops = replace(scheme.draw_stops, units=cohort[scheme.draw_stops.units])
        # The last place serves the cohorts that no failure stops.
        self.wanted = np.array([*(failures for _, failures in scheme.failure_stops), np.inf])
        self.withdrawals = [(cohort[each.units[0]], each.taken) for each in scheme.withdrawals]

    @np.errstate(all="ignore")
    def draw(self, theta: Floats, size: int, rng: np.random.Generator) -> Entries:
        lives = self.source.lives(self.descriptions, theta)
        if self.withdrawals:
            return Entries.joined(list(self._progressive(lives, size, rng)))
        stop, cohorts = np.tile(self.scheme.stop[self.rows], (size, 1)), len(self.rows)
        if self.draw_stops is not None:
            self.draw_stops(stop, rng)
        keys, entry = rng.integers(2**64, size=3, dtype=np.uint64), self.own.window[0]
        entered = self._hazard(lives, entry)
        reach = self._hazard(lives, stop if self.draw_stops else stop[:1]) - entered
        most = np.minimum(self.units, self.wanted[self.group])
        place, hazard = _first_hazards(
            self.units, most, np.broadcast_to(reach, stop.shape), keys[0]
        )
        copy, cohort = np.divmod(place % stop.size, cohorts)
        life = lives.take(cohort).with_above(-entered[cohort] - hazard)
        life = np.clip(life, entry[cohort], stop[copy, cohort])
        if self.scheme.failure_stops:
            stop = np.minimum(stop, self._last_failures(copy, cohort, life, size))
        seen = (life <= stop[copy, cohort]) & (life < np.inf)
        place, copy, cohort, life = place[seen], copy[seen], cohort[seen], life[seen]

        lower = upper = life
        if self.scheme.inspections is not None:
            looks = self.scheme.inspections.of(self.rows[cohort], _uniform(keys[1], place))
            (lower,), (upper,) = looks.observe(life[None], stop[copy, cohort][None], rng)
        cause = self.source.causes(lives.take(cohort), life, _uniform(keys[2], place))
        failures = Entries(copy, self.setting[cohort], lower, upper, cause, np.ones(len(life)))
        failed = np.bincount(copy * cohorts + cohort, minlength=stop.size).reshape(stop.shape)
        survivors = Entries.of_survivors(self.setting, stop, self.units - failed)
        return Entries.joined([survivors, failures])

    def _hazard(self, lives: Drawable, clock: Floats) -> Floats:
        """The cumulative hazard of each cohort."""
        finite = np.isfinite(clock)
        above = lives.log("above", np.where(finite, clock, self.own.centre))
        return np.where(finite, -above, np.where(clock > 0, np.inf, 0.0))

    def _last_failures(self, copy: Ints, cohort: Ints, life: Floats, size: int) -> Floats:
        """(size, cohorts): when each one's group has had its number of failures."""
        order, groups = np.argsort(life), len(self.wanted)
        copy, group, life = copy[order], self.group[cohort[order]] % groups, life[order]
        last = ranks(copy * groups + group) + 1 == self.wanted[group]
        stop = np.full((size, groups), np.inf)
        stop[copy[last], group[last]] = life[last]
        return stop[:, self.group]

    def _progressive(
        self, lives: Drawable, size: int, rng: np.random.Generator
    ) -> Iterator[Entries]:
        """Each group is one cohort. Between two failures its hazard is that of all who are left."""
        for cohort, taken in self.withdrawals:
            at_risk = np.cumsum(taken[::-1] + 1)[::-1]
            hazard = np.cumsum(rng.standard_exponential((size, len(taken))) / at_risk, axis=1)
            own, setting = lives.take(np.full(hazard.size, cohort)), self.setting[cohort]
            life, copy = own.with_above(-hazard.ravel()), np.repeat(np.arange(size), len(taken))
            cause = self.source.causes(own, life, rng.random(len(life)))
            yield Entries(copy, np.full(len(life), setting), life, life, cause, np.ones(len(life)))
            ages, units = life.reshape(hazard.shape), np.broadcast_to(taken * 1.0, hazard.shape)
            yield Entries.of_survivors(np.full(len(taken), setting), ages, units)


def _first_hazards(
    units: Floats, most: Floats, reach: Floats, key: np.uint64
) -> tuple[Ints, Floats]:
    """The smallest of each cohort's unit exponentials, at `most` so many and none past `reach`.

    Each has a place of its own in the stream: rank * reach.size + its cell of (copies, cohorts).
    """
    cells, reached, rank = np.arange(reach.size), np.zeros(reach.size), 0
    cohort, limit = cells % len(units), reach.ravel()
    places, hazards = [], []
    while len(cells):
        block = np.arange(rank, rank + 1 + rank // 3)[:, None]
        place = block * reach.size + cells
        hazard = reached - np.cumsum(np.log(_uniform(key, place)) / (units[cohort] - block), axis=0)
        kept = (hazard <= limit) & (block < most[cohort])
        places.append(place[kept])
        hazards.append(hazard[kept])
        going, rank = np.flatnonzero(kept[-1]), rank + len(block)
        cells, cohort, limit, reached = cells[going], cohort[going], limit[going], hazard[-1, going]
    return np.concatenate(places), np.concatenate(hazards)


def _uniform(key: np.uint64, place: Ints) -> Floats:
    """The numbers at these places of a SplitMix64 stream (Steele, Lea and Flood, 2014).

    One more failure in one cohort must not shift the numbers of all that are drawn after it.
    """
    bits = place.astype(np.uint64) * np.uint64(0x9E3779B97F4A7C15) + key
    for shift, factor in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB)):
        bits ^= bits >> np.uint64(shift)
        bits *= np.uint64(factor)
    bits ^= bits >> np.uint64(31)
    return ((bits >> np.uint64(12)).astype(np.int64) + 0.5) * 2.0**-52
