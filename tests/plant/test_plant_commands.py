import pickle

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

from sojourn import plant


def test_the_simulator_repeats_and_follows_its_curve():
    def ledger(seed):
        return plant.simulate(curve="10-O1", years="2000-2030", units=10**5, seed=seed).tables[
            "ledger"
        ]

    pd.testing.assert_frame_equal(ledger(1), ledger(1))
    assert not ledger(1).equals(ledger(2))
    first = ledger(1).query("vintage == 2000")
    expected = first["amount"].iloc[0] * np.array([0.025, *[0.05] * 19, 0.025])
    assert abs((-first["amount"][1:] - expected) / np.sqrt(expected)).max() < 4


def test_aged_on_the_shipped_ledger(run_json, examples):
    found = run_json("plant", "aged", examples / "plant_ledger_simulated.csv", "--family", "iowa")
    best = {row["account"]: row for row in found["tables"]["accounts"]}
    assert (best["poles"]["curve"], best["meters"]["curve"]) == ("R2", "L2")
    assert best["poles"]["average_life"] == pytest.approx(42, rel=0.02)
    assert {"curve", "average_life", "residual", "basis"} <= set(found["tables"]["curves"][0])
    assert any("Missing Iowa curves: L4, O2, O3, O4" in note for note in found["notes"])
    assert any("model-recalled" in note for note in found["notes"])


def test_unaged_on_the_shipped_totals(run_json, examples):
    found = run_json("plant", "unaged", examples / "plant_unaged_simulated.csv")
    best = found["tables"]["curves"][0]
    assert (best["curve"], best["basis"]) == ("R3", "filing")
    assert best["average_life"] == pytest.approx(30, rel=0.02)


def test_accrual_on_the_shipped_vintages(run_json, examples):
    flags = ["--curve", "42-R2", "--as-of", "2020", "--net-salvage", "-26"]
    found = run_json("plant", "accrual", examples / "plant_vintages_simulated.csv", *flags)
    assert found["summary"]["composite_rate"] == pytest.approx(0.03)
    assert {"vintage", "remaining_life", "accrued", "annual"} <= set(found["tables"]["accrual"][0])


def test_exit_statuses(run, tmp_path):
    path = tmp_path / "ledger.csv"
    path.write_text("vintage,year,type,amount\n2000,2000,addition,9\n2000,2009,balance,9\n")
    assert run("plant", "aged", path)[0] == 3
    path.write_text("vintage,year,type,amount\n2000,2000,addition,9\n2000,2009,balance,8\n")
    status, _, errors = run("plant", "aged", path)
    assert status == 2
    assert "vintage 2000, year 2009" in " ".join(errors.split())


def test_every_plot_draws_with_an_awkward_account_name():
    simulated = plant.simulate(curve="15-S2", years="1980-2020")
    tables = {name: rows.assign(account="$a_{") for name, rows in simulated.tables.items()}
    ledgers = pd.concat([tables["ledger"].assign(account="$"), tables["ledger"]])
    results = {
        "survivors,ranking,bands,survivors $a_{": plant.aged(ledgers, shrinking=20, compare="9-SQ"),
        "record,differences,ranking": plant.unaged(tables["unaged"]),
        "accrual,remaining_life,forecast": plant.accrual(
            tables["vintages"], curve="15-S2", as_of=2020
        ),
        "activity": simulated,
    }
    for kinds, result in results.items():
        for kind in kinds.split(","):
            figure = Figure()
            ax = pickle.loads(pickle.dumps(result)).plot(kind, figure.add_subplot())
            figure.draw_without_rendering()
            assert ax.has_data()
            assert ax.get_xlabel()
