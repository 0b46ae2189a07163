from functools import partial

import pytest

import sojourn


@pytest.fixture(scope="session")
def cage(examples):
    """`sojourn.fit` of the bearing cages, waiting for further keywords."""
    columns = {"time": "hours", "event": "event", "count": "count"}
    return partial(sojourn.fit, examples / "bearing_cage.csv", **columns)


@pytest.fixture(scope="session")
def fans(examples):
    return partial(sojourn.fit, examples / "fans.csv", time="hours", event="failed")


@pytest.fixture(scope="session")
def chart(examples):
    return partial(sojourn.fit, examples / "nevada_chart.csv", nevada=True)
