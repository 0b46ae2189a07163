"""The one choice between the fast model and the general one."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from sojourn.arrays import Floats
from sojourn.laws.record import THRESHOLD, Law, Parameter
from sojourn.life.model.batch import LifeModel
from sojourn.life.model.description import Description
from sojourn.life.model.location_scale import LocationScale, LocationScaleModel
from sojourn.numerics.basis import find_basis
from sojourn.reading.design import Steps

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
    *,
    sigma_terms: Sequence[str] = (),
    truncation: Floats | None = None,
    weight: Floats | None = None,
    steps: Steps | None = None,
) -> Description:
    """A law on a design. Raises NotEstimableError if the terms are collinear.

    `typical` has lives on the clock, less their offsets. `predictors` gives the law's parameters
    terms or fixed values; their columns follow those of the location's `terms`. Without them,
    they come from what the law knows, and from `sigma_terms`.
    """
    plain = predictors is None and truncation is None and steps is None and not sigma_terms
    fast, ends = plain and law.error is not None, typical[np.isfinite(typical)]
    centre, spread = _centre_and_spread(ends)
    if fast and not law.parameters:
        spread = law.sigma
    if steps is None:
        basis = find_basis(columns[: len(terms)], terms)
    else:  # rising stress crowds the failures together, so their spread is no guide
        spread, basis = 1.0, find_basis(tuple(steps.raw[np.isfinite(steps.start)].T), terms)
    shared = law, tuple(terms), basis, tuple(columns), centre, spread, rows, offset, entry, count
    if fast:
        return LocationScale(*shared, weight=weight)
    from sojourn.life.model.general import General, Predictor  # a fast fit does not wait for it

    def predictor(parameter: Parameter) -> Predictor:
        name = parameter.name
        if name in law.known:
            linked = float(parameter.link.working(np.array(law.known[name])))
            return Predictor(offset=linked, fixed=True)
        if name == THRESHOLD:
            return Predictor(offset=ends.min() + (0.0 if offset is None else offset.min()))
        if name == "sigma" and sigma_terms:
            return Predictor(tuple(sigma_terms), find_basis(columns[len(terms) :], sigma_terms))
        return Predictor(unit=spread if parameter.on_clock else 1.0)

    own = tuple(predictors or map(predictor, law.parameters))
    if steps is not None:
        from sojourn.life.model.stepped import Stepped

        return Stepped(*shared, truncation, weight, steps, own)
    guarded = law.form.threshold and THRESHOLD not in law.known
    return General(*shared, truncation, weight, None, own, guarded)


def model_of(
    description: Description,
    lower: Floats,
    upper: Floats,
    *,
    simulated: bool = False,
    count: Floats | None = None,
) -> LifeModel:
    if isinstance(description, LocationScale):
        return LocationScaleModel(description, lower, upper, simulated=simulated, count=count)
    from sojourn.life.model.general_batch import GeneralModel
    from sojourn.life.model.stepped import SteppedModel
    from sojourn.life.model.threshold import ThresholdModel

    kind = GeneralModel
    if description.steps is not None:
        kind = SteppedModel
    elif description.law.form.threshold:
        kind = ThresholdModel
    return kind(description, lower, upper, simulated=simulated, count=count)


def _centre_and_spread(ends: Floats) -> tuple[float, float]:
    centre = float(ends.sum()) / len(ends)
    gaps = ends - centre
    reach = float(np.abs(gaps).max())
    if reach <= 1e-14 * abs(centre):
        return centre, 1.0
    gaps /= reach
    return centre, reach * math.sqrt(gaps.dot(gaps) / len(ends))
