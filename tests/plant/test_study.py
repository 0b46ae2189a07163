import re

import openpyxl
import pandas as pd
import pytest

from sojourn import InputError, plant

EXPORT_CODES = "0=retirement,1=retirement,2=sale,3=transfer,7=outlier,8=balance,9=addition"
HOSTILE = "=1+1 <script>"


@pytest.fixture(autouse=True)
def _in_a_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture(scope="module")
def ledger(examples):
    others = [
        ("new", 2019, 2019, "addition", 50_000),
        ("new", 2019, 2020, "balance", 50_000),
        ("bad", 2000, 2000, "addition", 1000),
        ("bad", 2000, 2020, "balance", 700),
    ]
    rows = pd.read_csv(examples / "plant_ledger_simulated.csv")
    return pd.concat([rows, pd.DataFrame(others, columns=rows.columns)])


@pytest.fixture(scope="module")
def terms():
    return pd.DataFrame(
        {
            "account": ["poles", "new", "meters", "bad"],
            "description": ["Poles", HOSTILE, "Meters", "Unbalanced"],
            "group": ["Lines", "Plant", "Lines", "Plant"],
            "curve": ["42-R2", "60-R3", "25-L2", "30-SQ"],
            "net_salvage": ["(20)", "-10%", None, 0],
            "reserve": [560_000, 1000, 90_000, 0],
            "retirement": [None, "2050-06", None, None],
            "present_curve": ["48-R1.5", None, "20-L4", None],
            "present_rate": [2.4, "3%", 5.5, 1],
        }
    )


@pytest.fixture(scope="module")
def study(ledger, terms, examples):
    return plant.study(ledger, terms=terms, salvage=examples / "plant_salvage_simulated.csv")


def test_each_account_agrees_with_the_single_commands(study, ledger, terms, examples):
    found = study.tables["accounts"].set_index("account")
    for name, keywords in {
        "poles": {"curve": "42-R2", "net_salvage": -20, "reserve": 560_000},
        "new": {"curve": "60-R3", "net_salvage": -10, "reserve": 1000, "retirement": "2050-06"},
    }.items():
        alone = plant.accrual(ledger, only=name, as_of=2020, **keywords)
        assert found.loc[name, "annual"] == alone.summary["annual"]
    together = plant.accrual(ledger, terms=terms, as_of=2020).summary
    assert together["annual"] == pytest.approx(study.summary["annual"])
    life = plant.aged(ledger, only="poles", family="iowa", resample="years").summary
    assert found.loc["poles", "life_upper"] == life["life_upper"]
    ends = {"curve": f"{life['life_upper']}-R2", "net_salvage": -20, "reserve": 560_000}
    least = plant.accrual(ledger, only="poles", as_of=2020, **ends).summary["annual"]
    assert found.loc["poles", "annual_lower"] == pytest.approx(least)
    past = plant.salvage(examples / "plant_salvage_simulated.csv", only="poles").summary
    assert found.loc["poles", "past_salvage_percent"] == past["net_salvage_percent"]


def test_the_schedule_adds_up_by_group(study):
    schedule = study.tables["schedule"]
    assert schedule["description"].tolist() == [
        *("Poles", "Meters", "Total Lines", HOSTILE, "Unbalanced", "Total Plant", "Total")
    ]
    for column in ("cost", "annual", "present_annual", "change"):
        sums = schedule.groupby("row")[column].sum()
        assert sums.tolist() == pytest.approx([study.summary[column]] * 3)
        assert schedule[column][2] == pytest.approx(schedule[column][:2].sum())
    known = schedule.dropna(subset="cost")
    assert (known["composite_rate"] * known["cost"]).tolist() == pytest.approx(
        known["annual"].tolist()
    )
    assert known["change"].tolist() == pytest.approx(
        (known["annual"] - known["present_rate"] * known["cost"]).tolist()
    )
    assert known.query("row == 'account'")["present_rate"].tolist() == [0.024, 0.055, 0.03]


def test_what_is_doubtful_is_said(study):
    assert study.summary["accounts_without_result"] == 1
    problems = study.tables["problems"].set_index("account")["stops"].to_dict()
    assert problems == {"bad": True, "new": False}
    assert any("Account meters: The proposed life of 25" in note for note in study.notes)
    assert any("R2: Its area and mean life are right, but only" in each for each in study.warnings)


def test_the_page_has_the_schedule_first_and_an_exhibit_for_every_account(study, tmp_path):
    study.report("study.html")
    page = (tmp_path / "study.html").read_text()
    first, _, *accounts, _ = page.split('<section class="exhibit')[1:]
    assert "31 December 2020" in first and "Bulletin 125" in first
    assert f"{study.summary['composite_rate']:.2%}" in first and "2.40%" in first
    titles = [re.search(r"<h2>Account (\w+)", each)[1] for each in accounts]
    assert titles == ["poles", "meters", "new", "bad"]
    for part in ("survivor curves", "life table", "net salvage", "accrual by vintage"):
        assert f"Account poles: {part}" in accounts[0]
    assert "<script>" not in page and "moments" not in page


def test_the_workbook_is_formatted_and_keeps_numbers_and_text_as_they_are(ledger, terms):
    summary = plant.study(ledger, terms=terms, out="study.xlsx").summary
    book = openpyxl.load_workbook("study.xlsx")
    assert book.sheetnames[0] == "Summary schedule"
    assert {"Account poles", "Account bad", "accrual", "terms"} <= set(book.sheetnames)
    cells = [cell for row in book.worksheets[0] for cell in row]
    rate = next(cell for cell in cells if cell.value == pytest.approx(summary["composite_rate"]))
    assert rate.number_format.endswith("0.00%") and rate.font.bold
    assert next(cell for cell in cells if cell.value == HOSTILE).data_type == "s"


def test_a_draft_gives_the_same_study_and_an_edited_one_is_kept(ledger, tmp_path):
    draft, path = plant.study(ledger), tmp_path / "draft_terms.csv"
    assert pd.read_csv(path)["curve"].fillna("").tolist() == ["", "20-L2", "", "42.2-R2"]
    assert plant.study(ledger, terms=path).summary["annual"] == draft.summary["annual"]
    edited = path.read_text().replace("42.2", "45")
    path.write_text(edited)
    assert any("draft_terms_2.csv" in warning for warning in plant.study(ledger).warnings)
    assert path.read_text() == edited


def test_an_earlier_date_sees_nothing_later(ledger, terms):
    early = plant.study(ledger, terms=terms, as_of=2010, only="poles")
    cut = plant.study(ledger[ledger["year"] <= 2010], terms=terms[:1], only="poles")
    pd.testing.assert_frame_equal(early.tables["schedule"], cut.tables["schedule"])
    pd.testing.assert_frame_equal(early.tables["life_table"], cut.tables["life_table"])


def test_a_ledger_without_accounts(ledger, tmp_path):
    poles = ledger[ledger["account"] == "poles"].drop(columns="account")
    draft = plant.study(poles, report="one.html", out="one.xlsx")
    assert plant.study(poles, terms="draft_terms.csv").summary["annual"] == draft.summary["annual"]
    assert "<h2>All plant</h2>" in (tmp_path / "one.html").read_text()


def test_missing_and_surplus_terms_are_warned_of(ledger, terms):
    given = pd.concat([terms[:1], terms[:1].assign(account="gone")]).assign(
        present_rate=0.024, reserv=1
    )
    result = plant.study(ledger, terms=given)
    assert result.summary["present_rate"] == pytest.approx(0.024)
    for words in (
        "not in the data",
        "meters has no curve",
        "read as fractions",
        "not used: reserv",
    ):
        assert any(words in warning for warning in result.warnings)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"curve": "42-R9"}, "row 1, column 'curve': there is no curve"),
        ({"net_salvage": -0.2}, "row 1, column 'net_salvage' is in percent"),
        ({"retirement": "2019-06"}, "no life remains"),
        ({"account": "poles"}, "row 2, column 'account'.*repeated"),
        ({"terminal_salvage": 5}, "life-span account"),
    ],
)
def test_bad_terms_are_refused_by_row(ledger, terms, change, message):
    with pytest.raises(InputError, match=message):
        plant.study(ledger, terms=terms.assign(**change))


@pytest.mark.parametrize("written", ["\u221212.5", "12.5-", "(12.5%)", "-12,5 %"])
def test_the_ways_to_write_a_percentage(written):
    terms = {"curve": ["9-SQ"], "net_salvage": [written]}
    result = plant.accrual({"vintage": [2019], "cost": [1]}, terms=terms, as_of=2020)
    assert result.summary["net_salvage_percent"] == -12.5


def test_the_export_goes_to_a_study_unedited(shared, run_json):
    path = shared / "cases" / "plant" / "export.csv"
    found = run_json("plant", "study", path, "--type-codes", EXPORT_CODES)
    rows = pd.read_csv(path)
    assert found["summary"]["cost"] == rows.loc[rows["Transaction Code"] == 8, "Amount"].sum()
    assert (found["summary"]["accounts"], found["summary"]["accounts_without_result"]) == (10, 0)
    assert found["tables"]["schedule"][0]["description"] == "Structures - Steam"
