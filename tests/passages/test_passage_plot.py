"""The band and the numbers at risk of the plot of a passage."""

import numpy as np
import pytest
from matplotlib.figure import Figure

import sojourn

LENGTHS = np.arange(1.0, 21)
DATA = {
    "id": np.arange(20).repeat(2),
    "time": np.column_stack([0 * LENGTHS, LENGTHS]).ravel(),
    "state": ["up", "down"] * 20,
    "lot": ["a", "a", "b", "b"] * 10,
}


def test_the_band_has_the_limits_of_the_table():
    ax = sojourn.passage(DATA, method="markov", times=10).plot(ax=Figure().add_subplot())
    edge = ax.collections[-1].get_paths()[0].vertices
    time = edge[:, 0].max()
    row = sojourn.passage(DATA, method="markov", times=time).tables["survival"].iloc[0]
    assert np.unique(edge[edge[:, 0] == time, 1]) == pytest.approx([row["lower"], row["upper"]])
    listed = [text.get_text() for text in ax.texts[1:]]
    assert listed == [str((tick <= LENGTHS).sum()) for tick in ax.get_xticks()]


@pytest.mark.parametrize(("interval", "bands"), [("binomial", 2), ("none", 0)])
def test_each_group_has_its_band_and_its_numbers(interval, bands):
    result = sojourn.passage(DATA, method="empirical", interval=interval, by="lot")
    ax = result.plot(ax=Figure().add_subplot())
    assert len(ax.collections) == 2 + bands
    texts = [text.get_text() for text in ax.texts]
    assert texts[texts.index("a") + 1] == texts[texts.index("b") + 1] == "10"
