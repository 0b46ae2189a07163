"""The keywords of a demonstration as a checked question."""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

from sojourn.errors import InputError
from sojourn.laws.life import LIFE_LAWS
from sojourn.laws.record import Law
from sojourn.numerics.scales import LOG
from sojourn.plan.demonstrations.model import MOST_UNITS, Plan, Shape, Unknown
from sojourn.reading.arguments import choice, definitions, items, number, whole

MOST_FAILURES = 1_000_000
MOST_VALUES = 100  # of a flag that repeats
EXPONENTIAL = Shape(LIFE_LAWS["exponential"])


class Assumed(NamedTuple):
    """A law, and its known parameters under the names that the user gave them."""

    law: Law
    known: dict[str, float]

    @property
    def shape(self) -> Shape:
        values = {
            self.law.reciprocals.get(name, name): 1 / at if name in self.law.reciprocals else at
            for name, at in self.known.items()
        }
        return Shape(self.law, tuple(values[name] for name in self.law.names))


@dataclass(frozen=True)
class Question:
    plans: list[Plan]  # one for each number of failures, with the unknown still open
    unknown: Unknown
    assumed: Assumed | None
    timed: bool  # whether times were given; if not, the mission and the test both last 1
    pooled: bool  # whether only the total time is asked for, which is then that of one unit

    @property
    def of_mean(self) -> bool:
        return self.plans[0].repaired


class Truth(NamedTuple):
    """A product whose hazard by `time` is `hazard`."""

    hazard: float
    time: float


def read_assumed(dist: object, fix: object) -> Assumed | None:
    given = definitions(fix, "--fix", "shape=2")
    if dist is None and not given:
        return None
    laws = {name: law for name, law in LIFE_LAWS.items() if law.positive}
    law = laws[choice("weibull" if dist is None else dist, laws, "--dist")]
    if given and not law.parameters:
        raise InputError(f"The {law.name} law has no shape to give as --fix.")
    named = {choice(name, [*law.reciprocals, *law.names], "--fix"): at for name, at in given}
    known = {}
    for parameter in law.parameters:
        others = [name for name, own in law.reciprocals.items() if own == parameter.name]
        names = [name for name in (*others, parameter.name) if name in named]
        if len(names) > 1:
            raise InputError(f"--fix gives both {' and '.join(names)}. Keep one.")
        if not names:
            wanted = (*others, parameter.name)[0]
            raise InputError(
                f"A demonstration takes the {wanted} of the {law.name} law as known. Give it as "
                f"--fix {wanted}=VALUE, from earlier tests of such units."
            )
        low, high = (1e-3, 1e3) if parameter.link is LOG else (-parameter.reach, parameter.reach)
        known[names[0]] = number(named[names[0]], f"--fix {names[0]}", above=low, below=high)
    return Assumed(law, known)


def read_question(
    assumed: Assumed | None,
    *,
    reliability: object,
    time: object,
    mean: object,
    units: object,
    duration: object,
    failures: object,
) -> Question:
    given = Plan(
        assumed.shape if assumed else EXPONENTIAL,
        math.nan if reliability is None else _hazard(reliability, "--reliability"),
        math.nan if time is None else _time(time, "--time"),
        math.nan if units is None else whole(units, "--units", most=MOST_UNITS),
        math.nan if duration is None else _time(duration, "--duration"),
        failures=0,
        repaired=False,
    )
    exponential = assumed is not None and assumed.shape == EXPONENTIAL
    if mean is not None and (reliability is not None or time is not None):
        raise InputError("Give --mean, or --reliability and --time, not both.")
    if mean is not None and assumed is not None and not exponential:
        raise InputError(
            "--mean is shown under the exponential law. For another law, give --reliability and "
            "--time."
        )
    if mean is not None or (exponential and reliability is None and time is None):
        question = _of_mean(given, math.nan if mean is None else _time(mean, "--mean"))
    else:
        question = _of_reliability(given, assumed)
    allowed = {
        whole(each, "--failures", least=0, most=MOST_FAILURES)
        for each in _values(failures, "--failures")
    } or {0}
    if not question.of_mean and max(allowed) >= given.units:
        raise InputError(
            f"A test of {given.units:,} that allows {max(allowed):,} to fail is always passed, and "
            "shows nothing. Give more --units than --failures."
        )
    plans = [replace(question.plans[0], failures=count) for count in sorted(allowed)]
    return replace(question, plans=plans)


def _of_mean(given: Plan, mean: float) -> Question:
    """An exponential's hazard by its mean is 1."""
    plan = replace(given, hazard=1.0, time=mean, repaired=True)
    no_units, no_duration = math.isnan(plan.units), math.isnan(plan.duration)
    unknown: Unknown
    if math.isnan(mean):
        if no_units or no_duration:
            raise InputError("Give the --mean to be shown, or both --units and --duration.")
        unknown = "mean"
    elif no_duration:
        unknown, plan = "duration", replace(plan, units=1 if no_units else plan.units)
    else:
        unknown = "units" if no_units else "confidence"
    assumed = Assumed(EXPONENTIAL.law, {})
    return Question([plan], unknown, assumed, timed=True, pooled=no_units and no_duration)


def _of_reliability(plan: Plan, assumed: Assumed | None) -> Question:
    no_goal, no_units = math.isnan(plan.hazard), math.isnan(plan.units)
    timed, no_duration = not math.isnan(plan.time), math.isnan(plan.duration)
    if no_goal and no_units:
        raise InputError(
            "Give what is to be shown, as --reliability or --mean; or give --units, to see what "
            "they would show."
        )
    if not timed and (assumed or not no_duration):
        raise InputError(
            "Give --time, the age at which the reliability is to hold. For a mean life, give "
            "--mean or --dist exponential."
        )
    if assumed is None and not no_duration and plan.duration != plan.time:
        raise InputError(
            "A test whose --duration is not --time needs a law of known shape. Give it as "
            "--fix shape=2 for a Weibull, or give --dist exponential."
        )
    unknown: Unknown
    if no_goal or no_units:
        unknown = "reliability" if no_goal else "units"
    else:
        unknown = "duration" if assumed and no_duration else "confidence"
    time = plan.time if timed else 1.0
    plan = replace(plan, time=time, duration=time if no_duration else plan.duration)
    return Question([plan], unknown, assumed, timed, pooled=False)


def read_truths(question: Question, reliabilities: object, lives: object) -> list[Truth]:
    goal = question.plans[0]
    hazards = [
        _hazard(each, "--true-reliability") for each in _values(reliabilities, "--true-reliability")
    ]
    ages = [_time(each, "--true-life") for each in _values(lives, "--true-life")]
    if hazards and question.of_mean:
        raise InputError("For a test of a mean life, give the true mean as --true-life.")
    if ages and (question.assumed is None or question.unknown == "reliability"):
        raise InputError(
            "--true-life is the age to which the share --reliability truly survives, so it needs "
            "that and a law, such as --fix shape=2. Otherwise give --true-reliability."
        )
    return [Truth(each, goal.time) for each in hazards] + [Truth(goal.hazard, age) for age in ages]


def _values(given: object, flag: str) -> list[object]:
    values = items(given)
    if len(values) > MOST_VALUES:
        raise InputError(f"{flag} has {len(values):,} values; the limit is {MOST_VALUES}.")
    return values


def _hazard(reliability: object, flag: str) -> float:
    return -math.log(number(reliability, f"{flag}, such as 0.9,", above=0, below=1))


def _time(given: object, flag: str) -> float:
    return number(number(given, flag, above=0), flag, above=1e-100, below=1e100)
