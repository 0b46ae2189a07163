"""What holds of every plot and report, whichever family makes it."""

import os
import re
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import matplotlib
import numpy as np
import pandas as pd
import pytest
from matplotlib.colors import to_hex
from matplotlib.figure import Figure
from report.gallery import CALLS, EXAMPLES, result_of

from sojourn import InputError
from sojourn.report.charts import COLOURS, draw_chart, render
from sojourn.report.document import Document, Doubt, Provenance
from sojourn.report.exhibits import Exhibit, Facts
from sojourn.report.page import as_page
from sojourn.report.units import TimeUnit


def drawn(name, kind=None, ax=None, **keywords):
    ax = Figure(layout="constrained").add_subplot() if ax is None else ax
    return draw_chart(result_of(name)._document.plots, kind, ax, **keywords)


def labelled_ticks(axis):
    low, high = sorted(axis.get_view_interval())
    places = axis.get_majorticklocs()
    labels = axis.get_major_formatter().format_ticks(places)
    return [text for at, text in zip(places, labels, strict=True) if text and low <= at <= high]


def legend_of(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


def page_of(**parts):
    document = replace(Document("Title", "Finding.", {}, {}), **parts)
    return as_page(document, Provenance("", 1, []))


@pytest.fixture
def settings_locked(monkeypatch):
    """A change that is undone at once would still reach other threads."""

    def refuse(self, *args):
        assert self is not matplotlib.rcParams, f"rcParams was changed: {args}"

    before = dict(matplotlib.rcParams.copy())
    with monkeypatch.context() as patch:
        patch.setattr(matplotlib.RcParams, "__setitem__", refuse)
        patch.setattr(matplotlib, "rc_context", None)
        yield
    assert dict(matplotlib.rcParams.copy()) == before


@pytest.mark.parametrize("name", CALLS)
def test_every_plot_is_labelled_and_takes_a_colour_and_a_name(name, settings_locked):
    kinds = result_of(name)._document.plots
    assert kinds
    for kind in kinds:
        ax = drawn(name, kind, color="#123456", label="Lot $7$")
        ax.figure.draw_without_rendering()
        assert ax.get_title(), kind
        for axis in (ax.xaxis, ax.yaxis) if ax.axison else ():
            ticks = labelled_ticks(axis)
            assert len(set(ticks)) >= 2, (kind, ticks)
            assert not any("$" in text for text in ticks), kind
        assert not ax.axison or ax.get_xlabel(), kind
        assert "row of" not in ax.get_xlabel().lower()
        assert any(text.startswith(r"Lot \$7\$") for text in legend_of(ax)), kind
        used = {to_hex(line.get_color()).upper() for line in ax.lines}
        assert not used & set(COLOURS), kind


@pytest.mark.parametrize(
    "limits", [(1e-9, 1e9), (1, 1e4), (700, 3000), (41, 43), (1000.01, 1000.02), (1e-200, 1e200)]
)
def test_a_log_axis_has_ticks_at_any_zoom(limits):
    ax = drawn("fans", "profile")
    ax.set_xlim(limits)
    assert 3 <= len(set(labelled_ticks(ax.xaxis))) <= 10


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("limits", [(1, 99), (1e-4, 0.01), (41, 43), (99, 99.999), (0, 100)])
def test_the_paper_has_ticks_at_any_zoom(limits):
    ax = drawn("fans")
    ax.set_ylim(limits)
    ax.figure.draw_without_rendering()
    assert ax.get_ylim() == limits
    assert len(set(labelled_ticks(ax.yaxis))) >= 3


def test_files_are_the_same_from_threads_and_change_no_setting(settings_locked):
    plots = result_of("followup")._document.plots
    jobs = [([draw], form) for draw in plots.values() for form in ("svg", "png", "pdf")]
    with ThreadPoolExecutor(4) as pool:
        together = list(pool.map(lambda job: render(*job), jobs))
    assert together == [render(*job) for job in jobs]
    assert b">Rate per unit of time</text>" in together[0]


def test_a_thread_gets_a_figure_that_pyplot_does_not_hold():
    found = []
    thread = threading.Thread(target=lambda: found.append(result_of("followup").plot()))
    thread.start()
    thread.join()
    assert found[0].lines and found[0].figure.canvas.manager is None


@pytest.mark.parametrize("backend", ["nonsense", "module://no_such_backend", "svg"])
def test_any_backend_serves(backend, tmp_path):
    program = f"""
import os, sys, sojourn
curve = sojourn.km({str(EXAMPLES / "fans.csv")!r}, time="hours", event="failed", plot="a.png")
assert "matplotlib.pyplot" not in sys.modules and os.environ["MPLBACKEND"] == {backend!r}
curve.plot().figure.savefig("b.png")
if {backend!r} == "svg":
    assert sys.modules["matplotlib"].get_backend() == "svg"
"""
    environment = {**os.environ, "MPLBACKEND": backend, "DISPLAY": ""}
    command = [sys.executable, "-c", program]
    done = subprocess.run(command, env=environment, cwd=tmp_path, capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "")
    assert all((tmp_path / name).read_bytes()[:4] == b"\x89PNG" for name in ("a.png", "b.png"))


def test_two_results_share_the_axes():
    ax = drawn("fans", color="red", label="Fans")
    drawn("wheels", ax=ax, color="green", label="Wheels")
    fans, wheels, key = legend_of(ax)
    assert fans == "Fans: shape 1.06, scale 26,297; 12 failed, 58 suspended"
    assert wheels.startswith("Wheels: sigma 0.72") and key == "suspension"
    assert ax.get_ylim()[0] < min(ax.lines[0].get_ydata())
    with pytest.raises(InputError, match="`color` takes one colour"):
        drawn("fans", color="blurple")


@pytest.mark.parametrize(
    ("name", "amount"),
    [
        ("hours", "2 hours"),
        ("Time to failure (hrs)", "2 hours"),
        ("age_years", "2 years"),
        ("time", "2"),
        (None, "2"),
        ("column 1", "2"),
        ("Thousand miles", "2 (in units of 'Thousand miles')"),
        ("hours_x100", "2 (in units of 'hours_x100')"),
    ],
)
def test_a_column_names_its_unit_only_if_nothing_else_is_in_it(name, amount):
    assert TimeUnit.named(name).amount(2) == amount


def test_a_page_withholds_only_long_tables_and_heads_them_in_words():
    short, long = pd.DataFrame({"se": [0.125]}), pd.DataFrame({"x": range(5000, 5200)})
    page = page_of(tables={"hazards": short, "paths": long}, unprinted=["hazards", "paths"])
    for piece in ("Observed hazard rates", ">Standard error<", "0.125", "200 rows"):
        assert piece in page
    assert "5,100" not in page


def test_a_wide_table_continues_below_with_its_names():
    values = 100_000 + np.arange(60).reshape(2, 30)
    frame = pd.DataFrame(values).add_prefix("c")
    frame.insert(0, "name", ["first_row", "second_row"])
    page = page_of(tables={"wide": frame})
    assert all(page.count(f">{value:,}<") == 1 for value in values.flat)
    assert page.count("first_row") == page.count("<table") >= 3


def test_an_exhibit_opens_with_its_warnings():
    page = page_of(exhibits=[Exhibit("a", "A", [Facts([("Cost", "12")]), Doubt("Beware.")])])
    assert page.index("Beware.") < page.index("<dt>Cost")


def test_shape_and_scale_are_shown_before_the_intercept():
    fit = result_of("fans")
    for text in (repr(fit), fit._repr_html_()):
        assert re.findall(r"\b(scale|Intercept)\b", text) == ["scale", "Intercept"]
    assert list(fit.tables)[:2] == ["parameters", "derived"]
