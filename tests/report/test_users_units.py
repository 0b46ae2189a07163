"""Axes and findings name the user's unit of time."""

import pandas as pd
import pytest
from matplotlib.figure import Figure
from report.gallery import EXAMPLES, HOURS, result_of

import sojourn


@pytest.mark.parametrize(
    ("name", "kind", "label", "said"),
    [
        ("motors", "probability", "Time (hours)", "is 22,797 hours, with"),
        ("forecast", "replacement", "Age of preventive replacement (hours)", "4,214.5 hours"),
        ("km", "survival", "Age (hours)", "3,710 hours"),
        ("modes", "hazard", "Time (hours)", ""),
        ("grafts", "paths", "Time (years)", "9.495 years"),
        ("passage", "passage", "Time (months)", "after 24 months"),
    ],
)
def test_the_column_gives_the_unit(name, kind, label, said):
    result = result_of(name)
    assert result.plot(kind, Figure().add_subplot()).get_xlabel() == label
    assert said in result.finding


def test_a_rate_and_an_age_in_a_finding():
    fans = EXAMPLES / "fans.csv"
    assert "survival to 5,000 hours is 0.84" in sojourn.fit(fans, **HOURS, survival=5000).finding
    assert " per hour, with" in sojourn.fit(fans, **HOURS, hazard=5000).finding
    table = sojourn.table(fans, **HOURS, grid=2000, weights="likelihood")
    assert table.plot(ax=Figure().add_subplot()).get_xlabel() == "Age (hours)"


@pytest.mark.parametrize(("unit", "word"), [(None, "days"), ("week", "weeks")])
@pytest.mark.parametrize("command", [sojourn.fit, sojourn.km])
def test_spans_between_dates(command, unit, word):
    ends = ["2020-02-01", "2020-04-09", "2020-05-20", "2020-09-02"]
    data = pd.DataFrame({"fitted": "2020-01-01", "removed": ends})
    assert (
        f" {word}" in command(data, start="fitted", end="removed", unit=unit, quantile=0.5).finding
    )


def test_a_passage_says_that_its_times_count_from_since():
    keywords = {"time": "days", "start": "icu", "to": "home", "since": 3, "times": 7}
    result = sojourn.passage(EXAMPLES / "ward_paths.csv", **keywords)
    assert result.finding.startswith("For a subject in 'icu' at 3, ")
    assert "'home' 7 days later" in result.finding
    assert result.plot(ax=Figure().add_subplot()).get_xlabel() == "Time since 3 (days)"


def test_plot_takes_a_colour_and_a_label():
    ax = result_of("fans").plot("hazard", Figure().add_subplot(), color="red", label="Fans")
    assert (ax.lines[0].get_color(), ax.lines[0].get_label()) == (
        "#ff0000ff",
        "Fans: fitted weibull",
    )
