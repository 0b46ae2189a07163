"""A batch of life regressions to the compiled solver, and back."""

import numpy as np

from sojourn.arrays import Floats
from sojourn.inference.model import Maximum
from sojourn.laws import standard
from sojourn.life.model.description import Description
from sojourn.life.numerics.compiled import terms
from sojourn.life.numerics.compiled.lanes import Lanes, Problem
from sojourn.life.numerics.compiled.solver import Search, solve

_CODES: dict[type, int] = {
    standard.SmallestExtreme: terms.SMALLEST,
    standard.LargestExtreme: terms.LARGEST,
    standard.Normal: terms.NORMAL,
    standard.Logistic: terms.LOGISTIC,
}


def maximize_batch(
    description: Description,
    lower: Floats,
    upper: Floats,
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
    if type(error) not in _CODES:
        return None
    x, weight = (
        description.x.T,
        np.ones(description.rows) if description.count is None else description.count,
    )
    entries: Floats = np.empty(0)
    if description.entry is not None:
        late = np.flatnonzero(description.entry > -np.inf)
        x, weight = np.concatenate([x, x[late]]), np.concatenate([weight, -weight[late]])
        entries = description.standard(description.entry[late], late)
    problem = Problem(
        _CODES[type(error)],
        float(components),
        bool(np.count_nonzero(upper < np.inf) > np.count_nonzero(lower == upper)),
        _plain(x),
        _plain(weight),
        np.zeros(description.rows) + description.origin(),
        1 / description.spread,
        _plain(lower),
        _plain(upper),
        failures,
    )
    lanes = _lanes(len(x), description.width + 1, min(len(lower), terms.LANES))
    lanes.y[description.rows :] = entries[:, None]
    search = _search(start, normals, len(lanes.loglik))
    solve(problem, lanes, search)
    return Maximum(search.theta, search.loglik, search.score, search.information, search.status)


def _plain(values: Floats) -> Floats:
    """One array type for the kernel, so that it is compiled once."""
    values = np.ascontiguousarray(values, float)
    return values if values.flags.writeable else values.copy()


def _lanes(rows: int, size: int, count: int) -> Lanes:
    y, kind, width = np.zeros((3, rows, count))
    theta, score = np.ones((2, size, count))
    information = np.zeros((size, size, count))
    return Lanes(
        y, kind, width, theta, np.zeros(count), score, information, np.zeros(terms.WORK_SIZE)
    )


def _search(start: Floats, normals: Floats | None, lanes: int) -> Search:
    batch, size = start.shape
    unit = np.empty((batch, 0 if normals is None else size))
    if normals is not None:
        np.divide(normals, np.sqrt(np.einsum("ij,ij->i", normals, normals))[:, None], out=unit)
    return Search(
        theta=start.copy(),
        loglik=np.full(batch, -np.inf),
        score=np.zeros((batch, size)),
        information=np.zeros((batch, size, size)),
        status=np.empty(batch, dtype=np.int64),
        normal=unit,
        step=np.zeros((batch, size)),
        fraction=np.ones(batch),
        gain=np.full(batch, np.inf),
        passes=np.zeros(batch, dtype=np.int64),
        occupant=np.empty(lanes, dtype=np.int64),
        factor=np.empty((size + 1, size)),
    )
