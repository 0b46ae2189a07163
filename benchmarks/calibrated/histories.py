"""Designs for `states` and `passage`."""

from functools import partial

from calibrated import asking, paths
from calibrated.design import SLOW, SLOWER, Design

ONWARD = {("well", "ill"): 0.25, ("ill", "dead"): 0.4}
RETURNING = {("well", "ill"): 0.4, ("ill", "well"): 0.3, ("ill", "dead"): 0.4}
AGEING = {("well", "ill"): (3.0, 2.0), ("ill", "dead"): (2.0, 1.5)}
REPAIRED = {("well", "ill"): (2.0, 2.0), ("ill", "well"): (1.0, 1.2), ("ill", "dead"): (1.0, 2.0)}


def _states(rates, name, **keywords):
    moves = ",".join(f"{origin}:{target}" for origin, target in rates)
    return partial(asking.named, name=name, command="states", transitions=moves, **keywords)


def _passage(name, method, time):
    keywords = {"start": "well", "to": "dead", "times": time, "quantile": []}
    return partial(asking.passage, name=name, method=method, **keywords)


def _states_designs():
    onward, returning = paths.markov(ONWARD), paths.markov(RETURNING)
    hidden = {"exact": "dead", "misread": "well:ill,ill:well", "initial": "well"}
    yield Design(
        "panel-onward",
        "States, panel",
        "15 subjects at four yearly visits, no recovery; the rate of onset",
        ONWARD["well", "ill"],
        partial(paths.visited, onward, 15, 4, "ill"),
        _states(ONWARD, "rate well:ill", exact="dead"),
        SLOWER,
    )
    yield Design(
        "panel-returning",
        "States, panel",
        "20 subjects at five yearly visits, with recovery; mean life",
        paths.mean_life(returning),
        partial(paths.visited, returning, 20, 5, "dead"),
        _states(RETURNING, "mean passage from well to dead", exact="dead"),
        SLOW,
    )
    yield Design(
        "exact-onward",
        "States, exact",
        "15 whole paths, no recovery; the rate of death",
        ONWARD["ill", "dead"],
        partial(paths.complete, onward, 15, 6.0, "dead"),
        _states(ONWARD, "rate ill:dead", exact="all"),
        SLOWER,
    )
    yield Design(
        "exact-returning",
        "States, exact",
        "20 whole paths, with recovery; the chance of death by a time",
        1 - paths.markov_survival(RETURNING, 3.0),
        partial(paths.complete, returning, 20, 5.0, "dead"),
        _states(RETURNING, "probability well:dead after 3", exact="all", horizon=3.0),
        SLOWER,
    )
    yield Design(
        "hidden-onset",
        "States, hidden",
        "20 subjects at five yearly visits, 10% misread; the rate of onset",
        ONWARD["well", "ill"],
        partial(paths.visited, onward, 20, 5, "ill", misread=0.1),
        _states(ONWARD, "rate well:ill", **hidden),
        SLOW,
    )
    yield Design(
        "hidden-death",
        "States, hidden",
        "25 subjects at four yearly visits, 15% misread; the rate of death",
        ONWARD["ill", "dead"],
        partial(paths.visited, onward, 25, 4, "dead", misread=0.15),
        _states(ONWARD, "rate ill:dead", **hidden),
        SLOW,
    )


def designs():
    yield from _states_designs()
    onward, returning = paths.markov(ONWARD), paths.markov(RETURNING)
    yield Design(
        "markov-survival",
        "Passage, markov",
        "15 paths, no recovery; survival",
        paths.markov_survival(ONWARD, 4.0),
        partial(paths.complete, onward, 15, 6.0, "dead"),
        _passage("survival", "markov", 4.0),
        SLOWER,
    )
    yield Design(
        "markov-mean",
        "Passage, markov",
        "20 paths, with recovery; mean",
        paths.mean_life(returning),
        partial(paths.complete, returning, 20, 5.0, "dead"),
        _passage("mean", "markov", 4.0),
        SLOWER,
    )
    yield Design(
        "parametric-survival",
        "Passage, parametric",
        "12 paths with Weibull stays, no recovery; survival",
        paths.progressive_survival(AGEING, 3.5),
        partial(paths.complete, AGEING, 12, 6.0, "dead"),
        _passage("survival", "parametric", 3.5),
        SLOW,
    )
    yield Design(
        "parametric-mean",
        "Passage, parametric",
        "15 paths with Weibull stays, with recovery; mean",
        paths.mean_life(REPAIRED),
        partial(paths.complete, REPAIRED, 15, 7.0, "dead"),
        _passage("mean", "parametric", 3.5),
        SLOW,
    )
