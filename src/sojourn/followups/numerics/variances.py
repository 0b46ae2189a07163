"""Each design's asymptotic variances, from its expected information and with no simulation."""

import math

import numpy as np

from sojourn.arrays import Floats
from sojourn.followups.model.base import FollowUp
from sojourn.followups.model.designs import DEAD, RECOVERY, RELAPSE, SICK, Recording, Schedule
from sojourn.followups.model.moments import sandwich_information
from sojourn.followups.model.records import Records, chances, is_timed, possible_records
from sojourn.followups.model.visits import step_chances
from sojourn.followups.numerics.occupancy import transfers
from sojourn.numerics.information import Spectrum

UNDETERMINED = 1e-11  # an eigenvalue of the information, as a share of the complete design's
_POINTS, _WEIGHTS = np.polynomial.legendre.leggauss(12)


def variances(design: Recording, rates: Floats, *, uniform: bool = False) -> Floats:
    """Subjects times the variance of each of the four rates, in a study of duration 1.

    A rate of zero is taken as known, and gets NaN. One that the design leaves open gets infinity.
    """
    free = tuple(np.flatnonzero(rates).tolist())
    study = FollowUp(design, Schedule.of(1, uniform=uniform or design.staggered), free)
    complete = transfers(rates[None], study.schedule).mean[0, free]
    spectrum = Spectrum(_information(study, rates), UNDETERMINED, complete**-0.5)
    found = np.full(len(rates), np.nan)
    found[list(free)] = spectrum.variances(tolerated=UNDETERMINED) * rates[list(free)] ** 2
    return found


def _information(study: FollowUp, rates: Floats) -> Floats:
    """On the free log rates, from one subject."""
    design, uniform = study.design, study.schedule.uniform
    if design.kind == "transfers":
        return sandwich_information(study, rates[None])[0]
    if design.kind == "complete":
        whole = np.diag(transfers(rates[None], study.schedule).mean[0])
    elif design.kind == "records":
        whole = _record_information(design, rates, uniform)
    else:
        spans, shares = _quadrature(rates) if uniform else (np.ones(1), np.ones(1))
        whole = sum(
            (s * _visit_information(design, rates, z) for z, s in zip(spans, shares, strict=True)),
            np.zeros((4, 4)),
        )
    return whole[np.ix_(study.free, study.free)]


def _record_information(design: Recording, rates: Floats, uniform: bool) -> Floats:
    # Recoveries outnumber a Poisson count at the slower of the two rates by one at most.
    pace = min(rates[RECOVERY], rates[RELAPSE])
    cells = possible_records(design, math.ceil(pace + 9 * math.sqrt(pace)) + 12)
    timed = is_timed(design, cells.state, cells.recoveries)
    untimed = Records._make(part[~timed] for part in cells)
    times, widths = _quadrature(rates)
    state, recoveries, time = np.broadcast_arrays(
        cells.state[timed, None], cells.recoveries[timed, None], times
    )
    # With staggered entry a death is seen only if the subject entered early enough.
    weights = widths * np.where(uniform & (state == DEAD), 1 - time, 1.0)
    densities = Records(state, recoveries, time, np.ones(time.shape, dtype=bool), weights)
    information = np.zeros((4, 4))
    for records in untimed, densities:
        chance, score = chances(records, design, uniform, rates)
        information += _squares(records.subjects * chance, score)
    return information


def _visit_information(design: Recording, rates: Floats, span: float) -> Floats:
    gap = span / design.visits
    chance, score = step_chances(rates, np.array(gap), False)
    at_risk, here = np.zeros(2), np.eye(2)[SICK]
    for _ in range(design.visits):
        at_risk, here = at_risk + here, here @ chance[:, :2]
    if not design.times_deaths:
        return _squares(at_risk[:, None] * chance, score)
    chance[:, DEAD] = 0
    times, widths = _quadrature(rates * gap)
    density, slope = step_chances(rates, gap * times, True)
    deaths = _squares(gap * widths[:, None] * at_risk * density[..., DEAD], slope[..., DEAD, :])
    return _squares(at_risk[:, None] * chance, score) + deaths


def _squares(weights: Floats, scores: Floats) -> Floats:
    scores = scores.reshape(-1, 4)
    return (weights.reshape(-1, 1) * scores).T @ scores


def _quadrature(rates: Floats) -> tuple[Floats, Floats]:
    """Gauss-Legendre points and weights on (0, 1), in panels that halve towards 0."""
    halvings = math.ceil(math.log2(1 + rates.sum())) + 1
    edges = np.append(0.0, 0.5 ** np.arange(halvings, -1, -1))
    half = np.diff(edges)[:, None] / 2
    return (edges[:-1, None] + half * (1 + _POINTS)).ravel(), (half * _WEIGHTS).ravel()
