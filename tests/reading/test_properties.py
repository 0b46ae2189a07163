"""What is written in a supported form reads back, and any text gives a result or an InputError."""

import csv
import gzip
import io
from contextlib import suppress
from datetime import date, datetime

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from sojourn import InputError, NotEstimableError
from sojourn.reading import read_table
from sojourn.reading.design import build_design
from sojourn.reading.elapsed import read_times
from sojourn.reading.formula import TRANSFORMS, parse_formula
from sojourn.reading.lifetimes import LifetimeColumns, read_lifetimes

OFTEN = settings(max_examples=150)
DATE_FORMS = {
    "%Y-%m-%d": None,
    "%Y%m%d": None,
    "%d/%m/%Y": "dmy",
    "%m/%d/%y": "mdy",
    "%d.%m.%Y": "dmy",
    "%d-%b-%y": None,
    "%d%b%Y": None,
    "%A, %B %d, %Y": None,
    "%a %dth of %B %Y": None,
    "%Y年%m月%d日": None,
    "%Y년 %m월 %d일": None,
    "%d%b%Y:%H:%M:%S": None,
    "%d%b%y:%H:%M:%S": None,
    "%a %b %d %H:%M:%S %Y": None,
    "%a, %d %b %Y %H:%M:%S GMT": None,
    "%B %d, %Y at %I:%M:%S %p": None,
    "%Y-%m-%dT%H:%M:%SZ": None,
}


def made_of(*pieces, most=8):
    """Text that is nearly right far more often than random characters are."""
    piece = st.sampled_from(pieces) | st.sampled_from(pieces) | st.text(max_size=2)
    return st.lists(piece, max_size=most).map("".join)


@pytest.mark.parametrize("form", DATE_FORMS)
@given(st.lists(st.datetimes(datetime(1970, 1, 1), datetime(2025, 1, 1)), min_size=1, max_size=5))
def test_dates_read_back(form, moments):
    timed = "%M" in form
    moments = [m.replace(microsecond=0) if timed else datetime(*m.timetuple()[:3]) for m in moments]
    table = read_table({"x": [m.strftime(form) for m in moments]}, {"date_order": DATE_FORMS[form]})
    assert read_times(table, "x", "seconds").tolist() == [
        (m - min(moments)).total_seconds() for m in moments
    ]


@given(st.lists(st.dates(date(1950, 1, 1), date(2060, 1, 1)), min_size=1, max_size=5))
def test_serial_dates_read_back(days):
    table = read_table({"x": [(day - date(1899, 12, 30)).days for day in days]}, {})
    assert (7 * read_times(table, "x", "weeks")).round(6).tolist() == [
        (day - min(days)).days for day in days
    ]


@OFTEN
@given(
    st.lists(st.integers(-(10**12), 10**12), min_size=1, max_size=5),
    st.sampled_from([",.", ".,", " ,", "'.", "\u202f,"]),
    st.sampled_from(
        [("{}", "-{}"), ("${}", "(${})"), ("{} €", "{}- €"), ("{} DR", "{} CR"), ("{}", "{}Cr")]
    ),
)
def test_numbers_read_back(cents, marks, signs):
    digits = [f"{abs(each) / 100:,.2f}".translate(str.maketrans(",.", marks)) for each in cents]
    texts = [signs[each < 0].format(text) for each, text in zip(cents, digits, strict=True)]
    assert read_table({"x": texts}, {}).numbers("x").tolist() == [each / 100 for each in cents]


@given(st.lists(st.integers(0, 10**8), min_size=1, max_size=5))
def test_durations_read_back(seconds):
    texts = [f"{each // 3600}:{each // 60 % 60:02}:{each % 60:02}" for each in seconds]
    np.testing.assert_allclose(3600 * read_table({"x": texts}, {}).numbers("x"), seconds)


PIECES = "0 1 12 31 2016 9999 201601 43000 - / . , : + > < ( ) $ e % CR Jan Mon T Z 年 * NA #N/A F"
CELLS = made_of(*PIECES.split(), " ", most=6)
PIECES_OF_FILES = 'time a 1 20 3.5 , , ; " Total Mean (h) 4+ - NA'
PIECES_OF_FORMULAS = "x g 1 2 + - * : / ^ ( ) ) , ` ~ C( K"


@settings(max_examples=300)
@given(st.lists(CELLS, min_size=1, max_size=3))
def test_any_cells_give_a_column_or_an_input_error(cells):
    table = read_table({"x": cells}, {})
    for read in (
        table.numbers,
        table.events,
        lambda name: table.labels(name).codes,
        lambda name: read_times(table, name, "years"),
    ):
        with suppress(InputError):
            assert len(read("x")) == len(cells)


KEYWORDS = [
    {},
    {"time": "a"},
    {"time": "a", "event": "b"},
    {"time": "a", "event": "b", "failed_value": ""},
    {"time": "a", "censored": "b"},
    {"time": "a", "upper": "b"},
    {"time": "a", "upper": "b", "event": "c"},
    {"start": "a", "end": "b"},
    {"start": "a", "end": "b", "study_end": "2020-01-05", "event": "c"},
    {"start": "a", "end": "b", "study_end": "c", "unit": "months"},
]
KINDS_OF_CELL = [
    [None, 0, 1],
    [None, 0, 5, 70.5, 1500, np.inf],
    ["", "*", "3", "40+", "<7", "0+", "1:30"],
    ["Left", "Right", "Interval", "Exact", "F", ""],
    ["", "2016-01", "2016-01-09", "2020-01", "1900-01-01", "9999-12-31", 43000],
]
COLUMNS = st.sampled_from(KINDS_OF_CELL).flatmap(
    lambda cells: st.lists(st.sampled_from(cells), min_size=3, max_size=3)
)


@settings(max_examples=400)
@given(COLUMNS, COLUMNS, COLUMNS, st.sampled_from(KEYWORDS), st.booleans())
def test_any_columns_give_lifetimes_or_an_input_error(a, b, c, keywords, drop):
    table = read_table({"a": a, "b": b, "c": c}, {"drop_missing": drop})
    with suppress(InputError):
        units, table = read_lifetimes(table, LifetimeColumns(**keywords))
        assert len(units.lower) == len(table)
        assert (units.lower <= units.upper).all() and (units.upper > 0).all()
        assert (np.isfinite(units.lower) | np.isfinite(units.upper)).all()


def laid_out(rows, form):
    if form == "aligned":
        return "".join("".join(f"{cell:>14}" for cell in row) + "\n" for row in rows)
    if form == "left aligned":
        return "".join("".join(f"{cell:<14}" for cell in row) + "\n" for row in rows)
    if form == "write.table":
        named = [[f'"{cell}"' for cell in rows[0]]]
        named += [[f'"{n}"', f'"{row[0]}"', *map(str, row[1:])] for n, row in enumerate(rows) if n]
        return "".join(" ".join(row) + "\n" for row in named)
    text = io.StringIO()
    csv.writer(text, delimiter=form).writerows(rows)
    return text.getvalue()


@pytest.mark.parametrize("form", [",", ";", "\t", "|", "aligned", "left aligned", "write.table"])
@settings(max_examples=40)
@given(
    rows=st.lists(
        st.tuples(
            st.sampled_from(["north yard", "bay 2", "Zoë", "x"]),
            st.integers(1, 10**6),
            st.integers(0, 1),
        ),
        min_size=2,
        max_size=12,
    ),
    second=st.sampled_from([None, ("", "(h)", "0/1"), ("Where", "Time on test", "Did it fail?")]),
    title=st.booleans(),
    total=st.booleans(),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
    packed=st.booleans(),
)
def test_a_table_in_any_layout_reads_back(
    tmp_path_factory, rows, form, second, title, total, encoding, packed
):
    sites, hours, failed = map(list, zip(*rows, strict=True))
    lines = [("site", "hours", "failed"), *rows]
    if second and form != "write.table":
        lines.insert(1, second)
    if total and form != "write.table":
        lines.append(("Total", sum(hours), sum(failed)))
    text = ("Fan test\n\n" if title else "") + laid_out(lines, form)
    path = tmp_path_factory.getbasetemp() / "layout"
    path.write_bytes(gzip.compress(text.encode(encoding)) if packed else text.encode(encoding))
    table = read_table(path, {})
    labels = table.labels("site")
    assert [labels.levels[code] for code in labels.codes] == sites
    assert (table.numbers("hours").tolist(), table.events("failed").tolist()) == (hours, failed)


@settings(max_examples=300)
@given(
    made_of(
        *[
            "time",
            "a",
            "1",
            "20",
            "3.5",
            ",",
            ",",
            ";",
            '"',
            "Total",
            "Mean",
            "(h)",
            "4+",
            "-",
            "NA",
        ],
        "\n",
        "\n",
        "\n",
        " ",
        "  ",
        "\t",
        "\r",
        most=40,
    )
)
def test_any_text_gives_a_table_or_an_input_error(tmp_path_factory, text):
    path = tmp_path_factory.getbasetemp() / "any"
    path.write_bytes(text.encode())
    with suppress(InputError):
        table = read_table(path, {})
        units, _ = read_lifetimes(table, LifetimeColumns())
        assert len(units.lower) == len(table)


VARIABLES = {"x": np.array([1.5, 2, 3.25]), "y z": np.array([4.0, 0.5, 2]), "g": list("aba")}
OPERATIONS = {"+": np.add, "-": np.subtract, "*": np.multiply, "/": np.divide}
FUNCTIONS = {
    "abs({})": np.abs,
    "(-{})": np.negative,
    "({})^2": np.square,
    "log(abs({}) + 1)": lambda value: np.log(np.abs(value) + 1),
    "arrhenius(abs({}) + 300, kelvin)": lambda value: 11604.518 / (np.abs(value) + 300),
}


def larger(parts):
    """Pairs of a text and its value, from such pairs."""

    def joined(one, sign, other):
        with np.errstate(all="ignore"):
            return f"({one[0]} {sign} {other[0]})", OPERATIONS[sign](one[1], other[1])

    def called(form, one):
        with np.errstate(all="ignore"):
            return form.format(one[0]), FUNCTIONS[form](one[1])

    signs, forms = st.sampled_from(list(OPERATIONS)), st.sampled_from(list(FUNCTIONS))
    return st.builds(joined, parts, signs, parts) | st.builds(called, forms, parts)


LEAVES = st.sampled_from([("x", VARIABLES["x"]), ("`y z`", VARIABLES["y z"]), ("2.5e-1", 0.25)])


@OFTEN
@given(st.recursive(LEAVES, larger, max_leaves=6).filter(lambda pair: np.isfinite(pair[1]).all()))
def test_arithmetic_reads_back(pair):
    table = read_table(VARIABLES, {})
    design = build_design(parse_formula(f"I(x + {pair[0]})", table.columns), table)
    np.testing.assert_allclose(design.columns[0], VARIABLES["x"] + pair[1], atol=1e-9)


@settings(max_examples=300)
@given(made_of(*PIECES_OF_FORMULAS.split(), "y z", *(f"{name}(" for name in TRANSFORMS)))
def test_any_formula_gives_a_design_or_a_refusal(text):
    table = read_table(VARIABLES, {})
    with suppress(InputError, NotEstimableError):
        design = build_design(parse_formula(text, table.columns), table)
        assert np.isfinite(design.matrix(len(table))).all()
