"""Workbooks, Parquet and data in memory."""

import sys
from datetime import date, timedelta
from decimal import Decimal

import numpy as np
import openpyxl
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

from sojourn import InputError
from sojourn.reading import read_table
from sojourn.reading.cells import arrow_input
from sojourn.reading.elapsed import read_times

COLUMNS = {
    "hours": [1.5, None, 3.0],
    "count": [1, None, 3],
    "failed": [True, False, True],
    "mode": ["b", None, "01"],
    "day": [date(2020, 1, 1), None, date(2020, 1, 31)],
}


def workbook(path, **sheets):
    book = openpyxl.Workbook()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(path)
    return path


def as_parquet(folder):
    pl.DataFrame(COLUMNS).write_parquet(folder / "data.bin")
    return folder / "data.bin"


def as_workbook(folder):
    rows = [[None, *row] for row in (COLUMNS, *zip(*COLUMNS.values(), strict=True))]
    return workbook(folder / "data.xlsx", data=[["Fans"], [], *rows, [None, 4.5, 4, None, "Total"]])


FORMS = {
    "dict": lambda _: COLUMNS,
    "pandas": lambda _: pd.DataFrame(COLUMNS, index=[7, 7, 2]),
    "pandas indexed": lambda _: pd.DataFrame(COLUMNS).set_index("hours"),
    "pandas nullable": lambda _: pd.DataFrame(COLUMNS).convert_dtypes(),
    "pandas objects": lambda _: pd.DataFrame(COLUMNS).astype(object),
    "pandas categories": lambda _: pd.DataFrame(COLUMNS).astype("category"),
    "pandas arrow": lambda _: pa.table(COLUMNS).to_pandas(types_mapper=pd.ArrowDtype),
    "pandas zoned": lambda _: pd.DataFrame(
        COLUMNS | {"day": pd.to_datetime(COLUMNS["day"], utc=True)}
    ),
    "series": lambda _: dict(pd.DataFrame(COLUMNS).items()),
    "polars": lambda _: pl.DataFrame(COLUMNS),
    "polars lazy": lambda _: pl.LazyFrame(COLUMNS).cast({"mode": pl.Categorical}),
    "polars series": lambda _: pl.DataFrame(COLUMNS).to_dict(),
    "arrow": lambda _: pa.table(COLUMNS),
    "parquet": as_parquet,
    "workbook": as_workbook,
}


@pytest.mark.parametrize("form", FORMS)
def test_every_container_reads_alike(form, tmp_path):
    data = FORMS[form](tmp_path)
    table = read_table(data, {})
    np.testing.assert_array_equal(table.numbers("hours"), [1.5, np.nan, 3])
    np.testing.assert_array_equal(read_times(table, "day"), [0, np.nan, 30])
    assert table.events("failed").tolist() == [True, False, True]
    assert table.labels("count").levels == ("1", "3")
    assert table.labels("day").levels == ("2020-01-01", "2020-01-31")
    assert table.labels("mode").levels == ("01", "b")
    assert table.labels("mode").codes.tolist() == [1, -1, 0]
    assert len(read_table(data, {"drop_missing": True}).complete(COLUMNS)) == 2
    assert len(table.source.checksum()) == 64


@pytest.mark.parametrize("wrap", [dict, lambda data: pd.DataFrame(data, copy=False), pl.DataFrame])
@pytest.mark.parametrize("rows", [20, 100_000])
def test_only_short_columns_of_floats_are_copied(wrap, rows):
    values = np.linspace(1, 2, rows)
    table = read_table(wrap({"x": values}), {}).complete(["x"])
    assert np.shares_memory(table.numbers("x"), values) == (rows > 20)


def test_arrow_never_holds_the_bytes_of_a_file():
    content = b"a,b" * 100
    references = sys.getrefcount(content)
    reader = arrow_input(content)
    assert sys.getrefcount(content) == references
    assert reader.read() == content


def test_less_common_columns():
    table = read_table(
        {
            "masked": np.ma.array([1.0, 2.0], mask=[False, True]),
            "money": [Decimal("1.234"), Decimal(2)],
            "span": pd.to_timedelta([timedelta(hours=36), timedelta(days=2)]),
            "spans": [timedelta(hours=36), timedelta(days=2)],
            "single": np.array([0.1, 2], dtype=np.float32),
            "dose": pd.Categorical([5, 1], categories=[9, 5, 1]),
            3: range(2),
        },
        {},
    )
    np.testing.assert_array_equal(table.numbers("masked"), [1, np.nan])
    assert table.numbers("money").tolist() == [1.234, 2]
    assert table.numbers("span").tolist() == table.numbers("spans").tolist() == [1.5, 2]
    assert read_times(table, "span", "hours").tolist() == [36, 48]
    assert table.labels("single").levels == ("0.1", "2")
    assert table.labels("dose").levels == ("5", "1")
    assert not table.is_numeric("dose")
    assert table.numbers(3).tolist() == [0, 1]


@pytest.mark.parametrize(
    ("data", "message"),
    [
        ([1, 2], "must be a path, a data frame or a dict of arrays, not list"),
        ({}, "no rows"),
        ({"x": 1}, "must be a list"),
        ({"x": np.ones((2, 2))}, "flat array"),
        ({"x": [1], "y": [1, 2]}, "has 2 values, but 'x' has 1"),
        ({"x": [1, 2j]}, "row 2"),
        ({"x": [1, [2]]}, "row 2"),
        ({"x": [1, 10**400]}, "row 2"),
        ({"x": np.array(["2020-01-01"], "M8[D]")}, "is a date"),
        (pd.DataFrame([[1, 2]], columns=["x", "x"]), "more than one column"),
    ],
)
def test_wrong_data(data, message):
    with pytest.raises(InputError, match=message):
        read_table(data, {}).numbers("x")


def test_the_checksum_follows_the_values():
    sums = [read_table({"x": [1.0, last]}, {}).source.checksum() for last in (2.0, 2.0, 3.0)]
    assert sums[0] == sums[1] != sums[2]


def test_sheets(tmp_path):
    path = workbook(tmp_path / "two.xlsx", Fans=[["x"], [1]], Pumps=[["x"], [2]])
    with pytest.raises(InputError, match="--sheet, one of: Fans, Pumps"):
        read_table(path, {})
    with pytest.raises(InputError, match="Did you mean 'Pumps'"):
        read_table(path, {"sheet": "pump"})
    assert read_table(path, {"sheet": "pumps"}).numbers("x")[0] == 2
    assert read_table(path, {"sheet": 2}).numbers("x")[0] == 1
    table = read_table(workbook(path, About=[["Read me"]], Fans=[["x"], [1]]), {})
    assert table.numbers("x")[0] == 1 and "Sheet 'Fans'" in table.notes[0]
    with pytest.raises(InputError, match="is empty"):
        read_table(workbook(tmp_path / "none.xlsx"), {})


@pytest.mark.parametrize(("cell", "shown"), [("#DIV/0!", "#DIV/0!"), ("=1+1", "no saved value")])
@pytest.mark.parametrize("last", [[], [[5, 6]]])
def test_a_broken_formula_does_not_pass_for_an_empty_cell(tmp_path, cell, shown, last):
    path = workbook(tmp_path / "x.xlsx", data=[["lower", "upper"], [1, 2], [3, cell], *last])
    with pytest.raises(InputError, match=f"row 3, column 'upper': .*{shown}"):
        read_table(path, {}).numbers("upper")


def test_a_stray_cell_in_the_far_corner_is_refused_before_loading(tmp_path):
    book = openpyxl.Workbook()
    book.active["A1"], book.active["XFD20000"] = "x", 1
    book.save(tmp_path / "x.xlsx")
    with pytest.raises(InputError, match="cells; the limit"):
        read_table(tmp_path / "x.xlsx", {})
