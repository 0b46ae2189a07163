"""The shipped papers, with few replicates. benchmarks/study_papers.py runs them at length."""

import shutil

import pytest
from studies import references

import sojourn
from sojourn.studies.api import PAPERS


def assert_within_monte_carlo_error(gaps):
    assert gaps.notna().all() and gaps.abs().max() < 4.5
    assert (gaps**2).mean() < 1.4


def test_baklizi_agrees_with_the_reference(answers):
    gaps = references.baklizi(answers, replications=1000, workers=1)
    assert_within_monte_carlo_error(gaps)


def test_kim_agrees_with_the_reference(answers):
    gaps = references.kim(answers, replications=300, workers=1)
    assert_within_monte_carlo_error(gaps)


def test_sidik_agrees_with_the_reference(answers):
    gaps, exact = references.sidik(answers, replications=4000, workers=1)
    assert_within_monte_carlo_error(gaps)
    assert exact < 1e-4


def test_white_is_reproduced_within_his_error():
    rows = references.white(replications=250, workers=1)
    assert len(rows) == 2268
    assert rows["agrees"].mean() > 0.985
    assert rows.query("measure == 'mean'")["agrees"].all()


def test_hoyland_is_reproduced_but_for_her_errata():
    rows = sojourn.study("hoyland-1967", replications=0).tables["comparison"]
    assert len(rows) == 440 and rows["agrees"].sum() == 416
    assert rows["agrees"].equals(rows["erratum"].isna())


@pytest.mark.parametrize(
    ("name", "cells", "ours"),
    [
        ("baklizi-1997", 432, "calibrated"),
        ("kim-1987", 3438, "semi-markov"),
        ("sidik-1979", 606, "lr"),
    ],
)
def test_every_printed_value_has_its_counterpart_in_a_copy_of_the_file(name, cells, ours, tmp_path):
    copy = shutil.copy(PAPERS / f"{name}.toml", tmp_path)
    result = sojourn.study(copy, replications=4, workers=1)
    assert result.summary["compared"] == cells
    assert result.tables["overview"].query("method == @ours")["coverage"].min() > 0.5
    exact = result.tables["comparison"].query("measure == 'truth'")
    assert exact["agrees"].equals(exact["erratum"].isna())


def test_the_likelihood_beats_whites_procedures_at_long_lives():
    study = references.paper("white-1977")
    study["experiments"][1]["grid"] |= {"life": [30], "units": [100], "censoring": {"none": 0}}
    found = sojourn.study(study, experiment="long-lives", workers=1).tables["overview"]
    assert len(found) == 11
    assert found.loc[found["relative_rmse"].idxmin(), "method"] == "likelihood"
