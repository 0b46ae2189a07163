"""The short cuts of a mean life, against the general ways."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from sojourn.inference.quantity import Quantity
from sojourn.laws.hazards import LAWS
from sojourn.tables.data.counts import Counts
from sojourn.tables.model.likelihood import GroupedModel
from sojourn.tables.quantities import MeanLife


@pytest.fixture(params=["exponential", "linear", "weibull", "gompertz", "makeham"])
def life_and_rows(request):
    law = LAWS[request.param]
    exposed, retired = np.array([[50.0, 40, 25]]), np.array([[10.0, 15, 15]])
    counts = Counts.on_grid(np.arange(4.0), exposed, retired).rescaled()
    theta = np.random.default_rng(1).uniform(0, 0.3, (30, law.size)) + 0.5 * np.arange(law.size)
    return MeanLife(GroupedModel(law, counts), 3.0, 0.5), theta


def test_its_derivatives_are_those_of_differences(life_and_rows):
    life, theta = life_and_rows
    for ours, theirs in zip(
        life.derivatives(theta), Quantity.derivatives(life, theta), strict=True
    ):
        assert_allclose(ours, theirs, atol=1e-5)


def test_it_is_held_at_near_and_far_values(life_and_rows):
    life, theta = life_and_rows
    wanted = life.evaluate(theta)[0] + np.linspace(-6, 1.5, len(theta))
    assert_allclose(life.evaluate(life.hold(theta, wanted))[0], wanted, atol=1e-9)


def test_a_few_rows_get_what_they_would_in_a_batch(life_and_rows):
    life, theta = life_and_rows
    assert_allclose(life.evaluate(theta[:3])[0], life.evaluate(theta)[0][:3], atol=1e-14)
