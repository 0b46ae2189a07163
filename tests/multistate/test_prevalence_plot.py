"""The bands and numbers of the multi-state plots, and the finding that compares groups."""

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from report.gallery import EXAMPLES, LIVER, result_of

import sojourn
from sojourn.multistate.numerics.aalen_johansen import AalenJohansen, Stays


def axes_of(result, kind):
    return result.plot(kind, Figure().add_subplot())


def test_the_variance_of_a_share_is_greenwoods_for_two_states():
    end, died = np.arange(1.0, 7), np.array([1, 0, 1, 1, 0, 1])
    estimator = AalenJohansen(Stays(np.zeros(6), end, np.zeros(6, int), died), 2)
    found = estimator.share_variances(np.array([1.0, 0]), np.array([0.5, 1, 4.5]))
    late = (5 / 6 * 3 / 4 * 2 / 3) ** 2 * (1 / 30 + 1 / 12 + 1 / 6)
    assert found == pytest.approx(np.outer([0, (5 / 6) ** 2 / 30, late], [1, 1]))


def test_the_one_pass_gives_the_variances_of_the_table():
    estimator = result_of("liver")._observed.overall.estimator
    times = np.array([0.5, 2, 6])
    for start, initial in enumerate(np.eye(3)):
        expected = np.array([estimator.variance(time)[start] for time in times])
        assert estimator.share_variances(initial, times) == pytest.approx(expected, abs=1e-12)


def test_observed_prevalence_stops_before_one_subject_throws_it():
    ax = axes_of(result_of("grafts"), "prevalence")
    steps = [line for line in ax.lines if line.get_drawstyle() == "steps-post"]
    assert len(steps) == len(ax.collections) == 3
    for line in steps:
        assert np.nanmax(np.abs(np.diff(line.get_ydata()))) < 0.1
        assert np.isfinite(line.get_ydata()[line.get_xdata() < 9]).all()
    last = pd.read_csv(EXAMPLES / "grafts_simulated.csv").groupby("id")["years"].max()
    listed = [text.get_text() for text in ax.texts[1:]]
    assert listed == [str((last >= tick).sum()) for tick in ax.get_xticks()]


def test_without_censoring_the_whole_curve_is_drawn():
    data = pd.DataFrame(
        [(k, *row) for k in range(1, 6) for row in ((0, "up"), (k, "down"))],
        columns=["id", "time", "state"],
    )
    ax = axes_of(sojourn.states(data, exact="all"), "prevalence")
    assert all(np.isfinite(line.get_ydata()).all() for line in ax.lines)


def test_the_forest_plot_is_in_words_and_figures():
    fit = result_of("liver")
    ax, arm = axes_of(fit, "effects"), fit.effects().set_index("name").loc["arm[T.drug]"]
    labels = {text.get_position()[1]: text.get_text() for text in ax.get_yticklabels()}
    assert [labels[0], labels[4]] == ["age, each 1 more", "arm=drug against control"]
    assert ax.texts[-1].get_text() == f"{arm.estimate:.3g} ({arm.lower:.3g} to {arm.upper:.3g})"
    assert labels[5] == "mild \N{RIGHTWARDS ARROW} severe"


def test_the_finding_compares_the_groups():
    assert "arm=drug against control is 0.384 (0.254 to 0.58)" in result_of("liver").finding
    assert "mean time" not in result_of("liver").finding
    data = pd.read_csv(EXAMPLES / "liver_visits.csv")
    data["treated"] = 1 * (data["arm"] == "drug")
    both = sojourn.states(data, **LIVER, formula="treated", at=["treated=0", "treated=1"])
    assert "for treated=1 against 0 is" in both.finding
    for row in both.passages().query("`from` == 'mild'").itertuples():
        assert (
            f"{row.estimate:.4g} years ({row.lower:.4g} to {row.upper:.4g}) for {row.at}"
            in both.finding
        )
    turned = sojourn.states(data, **LIVER, formula="C(arm, 'drug')")
    assert "arm=control against drug" in turned.finding
