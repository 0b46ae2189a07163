import numpy as np
import pandas as pd
import pytest
from life.mixed import COLUMNS, mixed_data
from matplotlib.figure import Figure
from scipy import optimize, stats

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


def axes_of(fit, kind=None):
    return fit.plot(kind, Figure().add_subplot())


def curves_of(ax):
    """The lines that are drawn through many points."""
    return [each for each in ax.lines if each.get_ls() != "None" and len(each.get_xdata()) > 2]


def points_of(ax):
    marked = (each for each in ax.lines if each.get_ls() == "None" and each.get_marker() != ">")
    return [each for each in marked if len(each.get_xdata())]


def bend(ax, line):
    """How far it strays from a straight line on the screen, in pixels."""
    x, y = ax.transData.transform(line.get_xydata()).T
    return np.abs(np.polyval(np.polyfit(x, y, 1), x) - y).max()


@pytest.fixture(scope="module")
def fans(examples):
    return sojourn.fit(examples / "fans.csv", time="hours", event="failed")


@pytest.fixture(scope="module")
def motors(examples):
    keywords = {"time": "hours", "event": "failed", "formula": "arrhenius(celsius)"}
    return sojourn.fit(examples / "motors.csv", **keywords, interval="wald")


def test_the_line_on_the_paper_is_the_fitted_law_in_percent(fans):
    ax, (intercept, sigma) = axes_of(fans), fans.parameters()["estimate"]
    (line,), (points,) = curves_of(ax), points_of(ax)
    law = stats.weibull_min(1 / sigma, scale=np.exp(intercept))
    assert line.get_ydata() == pytest.approx(100 * law.cdf(line.get_xdata()))
    assert bend(ax, line) < 1e-6
    assert len(points.get_xdata()) == 12  # of which two pairs are tied
    assert points.get_ydata()[0] == pytest.approx(100 * 0.5 / 70)
    assert any(np.allclose(each.get_ydata(), 63.212, atol=1e-3) for each in ax.lines[1:2])
    (suspensions,) = (
        each for each in ax.lines if each.get_marker() == ">" and each.get_gid() is None
    )
    assert max(suspensions.get_xdata()) == 11500


def test_no_failure_of_the_motors_is_hidden(motors):
    ax = axes_of(motors)
    levels = points_of(ax)
    assert [len(each.get_xdata()) for each in levels] == [7, 5, 5]
    assert len({each.get_marker() for each in levels}) == 3
    for level in levels[1:]:  # at 190 and 220 C
        assert level.get_xydata()[:2] == pytest.approx(np.array([[408, 5], [408, 15]]))
        assert level.get_markerfacecolor() == "none"
    assert [text.xy[0] for text in ax.texts if text.get_text()[1:] == "2"].count(408) == 2


def test_counts_give_the_points_of_repeated_rows():
    time, count = np.array([3.0, 5, 8, 9]), np.array([2, 1, 4, 3])
    counted = sojourn.fit({"time": time, "n": count}, count="n")
    (one,), (other,) = (points_of(axes_of(f)) for f in (counted, sojourn.fit(time.repeat(count))))
    assert one.get_xydata() == pytest.approx(other.get_xydata())
    assert one.get_ydata() == pytest.approx(np.arange(5, 100, 10))


def test_a_level_keeps_its_colour_and_marker(motors):
    def looks(kind):
        marks = points_of(axes_of(motors, kind))
        return {(each.get_color(), each.get_marker()) for each in marks if each.get_marker() != "2"}

    assert (
        looks("probability") == looks("life_stress") == looks("residuals") == looks("reliability")
    )


@pytest.mark.parametrize(
    ("formula", "degrees"),
    [
        ("arrhenius(x)", lambda c: c),
        ("arrhenius(x, kelvin)", lambda c: c + 273.15),
        ("arrhenius(x, fahrenheit)", lambda c: 1.8 * c + 32),
        ("log(x)", lambda c: c),
        ("x", lambda c: c),
    ],
)
def test_life_against_stress_is_straight(examples, formula, degrees):
    data = pd.read_csv(examples / "motors.csv").assign(x=lambda rows: degrees(rows["celsius"]))
    fit = sojourn.fit(data, time="hours", event="failed", formula=formula, interval="wald")
    ax = axes_of(fit, "life_stress")
    assert max(bend(ax, line) for line in curves_of(ax)) < 1e-6


def test_reliability_and_hazard_are_the_fitted_law_within_its_limits(fans):
    intercept, sigma = fans.parameters()["estimate"]
    law = stats.weibull_min(1 / sigma, scale=np.exp(intercept))
    ax = axes_of(fans, "reliability")
    times, surviving = curves_of(ax)[0].get_data()
    assert surviving == pytest.approx(law.sf(times))
    edge = ax.collections[0].get_paths()[0].vertices
    limits = fans.survival(times[-1])[["lower", "upper"]].iloc[0]
    assert np.unique(edge[edge[:, 0] == times[-1], 1]) == pytest.approx(limits.to_numpy())
    times, hazard = curves_of(axes_of(fans, "hazard"))[0].get_data()
    assert hazard == pytest.approx(law.pdf(times) / law.sf(times))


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


def test_residuals_do_not_depend_on_the_order_of_the_rows():
    times = np.arange(1.0, 22)
    fits = [sojourn.fit(each, dist="exponential") for each in (times, times[::-1])]
    one, other = (points_of(axes_of(fit, "residuals"))[0] for fit in fits)
    assert one.get_xydata() == pytest.approx(other.get_xydata())
    assert one.get_xdata() == pytest.approx(times / times.mean())


def test_the_legend_says_what_was_fixed_and_what_is_off_the_paper():
    fixed = axes_of(sojourn.fit([3, 4], fix="shape=2")).get_legend_handles_labels()[1]
    assert fixed == ["shape 2 (fixed), scale 3.54; 2 failed, 0 suspended"]
    zeros = axes_of(sojourn.fit([0, 3, 4], dist="exponential")).get_legend_handles_labels()[1]
    assert "failures at time 0 lie off the paper" in zeros
