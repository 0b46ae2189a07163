"""The keywords that several plant commands share, as checked settings."""

import math
from typing import Any, get_args

from sojourn import limits
from sojourn.errors import InputError, too_few_samples
from sojourn.plant.data.inputs import percent
from sojourn.plant.data.library import Library
from sojourn.plant.model.depreciation import PROCEDURES, Convention, Rules
from sojourn.plant.model.matching import Catalogue
from sojourn.plant.model.resampling import REPLICATIONS, Resample, Resampling
from sojourn.plant.result.schedule import CONVENTIONS, Accruals
from sojourn.plant.result.survivor_match import Matcher
from sojourn.reading.arguments import choice, items, number, whole

FORECAST_YEARS = 10


def read_matcher(
    library: Library, family: Any, cutoff: Any, max_age: Any, compare: Any = None
) -> Matcher:
    return Matcher(
        Catalogue(library.families(family)),
        percent(cutoff, "--cutoff", least=0, below=100),
        math.inf if max_age is None else number(max_age, "--max-age", above=0),
        [library.life_curve(text, "--compare") for text in items(compare)],
    )


def read_moving(rolling: Any, shrinking: Any) -> dict[str, int]:
    given = {"rolling": rolling, "shrinking": shrinking}
    return {kind: whole(years, f"--{kind}") for kind, years in given.items() if years is not None}


def read_resampling(resample: Any, replications: Any, level: float, seed: int) -> Resampling | None:
    if resample is None:
        if replications is not None:
            raise InputError("--replications is for a range. Ask for one by --resample years.")
        return None
    unit = choice(resample, get_args(Resample), "--resample")
    count = REPLICATIONS if replications is None else whole(replications, "--replications")
    limits.REPLICATIONS.check(count, "--replications")
    if count < (fewest := math.ceil(round(2 / (1 - level), 6))):
        raise too_few_samples(level, fewest)
    return Resampling(unit, count, level, seed)


def read_accruals(
    procedure: Any, floor: Any, convention: Any, amortise: Any, forecast: Any
) -> Accruals:
    chosen = {choice(name, get_args(Convention), "--convention") for name in items(convention)}
    rules = Rules(
        choice(procedure, PROCEDURES, "--procedure"),
        number(floor, "--min-remaining-life", least=0.001),
        frozenset(CONVENTIONS if "filing" in chosen else chosen),
    )
    if "yearly-groups" in chosen and rules.procedure != "elg":
        raise InputError("--convention yearly-groups needs --procedure elg.")
    return Accruals(
        rules,
        None if amortise is None else number(amortise, "--amortise", least=0.001),
        whole(forecast, "--forecast", most=limits.PLANT_YEARS.most),
    )
