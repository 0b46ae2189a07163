"""A result of every family, which between them have every kind of plot."""

from functools import cache
from pathlib import Path

import sojourn
from sojourn import plan, plant

EXAMPLES = Path(__file__).parents[2] / "examples"
HOURS = {"time": "hours", "event": "failed"}
HEATED = {"formula": "arrhenius(celsius)", "at": "celsius=130"}
COUNTED = {"event": "event", "count": "count"}
WHEELS = {"time": "lower", "upper": "upper", "count": "count"}
MODES = {"time": "hours", "mode": "mode"}
LIVER = {"time": "years", "exact": "dead", "state_set": "alive=mild,severe"}
PUMPS = {"id": "pump", "time": "months"}
GRAFTS = {
    "time": "years",
    "exact": "failed",
    "transitions": "clear:narrowed,clear:failed,narrowed:failed",
    "misread": "clear:narrowed,narrowed:clear",
    "initial": "clear",
}
RATES = {"death": 0.2, "recovery": 0.6, "relapse": 0.4, "loss": 0.1, "duration": 3}
CALLS = {
    "fans": (sojourn.fit, "fans.csv", HOURS),
    "motors": (sojourn.fit, "motors.csv", HOURS | HEATED),
    "goodness": (sojourn.fit, "motors.csv", HOURS | HEATED | {"goodness": 39, "interval": "wald"}),
    "wheels": (sojourn.fit, "turbine_wheels.csv", WHEELS | {"dist": "lognormal"}),
    "snubbers": (
        sojourn.fit,
        "snubbers.csv",
        COUNTED | {"time": "cycles", "formula": "design", "dist": "normal"},
    ),
    "limited": (
        sojourn.fit,
        "field_returns_simulated.csv",
        {"time": "days", "event": "failed", "count": "count", "limited": True},
    ),
    "forecast": (
        sojourn.fit,
        "bearing_cage.csv",
        COUNTED | {"time": "hours", "forecast": 12, "usage": 25, "replacement": "100,900"},
    ),
    "modes": (
        sojourn.fit,
        "capacitors_simulated.csv",
        MODES | {"formula": "arrhenius(celsius)", "interval": "wald"},
    ),
    "km": (sojourn.km, "capacitors_simulated.csv", MODES | {"by": "celsius"}),
    "turnbull": (sojourn.km, "turbine_wheels.csv", WHEELS),
    "liver": (
        sojourn.states,
        "liver_visits.csv",
        LIVER | {"formula": "age", "transition_formula": "mild:severe=arm"},
    ),
    "arms": (sojourn.states, "liver_visits.csv", LIVER | {"formula": "arm", "by": "arm"}),
    "grafts": (sojourn.states, "grafts_simulated.csv", GRAFTS),
    "passage": (sojourn.passage, "pumps_simulated.csv", PUMPS | {"times": "12,24,48"}),
    "followup": (sojourn.followup, "followup_subjects.csv", {"design": "III", "duration": 3}),
    "table": (sojourn.table, "white_appendix_c.csv", {}),
    "aged": (plant.aged, "plant_ledger_simulated.csv", {"only": "poles", "rolling": 10}),
    "unaged": (plant.unaged, "plant_unaged_simulated.csv", {}),
    "salvage": (plant.salvage, "plant_salvage_simulated.csv", {"only": "poles"}),
    "accrual": (
        plant.accrual,
        "plant_vintages_simulated.csv",
        {"curve": "60-R2", "as_of": 2020, "retirement": "2045-06", "net_salvage": -25},
    ),
    "plan_test": (plan.test, "capacitor_plan.toml", {"replications": 0}),
    "plan_followup": (plan.followup, None, RATES | {"visits": "3,6"}),
    "demonstration": (
        plan.demonstration,
        None,
        {"reliability": 0.9, "time": 1000, "fix": "shape=2", "failures": "0,1,2"},
    ),
    "study": (sojourn.study, "weibull_study.toml", {"replications": 20}),
}


@cache
def result_of(name):
    function, file, keywords = CALLS[name]
    return function(*([EXAMPLES / file] if file else []), **keywords)
