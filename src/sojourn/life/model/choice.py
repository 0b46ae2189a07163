"""The one choice between the fast model and the general one."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from sojourn.arrays import Floats
from sojourn.laws.record import Law
from sojourn.life.model.batch import LifeModel
from sojourn.life.model.description import Description
from sojourn.life.model.location_scale import LocationScale, LocationScaleModel
from sojourn.numerics.basis import find_basis

if TYPE_CHECKING:
    from sojourn.life.model.general import Predictor


def describe(
    law: Law,
    terms: Sequence[str],
    columns: Sequence[Floats],
    typical: Floats,
    rows: int,
    offset: Floats | None = None,
    entry: Floats | None = None,
    count: Floats | None = None,
    predictors: Sequence[Predictor] | None = None,
) -> Description:
    """A law on a design. Raises NotEstimableError if the terms are collinear.

    `typical` has lives on the clock, less their offsets. `predictors` gives the law's parameters
    terms or fixed values; their columns follow those of the location's `terms`.
    """
    fast = law.error is not None and predictors is None
    centre, spread = _centre_and_spread(typical[np.isfinite(typical)])
    if fast and not law.parameters:
        spread = 1.0  # which is then sigma
    basis = find_basis(columns[: len(terms)], terms)
    shared = law, tuple(terms), basis, tuple(columns), centre, spread, rows, offset, entry, count
    if fast:
        return LocationScale(*shared)
    from sojourn.life.model.general import General, Predictor  # a fast fit does not wait for it

    return General(*shared, tuple(predictors or [Predictor() for _ in law.parameters]))


def model_of(
    description: Description, lower: Floats, upper: Floats, *, simulated: bool = False
) -> LifeModel:
    if isinstance(description, LocationScale):
        return LocationScaleModel(description, lower, upper, simulated=simulated)
    from sojourn.life.model.general import GeneralModel

    return GeneralModel(description, lower, upper, simulated=simulated)


def _centre_and_spread(ends: Floats) -> tuple[float, float]:
    centre = ends.sum() / len(ends)
    reach = np.abs(ends - centre).max()
    if reach <= 1e-14 * abs(centre):
        return float(centre), 1.0
    return float(centre), float(reach * np.sqrt((((ends - centre) / reach) ** 2).sum() / len(ends)))
