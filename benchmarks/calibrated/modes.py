"""Designs for two competing modes. The quantity is the system's, and the events are of both."""

from functools import partial

import numpy as np
from scipy.optimize import brentq

from calibrated import records
from calibrated.design import SLOW, SLOWER, Design
from calibrated.lives import BOUNDED, LOAD, quantile, survival
from calibrated.records import lognormal, weibull

CROSSING = weibull(1.2, 190.0), weibull(4.0, 110.0)
TIED = weibull(2.0, 140.0), weibull(2.0, 140.0)
UNLIKE = weibull(2.5, 120.0), lognormal(0.8, 130.0)
LOGNORMAL_B = {"mode_dist": {"b": "lognormal"}}


def loaded(load):
    return weibull(3.0, 900 / load**1.8), weibull(2.0, 1300 / load**2.2)


def surviving(laws, age):
    return np.prod([law.sf(age) for law in laws])


def b10(laws):
    return brentq(lambda age: surviving(laws, age) - 0.9, 1e-6, 1e6)


def _race(laws, units, rng):
    lives = np.array([law.rvs(units, random_state=rng) for law in laws])
    return lives.min(axis=0), np.array(["a", "b"])[lives.argmin(axis=0)]


def timed(laws, units, stop, rng, unknown=0.0, **columns):
    lives, mode = _race(laws, units, rng)
    mode = np.where(rng.random(units) < unknown, "unknown", mode)
    mode = np.where(lives <= stop, mode, "")
    frame, failures = records.suspended(lives, stop, mode=mode, **columns)
    return frame.drop(columns="event"), failures


def inspected(laws, units, looks, rng):
    lives, mode = _race(laws, units, rng)
    return records.between_looks(lives, looks, mode=np.where(lives <= looks[-1], mode, ""))


def _label_if_used(ask, data):
    """The label of unknown causes is refused for data in which it does not occur."""
    return ask(data, unknown_mode="unknown") if (data["mode"] == "unknown").any() else ask(data)


def designs():
    looks, keywords = np.linspace(20, 120, 6), {"time": "time", "mode": "mode"}
    for name, family, words, draw, own, seconds in (
        ("modes", "Modes", "", partial(timed, stop=120.0), keywords, SLOWER),
        (
            "modes-inspected",
            "Modes, inspected",
            " inspected six times",
            partial(inspected, looks=looks),
            keywords | BOUNDED,
            SLOW,
        ),
        (
            "modes-unknown",
            "Modes, unknown causes",
            ", a fifth of causes unknown",
            partial(timed, stop=120.0, unknown=0.2),
            keywords,
            SLOW,
        ),
    ):
        yield Design(
            f"{name}-crossing",
            family,
            f"An early and a late Weibull mode, 18 units{words}; B10",
            b10(CROSSING),
            lambda rng, draw=draw: draw(CROSSING, 18, rng=rng),
            partial(_label_if_used, quantile(0.1, **own)),
            seconds,
        )
        yield Design(
            f"{name}-unlike",
            family,
            f"A Weibull and a lognormal mode, 18 units{words}; survival",
            surviving(UNLIKE, 70.0),
            lambda rng, draw=draw: draw(UNLIKE, 18, rng=rng),
            partial(_label_if_used, survival(70.0, **LOGNORMAL_B, **own)),
            seconds,
        )
    yield Design(
        "modes-tied",
        "Two tied modes",
        "Two like Weibull modes, 12 units that all fail; B10",
        b10(TIED),
        partial(timed, TIED, 12, np.inf),
        quantile(0.1, **keywords),
        SLOWER,
    )
    yield Design(
        "modes-tied-load",
        "Two tied modes",
        "Two Weibull modes, 7 units at each of three loads; B10 at a lighter one, where they tie",
        b10(loaded(1.0)),
        partial(timed, loaded(LOAD), len(LOAD), 150.0, load=LOAD),
        quantile(0.1, at={"load": 1.0}, formula="log(load)", **keywords),
        SLOWER,
    )
