"""A plain simulator and a plain likelihood that share no code with the package.

Run this file to write the shipped examples again.
"""

from pathlib import Path

import numpy as np
import pandas as pd
from scipy.linalg import expm


def rate_matrix(rates, size):
    matrix = np.zeros((size, size))
    for (origin, target), rate in rates.items():
        matrix[origin, target] = rate
    return matrix - np.diag(matrix.sum(axis=1))


def history(matrix, state, visits, timed, rng):
    """Rows (time, state) at 0, at the visits and at each entry to a timed state."""
    rows, now, waiting = [(0.0, state)], 0.0, list(visits)
    while waiting:
        total = -matrix[state, state]
        now += rng.exponential(1 / total) if total else np.inf
        while waiting and waiting[0] < now:
            rows.append((waiting.pop(0), state))
            if not total:
                return rows
        if waiting:
            state = int(rng.choice(len(matrix), p=np.maximum(matrix[state], 0) / total))
            if state in timed:
                rows.append((now, state))
                if not matrix[state, state]:
                    return rows
    return rows


def cohort(rates, subjects, visits, timed=(), seed=0, starts=(0,), effect=0.0):
    """States are numbered from 0. The covariate x, 0 or 1, multiplies the first rate."""
    rng, size = np.random.default_rng(seed), int(np.max(list(rates))) + 1
    first, rows = next(iter(rates)), []
    for subject in range(subjects):
        x = subject // len(starts) % 2
        matrix = rate_matrix(rates | {first: rates[first] * np.exp(effect * x)}, size)
        times = visits(rng) if callable(visits) else visits
        path = history(matrix, starts[subject % len(starts)], times, timed, rng)
        rows += [(subject, time, state, x) for time, state in path]
    return pd.DataFrame(rows, columns=["id", "time", "state", "x"])


def plain_loglik(frame, matrix, timed=(), sets=None):
    """Subject by subject and row by row, with SciPy's exponential."""
    size, total = len(matrix), 0.0
    entries = np.zeros((size, size))
    entries[:, timed] = (matrix - np.diag(np.diag(matrix)))[:, timed]
    for _, rows in frame.groupby("id"):
        states, gaps = rows["state"].tolist(), np.diff(rows["time"])
        where = np.eye(size)[states[0]]
        for before, state, gap in zip(states, states[1:], gaps, strict=False):
            where = where @ expm((matrix - entries) * gap)
            if state in timed and state != before:
                where = where @ entries
            where = where * np.isin(np.arange(size), (sets or {}).get(state, [state]))
        total += np.log(where.sum())
    return total


def liver_visits():
    """Rates a year for a control aged 55. The drug halves 0:1; age raises both death rates."""
    rng, rows = np.random.default_rng(2), []
    names = ["mild", "severe", "dead"]
    for patient in range(1, 301):
        age, drug = int(rng.integers(35, 76)), patient % 2
        older = np.exp(0.04 * (age - 55))
        rates = {
            (0, 1): 0.25 * 0.5**drug,
            (1, 0): 0.2,
            (0, 2): 0.04 * older,
            (1, 2): 0.35 * older,
        }
        end, visits = rng.uniform(3, 8), np.cumsum(rng.uniform(0.7, 1.3, 12))
        visits = [*visits[visits < end - 0.05], end]
        path = history(rate_matrix(rates, 3), int(rng.random() < 0.2), visits, [2], rng)
        for time, state in path:
            label = "alive" if time == end else names[state]
            rows.append((patient, round(time, 4), label, age, "drug" if drug else "control"))
    return pd.DataFrame(rows, columns=["id", "years", "state", "age", "arm"])


def ward_paths():
    """Rates a day. Follow-up ends after 30 days."""
    rng, rows = np.random.default_rng(3), []
    names = ["ward", "icu", "home", "dead"]
    rates = {(0, 1): 0.03, (0, 2): 0.12, (0, 3): 0.005, (1, 0): 0.15, (1, 3): 0.04}
    for patient in range(1, 151):
        path = history(rate_matrix(rates, 4), int(rng.random() < 0.3), [30.0], range(4), rng)
        rows += [(patient, round(time, 3), names[state]) for time, state in path]
    return pd.DataFrame(rows, columns=["id", "days", "state"])


def grafts_simulated():
    """Rates a year; narrowing is for good. A scan misses 20% of it, and sees it in 5% of the rest.

    Blood flow is normal, with a mean of 80 in a clear graft and 55 in a narrowed one.
    """
    rng, rows = np.random.default_rng(4), []
    names, matrix = ["clear", "narrowed", "failed"], {(0, 1): 0.15, (0, 2): 0.02, (1, 2): 0.25}
    for graft in range(1, 251):
        visits = np.cumsum(rng.uniform(0.7, 1.3, rng.integers(4, 10)))
        for time, state in history(rate_matrix(matrix, 3), 0, visits, [2], rng):
            wrong = state < 2 and rng.random() < (0.05, 0.2)[state]
            flow = round(rng.normal((80, 55)[state], 12), 1) if state < 2 else None
            outcome = "failed" if state == 2 else None
            rows.append((graft, round(time, 3), names[state ^ wrong], flow, outcome))
    return pd.DataFrame(rows, columns=["id", "years", "state", "flow", "outcome"])


if __name__ == "__main__":
    for make in (liver_visits, ward_paths, grafts_simulated):
        folder = Path(__file__).resolve().parents[2] / "examples"
        make().to_csv(folder / f"{make.__name__}.csv", index=False)
