"""The four states and rates, and what each design records of them.

Inside this package the study's duration is the unit of time.
"""

from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np

from sojourn.arrays import Floats
from sojourn.errors import InputError

STATES = ("sick", "healthy", "dead", "lost", "other")  # "other" is a record that was cut off
SICK, HEALTHY, DEAD, LOST, OTHER = range(5)

RATES = ("death", "recovery", "relapse", "loss")
DEATH, RECOVERY, RELAPSE, LOSS = range(4)
ORIGIN = np.array([SICK, SICK, HEALTHY, HEALTHY])
TARGET = np.array([DEAD, HEALTHY, SICK, LOST])
SLOWEST = 1e-12  # of a rate times the duration


@dataclass(frozen=True)
class Recording:
    name: str
    kind: Literal["transfers", "records", "complete", "visits"]
    records: str  # in words
    staggered: bool = False  # whether the design is defined for uniform entry
    cut: int | None = None  # a record stops at this many moves between sick and healthy
    times_deaths: bool = False
    times_sick: bool = False  # the follow-up time of those who stay sick throughout
    visits: int = 0


_I = Recording("I", "transfers", "total transfers")
_II = Recording("II", "records", "end state and number of recoveries")
_III = Recording("III", "records", "end state, recoveries and time of death", times_deaths=True)
_IV = Recording("IV", "complete", "total transfers and total time in each state")

DESIGNS = {
    design.name: design
    for design in (
        _I,
        _II,
        Recording("IIa", "records", "end state, cut off at the first relapse", cut=2),
        Recording("IIb", "records", "end state, cut off at the second recovery", cut=3),
        Recording("IIc", "records", "end state, cut off at the second relapse", cut=4),
        _III,
        _IV,
        replace(_II, name="A", staggered=True),
        replace(_III, name="B", staggered=True),
        Recording(
            "C",
            "records",
            "end state, recoveries, time of death and follow-up time of those who stay sick",
            staggered=True,
            times_deaths=True,
            times_sick=True,
        ),
        replace(_IV, name="D", staggered=True),
    )
}


def visit_design(visits: int, *, times_deaths: bool = False) -> Recording:
    """The state at evenly spaced visits, the last of them at the end of a subject's follow-up."""
    records = f"state at {visits} evenly spaced visits" if visits > 1 else "state at the end"
    records += " and time of death" if times_deaths else ""
    return Recording(
        f"visits-{visits}", "visits", records, times_deaths=times_deaths, visits=visits
    )


@dataclass(frozen=True, eq=False)
class Schedule:
    """How many subjects are followed for each span of time.

    With `uniform` there is one span, and a subject is followed for an unrecorded share of it.
    """

    subjects: Floats
    spans: Floats = field(default_factory=lambda: np.ones(1))
    uniform: bool = False

    @classmethod
    def of(cls, subjects: float, *, uniform: bool = False) -> "Schedule":
        return cls(np.array([float(subjects)]), uniform=uniform)

    @property
    def total(self) -> int:
        return int(self.subjects.sum())


def all_rates(theta: Floats, free: tuple[int, ...]) -> Floats:
    """(batch, 4) rates from the logarithms of the free ones; the others are zero."""
    rates = np.zeros((len(theta), len(RATES)))
    rates[:, free] = np.exp(np.minimum(theta, 150.0))
    return rates


def exit_rates(rates: Floats) -> tuple[Floats, Floats]:
    """The rates of leaving sickness and of leaving health: her alpha and beta."""
    return rates[..., DEATH] + rates[..., RECOVERY], rates[..., RELAPSE] + rates[..., LOSS]


def end_states(subjects: Floats | float, transfers: Floats) -> Floats:
    """How many end sick, healthy, dead and lost, from totals whose first axis is the transfer."""
    deaths, recoveries, relapses, losses = transfers
    sick = subjects - deaths - recoveries + relapses
    return np.array([sick, recoveries - relapses - losses, deaths, losses])


def check_rates(
    rates: dict[str, float], duration: float, fastest: float, prefix: str, duration_name: str
) -> None:
    """Of a study that is planned or simulated. The user writes `prefix` before a rate's name."""
    for name, rate in rates.items():
        if rate and not SLOWEST <= rate * duration <= fastest:
            raise InputError(
                f"{prefix}{name} times {duration_name} is {rate * duration:g}, and must be 0 or "
                f"from {SLOWEST:g} to {fastest:g}. Give both in the same unit of time."
            )
    if not (rates["death"] or rates["recovery"]):
        raise InputError(
            f"Give {prefix}death or {prefix}recovery a rate above 0, or no one ever changes state."
        )
    if not rates["recovery"] and (rates["relapse"] or rates["loss"]):
        raise InputError(
            f"Only the healthy relapse or are lost, so {prefix}recovery must be above 0."
        )
