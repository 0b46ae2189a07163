"""Schemes in which units come off test when others fail. Each reader gives None for a misfit."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from sojourn.arrays import Floats, Ints
from sojourn.life.simulate.censoring import Scheme, Withdrawals
from sojourn.life.simulate.records import Records, rows_by_code

FEWEST_TIED_GROUPS = 4  # times of failure, among which a tie is taken for rounding
MOST_LISTED = 12


class _Tally(NamedTuple):
    """At each distinct time in turn."""

    failures: Floats
    survivors: Floats

    @classmethod
    def of(cls, records: Records, rows: Ints) -> "_Tally":
        upper, count = records.upper[rows], records.units[rows]
        place = np.unique(records.lower[rows], return_inverse=True)[1]
        failures = np.bincount(place, count * (upper < np.inf)).astype(float)
        return cls(failures, np.bincount(place, count) - failures)

    @property
    def at_failures(self) -> bool:
        return bool((self.failures > 0).all())

    @property
    def at_lone_failures(self) -> bool:
        return bool((self.failures[self.survivors > 0] == 1).all())


def stopped_by_failures(records: Records) -> Scheme | None:
    """Sudden death or progressive censoring, if the data leave little doubt of it.

    Rounded times also put survivors beside failures, but they tie the failures too.
    """
    if not records.timed_from_new or not np.isin(records.lower, records.upper).all():
        return None
    if len(np.unique(records.lower[~records.failed])) < 2:
        return None
    for strata in (records.levels, records.everyone):
        tallies = [_Tally.of(records, rows) for rows in strata]
        if not all(each.at_failures for each in tallies):
            continue
        lone = all(each.at_lone_failures for each in tallies)
        sizes = np.concatenate([each.survivors / each.failures for each in tallies])
        alike = np.ptp(sizes) == 0 and (lone or len(sizes) >= FEWEST_TIED_GROUPS)
        if alike and (scheme := sudden_death(records)):
            return scheme
        if lone:
            return at_last_failure(records) or progressive(records)
    return None


def at_last_failure(records: Records) -> Scheme | None:
    """The whole test, or else each stress level, stops at its last failure."""
    for strata in (records.everyone, records.levels):
        tallies = [_Tally.of(records, rows) for rows in strata]
        if all(each.at_failures and not each.survivors[:-1].any() for each in tallies):
            stops = _last_failures(records, strata)
            where = "the test stops" if len(strata) == 1 else "the stress levels stop"
            numbers = _listed([failures for _, failures in stops])
            return _scheme(records, stops, f"{where} at failure number {numbers}")
    return None


def sudden_death(records: Records) -> Scheme | None:
    """Groups that each stop at their first failure."""
    for strata in (records.levels, records.everyone):
        tallies = [_Tally.of(records, rows) for rows in strata]
        if not all(t.at_failures and not (t.survivors % t.failures).any() for t in tallies):
            continue
        others = [np.repeat(t.survivors // t.failures, t.failures.astype(int)) for t in tallies]
        sizes = np.concatenate(others).astype(int) + 1
        size = f"{sizes.min():,}" + (f" to {sizes.max():,}" if np.ptp(sizes) else "")
        wording = (
            f"sudden death, in which each of {len(sizes):,} groups of {size} units stops at its "
            "first failure"
        )
        if any((each.failures > 1).any() for each in tallies):
            # Tied groups cannot be told apart. Taking as many off at each failure is the same.
            return _withdrawing(records, strata, others, wording)
        groups = [
            rows[group]
            for rows in strata
            for group in rows_by_code(np.unique(records.lower[rows], return_inverse=True)[1])
        ]
        return _scheme(records, [(group, 1) for group in groups], wording)
    return None


def progressive(records: Records) -> Scheme | None:
    """So many survivors are taken off at each failure: of a stress level, or else of the test."""
    for strata in (records.levels, records.everyone):
        tallies = [_Tally.of(records, rows) for rows in strata]
        if not all(each.at_failures for each in tallies):
            continue
        taken = [np.zeros(int(each.failures.sum())) for each in tallies]
        for own, each in zip(taken, tallies, strict=True):
            own[np.cumsum(each.failures).astype(int) - 1] = each.survivors
        if len(strata) == 1:
            how = f"the failures in turn take {_listed(taken[0].astype(int).tolist())} survivors"
        else:
            how = "each failure takes as many survivors of its stress level as it did in the data"
        return _withdrawing(records, strata, taken, f"progressive censoring, in which {how} off")
    return None


def _withdrawing(
    records: Records, strata: Sequence[Ints], taken: Sequence[Floats], wording: str
) -> Scheme:
    withdrawals = [
        Withdrawals(rows, own.astype(int)) for rows, own in zip(strata, taken, strict=True)
    ]
    return _scheme(records, _last_failures(records, strata), wording, withdrawals)


def _last_failures(records: Records, strata: Sequence[Ints]) -> list[tuple[Ints, int]]:
    failed = records.failed
    return [(rows, int(failed[rows].sum())) for rows in strata]


def _scheme(
    records: Records,
    stops: Sequence[tuple[Ints, int]],
    wording: str,
    withdrawals: Sequence[Withdrawals] = (),
) -> Scheme:
    never = np.full(len(records.lower), np.inf)
    return Scheme(never, failure_stops=stops, description=wording, withdrawals=withdrawals)


def _listed(numbers: Sequence[int]) -> str:
    shown = ", ".join(map(str, numbers[:MOST_LISTED]))
    return shown if len(numbers) <= MOST_LISTED else f"{shown}, ..."
