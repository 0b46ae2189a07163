import math

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from matplotlib.figure import Figure
from scipy.optimize import brentq, fsolve

import sojourn
from sojourn import InputError, NotEstimableError
from sojourn.followups.model.designs import DESIGNS

FIGURES = ["estimate", "se", "lower", "upper"]
ENDS = {"state": ["sick", "healthy", "dead"], "count": [30, 50, 20]}
HERS = {"duration": 1, "zero": "relapse,loss"}


def rates(data, **keywords):
    return sojourn.followup(data, **keywords).tables["rates"].set_index("rate")


def totals(subjects=100, deaths=20, recoveries=50, relapses=0, losses=0, **more):
    named = {"subjects": subjects, "deaths": deaths, "recoveries": recoveries}
    return {k: [v] for k, v in {**named, "relapses": relapses, "losses": losses, **more}.items()}


def split(exit_rate):
    return pytest.approx([exit_rate * 2 / 7, exit_rate * 5 / 7], rel=1e-7)


@pytest.fixture(scope="module")
def subjects(examples):
    return pd.read_csv(examples / "followup_subjects.csv")


class TestHerEquations:
    @pytest.mark.parametrize("data", [ENDS, totals()])
    @pytest.mark.parametrize("design", ["I", "II", "IIa", "IIc"])
    def test_end_states(self, data, design):
        found = rates(data, design=design, **HERS)
        assert list(found["estimate"]) == split(-math.log(0.3))
        death, recovery = found["estimate"]
        planned = sojourn.plan.followup(death=death, recovery=recovery, design="II")
        variance = planned.tables["variances"].query("design == 'II'")["variance"]
        assert list(100 * found["se"] ** 2) == pytest.approx(list(variance), rel=1e-4)

    def test_times_of_death(self):
        exit_rate = brentq(lambda a: 20 / a + 50 / math.expm1(a) - 30 - 20 * 0.4, 0.1, 9)
        found = rates(ENDS | {"time": [None, None, 0.4]}, design="III", **HERS)
        assert list(found["estimate"]) == split(exit_rate)

    def test_staggered_entry(self):
        exit_rate = brentq(lambda a: -math.expm1(-a) / a - 0.3, 0.1, 9)
        assert list(rates(totals(), design="A", **HERS)["estimate"]) == split(exit_rate)

    def test_staggered_entry_with_the_times_of_the_sick(self):
        def score(a):  # her (5.8), with the death rate at its share of the exit rate
            return 20 / a + 50 * (-math.expm1(-a) / (a + math.expm1(-a)) - 1 / a) - 14

        found = rates(ENDS | {"time": [0.3, None, 0.25]}, design="C", **HERS)
        assert list(found["estimate"]) == split(brentq(score, 0.1, 19))

    def test_moments_with_relapses(self):
        def gaps(unknown):  # her (4.9)
            recovery, relapse = unknown
            both = recovery + relapse
            share = -math.expm1(-both) / both
            return [
                recovery / both * (relapse + recovery * share) - 0.9,
                relapse / both * recovery * (1 - share) - 0.4,
            ]

        found = rates(totals(100, 0, 90, 40), design="I", duration=1, zero=["death", "loss"])
        assert list(found["estimate"]) == pytest.approx(list(fsolve(gaps, [1, 1])))

    def test_complete_totals(self):
        found = rates(totals(100, 20, 50, 9, 4, time_sick=40, time_healthy=16), design="IV")
        assert list(found["estimate"]) == pytest.approx([0.5, 1.25, 9 / 16, 0.25])
        assert list(found["se"]) == pytest.approx(list(np.sqrt([20, 50, 9, 4]) / [40, 40, 16, 16]))


class TestInvariants:
    @given(st.sampled_from(["I", "II", "IIb", "III", "IV"]), st.floats(1e-6, 1e9), st.integers(0))
    def test_units_and_row_order(self, subjects, design, unit, seed):
        changed = subjects.sample(frac=1, random_state=seed % 2**32)
        changed[["time", "time_sick", "time_healthy"]] *= unit
        first = rates(subjects, design=design, duration=3, interval="wald")
        second = rates(changed, design=design, duration=3 * unit, interval="wald")
        np.testing.assert_allclose(second[FIGURES] * unit, first[FIGURES], rtol=1e-6)

    def test_counts_equal_repeated_rows(self, subjects):
        grouped = subjects.groupby(["state", "recoveries"], as_index=False).size()
        found = rates(grouped, design="II", duration=3, count="size")
        pd.testing.assert_frame_equal(found, rates(subjects, design="II", duration=3))

    @pytest.mark.parametrize("design", ["I", "IV"])
    def test_totals_equal_their_subjects(self, examples, subjects, design):
        found = rates(examples / "followup_totals.csv", design=design, duration=3)
        pd.testing.assert_frame_equal(found, rates(subjects, design=design, duration=3))

    @pytest.mark.parametrize("design", ["I", "II", "III"])
    def test_one_late_entry_for_all_is_a_shorter_study(self, subjects, design):
        late = rates(subjects.assign(began=2), design=design, duration=5, entry="began")
        plain = rates(subjects, design=design, duration=3)
        np.testing.assert_allclose(late[FIGURES], plain[FIGURES], rtol=1e-4)

    def test_records_may_come_already_cut_off(self, subjects):
        relapsed = subjects["recoveries"] > subjects["state"].isin(["healthy", "lost"])
        cut = {"state": subjects["state"].mask(relapsed, "other")}
        found = rates(cut, design="IIa", duration=3)
        pd.testing.assert_frame_equal(found, rates(subjects, design="IIa", duration=3))

    def test_her_state_numbers_are_read_and_said_to_be(self):
        result = sojourn.followup(ENDS | {"state": [1, 2, 3]}, design="II", **HERS)
        assert list(result.tables["rates"]["estimate"]) == split(-math.log(0.3))
        assert any("1, 2, 3 and 4" in note for note in result.notes)


@pytest.mark.parametrize("design", DESIGNS)
def test_the_examples_give_back_their_rates(run_json, examples, design):
    name = "staggered" if design in ("A", "B", "C") else "subjects"
    path = examples / f"followup_{name}.csv"
    result = run_json("followup", path, "--design", design, "--duration", 3, "--level", 0.99)
    for row, truth in zip(result["tables"]["rates"], (0.2, 0.6, 0.4, 0.1), strict=True):
        assert row["lower"] < truth < row["upper"]
    if outcomes := result["tables"].get("outcomes"):
        assert sum(row["observed"] for row in outcomes) == 200
        assert sum(row["expected"] for row in outcomes) == pytest.approx(200, abs=0.02)


class TestBoundaries:
    def test_a_transfer_never_made_has_the_exact_poisson_limit(self):
        found = rates(totals(time_sick=40, time_healthy=16), design="IV").loc["loss"]
        assert (found["estimate"], found["lower"]) == (0, 0)
        assert found["upper"] == pytest.approx(-math.log(0.025) / 16)
        assert found["interval"] == "poisson"

    @pytest.mark.parametrize("design", ["I", "II", "IV"])
    def test_the_poisson_limit_is_called_approximate_without_times(self, design):
        data = totals(time_sick=40, time_healthy=16)
        result = sojourn.followup(data, design=design, duration=1, interval="wald")
        assert list(result.tables["rates"]["interval"]) == ["wald"] * 2 + ["poisson"] * 2
        note = next(note for note in result.notes if note.startswith("No loss"))
        assert "Poisson" in note
        assert ("approximate" in note) == (design != "IV")

    def test_a_state_left_at_once_says_nothing_of_its_other_rate(self):
        # As the death rate grows, all five die whatever the recovery rate is.
        data = {"state": ["dead"] * 5}
        result = sojourn.followup(data, design="II", duration=1, zero="relapse,loss")
        death, recovery = result.tables["rates"].itertuples()
        assert death.estimate == recovery.upper == math.inf
        assert math.isnan(recovery.estimate)
        assert any("No time at risk of recovery" in note for note in result.notes)

    def test_the_check_warns_of_copies_without_a_transfer(self):
        data = totals(100, 2, 50, time_sick=70, time_healthy=25)
        notes = sojourn.followup(data, design="IV", duration=1, check=50).notes
        assert any(note.startswith("Some samples have no death.") for note in notes)

    @pytest.mark.parametrize("design", ["I", "II"])
    def test_no_one_moves(self, design):
        result = sojourn.followup(totals(10, 0, 0), design=design, duration=2)
        found = result.tables["rates"]
        assert list(found["estimate"][:2]) == [0, 0]
        assert found["estimate"][2:].isna().all()
        assert np.isinf(found["upper"][2:]).all()
        assert any("say nothing about the relapse rate" in note for note in result.notes)
        assert found["upper"][0] >= -math.log(0.025) / 20 * (1 - 1e-6)

    def test_no_one_stays_sick(self):
        data = {"state": ["healthy", "lost"], "count": [6, 4]}
        result = sojourn.followup(data, design="II", duration=1, zero="death,relapse")
        recovery, loss = result.tables["rates"].itertuples()
        assert recovery.estimate == recovery.upper == math.inf
        assert 0 < recovery.lower < 5
        assert loss.estimate == pytest.approx(-math.log(0.6), rel=1e-6)
        assert any("No finite estimate exists for recovery" in note for note in result.notes)

    def test_design_one_says_when_it_has_no_solution(self):
        with pytest.raises(NotEstimableError, match="No one is sick at the end"):
            sojourn.followup(totals(70), design="I", duration=1)

    def test_end_states_alone_do_not_identify_relapse(self):
        with pytest.raises(NotEstimableError, match='`zero="relapse"`'):
            sojourn.followup(ENDS, design="II", duration=1)


class TestSimulatedMethods:
    @pytest.mark.parametrize("method", ["calibrated", "bootstrap"])
    @pytest.mark.parametrize("design", ["I", "II"])
    def test_limits_are_near_the_likelihood_ratios(self, design, method):
        found = rates(ENDS, design=design, interval=method, replications=399, **HERS)
        usual = rates(ENDS, design="II", **HERS)
        np.testing.assert_allclose(found[FIGURES], usual[FIGURES], rtol=0.1)

    def test_check_finds_the_promised_error_rates(self, subjects):
        check = sojourn.followup(subjects, design="II", duration=3, check=1000).tables["check"]
        misses = check.query("interval == 'lr'")[["too_high", "too_low"]].to_numpy()
        assert misses == pytest.approx(np.full((4, 2), 0.025), abs=0.018)


def record(state="dead", **more):
    """A sound row, and then the one under test."""
    first = {"state": "sick", "recoveries": 0, "time": 1, "count": 1, "began": 0}
    first |= {"time_sick": 1, "time_healthy": 0}
    return pd.DataFrame([first, first | {"state": state} | more])


@pytest.mark.parametrize(
    ("data", "keywords", "message"),
    [
        (record("cured"), {}, "column 'state': 'cured' is not a state"),
        (record("other"), {}, "only in designs IIa"),
        (record("healthy"), {}, "column 'recoveries'.* too few"),
        (record(recoveries=1.5), {}, "not a whole number"),
        (record(recoveries=None), {}, "is missing"),
        (record(recoveries=5000), {}, "limit of 1,000"),
        (record(count=-1), {}, "column 'count'"),
        (record(time=None), {"design": "III"}, "needs the time of the dead"),
        (record(time=2), {"design": "III"}, "after the end of follow-up"),
        (record(time=-1), {"design": "B"}, "negative"),
        (record(time=0, recoveries=1), {"design": "III"}, "no time for a recovery"),
        (record(time_healthy=0.1), {"design": "IV"}, "without a recovery"),
        (record(time_sick=2), {"design": "IV"}, "more than the follow-up"),
        (record(began=1), {"entry": "began"}, "not a time of entry"),
        (record(), {"entry": "unifrom"}, "uniform"),
        (record(recoveries=1), {"zero": "relapse"}, 'contradicts `zero="relapse"`'),
        (record(), {"zero": "death,recovery"}, "no rate to estimate"),
        (record(), {"duration": None}, "needs `duration`"),
        (record(), {"design": "V"}, "`design`"),
        (record(), {"design": "A", "entry": "fixed"}, 'use `design="II"`'),
        (record(), {"design": "I", "interval": "lr"}, "no likelihood ratio"),
        (record(), {"design": "IV", "duration": None, "check": 9}, "needs its `duration`"),
        (record(), {"check_interval": "lr"}, "needs `check=N`"),
        ({"status": ["sick"]}, {}, "needs a column 'state'"),
        (totals(0, 0, 0), {}, "no subjects"),
        (totals(60), {}, "cannot outnumber subjects"),
        (totals(losses=51), {}, "fewer than the relapses and losses"),
        (totals(relapses=3), {}, 'Use `design="I"`'),
        (totals(), {"design": "III"}, "holds totals"),
        (totals(), {"zero": "death"}, 'contradicts `zero="death"`'),
        ({"subjects": [9], "deaths": [1]}, {}, '`zero="recovery"`'),
    ],
)
def test_bad_input_is_named(data, keywords, message):
    with pytest.raises(InputError, match=message):
        sojourn.followup(data, **{"design": "II", "duration": 1} | keywords)


def test_times_that_contradict_fixed_entry_are_pointed_out(examples):
    result = sojourn.followup(examples / "followup_staggered.csv", design="III", duration=3)
    assert any("If they entered late" in note for note in result.notes)


def test_plots(subjects):
    result = sojourn.followup(subjects, design="IIb", duration=3)
    death = result.tables["rates"].iloc[0]
    limits = result.plot(ax=Figure().subplots()).lines[0].get_xdata()
    assert list(limits) == [death["lower"], death["upper"]]
    bars = result.plot("outcomes", Figure().subplots()).patches
    assert sum(bar.get_width() for bar in bars) == 200
