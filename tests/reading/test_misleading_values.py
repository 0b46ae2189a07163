"""Dates, temperatures, units, marks and rows that look like something they are not."""

from datetime import date, timedelta

import numpy as np
import pandas as pd
import pytest
from reading.units import FAILED, HOURS, LOGLIK, as_csv, fit, warned

from sojourn import InputError
from sojourn.reading import read_table
from sojourn.reading.elapsed import read_spans, read_times
from sojourn.report.document import warnings_among


def spans(start, end, unit=None, study_end=None, **options):
    """The lifetimes, and the warnings."""
    table = read_table({"on": start, "off": end}, options)
    lives, _ = read_spans(table, "on", "off", unit, study_end)
    return lives.tolist(), " ".join(warnings_among(table.notes))


@pytest.mark.parametrize("form", ["%Y%m", "%Y-%m", "%m/%Y", "%b-%y", "%B %Y", "%Ym%m", "%Y年%m月"])
def test_months_are_whole_months_apart(form):
    on, off = (
        [date(*each, 1).strftime(form) for each in pair]
        for pair in ([(2016, 11), (2017, 1)], [(2017, 2), (2019, 1)])
    )
    lives, warnings = spans(on, off, "months")
    assert lives == [3, 24] and "no day" in warnings


def test_a_month_is_not_before_a_day_within_it():
    lives, _ = spans(["2016-01", "2016-03"], ["2016-01-09", ""], study_end="2016-03-05")
    assert 0 < lives[0] < 9 and 0 < lives[1] < 5
    with pytest.raises(InputError, match="'201613' is not a year and month"):
        spans([201601] * 5 + [201613], [201801] * 6)


def test_serial_numbers_are_dates_beside_a_date_or_a_long_unit():
    days = (date(2020, 12, 31) - date(2017, 2, 11)).days  # 42777 is the earlier
    assert spans([42777], [None], study_end="2020-12-31") == ([days], "")
    assert spans([42777.5], ["2020-12-31"]) == ([days - 0.5], "")
    assert spans([42777], [42791], "weeks") == ([2], "")
    lives, warnings = spans(["2017-02-11", "42777"], ["2020-12-31"] * 2)
    assert lives == [days, days] and "serial number" in warnings
    assert "count from another day" in spans([20861], [None], study_end="2020-12-31")[1]


def test_subtracting_plain_numbers_is_doubted_unless_they_are_years_or_serials():
    assert "--upper" in spans([100, 300], [300, 600])[1]
    assert "--upper" in spans([20000, 30000], [30000, 40000])[1]
    assert spans([1990, 2001], [1995, 2020]) == ([5, 19], "")
    assert spans([42777], [42791]) == ([14], "")
    assert "not applied" in spans([1990], [1995], "days")[1]
    assert "year and month" in spans([2016.01, 2016.11, 2017.03], [2018.05] * 3)[1]


@pytest.mark.parametrize(
    "mark", ["1900-01-01", "1970-01-01", "1899-12-30", "1911-11-11", "0001-01-01"]
)
def test_a_placeholder_start(mark):
    on = ["2016-01-14", mark, "2016-05-04", mark, "2017-01-01"]
    assert f"'{mark}' (row 2, 4) looks like a placeholder" in spans(on, ["2019-01-01"] * 5)[1]


def test_a_placeholder_end():
    on, off = ["2016-01-01"] * 3, ["2016-01-11", "2099-12-31", "2016-01-21"]
    assert "placeholder" in spans(on, off)[1]
    assert spans(on, off, study_end="2016-01-31") == ([10, 30, 20], "")
    off[1] = "1900-01-01"
    with pytest.raises(InputError, match=r"before the start.*placeholder"):
        spans(on, off, study_end="2016-01-31")
    assert spans(on, off, study_end="2016-01-31", missing=off[1]) == ([10, 30, 20], "")


def test_old_plant_is_no_placeholder():
    on = [f"{year}-01-01" for year in (1960, 1965, 1970, 1984, 2003)]
    assert spans(on, ["2020-06-30"] * 5)[1] == ""


def test_dates_that_a_spreadsheet_may_have_swapped():
    off = ["2020-01-01"] * 3
    assert "swapped" in spans(["14/01/2016", date(2016, 4, 5), "23/08/2016"], off)[1]
    assert spans(["14/01/2016", date(2016, 4, 5), date(2016, 8, 23)], off)[1] == ""


def test_short_years_in_the_future_are_doubted():
    table = read_table({"x": ["03/14/65", "03/14/72"]}, {})
    read_times(table, "x")
    assert "was read as in 2065" in warnings_among(table.notes)[0]


def test_an_unknown_form_of_date_is_called_one():
    with pytest.raises(InputError, match="not a date in a known format"):
        spans(["14. Jänner 2016"], ["15. Jänner 2016"])


def test_durations():
    cells = ["120:30", "0:45:36", "1 day, 2:00:00", timedelta(hours=50), None]
    table = read_table({"x": cells}, {})
    np.testing.assert_allclose(table.numbers("x"), [120.5, 0.76, 26, 50, np.nan])
    assert read_times(table, "x", "days")[2] == 26 / 24 and not warnings_among(table.notes)
    assert spans(["8:00", "9:30"], ["17:30", ""], study_end="12:00")[0] == [4, 2.5]
    mixed = read_table({"x": ["120:30", 5]}, {})
    assert mixed.numbers("x").tolist() == [120.5, 5] and "may be days" in mixed.notes[0]


@pytest.fixture(scope="module")
def motors(examples):
    data = pd.read_csv(examples / "motors.csv").rename(columns={"hours": "time"})
    return data.assign(a=data["celsius"] + 273.15, b=data["celsius"] * 1.8 + 32)


@pytest.mark.parametrize("law", ["arrhenius", "eyring"])
@pytest.mark.parametrize(
    ("column", "scale", "at"), [("a", "kelvin", 403.15), ("b", "fahrenheit", 266)]
)
def test_scales_of_temperature(motors, law, column, scale, at):
    right = fit(motors, event="failed", formula=f"{law}(celsius)")
    assert f"write {law}({column}, {scale})" in warned(
        motors, event="failed", formula=f"{law}({column})"
    )
    for spelling in (scale, scale[0].upper()):
        told = fit(motors, event="failed", formula=f"{law}({column}, {spelling})")
        assert told.loglik == pytest.approx(right.loglik) and told.warnings == right.warnings
        np.testing.assert_allclose(
            told.quantile(0.1, {column: at})["estimate"],
            right.quantile(0.1, "celsius=130")["estimate"],
        )


@pytest.mark.parametrize(
    "formula", ["arrhenius(a, celsius)", "arrhenius(a - 273.15)", "arrhenius(temp_C)"]
)
def test_a_scale_that_is_told_is_not_doubted(motors, formula):
    data = motors.assign(temp_C=motors["celsius"] + 400)
    assert "Celsius" not in warned(data, event="failed", formula=formula)


def test_numbers_with_a_unit(motors):
    data = motors.assign(
        t=[f"{each} °C" for each in motors["celsius"]], k=[f"{each} K" for each in motors["a"]]
    )
    right = fit(motors, event="failed", formula="arrhenius(celsius)").loglik
    assert fit(data, event="failed", formula="arrhenius(t)").loglik == right
    with pytest.raises(InputError, match=r"is in kelvin. Write arrhenius\(k, kelvin\)"):
        fit(data, event="failed", formula="arrhenius(k)")
    mixed = {"time": HOURS, "v": ["500 V", "1 kV"] * 6, "lot": ["1A", "1B", "2A"] * 4}
    assert "plain numbers in one unit" in warned(mixed, formula="v")
    assert "with a unit" not in warned(mixed, formula="C(v) + lot")
    with pytest.raises(InputError, match="'500 V' is not a number"):
        fit(mixed, formula="log(v)")


@pytest.mark.parametrize(
    ("cells", "mark"),
    [
        ([1, -999, 3], -999),
        (np.array([1, -99.9, 3], np.float32), "-99.9"),
        (["1", "-999.000", "3"], "-999"),
        (["1", "Unknown", "3"], ["?", "unknown"]),
        (pd.Categorical([1, 99, 3]), 99),
        (np.array(["2020-01-01", "1900-01-01", "2020-01-03"], "M8[D]"), date(1900, 1, 1)),
    ],
)
def test_a_declared_mark_is_missing(cells, mark):
    before = list(cells)
    table = read_table({"x": cells}, {"missing": mark})
    assert table.empty("x").tolist() == [False, True, False]
    assert table.notes == ["In column 'x', --missing empties 1 cell."]
    assert list(cells) == before and len(table.labels("x").levels) == 2


UNITS = as_csv({"unit": [f"U{row}" for row in range(12)], "hours": HOURS, "failed": FAILED})


@pytest.mark.parametrize(
    "tail",
    [
        "MTBF (h),1480,\n",
        "Mittelwert,863.3,\n",
        "\nResults,,\nBeta,1.8,\nEta,970,\nB10,280,\nB50,790,\n",
        "Total,10360,7\nMean,863.33,0.58\n",
        "Std. dev.,471,\nN,12,12\n\nSource: the depot\n",
    ],
)
def test_summaries_are_left_out(saved, tail):
    result = fit(saved(UNITS + tail), time="hours", event="failed")
    assert result.loglik == pytest.approx(LOGLIK, abs=1e-4)
    assert "left out as summaries" in " ".join(result.notes)


@pytest.mark.parametrize(
    "tail",
    ["Formfaktor,1.8,1\n", "\nSteigung,1.8,\n", ",863.33,\n", "B10,280,1\n", "\n,1.8,Beta\n"],
)
def test_what_may_be_a_summary_is_kept_with_a_warning(saved, tail):
    table = read_table(saved(UNITS + tail), {})
    assert len(table) == 13 and "may be summaries" in warnings_among(table.notes)[0]


@pytest.mark.parametrize(
    "labels",
    [
        [f"B{row}" for row in range(1, 13)],
        [*["wear"] * 11, "crack"],
        [*["alpha"] * 6, *["beta"] * 6],
        [*(f"A-{row}" for row in range(11)), "X99"],
        ["Ann", "Bo", "Cy", "Di", "Ed", "Flo", "Gus", "Hal", "Ida", "Jo", "Kit", "Lu"],
    ],
)
def test_last_rows_that_are_data_pass_without_a_note(saved, labels):
    table = read_table(saved(as_csv({"label": labels, "hours": HOURS})), {})
    assert (len(table), table.notes) == (12, [])


def test_a_second_header_is_told_from_a_first_row_with_a_typo(saved):
    body = "".join(f"{hours},{'SF'[fails]}\n" for hours, fails in zip(HOURS, FAILED, strict=True))
    table = read_table(saved(f"hours,state\nTime on test,F or S\n{body}"), {})
    assert len(table) == 12 and "Row 2" in warnings_among(table.notes)[0]
    for first in ("unknown,F", "12O,Failed", "#REF!,#REF!"):
        assert len(read_table(saved(f"hours,state\n{first}\n{body}"), {})) == 13


def test_only_row_names_may_lack_a_header(saved):
    assert read_table(saved('"x"\t"y"\n"4"\t10\t1\n"9"\t20\t0\n'), {}).numbers("x").tolist() == [
        10,
        20,
    ]
    assert warnings_among(read_table(saved("x,y\n1,10,1\n2,20,0\n3,5,1\n"), {}).notes)
    with pytest.raises(InputError, match="row 2 has 3 cells"):
        read_table(saved("hours,failed\n120,5,1\n340,2,0\n415,0,1\n"), {})
