import numpy as np
import pytest
from life.mixed import COLUMNS, mixed_data
from matplotlib.figure import Figure
from scipy import optimize

import sojourn
from sojourn.life.numerics.nonparametric import failure_curve
from sojourn.reading.lifetimes import Lifetimes


def test_kaplan_meier_with_late_entry_by_hand():
    time, entry = np.array([2.0, 3, 5, 7]), np.array([-np.inf, -np.inf, 1, 4])
    steps = failure_curve(Lifetimes(time, np.array([2, np.inf, 5, np.inf]), entry))
    assert steps.time.tolist() == [2, 5]
    assert steps.failed == pytest.approx([1 / 3, 2 / 3])
    assert steps.position == pytest.approx([1 / 6, 1 / 2])


def test_turnbull_on_single_inspections_is_isotonic_regression():
    ages, failed, running = np.arange(1.0, 6), np.array([1, 3, 2, 6, 8]), np.array([9, 7, 8, 4, 2])
    lower, upper = np.r_[[-np.inf] * 5, ages], np.r_[ages, [np.inf] * 5]
    steps = failure_curve(Lifetimes(lower, upper, count=np.r_[failed, running] * 1.0))
    found = steps.failed[np.searchsorted(steps.time, ages, "right") - 1]
    assert found == pytest.approx(optimize.isotonic_regression(failed / 10).x, abs=1e-5)


def test_the_line_on_the_paper_is_the_fitted_law(examples):
    fit = sojourn.fit(examples / "fans.csv", time="hours", event="failed")
    points, line = fit.plot(ax=Figure().add_subplot()).lines
    intercept, sigma = fit.parameters()["estimate"]
    assert np.log(line.get_xdata()) == pytest.approx(intercept + sigma * line.get_ydata())
    assert len(points.get_xdata()) == 10  # twelve failures, two pairs of them tied


@pytest.mark.parametrize("dist", ["lognormal", "sev"])
@pytest.mark.parametrize("kind", ["probability", "life_stress", "residuals", "profile"])
def test_every_plot_draws_every_kind_of_row(dist, kind):
    figure = Figure()
    ax = sojourn.fit(mixed_data(1), dist=dist, **COLUMNS).plot(kind, figure.add_subplot())
    figure.draw_without_rendering()
    assert ax.get_title()
    assert any(
        np.isfinite(line.get_xydata()).all() and len(line.get_xydata()) > 5 for line in ax.lines
    )


def test_rows_are_numbered_by_whole_numbers():
    ax = sojourn.fit({"time": np.arange(1.0, 22)}).plot("residuals", Figure().add_subplot())
    assert (ax.get_xticks() % 1 == 0).all()
