"""The finding and the notes of a demonstration."""

import math
from collections.abc import Sequence

import pandas as pd

from sojourn.plan.demonstrations.data import Question
from sojourn.plan.demonstrations.model import Plan
from sojourn.plan.demonstrations.result import NEAR
from sojourn.report.document import Doubt
from sojourn.report.text import counted, number

LIKELY = 0.9
RISK_GROWTH = 1.5  # a nearby shape that multiplies the risk by this much earns a warning


def finding(question: Question, plans: Sequence[Plan], level: float) -> str:
    first, last = plans[0], plans[-1]
    confidence = 1 - first.risk if question.unknown == "confidence" else level
    sentence = (
        f"{_test(question, first).capitalize()} with {_allowed(first.failures)} shows "
        f"{_claim(question, first)} with {_percent(confidence)} confidence."
    )
    if len(plans) == 1:
        return sentence
    more = f"{sentence} With {_allowed(last.failures)}"
    if question.unknown in ("units", "duration"):
        return f"{more} it takes {_test(question, last)}."
    if question.unknown == "confidence":
        return f"{more} the confidence is {_percent(1 - last.risk)}."
    return f"{more} it shows {_claim(question, last)}."


def notes(
    question: Question, plans: Sequence[Plan], shapes: pd.DataFrame | None, level: float
) -> list[str]:
    said = [_assumption(question, shapes is not None), _to_pass(question, plans[0])]
    if question.unknown == "confidence" and question.assumed is None and plans[0].risk > 1 - level:
        said.append(
            "For the longer test with which these units would reach --level, give --time and a "
            "law of known shape, such as --fix shape=2."
        )
    if shapes is not None:
        said += _shape_doubts(question, shapes)
    return said


def _share(share: float, more: int = 3) -> str:
    """With the digits that tell it from 1."""
    nines = -math.floor(math.log10(1 - share)) if share < 1 else 0
    return number(share, min(nines + more, 15))


def _percent(share: float) -> str:
    return f"{number(100 * float(_share(share, 2)), 13)}%"


def _allowed(failures: int) -> str:
    return f"at most {counted(failures, 'failure')}" if failures else "no failure"


def _test(question: Question, plan: Plan) -> str:
    if question.pooled:
        return f"a total time on test of {number(plan.duration)}"
    length = f"a time of {number(plan.duration)}" if question.timed else "one mission"
    return f"a test of {counted(int(plan.units), 'unit')} for {length}"


def _claim(question: Question, plan: Plan) -> str:
    if question.of_mean:
        return f"a mean life of at least {number(plan.time)}"
    claim = f"a reliability of at least {_share(math.exp(-plan.hazard))}"
    return f"{claim} at {number(plan.time)}" if question.timed else claim


def _assumption(question: Question, leans: bool) -> str:
    start = "The confidence is one-sided."
    if question.of_mean:
        return (
            f"{start} The failure rate is taken as constant, and failed units are repaired or "
            "replaced at once. The test says nothing of wear-out at ages that no unit reaches."
        )
    if question.assumed is None or not leans:
        return f"{start} The test lasts as long as the mission, so it holds under any life law."
    law, known = question.assumed
    values = "".join(f", {name} {number(value)}" for name, value in known.items())
    return f"{start} The law is taken as known ({law.name}{values}). Failed units are not replaced."


def _to_pass(question: Question, plan: Plan) -> str:
    if question.of_mean:
        needed = f"mean life of {number(plan.life_passing(LIKELY))}"
    else:
        needed = f"reliability of {_share(math.exp(-plan.hazard_passing(LIKELY)))}"
    return (
        f"A product that only just meets the claim has a {_percent(plan.risk)} chance of passing "
        f"with {_allowed(plan.failures)}. A {_percent(LIKELY)} chance takes a true {needed}."
    )


def _shape_doubts(question: Question, shapes: pd.DataFrame) -> list[str]:
    planned = shapes[shapes["factor"] == 1].set_index("failures")["confidence"]
    near = shapes[shapes["factor"].isin(NEAR)]
    stated = near["failures"].map(planned)
    # Below this, a risk is too small to matter however it grows.
    growth = (1 - near["confidence"]) / (1 - stated).clip(lower=1e-9)
    if growth.max() < RISK_GROWTH:
        return []
    worst = near.loc[growth.idxmax()]
    other = f"the {worst['parameter']} is {number(worst['value'])}"
    if question.assumed and not question.assumed.known:
        other = f"life is Weibull with a shape of {number(worst['value'])}"
    return [
        Doubt(
            f"The answer leans hard on the assumed law. If {other}, the test with "
            f"{_allowed(int(worst['failures']))} gives a confidence of "
            f"{_percent(worst['confidence'])}, not {_percent(planned[worst['failures']])}. "
            "The table 'shapes' has the answer under other shapes."
        )
    ]
