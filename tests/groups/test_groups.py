"""`fit --by`: each group's numbers are those of its fit alone, whatever the others hold."""

import json
import pickle
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import sojourn
from sojourn.life.groups import api
from sojourn.report.charts import render

FIGURES = ["estimate", "se", "lower", "upper"]


@pytest.fixture
def batched(monkeypatch):
    """A batch for a handful of groups, which are quick to fit alone too."""
    monkeypatch.setattr(api, "FEW_GROUPS", 0)


def lots(groups=6, seed=1, fewest=12, most=45):
    """Groups of unequal size, shuffled, whose lives differ by orders of magnitude."""
    rng = np.random.default_rng(seed)
    lot = rng.permutation(np.repeat(np.arange(groups), rng.integers(fewest, most, groups)))
    size, scale = len(lot), np.exp(rng.normal(4, 3, groups))[lot]
    x, maker = rng.normal(50, 5, size), rng.choice(["a", "b"], size)
    life = scale * np.exp(0.05 * (x - 50)) * rng.weibull(2, size)
    end = scale * rng.uniform(0.7, 2.5, size)
    time, failed = np.minimum(life, end), life < end
    seen = np.floor(time / scale * 4) * scale / 4
    return pd.DataFrame(
        {"lot": lot, "time": time, "failed": failed * 1, "x": x, "maker": maker}
        | {"n": rng.integers(0, 4, size), "w": rng.uniform(0.5, 2, size)}
        | {"began": time * rng.uniform(0.1, 0.6, size) * (rng.random(size) < 0.4)}
        | {"low": np.where(failed, seen, time), "high": np.where(failed, seen + scale / 4, np.nan)}
        | {"why": np.where(failed, rng.choice(["wear", "crack"], size), "")}
    )


def assert_same(mine, alone, rtol=1e-6):
    mine = mine.drop(columns="group").reset_index(drop=True)[list(alone)]
    pd.testing.assert_frame_equal(mine, pd.DataFrame(alone), rtol=rtol, atol=0, check_dtype=False)


def assert_as_alone(data, **call):
    fits = sojourn.fit(data, by="lot", **call)
    tables = fits.tables
    for lot, rows in data.groupby("lot"):
        own = tables["groups"].set_index("group").loc[str(lot)]
        try:
            alone = sojourn.fit(rows.drop(columns="lot"), **call)
        except sojourn.NotEstimableError as error:
            assert (own["status"], own["reason"]) == ("not_estimable", str(error))
            continue
        assert own["loglik"] == pytest.approx(alone.loglik, abs=1e-8)
        assert [own["units"], own["failures"]] == [alone.summary[k] for k in ("units", "failures")]
        for name, table in alone.tables.items():
            mine = tables[name][tables[name]["group"] == str(lot)]
            assert_same(mine, table.drop(columns=["group", "row"], errors="ignore"))
    return fits


EVENT = {"event": "failed"}
ASKED = {"quantile": 0.1, "survival": [0, 40], "mean": True}
IN_A_BATCH = [
    EVENT | ASKED,
    EVENT | ASKED | {"formula": "x + maker", "at": "x=50,maker=b", "interval": "wald"},
    EVENT | ASKED | {"formula": "x * maker", "at": "x=45,maker=a", "dist": "lognormal"},
    EVENT | {"count": "n", "dist": "loglogistic", "side": "lower", "level": 0.9, "quantile": 0.5},
    EVENT | {"entry": "began", "count": "n", "formula": "x"},
    EVENT | {"entry": "began", "dist": "sev", "mean": True},
    EVENT | {"dist": "frechet", "quantile": 0.1},
    EVENT | {"dist": "exponential", "formula": "eyring(x)", "at": "x=50", "survival": 30},
    EVENT | {"fix": ["shape=2", "x=0.05"], "formula": "x", "at": "x=40", "mean": True},
    EVENT | {"components": 2, "quantile": 0.1},
    {"time": "low", "upper": "high", "formula": "x", "at": "x=50", "quantile": 0.1},
]


@pytest.mark.parametrize("call", IN_A_BATCH, ids=str)
def test_a_batch_gives_each_group_its_numbers_alone(call, batched):
    fits = assert_as_alone(lots(), **call)
    assert len(fits._fits.apart) <= 1
    assert any("in a batch" in note for note in fits.notes)


@pytest.mark.parametrize(
    "call",
    [
        EVENT | {"hazard": 10, "given": 5, "quantile": 0.5, "interval": "wald"},
        EVENT | {"dist": "gamma", "interval": "wald"},
        EVENT | {"dist": "best", "interval": "wald"},
        EVENT | {"weight": "w"},
        EVENT | {"entry": "began", "dist": "lognormal", "interval": "wald"},
        EVENT | {"formula": "x", "tests": True, "interval": "wald"},
        EVENT | {"rank_regression": True, "forecast": 5},
        EVENT | {"interval": "bootstrap", "replications": 99, "seed": 3},
        {"mode": "why", "quantile": 0.1, "interval": "wald"},
    ],
    ids=str,
)
def test_what_no_batch_serves_is_done_group_by_group(call, batched):
    fits = assert_as_alone(lots(3), **call)
    assert fits.finding.startswith("Of 3 groups by 'lot', 3 have a fit.")


def test_an_exponential_group_has_its_total_time_over_its_failures():
    data = lots(60)
    table = sojourn.fit(data, by="lot", dist="exponential", **EVENT).mean(interval="wald")
    totals = data.groupby("lot")[["time", "failed"]].sum()
    mean = totals["time"] / totals["failed"]
    assert table["group"].tolist() == list(map(str, range(60)))
    np.testing.assert_allclose(table["estimate"], mean, rtol=1e-8)
    np.testing.assert_allclose(table["se"], mean / np.sqrt(totals["failed"]), rtol=1e-4)


def test_auto_decides_for_each_group(batched):
    data = pd.concat([lots(1, 2, 10, 11), lots(1, 3, 80, 81).assign(lot=1)])
    fits = assert_as_alone(data, interval="auto", replications=99, **EVENT)
    for table in (fits.tables["parameters"], fits.parameters()):
        assert table["interval"].tolist() == ["calibrated"] * 2 + ["lr"] * 2
    assert not fits.warnings


def spoiled():
    data = lots(9).sort_values("lot", ignore_index=True).astype({"time": object})
    first = data.groupby("lot").head(1).index
    data.loc[data["lot"] == 0, "failed"] = 0
    data.loc[data["lot"] == 1, "x"] = 50.0
    data.loc[data["lot"] == 2, "failed"] = 0
    data.loc[first[2], ["failed", "x", "time"]] = 1, 99.0, 1e-3
    data.loc[first[3:6], "time"] = -1.0, "12x", None
    data.loc[first[6], "x"] = np.inf
    return data, first


@pytest.mark.parametrize("few", [0, 50])
def test_a_bad_group_is_named_and_stops_no_other(few, monkeypatch):
    monkeypatch.setattr(api, "FEW_GROUPS", few)
    data, first = spoiled()
    call = EVENT | {"formula": "x", "interval": "wald"}
    fits = sojourn.fit(data, by="lot", **call)
    groups = fits.tables["groups"]
    assert groups["status"].tolist() == ["not_estimable"] * 3 + ["invalid"] * 4 + ["ok"] * 2
    causes = [
        "no failures",
        "same value",
        "no finite estimate",
        "negative",
        "12x",
        "missing",
        "finite",
    ]
    for code, cause in enumerate(causes):
        assert cause in groups["reason"][code]
        assert code < 3 or f"row {first[code] + 1}," in groups["reason"][code]
        assert any(f"no fit of group '{code}'" in each and cause in each for each in fits.warnings)
        with pytest.raises(sojourn.SojournError, match=cause):
            fits.group(code)
    table = fits.parameters()
    assert len(table) == 27
    assert table[FIGURES][:21].isna().all(axis=None)
    assert len(table.attrs["warnings"]) == 7
    assert_same(table[-3:], sojourn.fit(data[data["lot"] == 8], **call).parameters())


def test_a_typo_in_each_of_many_groups():
    data = lots(60).astype({"time": object})
    rows = data.groupby("lot").head(1).sort_values("lot").index[:40]
    data.loc[rows, "time"] = [f"{k}x" for k in range(40)]
    fits = sojourn.fit(data, by="lot", interval="wald", **EVENT)
    reasons = fits.tables["groups"]["reason"]
    assert all(f"'{k}x'" in reasons[k] for k in range(40))
    assert fits.summary["fitted"] == 20
    assert any("27 more" in warning for warning in fits.warnings)


def test_a_group_that_lacks_a_level_is_fitted_without_it(batched):
    data = lots(3, fewest=40)
    data["maker"] = np.where((data["lot"] == 1) & (data["maker"] == "a"), "c", data["maker"])
    data.loc[(data["lot"] == 2) & (data["x"] > 53), "maker"] = "c"
    assert_as_alone(data, formula="maker", interval="wald", **EVENT)


def test_codes_and_marks_mean_what_the_whole_file_shows(tmp_path):
    rows = ["a;1,250;2", "a;2,500;2", "a;3,125;1", "b;1,5;2", "b;2,25;2", "b;4;1", "c;3;1", "c;4;1"]
    (path := tmp_path / "lots.csv").write_text("\n".join(["lot;time;status", *rows]))
    fits = sojourn.fit(path, event="status", failed_value=2, by="lot", dist="exponential")
    assert fits.tables["groups"]["status"].tolist() == ["ok", "ok", "bound_only"]
    assert fits.mean()["estimate"].tolist() == pytest.approx([6.875 / 2, 7.75 / 2, np.inf])


def test_rows_that_are_left_out_are_counted():
    data = lots(3)
    data.loc[data["lot"] == 1, "x"] = np.nan
    fits = sojourn.fit(data, by="lot", formula="x", drop_missing=True, **EVENT)
    assert fits.tables["groups"]["status"].tolist() == ["ok", "invalid", "ok"]
    assert any(note.startswith(f"Left out {data['x'].isna().sum()} rows") for note in fits.notes)


def test_a_batch_warns_of_the_groups_that_would_be_warned_alone(batched):
    data = lots(12)
    call = EVENT | {"formula": "x", "at": "x=58", "survival": 60, "interval": "wald"}
    notes = sojourn.fit(data, by="lot", **call).tables["notes"]
    alone = {lot: sojourn.fit(rows, **call).warnings for lot, rows in data.groupby("lot")}
    for words in ("outside the range", "far beyond"):
        warned = [str(lot) for lot in alone if any(words in each for each in alone[lot])]
        assert 0 < len(warned) < 12
        assert notes["group"][notes["note"].str.contains(words)].tolist() == warned


@pytest.mark.parametrize(
    ("call", "message"),
    [
        ({"by": "lott"}, "Did you mean 'lot'"),
        ({"formula": "C(lot)"}, "within a group it has only one value"),
        ({"nevada": True}, "no column of groups"),
        ({"forecast": 5, "forecast_by": "maker"}, "cannot go together"),
        ({"formula": "x", "quantile": 0.1}, "^A prediction needs a value of 'x'"),
        ({"tests": True}, "needs terms to test"),
        ({"time": "maker"}, "No group has a fit"),
    ],
)
def test_what_makes_no_sense_is_refused(call, message):
    with pytest.raises(sojourn.InputError, match=message):
        sojourn.fit(lots(3), **{"by": "lot", **EVENT, **call})


def test_a_row_without_a_group_and_groups_without_failures_are_refused():
    data = lots(3)
    with pytest.raises(sojourn.InputError, match="column 'lot': the value is missing"):
        sojourn.fit(data.assign(lot=data["lot"].where(data.index > 0)), by="lot", **EVENT)
    with pytest.raises(sojourn.NotEstimableError, match="no failures"):
        sojourn.fit(data.assign(failed=0), by="lot", **EVENT)
    fits = sojourn.fit(data, by="lot", **EVENT)
    with pytest.raises(sojourn.InputError, match="cannot be compared"):
        sojourn.compare(fits, fits)
    with pytest.raises(sojourn.InputError, match="There is no group '7'"):
        fits.group(7)


def test_methods_give_each_groups_rows(batched):
    data, call = lots(3), EVENT | {"formula": "x"}
    fits, alone = sojourn.fit(data, by="lot", **call), sojourn.fit(data[data["lot"] == 1], **call)
    for ask in (
        lambda fit: fit.parameters("wald", level=0.8),
        lambda fit: fit.quantile([0.1, 0.5], at=["x=45", "x=55"]),
        lambda fit: fit.survival(30, at="x=50", given=10, interval="wald"),
        lambda fit: fit.hazard(30, at="x=50", interval="wald"),
        lambda fit: fit.bootstrap(5, seed=2),
        lambda fit: fit.check(5, "wald"),
    ):
        table = ask(fits)
        assert_same(table[table["group"] == "1"], ask(alone))
    covariance = fits.covariance().query("group == '1'")
    assert_same(covariance, alone.covariance().rename_axis("name").reset_index())
    assert fits.group(1).loglik == alone.loglik
    assert fits.aic == pytest.approx(sum(fits.group(k).aic for k in range(3)))


def test_predict_finds_each_rows_group():
    data = lots(3).set_index(np.arange(len(lots(3)))[::-1])
    data.loc[data["lot"] == 0, "failed"] = 0
    fits = sojourn.fit(data, by="lot", formula="x", **EVENT)
    found = fits.predict(data, survival="time", interval="wald")
    assert found.index.equals(data.index)
    assert found["estimate"].isna().equals(data["lot"] == 0)
    assert "no fit of group '0'" in found.attrs["warnings"][0]
    rows = data[data["lot"] == 2]
    alone = sojourn.fit(rows, formula="x", **EVENT).predict(rows, survival="time", interval="wald")
    np.testing.assert_array_equal(found.loc[rows.index, FIGURES], alone[FIGURES])
    with pytest.raises(sojourn.InputError, match="'5' is not in the fitted data"):
        fits.predict(data.assign(lot=5), mean=True)


@pytest.mark.parametrize("call", [EVENT | {"formula": "x"}, {"mode": "why", "weight": "w"}])
def test_a_fit_is_saved_and_pickled_with_its_bad_groups(call, tmp_path, batched):
    data = lots(3)
    data.loc[0, "time"] = -1
    fits = sojourn.fit(data, by="lot", interval="wald", **call)
    fits.save(tmp_path / "lots.sojourn")
    for again in (sojourn.load(tmp_path / "lots.sojourn"), pickle.loads(pickle.dumps(fits))):
        assert isinstance(again, sojourn.GroupedFit)
        assert (again.finding, again.notes) == (fits.finding, fits.notes)
        pd.testing.assert_frame_equal(again.parameters(), fits.parameters())
    one = fits.group((data["lot"][0] + 1) % 3)
    one.save(tmp_path / "one.sojourn")
    assert sojourn.load(tmp_path / "one.sojourn").loglik == one.loglik


@settings(max_examples=10, deadline=None, derandomize=True)
@given(st.integers(0, 1000), st.floats(1e-6, 1e6))
def test_order_units_and_counts_change_nothing(seed, unit):
    data = lots(55, seed, 8, 30)
    repeated = data.loc[data.index.repeat(data["n"])].sample(frac=1, random_state=seed)
    repeated = pd.concat([repeated, data.drop_duplicates("lot").assign(time=0.0, failed=0)])
    counted = sojourn.fit(data, by="lot", count="n", **EVENT).quantile(0.1)
    listed = sojourn.fit(repeated.assign(time=repeated["time"] * unit), by="lot", **EVENT)
    ends = ["estimate", "lower", "upper"]
    np.testing.assert_allclose(listed.quantile(0.1)[ends], counted[ends] * unit, rtol=1e-5)


@pytest.mark.parametrize("groups", [1, 9, 500])
def test_the_plot_shows_each_estimate(groups):
    fits = sojourn.fit(lots(groups), by="lot", quantile=0.1, interval="wald", **EVENT)
    from matplotlib.figure import Figure

    ax = fits.plot(ax=Figure().subplots())
    estimates = fits.tables["predictions"]["estimate"]
    assert sorted(ax.lines[0].get_xdata()) == sorted(estimates)
    assert ax.get_xlim()[0] < estimates.min() <= estimates.max() < ax.get_xlim()[1]
    assert render(list(fits._plots().values()), "png").startswith(b"\x89PNG")


def test_the_command_writes_its_files(run, examples, tmp_path):
    flags = "--time", "hours", "--event", "failed", "--by", "celsius", "--quantile", 0.1
    page = tmp_path / "motors.html"
    status, out, _ = run("fit", examples / "motors.csv", *flags, "--json", "--report", page)
    answer = json.loads(out)
    assert (status, answer["summary"]["groups"], answer["summary"]["fitted"]) == (0, 4, 3)
    assert "no fit of group '150'" in answer["warnings"][0]
    assert "--fix" in answer["warnings"][0]
    assert "<svg" in page.read_text() or "<img" in page.read_text()


def test_groups_never_wait_for_numba():
    program = (
        "import sojourn, sys, numpy as n; lot = n.arange(900) % 90; t = n.arange(900) % 97 + 1;"
        "[sojourn.fit({'time': t, 'lot': lot % k}, by='lot').tables for k in (3, 90)];"
        "sys.exit('numba' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", program], check=False).returncode == 0
