"""Subjects who move among states, and what is true of them.

A process maps each move to the scale and shape of a Weibull wait. The shortest wait wins.
"""

import numpy as np
import pandas as pd
from scipy.integrate import quad
from scipy.linalg import expm


def markov(rates):
    return {move: (1 / rate, 1.0) for move, rate in rates.items()}


def walk(process, start, end, rng):
    """The times and states of one subject's entries, up to `end`."""
    times, states = [0.0], [start]
    while waits := {
        target: scale * rng.weibull(shape)
        for (origin, target), (scale, shape) in process.items()
        if origin == states[-1]
    }:
        target = min(waits, key=waits.get)
        if times[-1] + waits[target] > end:
            break
        times.append(times[-1] + waits[target])
        states.append(target)
    return times, states


def _histories(rows, events):
    return pd.DataFrame(rows, columns=["id", "time", "state"]), events


def complete(process, subjects, end, goal, rng):
    """Every move of subjects who start `well`. The events are the arrivals at `goal`."""
    rows, live, arrivals = [], {origin for origin, _ in process}, 0
    for subject in range(subjects):
        times, states = walk(process, "well", end, rng)
        arrivals += states.count(goal)
        rows += [(subject, *entry) for entry in zip(times, states, strict=True)]
        if states[-1] in live:
            rows.append((subject, end, states[-1]))
    return _histories(rows, arrivals)


def visited(process, subjects, visits, goal, rng, misread=0.0):
    """The state at yearly visits, and exact deaths. Any visit may swap `well` and `ill`."""
    rows, arrivals, other = [], 0, {"well": "ill", "ill": "well"}
    for subject in range(subjects):
        times, states = walk(process, "well", visits, rng)
        arrivals += states.count(goal)
        for visit in range(visits + 1):
            state = states[np.searchsorted(times, visit, side="right") - 1]
            if state == "dead":
                rows.append((subject, times[-1], state))
                break
            rows.append((subject, visit, other[state] if rng.random() < misread else state))
    return _histories(rows, arrivals)


def markov_survival(rates, time):
    """The chance that one who starts `well` is not yet `dead`."""
    states = ["well", "ill", "dead"]
    matrix = np.array([[rates.get((a, b), 0.0) for b in states] for a in states])
    return 1 - expm((matrix - np.diag(matrix.sum(axis=1))) * time)[0, -1]


def _staying(process, state, time):
    own = [law for (origin, _), law in process.items() if origin == state]
    return np.exp(-sum((time / scale) ** shape for scale, shape in own))


def _moving(process, move, time):
    scale, shape = process.get(move, (np.inf, 1.0))
    return shape / scale * (time / scale) ** (shape - 1) * _staying(process, move[0], time)


def mean_life(process):
    """From `well` to `dead`, by way of any number of spells `ill`."""
    live = ("well", "ill")
    stays = [quad(lambda t, a=a: _staying(process, a, t), 0, np.inf)[0] for a in live]
    moves = [
        [quad(lambda t, move=(a, b): _moving(process, move, t), 0, np.inf)[0] for b in live]
        for a in live
    ]
    return np.linalg.solve(np.eye(2) - moves, stays)[0]


def progressive_survival(process, time):
    """As `markov_survival`, where no one recovers."""

    def ill_since(onset):
        return _moving(process, ("well", "ill"), onset) * _staying(process, "ill", time - onset)

    return _staying(process, "well", time) + quad(ill_since, 0, time)[0]
