"""What happened to each subject in a batch of studies, and a simulator of it."""

from dataclasses import dataclass

import numpy as np

from sojourn.arrays import Floats, Ints
from sojourn.errors import InputError
from sojourn.followups.model.designs import (
    DEAD,
    HEALTHY,
    LOST,
    RECOVERY,
    RELAPSE,
    SICK,
    Schedule,
    exit_rates,
)
from sojourn.limits import RECOVERIES, SIMULATED_SUBJECTS


@dataclass(frozen=True, eq=False)
class Cohort:
    """Arrays of shape (studies, rows). A design looks only at what it records."""

    state: Ints  # at the end
    recoveries: Ints
    time: Floats  # from entry to death, loss or the end of the study
    span: Floats  # from entry to the end of the study
    time_sick: Floats
    count: Floats  # subjects in the row
    seen: Ints | None = None  # (studies, rows, visits): the state at each visit

    @property
    def relapses(self) -> Ints:
        return self.recoveries - np.isin(self.state, (HEALTHY, LOST))

    def transfers(self) -> Floats:
        """(studies, 4): deaths, recoveries, relapses and losses."""
        each = (self.state == DEAD, self.recoveries, self.relapses, self.state == LOST)
        return np.stack([(self.count * made).sum(axis=1) for made in each], axis=1)

    def exposure(self) -> Floats:
        """(studies, 2): the total time sick and the total time healthy."""
        each = (self.time_sick, self.time - self.time_sick)
        return np.stack([(self.count * time).sum(axis=1) for time in each], axis=1)


def simulate(
    rates: Floats, schedule: Schedule, size: int, rng: np.random.Generator, visits: int = 0
) -> Cohort:
    """`size` studies, stay by stay. Everyone enters sick."""
    SIMULATED_SUBJECTS.check(schedule.total, "This study", "Use --interval wald or lr.")
    shape = (size, schedule.total)
    span = np.tile(np.repeat(schedule.spans, schedule.subjects.astype(int)), size)
    if schedule.uniform:
        span *= 1 - rng.random(len(span))
    state, recoveries = np.zeros((2, len(span)), dtype=int)
    time, time_sick = np.zeros((2, len(span)))
    seen = np.zeros((len(span), visits), dtype=np.int8)
    moving = np.arange(len(span))
    for stay in range(2 * RECOVERIES.most + 1):
        here = stay % 2
        leave, onward = exit_rates(rates)[here], rates[(RECOVERY, RELAPSE)[here]]
        if not len(moving):
            break
        # A draw for everyone keeps each subject's own draws the same at any rates.
        wait, fate = rng.random((2, len(span)))[:, moving]
        with np.errstate(divide="ignore", over="ignore"):
            end = np.minimum(time[moving] - np.log(wait) / leave, span[moving])
        if here == SICK:
            time_sick[moving] += end - time[moving]
        time[moving] = end
        moved = end < span[moving]
        moving, returns = moving[moved], fate[moved] * leave < onward
        state[moving] = np.where(returns, 1 - here, DEAD + here)
        if visits:
            later = np.arange(1, visits + 1) / visits > (time[moving] / span[moving])[:, None]
            seen[moving] = np.where(later, state[moving, None], seen[moving])
        moving = moving[returns]
        recoveries[moving] += here == SICK
    if len(moving):
        raise InputError(
            f"At these rates a subject recovers more than {RECOVERIES.most:,} times, "
            "which is too many to simulate. Use --interval lr."
        )
    return Cohort(
        state.reshape(shape),
        recoveries.reshape(shape),
        time.reshape(shape),
        span.reshape(shape),
        time_sick.reshape(shape),
        np.ones(shape),
        seen.reshape(*shape, visits) if visits else None,
    )
