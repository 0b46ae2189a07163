"""The arrays in which the compiled likelihood meets a lineup of laws, and its data."""

from typing import NamedTuple

from sojourn.arrays import Floats, Ints, Mask

DENSITY, ABOVE, BELOW = range(3)
# A law inside any wrappers. The local coordinates of CONCAVE are those of the fast model.
SCALED, CONCAVE, GOMPERTZ, GAMMA, GENGAMMA = range(5)
# What `Laws.form` holds of each mode. Its local coordinates are from FIRST to before END, and the
# first INNER of them are its core's.
CORE, ERROR, COMPONENTS, MIXTURE, THRESHOLD, LIMITED, FIRST, INNER, END = range(9)
RUNNING, UNKNOWN = -1, -2  # causes beside the modes, which count from 0
MOST_WAITING = 24


class Laws(NamedTuple):
    form: Ints  # (modes, the fields above)
    scale: Floats  # (modes,): the log of a known sigma; or of CONCAVE, the spread
    place: Ints  # (parameters,): the local coordinate to which each one adds
    reach: Floats  # (parameters,)
    offset: Floats  # (coordinates,)


class Rows(NamedTuple):
    """What the data sets of a batch share."""

    x: Floats  # (rows, parameters)
    origin: Floats  # (rows, modes)
    entry: Floats  # (rows,)
    truncation: Floats
    repeats: Mask  # whether a row has the x, origin and steps of the one before
    step_start: Floats  # (rows, steps + 1), in plain time; no rows under a constant stress
    step_x: Floats  # (rows, steps, coefficients)
    step_origin: Floats  # (rows, steps)


class Sets(NamedTuple):
    lower: Floats  # (sets, rows)
    upper: Floats
    cause: Ints  # no sets if there is one mode
    weight: Floats  # (sets or 1, rows)


class Scratch(NamedTuple):
    """An expansion is a Hessian, and a last line that holds the gradient."""

    local: Floats  # (coordinates,), at the present row
    terms: Floats  # (2, coordinates + 1, coordinates): an expansion for each end of an interval
    x: Floats  # (2, parameters), which lifts each of those
    curve: Floats  # (2, coefficients + 1, coefficients): what steps of stress add to each
    populations: Floats  # (2, 4, 3): expansions of a mixture's cores
    apart: Floats  # (the more of coordinates and parameters,)
    memory: Floats  # (2 * modes, 4), for the gamma laws
    errors: Floats  # for the error laws
    waiting: Floats  # (MOST_WAITING, 4): lower, upper, cause and weight of endings that may recur
    nodes: Floats  # (nodes or modes, coordinates + 2, coordinates): expansions, then their values
    sums: Floats  # (coordinates + 2, coordinates): of those, then their mass and its unit's log
    total: Floats  # (parameters + 1, parameters), of the data set
