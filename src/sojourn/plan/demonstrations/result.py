"""The tables of a demonstration: its plans, their chances of passing, and other shapes."""

import math
from collections.abc import Sequence
from dataclasses import replace

import pandas as pd

from sojourn.laws.life import LIFE_LAWS
from sojourn.plan.demonstrations.data import Assumed, Question, Truth
from sojourn.plan.demonstrations.model import Plan

NEAR = (0.8, 1.25)  # a shape is seldom known better than within these factors
FACTORS = (0.5, NEAR[0], 1.0, NEAR[1], 2.0)


def figures(question: Question, plan: Plan) -> dict[str, float]:
    row: dict[str, float] = {"failures": plan.failures}
    if not question.pooled:
        row["units"] = plan.units
    if question.timed and not question.pooled:
        row["duration"] = plan.duration
    if question.timed:
        row["total_time"] = plan.units * plan.duration
    if question.of_mean:
        row["mean"] = plan.time
    else:
        row["reliability"] = math.exp(-plan.hazard)
    return row | {"confidence": 1 - plan.risk}


def passing_table(
    question: Question, plans: Sequence[Plan], truths: Sequence[Truth]
) -> pd.DataFrame:
    rows = []
    for plan in plans:
        for hazard, time in truths:
            row: dict[str, float] = {"failures": plan.failures}
            if not question.of_mean:
                row["true_reliability"] = math.exp(-plan.shape.carried(hazard, time, plan.time))
            if question.assumed and question.unknown != "reliability":
                row["true_life"] = time * float(plan.shape.stretch(hazard, plan.hazard))
            rows.append(row | {"chance": float(plan.passing(hazard, time))})
    return pd.DataFrame(rows)


def shapes_table(question: Question, plans: Sequence[Plan], level: float) -> pd.DataFrame | None:
    """Under other shapes: the confidence of each plan as it stands, and the answer afresh."""
    if question.assumed is None or question.pooled:
        return None
    if not question.of_mean and all(plan.duration == plan.time for plan in plans):
        return None
    law, known = question.assumed
    if not known:  # the exponential is a Weibull of shape 1
        law, known = LIFE_LAWS["weibull"], {"shape": 1.0}
    name, rows = next(iter(known)), []
    for plan in plans:
        for factor in FACTORS:
            value = factor * known[name]
            other = replace(plan, shape=Assumed(law, known | {name: value}).shape)
            if question.of_mean:  # the hazard by a Weibull's mean
                other = replace(other, hazard=math.gamma(1 + 1 / value) ** value)
            answer = figures(question, other.solved(question.unknown, level))[question.unknown]
            row = {"failures": plan.failures, "parameter": name, "factor": factor, "value": value}
            rows.append(row | {"confidence": 1 - other.risk, question.unknown: answer})
    return pd.DataFrame(rows)
