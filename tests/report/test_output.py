"""Every kind of output, on a result full of awkward text and numbers."""

import base64
import csv
import hashlib
import json
import os
import pickle
import re
from dataclasses import replace
from typing import Unpack

import matplotlib
import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from matplotlib.figure import Figure

from sojourn import InputError, Result
from sojourn.command import command
from sojourn.keywords.common import COMMON
from sojourn.keywords.common import TABLE as TABLE_FILE
from sojourn.keywords.flags import Command, Flag
from sojourn.keywords.types import Options
from sojourn.reading import read_table
from sojourn.report import terminal
from sojourn.report.charts import plain, render
from sojourn.report.document import Document
from sojourn.report.text import number

LABELS = [
    "=1+1",
    "<script>x</script>",
    "[bold]a\x1b[2J",
    r"_$\frac$ 轴承",
    "-1",
    "<r>&</r>",
    "{=A1}",
]


def draw(ax):
    for index, label in enumerate(LABELS):
        ax.plot([0, 1], [0, index], label=plain(label))
    ax.legend()


TABLE = pd.DataFrame(
    {
        "name": LABELS,
        "vintage": 1995,
        "estimate": [22797.3, -0.5, 1e-9, np.nan, np.inf, 0.1 + 0.2, 123456789.0],
        "count": pd.array([1, None, 3, 4, 5, 6, 7], dtype="Int64"),
        "lower_status": "ok",
        "upper_status": ["ok"] * 6 + ["open"],
    }
)
DOCUMENT = Document(
    "A <title>",
    f"It is {LABELS[1]}.",
    {"loglik": np.float64(-1985.4321), "limit": np.inf, "modes": ["a", "b"], "fine": np.True_},
    {"data": TABLE, "empty": TABLE[:0]},
    [LABELS[2]],
    {"lines": draw, "again": draw},
)


@command(
    Command("probe", "", {"Options": (Flag("time", "COL", "A column."),), **COMMON}, TABLE_FILE)
)
def probe(data: str, *, time: str, level: float = 0.95, seed: int = 1, **options: Unpack[Options]):
    table = read_table(data, options)
    table.numbers(time)
    return Result(DOCUMENT, [table.source])


@pytest.fixture
def save(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "data.csv").write_text("t\n1\n")
    return lambda data="data.csv", **keywords: probe(data, **{"time": "t", **keywords})


@pytest.mark.parametrize(
    ("value", "text"),
    [
        (22797.3, "22,797"),
        (0.000123456, "0.00012346"),
        (-1.5, "-1.5"),
        (99999.7, "100,000"),
        (9.99999, "10"),
        (1234567.8, "1,234,568"),
        (2.5e-9, "2.5e-9"),
        (-0.0, "0"),
        (np.inf, "inf"),
    ],
)
def test_figures(value, text):
    assert number(value) == text


@given(st.floats(-1e300, 1e300))
def test_a_figure_keeps_five_digits(value):
    assert float(number(value).replace(",", "")) == pytest.approx(value, rel=5e-5, abs=1e-320)


def test_json_is_the_contract_and_all_that_is_printed(save, capsys):
    save(json=True, out="x.json")
    with open("x.json") as file:
        printed = capsys.readouterr().out
        assert file.read() == printed
    found = json.loads(printed)
    assert list(found) == ["format", "finding", "warnings", "summary", "tables", "notes"]
    assert found["summary"] == {
        "loglik": -1985.4321,
        "limit": None,
        "modes": ["a", "b"],
        "fine": True,
    }
    rows = found["tables"]["data"]
    assert [row["name"] for row in rows] == LABELS
    assert [row["estimate"] for row in rows][3:6] == [None, None, 0.1 + 0.2]
    assert (rows[1]["count"], found["tables"]["empty"]) == (None, [])


def test_the_terminal_view():
    text = repr(Result(DOCUMENT))
    for piece in ("22,797", "-1,985.432", "1995", "123,456,789", r"[bold]a\x1b[2J", "upper_status"):
        assert piece in text
    assert "\x1b" not in text and "lower_status" not in text


@pytest.mark.parametrize("width", [40, 80])
def test_a_wide_table_folds_and_loses_no_number(width, capsys, monkeypatch):
    values = 10_000 + np.arange(60).reshape(3, 20)
    frame = pd.DataFrame(values).add_prefix("c")
    frame.insert(0, "name", ["[red]first", "second", "third"])
    monkeypatch.setenv("COLUMNS", str(width))
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setattr("sys.stdout.isatty", lambda: True)
    terminal.show(replace(DOCUMENT, tables={"wide": frame}))
    text = re.sub(r"\x1b\[[\d;]*m", "", capsys.readouterr().out)
    assert max(map(len, text.splitlines())) <= width
    assert all(f"{value:,}" in text for value in values.flat)
    assert text.count("[red]first") == text.count("wide") > 1


def test_a_long_table_says_what_it_leaves_out_and_a_pipe_gets_it_all(capsys):
    document = replace(DOCUMENT, tables={"long": pd.DataFrame({"x": range(500)})})
    assert "460 more rows" in repr(Result(document))
    terminal.show(document)
    assert "\n499\n" in capsys.readouterr().out
    assert "long: 500 rows" in repr(Result(replace(document, unprinted=["long"])))


def test_a_long_table_shows_some_of_every_group():
    frame = pd.DataFrame({"account": ["meters"] * 50 + ["poles"] * 50, "rank": range(100)})
    text = repr(Result(replace(DOCUMENT, tables={"curves": frame})))
    assert (text.count("meters"), text.count("poles")) == (20, 20)
    assert "60 more rows" in text


def test_a_workbook_holds_text_as_text_and_numbers_as_numbers(save):
    save(out="x.XLSX")
    with open("x.XLSX", "rb") as file:
        book = openpyxl.load_workbook(file)
    assert book.sheetnames == ["summary", "data", "empty", "notes"]
    assert {cell.data_type for cell in book["data"]["A"]} == {"s"}
    assert book["data"]["A2"].value == "=1+1"
    assert [cell.value for cell in book["data"]["C"]][1:6] == [22797.3, -0.5, 1e-9, None, "inf"]


def test_csv_files_hold_no_formula(save):
    save(out="deep/tables")
    assert sorted(os.listdir("deep/tables")) == [
        "data.csv",
        "empty.csv",
        "notes.csv",
        "summary.csv",
    ]
    with open("deep/tables/data.csv", encoding="utf-8-sig") as file:
        rows = list(csv.DictReader(file))
    assert (rows[0]["name"], rows[4]["name"], rows[1]["estimate"]) == ("'=1+1", "-1", "-0.5")
    assert float(rows[5]["estimate"]) == 0.1 + 0.2


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("form", "start"), [("png", b"\x89PNG"), ("svg", b"<?xml"), ("pdf", b"%PDF")]
)
def test_plots_repeat_exactly_and_leave_matplotlib_alone(save, tmp_path, form, start):
    before = matplotlib.rcParams["font.size"], matplotlib.rcParams["axes.prop_cycle"]
    save(plot=f"x.{form}")
    content = (tmp_path / f"x.{form}").read_bytes()
    assert content.startswith(start) and content == render([draw, draw], form)
    assert (matplotlib.rcParams["font.size"], matplotlib.rcParams["axes.prop_cycle"]) == before


def test_a_crowded_plot_stays_small():
    points = np.random.default_rng(1).random((2, 20_000))
    assert len(render([lambda ax: ax.plot(*points, ".")], "svg")) < 500_000


def test_plot_draws_on_the_axes_given():
    ax = Figure().add_subplot()
    assert Result(DOCUMENT).plot(ax=ax) is ax
    assert len(ax.get_legend().get_texts()) == len(LABELS)
    with pytest.raises(InputError, match="Did you mean 'lines'"):
        Result(DOCUMENT).plot("line")


def test_the_page_is_in_order_escaped_and_traceable(save, tmp_path):
    result = save(report="x.html", seed=7)
    page = (tmp_path / "x.html").read_text("utf-8")
    checksum = hashlib.sha256(b"t\n1\n").hexdigest()
    pieces = [
        "It is &lt;script",
        "<img",
        "<table",
        "<h2>Notes",
        "sojourn.probe(",
        "<dd>7<",
        checksum,
    ]
    places = [page.index(piece) for piece in pieces]
    assert places == sorted(places)
    picture = base64.b64decode(re.search('base64,([^"]+)', page)[1]).decode()
    for text in (page, picture, result._repr_html_()):
        assert "<script" not in text and "&lt;script" in text and "\x1b" not in text


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"out": "x.csv"}, "`out` takes"),
        ({"out": ""}, "`out` takes"),
        ({"out": "data.csv/x"}, "is a file"),
        ({"out": "x" * 300 + ".json"}, "cannot write"),
        ({"report": "x.pdf"}, "`report` takes"),
        ({"report": "nowhere/x.html"}, "no folder"),
        ({"plot": True}, "`plot` takes"),
        ({"level": 95}, "`level`"),
        ({"sede": 1}, "Did you mean 'seed'"),
    ],
)
def test_keywords_are_checked_before_the_work(save, keywords, message):
    with pytest.raises(InputError, match=message):
        save("absent.csv", **keywords)


def test_a_required_keyword():
    with pytest.raises(InputError, match="probe needs `time`"):
        probe({"t": [1]})


def test_no_output_lands_on_the_input(save, tmp_path, monkeypatch):
    os.symlink("data.csv", "soft.json")
    os.link("data.csv", "hard.html")
    for keywords in ({"out": "."}, {"out": "soft.json"}, {"report": "hard.html"}):
        with pytest.raises(InputError, match="is an input"):
            save(**keywords)
    with open("data.csv") as file, pytest.raises(InputError, match="is an input"):
        monkeypatch.setattr("sys.stdin", file)
        save("-", out=".")
    assert sorted(os.listdir()) == ["data.csv", "hard.html", "soft.json"]
    assert (tmp_path / "data.csv").read_text() == "t\n1\n"


@pytest.mark.parametrize("error", [OSError(28, "No space left on device"), KeyboardInterrupt()])
def test_a_failed_write_leaves_things_as_they_were(save, tmp_path, monkeypatch, error):
    (tmp_path / "x.html").write_text("old")
    written = []

    def fsync(descriptor):
        written.append(descriptor)
        if len(written) == 5:
            raise error

    monkeypatch.setattr(os, "fsync", fsync)
    with pytest.raises(InputError if isinstance(error, OSError) else KeyboardInterrupt):
        save(out="new/tables", report="x.html")
    assert sorted(os.listdir()) == ["data.csv", "x.html"]
    assert (tmp_path / "x.html").read_text() == "old"


def test_a_result_is_lazy_frozen_and_pickles(monkeypatch):
    made = []
    monkeypatch.setattr(Result, "_describe", lambda _: made.append(1) or DOCUMENT)
    result = Result(None, [read_table({"t": [1]}, {}).source])
    assert made == []
    table = result.tables["data"]
    table.loc[0, "estimate"] = 0
    copy = pickle.loads(pickle.dumps(result))
    assert made == [1] and copy.tables["data"].equals(TABLE) and TABLE.estimate[0] == 22797.3
    with pytest.raises(AttributeError):
        copy.notes = []
