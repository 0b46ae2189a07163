"""Designs for `followup`. A study lasts one unit of time."""

from functools import partial
from itertools import pairwise

import numpy as np
import pandas as pd

from calibrated import asking, paths
from calibrated.design import QUICK, SLOWER, Design

MOVES = {
    "death": ("sick", "dead"),
    "recovery": ("sick", "healthy"),
    "relapse": ("healthy", "sick"),
    "loss": ("healthy", "lost"),
}
RATES = {"death": 0.5, "recovery": 1.5, "relapse": 1.0, "loss": 0.5}
PROCESS = paths.markov({MOVES[name]: rate for name, rate in RATES.items()})
STAGGERED = "ABCD"


def study(design, subjects, rate, rng):
    """A row for each subject. The events are the transfers at this rate."""
    rows, events = [], 0
    for span in rng.random(subjects) if design in STAGGERED else np.ones(subjects):
        times, states = paths.walk(PROCESS, "sick", span, rng)
        events += list(pairwise(states)).count(MOVES[rate])
        stays = np.diff([*times, span])
        timed = states[-1] == "dead" or (design == "C" and len(states) == 1)
        rows.append(
            {
                "state": states[-1],
                "recoveries": states.count("healthy"),
                "time": (times[-1] or span) if timed else np.nan,
                "time_sick": stays[np.equal(states, "sick")].sum(),
                "time_healthy": stays[np.equal(states, "healthy")].sum(),
            }
        )
    return pd.DataFrame(rows), events


def designs():
    for design, subjects, rate, seconds in (
        ("I", 30, "death", SLOWER),
        ("II", 30, "relapse", SLOWER),
        ("IV", 25, "death", QUICK),
        ("C", 40, "death", SLOWER),
    ):
        yield Design(
            f"followup-{design}",
            "Follow-up",
            f"Design {design}, {subjects} subjects; the {rate} rate",
            RATES[rate],
            partial(study, design, subjects, rate),
            partial(asking.named, name=rate, command="followup", design=design, duration=1.0),
            seconds,
        )
