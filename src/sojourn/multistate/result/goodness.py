"""--goodness: tests of fit, set among copies that are simulated on the study's own visits.

Each row has a share of the score in each log rate. If the model is right, those shares do not
follow anything that the model leaves out. A test weighs them by one such thing.
"""

from __future__ import annotations

from functools import partial

import numpy as np
import pandas as pd

from sojourn.arrays import Floats
from sojourn.errors import NotEstimableError
from sojourn.inference.chunks import map_chunks
from sojourn.inference.newton import maximize
from sojourn.multistate.model.hidden import HiddenModel, Sample
from sojourn.multistate.model.restricted import Restriction
from sojourn.multistate.model.solving import general_model
from sojourn.multistate.quantities.targets import MarkovFit
from sojourn.numerics.segments import Runs
from sojourn.report.document import Doubt

FEWEST_COPIES = 19
_NIL = 1e-3  # a statistic that stays under this is only what the searches left
ADVICE = {
    "time": "the rates change with time: try --breaks, or a term that grows with time",
    "stay": "a move depends on the time already spent in the state: try --phases, or --misread",
    "gap": "short and long gaps disagree, as errors of reading make them do: try --misread",
    "pairs": "some changes between visits are too common or too rare: check --transitions",
    "subjects": "subjects differ more than the terms allow: try more of them in --formula",
    "marker": "the marker does not follow its law: transform it, or add --marker-formula",
}


def goodness_table(fit: MarkovFit, copies: int, seed: int) -> tuple[pd.DataFrame, list[str]]:
    model, restriction = general_model(fit.problem, seed), fit.problem.restriction
    own = _statistics(model.samples[0], fit.theta)
    work = partial(_of_copies, model, restriction, fit.theta)
    parts = map_chunks(work, copies, model.chunk_size, seed, "Testing the fit")
    found = [own, *(each for part in parts for each in part)]
    if len(found) <= FEWEST_COPIES:
        raise NotEstimableError(
            f"Only {len(found) - 1} samples had an estimate. Ask for more with --goodness."
        )
    values = {name: np.array([each[name] for each in found]) for name in own}
    distances = {
        name: _distances(each) for name, each in values.items() if np.abs(each).max() > _NIL
    }
    if not distances:
        raise NotEstimableError(
            "--goodness has nothing to test: the model can match whatever this design shows."
        )
    # The data and their copies are alike under the model, so each is ranked among them all.
    chances = np.array([_at_least(each) for each in distances.values()])
    overall = 2 * np.log(1 / chances).sum(axis=0)
    table = pd.DataFrame(
        {
            "test": [*distances, "overall"],
            "statistic": [each[0] for each in (*distances.values(), overall)],
            "p_value": [*chances[:, 0], _at_least(overall)[0]],
        }
    )
    notes: list[str] = []
    if failed := copies + 1 - len(found):
        notes.append(f"{failed:,} of {copies:,} samples for --goodness had no estimate.")
    if (p_value := table["p_value"].iloc[-1]) <= 0.05:
        worst = min(distances, key=lambda n: (_at_least(distances[n])[0], -distances[n][0]))
        notes.append(
            Doubt(f"The model does not fit (p = {p_value:.2g}). Most clearly, {ADVICE[worst]}.")
        )
    return table, notes


def _of_copies(
    model: HiddenModel, restriction: Restriction, theta: Floats, size: int, rng: np.random.Generator
) -> list[dict[str, Floats]]:
    copies, estimates = model.simulate(theta, size, rng), np.tile(theta, (size, 1))
    kept = np.ones(size, bool)
    if restriction.size:
        found = maximize(restriction.model(copies), restriction.free(theta))
        estimates, kept = restriction.whole(found.theta), copies.has_estimate(found)
    return [
        _statistics(copies.samples[row], estimates[row]) for row in np.flatnonzero(kept).tolist()
    ]


def _statistics(sample: Sample, theta: Floats) -> dict[str, Floats]:
    seen, structure = sample.seen, sample.structure
    scores, chances, foreseen = sample.by_row(theta)
    subjects, later = Runs.of(np.cumsum(seen.first)), np.flatnonzero(~seen.first)
    elapsed = seen.time - subjects.spread(seen.time[subjects.starts])
    state = seen.code
    if structure.marker is not None:
        state = (chances @ structure.phases.members.T).argmax(axis=1)
    changed = seen.first | (state != np.roll(state, 1))
    stayed = seen.time - seen.time[np.flatnonzero(changed)][np.cumsum(changed) - 1]
    gap = seen.time[later] - seen.time[later - 1]
    weights = {
        "time": elapsed[later] - gap / 2,
        "stay": np.log1p(stayed[later - 1] + gap * seen.held[later]),
        "gap": np.log(gap + 0.05),
    }
    if seen.held[later].all():
        del weights["gap"]
    found = {name: (each - each.mean()) @ scores[later] for name, each in weights.items()}
    if not seen.held[later].all() and structure.marker is None:
        found["pairs"] = _pairs(sample, foreseen @ structure.phases.members.T)
    found["subjects"] = (subjects.sum(scores) ** 2).sum(axis=0) - (scores**2).sum(axis=0)
    if structure.marker is not None:
        found["marker"] = _marker_moments(sample, theta, chances @ structure.phases.members.T)
    return found


def _pairs(sample: Sample, foreseen: Floats) -> Floats:
    """For each pair of codes, the visits that show it less those that were foreseen to."""
    seen, states = sample.seen, sample.structure.phases.states
    visits = np.flatnonzero(foreseen.any(axis=1) & (seen.code < states.size))
    foreseen = foreseen[visits] * ~(states.timed & states.absorbing)
    excess = np.eye(states.size)[seen.code[visits]] - foreseen / foreseen.sum(axis=1, keepdims=True)
    total = np.zeros((len(states.members), states.size))
    np.add.at(total, seen.code[visits - 1], excess)
    return total.ravel()


def _marker_moments(sample: Sample, theta: Floats, chances: Floats) -> Floats:
    """The second to fourth moments of the residuals, and their product from row to row."""
    seen, marker = sample.seen, sample.structure.marker
    assert marker is not None
    own = np.flatnonzero(~np.isnan(seen.value))
    source, weight = seen.source[own], chances[own][:, marker.marked].T
    parameters = marker.parameters(theta[sample.structure.span(marker)], marker.design[:, source])
    mean, variance = marker.law.moments(marker.trials[source], *parameters)
    residual = (seen.value[own] - mean) / np.sqrt(np.maximum(variance, 1e-12))
    moments = [(weight * residual**power).sum() / len(own) for power in (2, 3, 4)]
    expected, subject = (weight * residual).sum(axis=0), np.cumsum(seen.first)[own]
    return np.array([*moments, (expected[1:] * expected[:-1]) @ (np.diff(subject) == 0) / len(own)])


def _distances(values: Floats) -> Floats:
    """Of each row from the mean of the others, in their standard deviations, squared."""
    count = len(values)
    centred = values - values.mean(axis=0)
    others = ((centred**2).sum(axis=0) - centred**2 * count / (count - 1)) / (count - 2)
    # A rate that is estimated as zero has no score, and its rounding is no evidence.
    floor = 1e-6 * (centred**2).mean(axis=0).max() + 1e-300
    return ((centred * count / (count - 1)) ** 2 / np.maximum(others, floor)).sum(axis=1)


def _at_least(values: Floats) -> Floats:
    """The share of the values that are as large as each."""
    return (len(values) - np.searchsorted(np.sort(values), values)) / len(values)
