"""A batch of life regressions to the compiled solver, and back."""

import numpy as np

from sojourn.arrays import Floats
from sojourn.compiled.kernels import plain
from sojourn.inference.compiled.search import begin, ended
from sojourn.inference.model import Maximum
from sojourn.laws import standard
from sojourn.life.model.description import Description
from sojourn.life.numerics.compiled import terms
from sojourn.life.numerics.compiled.lanes import Lanes, Problem
from sojourn.life.numerics.compiled.solver import solve

ERROR_CODES: dict[type, int] = {
    standard.SmallestExtreme: terms.SMALLEST,
    standard.LargestExtreme: terms.LARGEST,
    standard.Normal: terms.NORMAL,
    standard.Logistic: terms.LOGISTIC,
}


def maximize_batch(
    description: Description,
    lower: Floats,
    upper: Floats,
    count: Floats | None,
    failures: Floats,
    start: Floats,
    normals: Floats | None,
) -> Maximum | None:
    """Each data set's maximum; within the plane through its start, if `normals` are given.

    None for an error law that has no compiled twin.
    """
    error, components = description.law.error, 1
    if isinstance(error, standard.Parallel):
        components, error = error.count, error.part
    if type(error) not in ERROR_CODES:
        return None
    x, weight = description.x.T, np.ones((1, description.rows)) if count is None else count
    entries: Floats = np.empty(0)
    if description.entry is not None:
        late = np.flatnonzero(description.entry > -np.inf)
        x, weight = np.concatenate([x, x[late]]), np.hstack([weight, -weight[:, late]])
        entries = description.standard(description.entry[late], late)
    problem = Problem(
        ERROR_CODES[type(error)],
        float(components),
        bool(np.count_nonzero(upper < np.inf) > np.count_nonzero(lower == upper)),
        plain(x),
        plain(weight),
        np.zeros(description.rows) + description.origin(),
        1 / description.spread,
        plain(lower),
        plain(upper),
        failures,
    )
    lanes = _lanes(len(x), description.width + 1, min(len(lower), terms.LANES))
    lanes.y[description.rows :] = entries[:, None]
    search = begin(start, normals, np.inf)
    solve(problem, lanes, search, np.empty(len(lanes.loglik), dtype=np.int64))
    return ended(search)


def _lanes(rows: int, size: int, count: int) -> Lanes:
    y, kind, width, weight = np.zeros((4, rows, count))
    theta, score = np.ones((2, size, count))
    information = np.zeros((size, size, count))
    return Lanes(
        y,
        kind,
        width,
        weight,
        theta,
        np.zeros(count),
        score,
        information,
        np.zeros(terms.WORK_SIZE),
    )
