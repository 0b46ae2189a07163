"""From upload to download in a browser. `.ci/installs` also runs these on an installed wheel."""

import csv
import shlex
import shutil
from pathlib import Path

import openpyxl
import pytest
from page_driver import answer, settled

import sojourn


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    """Where the user keeps files, and runs the copied command."""
    monkeypatch.chdir(tmp_path)


def upload(page, file):
    with page.expect_navigation():
        page.get_by_label("Choose a file").set_input_files(shutil.copy(file, "."))


def download(page, words):
    with page.expect_download() as begun:
        page.get_by_text(words, exact=True).first.click()
    begun.value.save_as(begun.value.suggested_filename)
    return Path(begun.value.suggested_filename)


def cells(path):
    return {sheet.title: list(sheet.values) for sheet in openpyxl.load_workbook(path)}


def assert_the_command_repeats_it(page, run):
    page.get_by_role("button", name="Copy the command").click()
    page.wait_for_selector("#copied:has-text('Copied')")
    words = shlex.split(page.evaluate("navigator.clipboard.readText()"))
    for name in page.locator("#repeat a").all_inner_texts():
        if not Path(name).exists():
            download(page, name)
    status, _, errors = run(*words[1:], "--report", "own.html", "--out", "own.xlsx")
    assert (status, errors) == (0, "")
    own = Path("own.html").read_text("utf-8").replace(" --report own.html --out own.xlsx", "")
    assert download(page, "Download the report").read_text("utf-8") == own
    assert cells(download(page, "Download the workbook")) == cells("own.xlsx")
    assert page.locator(".report img").count() == own.count("<img") > 0
    assert page.locator(".report table").count() == own.count("<table") > 0
    assert all(page.evaluate("[...document.images].map(image => image.naturalWidth)"))
    assert page.evaluate("document.documentElement.scrollWidth <= innerWidth")
    return words


def test_a_life_fit(page, run, examples):
    upload(page, examples / "motors.csv")
    assert "17 failures and 23 survivors" in page.inner_text(".tally")
    assert page.locator(".role").all_inner_texts() == ["Age", "Marks failures"]
    page.get_by_label("How does life depend on stress").check()
    page.get_by_label("celsius", exact=True).select_option(label="Arrhenius, from °C")
    page.get_by_label("predict at celsius").fill("130")
    page.get_by_role("button", name="Add another: B life").click()
    page.keyboard.type("50%")
    finding = answer(page)
    assert "22,797" in finding and "calibrated" in finding
    assert "outside the range" in page.locator(".warning").first.inner_text()
    words = assert_the_command_repeats_it(page, run)
    assert "--quantile 0.1 --quantile 0.5 --interval auto" in " ".join(words)


def test_a_multi_state_fit(page, run, examples):
    upload(page, examples / "ward_paths.csv")
    assert "150 subjects" in page.inner_text(".tally")
    page.get_by_label("Chance of each state at time", exact=True).fill("7")
    expected = sojourn.states(
        "ward_paths.csv", time="days", exact="all", horizon=7, interval="auto"
    )
    assert answer(page) == expected.finding
    assert_the_command_repeats_it(page, run)


def test_a_depreciation_study(page, run, examples):
    ledger = examples / "plant_ledger_simulated.csv"
    upload(page, ledger)
    salvage = shutil.copy(examples / "plant_salvage_simulated.csv", ".")
    page.get_by_label("Salvage history").set_input_files(salvage)
    settled(page)
    assert "draft" in answer(page)
    with page.expect_navigation():
        page.get_by_role("link", name="Choose the curves").click()
    page.get_by_role("button", name="poles").click()
    page.wait_for_selector("h1:has-text('poles')")
    page.wait_for_load_state()
    drawn = page.get_attribute("#chosen", "points")
    page.get_by_label("Curve", exact=True).select_option("S1")
    page.get_by_label("Average life, years").fill("44")
    page.get_by_label("Net salvage").fill("-0.5")
    page.get_by_label("Book reserve").fill("560,000")
    page.get_by_label("Slide the average life").press("ArrowRight")
    page.wait_for_selector("#chosen[data-curve='44.5-S1']")
    settled(page)
    assert page.get_attribute("#chosen", "points") != drawn

    terms = {"curve": "44.5-S1", "net_salvage": "-0.5%", "reserve": 560_000}
    accrual = sojourn.plant.accrual(ledger, only="poles", as_of=2020, **terms).summary
    fit = sojourn.plant.aged(ledger, only="poles", compare="44.5-S1").tables["compared"]
    figures = page.locator(".figures dd").all_inner_texts()
    assert figures[:2] == [f"{accrual['annual']:,.0f}", f"{accrual['composite_rate']:.2%}"]
    assert figures[-1] == f"{fit['residual'].iloc[0]:.2f}"

    page.get_by_label("Final retirement").fill("soon")
    assert "year and month" in page.wait_for_selector("#retirement-error:not(:empty)").inner_text()
    page.get_by_label("Final retirement").clear()
    saved = csv.DictReader(download(page, "Save the terms file").read_text().splitlines())
    curves = {row["account"]: row["curve"] for row in saved}
    assert curves == {"poles": "44.5-S1", "meters": "20-L2"}
    assert "draft" not in answer(page, "Update the study")
    assert figures[0] in page.locator(".report tr", has_text="44.5-S1").first.inner_text()
    assert "terms.csv" in assert_the_command_repeats_it(page, run)
