"""What holds for every command, on the calls that the manual shows."""

import csv
import inspect
import io
import os
import pickle
import re
import shutil
from functools import partial
from pathlib import Path

import openpyxl
import pandas as pd
import pytest
from manual import COMMANDS, PAGES, calls_of
from write_flags import MARKED, flags_at

from sojourn.cli import call
from sojourn.keywords.types import Options, OutputOptions

UPRIGHT, SIDEWAYS = 672, 934  # CSS pixels between the margins, on A4 and Letter alike
PYTHON_ONLY = ("estimators",)  # functions, which no flag can give
READERS = [name for name, command in COMMANDS.items() if "Reading the file" in command.groups]


def flags_of(name):
    return [flag.keyword for flag in COMMANDS[name].flags]


@pytest.mark.parametrize("name", COMMANDS)
def test_flags_are_the_keywords(name):
    command = COMMANDS[name]
    parameters = inspect.signature(call.function_of(command)).parameters.values()
    named = [each.name for each in parameters if each.name not in ("options", *PYTHON_ONLY)]
    common = (Options if name in READERS else OutputOptions).__optional_keys__
    assert sorted(flags_of(name)) == sorted([*named[bool(command.argument) :], *common])


@pytest.mark.parametrize("name", COMMANDS)
def test_flags_are_in_the_reference_and_the_help(name, run):
    marks = [mark for page in PAGES for mark in MARKED.finditer(page.read_text("utf-8"))]
    assert set(COMMANDS[name].flags) <= {flag for mark in marks for flag in flags_at(mark)}
    status, shown, _ = run(*name.split(), "--help")
    assert status == 0
    listed = set(re.findall(r"--[a-z][a-z-]*", re.sub(r"\x1b\[[\d;]*m", "", shown)))
    assert {flag.spelled for flag in COMMANDS[name].flags} <= listed


@pytest.fixture(scope="module")
def browser():
    path = shutil.which("chromium") or shutil.which("chromium-browser")
    if path is None:
        assert os.environ.get("CI") != "true", "CI needs chromium on the PATH"
        pytest.skip("needs chromium on the PATH")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path)


@pytest.mark.parametrize("name", COMMANDS)
def test_the_report_opens_cleanly_in_a_browser(name, run, scratch, browser):
    status, _, errors = run(*calls_of(name)[0], "--report", "report.html")
    assert (status, errors) == (0, "")
    address, faults, requests = (scratch / "report.html").as_uri(), [], []
    with browser.new_context(offline=True, viewport={"width": UPRIGHT, "height": 900}) as context:
        page = context.new_page()
        page.on("console", lambda message: faults.append(message.text))
        page.on("pageerror", faults.append)
        page.on("request", lambda request: requests.append(request.url))
        page.goto(address)
        assert faults == []
        assert [url for url in requests if not url.startswith("data:")] == [address]
        assert page.inner_text(".finding")
        assert f"sojourn {name}" in page.inner_text("footer")
        widths = page.evaluate("[...document.images].map(image => image.naturalWidth)")
        assert all(widths) and (widths or name == "examples")
        assert page.evaluate("document.documentElement.scrollWidth") <= UPRIGHT
        page.emulate_media(media="print")
        for tables, room in (("table", SIDEWAYS), ("section:not(.sideways) table", UPRIGHT)):
            widths = page.eval_on_selector_all(tables, "all => all.map(each => each.offsetWidth)")
            assert max(widths, default=0) <= room, "a table runs off the paper"


@pytest.mark.parametrize("name", COMMANDS)
def test_the_result_pickles(name, run, scratch, monkeypatch):
    function, results = call.function_of(COMMANDS[name]), []

    def remembering(*args, **keywords):
        results.append(function(*args, **keywords))
        return results[0]

    monkeypatch.setattr(call, "function_of", lambda _: remembering)
    assert run(*min(calls_of(name), key=len))[0] == 0
    assert repr(pickle.loads(pickle.dumps(results[0]))) == repr(results[0])


def text_of(rows, delimiter=","):
    text = io.StringIO()
    csv.writer(text, delimiter=delimiter).writerows(rows)
    return text.getvalue()


def is_number(cell):
    return re.fullmatch(r"-?\d+(\.\d+)?", cell)


def unicode_text(rows):
    padded = [[f" {cell} " for cell in row] for row in rows[1:]]
    rows = [["Export of the depot"], [], [name.upper() for name in rows[0]], [], *padded]
    return text_of(rows, "\t").encode("utf-16"), []


def european(rows):
    body = [
        [cell.replace(".", ",") if is_number(cell) else cell for cell in row] for row in rows[1:]
    ]
    rows = [
        ["Prüfer", *rows[0]],
        *(["Zoë", *row] for row in body),
        ["Total"] + ["0"] * len(rows[0]),
    ]
    rows[-1][1:] = [
        f"{sum(map(float, cells)):f}".replace(".", ",") if all(map(is_number, cells)) else ""
        for cells in zip(*[[cell.replace(",", ".") for cell in row] for row in body], strict=True)
    ]
    return text_of(rows, ";").encode("cp1252"), ["--decimal", "comma"]


def workbook(rows):
    book, content = openpyxl.Workbook(), io.BytesIO()
    book.active.append(["Read me"])
    sheet = book.create_sheet("Data")
    for row in [["Title"], [], *rows]:
        sheet.append([float(cell) if is_number(cell) else cell for cell in row])
    book.save(content)
    return content.getvalue(), ["--sheet", "data"]


def parquet(rows):
    cells = [[float(cell) if is_number(cell) else cell or None for cell in row] for row in rows[1:]]
    return pd.DataFrame(cells, columns=rows[0]).to_parquet(), []


@pytest.fixture
def sample(name, scratch):
    """The command's shortest call in the manual, with "-" for its file, and the file's rows."""
    words, at = min(calls_of(name), key=len), len(name.split())
    rows = list(csv.reader(Path(words[at]).read_text("utf-8").splitlines()))
    return [*words[:at], "-", *words[at + 1 :]], rows


def pipe(monkeypatch, content):
    monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO(content)))


@pytest.mark.parametrize("name", READERS)
def test_messy_files_give_the_clean_result(sample, run_json, monkeypatch):
    words, rows = sample
    pipe(monkeypatch, text_of(rows).encode())
    clean = run_json(*words)
    for form in (unicode_text, european, workbook, parquet):
        content, flags = form(rows)
        pipe(monkeypatch, content)
        messy = run_json(*words, *flags)
        for part in ("summary", "tables"):  # a name keeps the case that the file gives it
            assert str(messy[part]).lower() == str(clean[part]).lower(), form.__name__
        assert form in (parquet,) or len(messy["notes"]) > len(clean["notes"])


@pytest.mark.parametrize("name", READERS)
def test_bad_rows_are_named_or_counted(sample, run, monkeypatch):
    words, rows = sample
    typos = [f"{cell}O" if is_number(cell) else cell for cell in rows[2]]
    gaps = ["gap"] + [""] * len(rows[0])
    labelled = [["remark", *rows[0]], *(["", *row] for row in rows[1:])]
    for damaged, flags, expected, message in [
        ([*rows[:2], typos, *rows[3:]], [], 2, "standard input, row 3, column"),
        ([*labelled[:2], gaps, *labelled[2:]], [], 2, "standard input, row 3, column"),
        ([*labelled[:2], gaps, *labelled[2:]], ["--drop-missing"], 0, "Left out 1 row"),
    ]:
        pipe(monkeypatch, text_of(damaged).encode())
        status, output, errors = run(*words, *flags)
        assert status == expected and message in output + errors, errors


@pytest.mark.parametrize("name", ["states", "passage"])
def test_dates_serve_as_times(name, examples):
    paths = pd.read_csv(examples / "pumps_simulated.csv")
    days = (paths.pop("months") * 1000).round()
    dates = (pd.Timestamp("1900-01-13") + pd.to_timedelta(days, "D")).dt.strftime("%d/%m/%Y")
    analyse = call.function_of(COMMANDS[name])
    keywords = {"id": "pump"} | ({"exact": "all"} if name == "states" else {"times": 1000})
    clean = analyse(paths.assign(time=days / 7), **keywords)
    dated = analyse(paths.assign(time=dates), unit="weeks", **keywords)
    for table, frame in clean.tables.items():
        pd.testing.assert_frame_equal(dated.tables[table], frame, rtol=1e-6)


def test_names_with_spaces_serve_in_a_formula(examples):
    motors = pd.read_csv(examples / "motors.csv")
    fit = partial(call.function_of(COMMANDS["fit"]), time="hours", event="failed")
    clean = fit(motors, formula="arrhenius(celsius)")
    spaced = motors.rename(columns={"celsius": " Oven Temp "})
    assert fit(spaced, formula="arrhenius(oven temp)").loglik == clean.loglik
