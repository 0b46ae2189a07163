import json

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from matplotlib.figure import Figure
from passages.passage_cases import column, long_data, pumps
from scipy import stats

import sojourn
from sojourn import InputError, NotEstimableError

METHODS = ["semi-markov", "empirical", "markov", "renewal", "parametric"]
DATA = pumps().simulate(15, censor=60, seed=5).round(1).drop_duplicates(["id", "time"])


@pytest.mark.parametrize("start", ["free", "ventilated"])
def test_intensive_care(shared, answers, start):
    reference = json.loads((answers / "multistate.json").read_text())["icu_kaplan_meier"]
    result = sojourn.passage(
        shared / "data/icu.csv", time="days", start=start, to="left", times=reference["days"]
    )
    expected = reference[f"from_{start}"]
    np.testing.assert_allclose(column(result, "empirical"), expected, atol=1e-8)
    for method, gap in (("semi-markov", 0.07), ("markov", 0.12), ("parametric", 0.12)):
        np.testing.assert_allclose(column(result, method), expected, atol=gap)
    assert (column(result, "semi-markov", "se") < column(result, "empirical", "se")).all()
    for method in ("markov", "renewal"):
        assert any(note.startswith(f"Do not rely on {method}") for note in result.notes)


def test_the_command_shows_every_method(run_json, examples):
    flags = ("--id", "pump", "--time", "months", "--times", "12,24")
    tables = run_json("passage", examples / "pumps_simulated.csv", *flags)["tables"]
    assert [row["method"] for row in tables["survival"][::2]] == METHODS
    assert all(row["lower"] < row["estimate"] < row["upper"] for row in tables["survival"])


def test_empirical_limits_are_exact_without_censoring():
    data = long_data(*(f"a 0 b 0.1 z {time}" for time in np.arange(3, 13) / 10))
    result = sojourn.passage(data, times=0.6, method="empirical", interval="binomial,normal")
    binomial, normal = result.tables["survival"].itertuples()
    assert (binomial.lower, binomial.upper) == pytest.approx(stats.binomtest(6, 10).proportion_ci())
    assert (normal.lower, normal.upper) == pytest.approx(stats.norm.interval(0.95, 0.6, 0.024**0.5))
    median = result.tables["passage_times"].iloc[1]
    assert (median.estimate, median.lower, median.upper) == (0.7, 0.4, 1.1)  # ranks 5, 2 and 9


def test_kaplan_meier_has_greenwoods_error_and_stops_with_the_data():
    data = long_data("a 0 z 1", "a 0 b 1 b 2", "a 0 b 2 z 3", "a 0 b 4")
    result = sojourn.passage(data, to="z", times="3,5", method="empirical")
    np.testing.assert_allclose(column(result, "empirical"), [3 / 8, np.nan])
    assert column(result, "empirical", "se")[0] == pytest.approx(3 / 8 * (1 / 12 + 1 / 2) ** 0.5)


def test_a_censored_curve_that_falls_to_zero_gives_a_restricted_mean():
    result = sojourn.passage(long_data("a 0 z 1", "a 0 a 2", "a 0 z 4"), method="empirical")
    mean = result.tables["passage_times"].iloc[0]
    assert (mean.quantity, mean.value, mean.estimate) == ("restricted_mean", 4, pytest.approx(3))


@settings(max_examples=4)
@given(st.sampled_from([1e-3, 0.25, 24, 1e5]), st.integers(0, 99))
def test_units_row_order_and_origin_change_nothing(scale, seed):
    def table(data, unit):
        found = sojourn.passage(data, times=[15 * unit, 30 * unit], replications=39)
        return found.tables["survival"][["estimate", "se", "lower", "upper"]]

    moved = DATA.assign(time=(DATA.time + DATA.id * seed) * scale).sample(frac=1, random_state=seed)
    np.testing.assert_allclose(table(moved, scale), table(DATA, 1), rtol=1e-5)


def test_repeated_rows_within_a_stay_change_nothing():
    plain = long_data("a 0 b 2 z 5", "a 0 z 3", "a 0 b 1 b 4")
    chatty = long_data("a 0 a 1 b 2 b 3 z 5 z 9", "a 0 z 3", "a 0 b 1 b 2 b 4")
    pd.testing.assert_frame_equal(*(sojourn.passage(d).tables["survival"] for d in (plain, chatty)))


def test_a_goal_that_is_left_again_and_a_start_entered_later():
    data = long_data("s 0 a 1 z 3 a 4 z 9", "s 0 a 5 z 6", "s 0 a 2 z 6")
    result = sojourn.passage(data, start="a", to="z", times=2)
    assert column(result, "empirical") == pytest.approx(1 / 3)
    assert column(result, "semi-markov") == pytest.approx(1 / 2)
    assert column(result, "markov") == pytest.approx(np.exp(-2 * 4 / 12))


def test_paths_that_never_arrive_leave_a_plateau():
    data = long_data("a 0 z 1", "a 0 x 2", "a 0 x 3", "a 0 x 1", "a 0 z 4")
    result = sojourn.passage(data, to="z", times=200)
    np.testing.assert_allclose(result.tables["survival"].estimate[:3], 0.6)
    assert result.tables["passage_times"].quantity.eq("quantile").all()
    assert column(result, "markov", table="passage_times").tolist() == [
        pytest.approx(np.nan, nan_ok=True)
    ]
    assert column(sojourn.passage(data, to="x,z", times=2.5), "empirical") == pytest.approx(0.4)


def test_failed_replicates_are_counted():
    data = long_data("a 0 b 1 a 2 z 3", "a 0 z 1", "a 0 z 2", "a 0 z 4")
    notes = sojourn.passage(data, method="renewal", interval="jackknife,bootstrap").notes
    assert any("1 of its 4 jackknife groups" in note for note in notes)
    failed = next(note for note in notes if "999 bootstrap" in note).split()[6]
    assert int(failed) == pytest.approx(999 * 0.75**4, abs=50)


@given(
    st.lists(
        st.lists(st.tuples(st.sampled_from("abzx"), st.integers(1, 3)), min_size=1, max_size=4),
        min_size=1,
        max_size=5,
    )
)
def test_any_small_data_set_gets_a_sound_answer(histories):
    rows = [(-1, 0, "a"), (-1, 2, "z")]
    for subject, moves in enumerate(histories):
        states, gaps = zip(("a", 0), *moves, strict=True)
        rows += [(subject, *row) for row in zip(np.cumsum(gaps), states, strict=True)]
    data = pd.DataFrame(rows, columns=["id", "time", "state"])
    result = sojourn.passage(data, to="z", times="0,0.5,2,30", replications=39)
    table = result.tables["survival"]
    values = table[["estimate", "lower", "upper"]]
    assert not ((values < 0) | (values > 1)).any(axis=None)
    assert not (table.lower > table.upper).any()
    assert not (table.groupby("method").estimate.diff() > 1e-5).any()


@pytest.mark.parametrize(
    ("keywords", "error", "message"),
    [
        ({"to": "faild"}, InputError, "Did you mean 'failed'"),
        ({"start": "failed"}, InputError, "also in `to`"),
        ({"start": "failed", "to": "worn"}, NotEstimableError, "No moves"),
        ({"times": "-1"}, InputError, "`times` must be at least 0"),
        ({"times": "1e30"}, InputError, "unit of the data"),
        ({"quantile": 50}, InputError, "`quantile`"),
        ({"method": "markov", "interval": "jackknife"}, InputError, "markov has wald"),
        ({"dist": "running:repair=weibull"}, InputError, "no move"),
        ({"dist": "normal"}, InputError, "`dist` cannot be"),
        ({"groups": 99}, InputError, "`groups`"),
        ({"replications": 5}, InputError, "at least 39"),
    ],
)
def test_a_wrong_call_is_explained(keywords, error, message):
    with pytest.raises(error, match=message):
        sojourn.passage(DATA, **keywords)


def test_plots_draw_each_method_and_state():
    result = sojourn.passage(DATA.replace("worn", "_$worn$"), times="15,30", interval="wald")
    curves = result.plot(ax=Figure().subplots())
    assert [text.get_text() for text in curves.get_legend().get_texts()] == METHODS
    solved = curves.lines[0].get_data()
    assert np.interp(30.05, *solved) == pytest.approx(column(result, "semi-markov")[1], abs=0.01)
    stays = result.plot("stays", Figure().subplots())
    assert r" _\$worn\$" in [text.get_text() for text in stays.get_legend().get_texts()]


FEW = long_data("a 0 b 1 c 3", "a 0 b 2 c 3", "a 0 c 4", "a 0 b 3 c 7")


def test_parametric_has_no_quantile_past_the_level_of_its_curve():
    result = sojourn.passage(FEW, to="b", method="parametric", times=50, quantile=[0.76, 0.77, 0.9])
    assert 0.23 < column(result, "parametric")[0] < 0.24
    found = column(result, "parametric", table="passage_times")
    assert found[0] < 10
    assert np.isnan(found[1:]).all()


@pytest.mark.parametrize("method", ["markov", "parametric", "semi-markov", "empirical"])
def test_no_model_goes_past_the_data_in_silence(method):
    notes = sojourn.passage(FEW, method=method, times=[7, 8], interval="none").notes
    assert any("more than 7. At 8," in note for note in notes) == (method != "empirical")


def test_the_range_of_an_open_curve_shows_no_rounding_error():
    data = long_data("a 0 c 1", "a 0 c 2", "a 0 c 3", "a 0 a 5", "a 0 a 5")
    notes = sojourn.passage(data, method="semi-markov", times=[6, 50], interval="none").notes
    assert any(": 0 to 0.4 at 6; 0 to 0.4 at 50." in note for note in notes)


def test_an_unbounded_mean_is_explained():
    result = sojourn.passage(FEW, method="semi-markov", times=3, replications=99)
    assert column(result, "semi-markov", "upper", "passage_times")[0] == np.inf
    assert any("mean of semi-markov is unbounded" in note for note in result.notes)


@pytest.mark.parametrize("keywords", [{"dist": "lognormal"}, {"groups": 2}])
def test_a_flag_of_another_method_is_refused(keywords):
    with pytest.raises(InputError, match="applies to `method="):
        sojourn.passage(FEW, method="markov", **keywords)
