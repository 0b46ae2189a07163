"""Numbers, labels, events and dates, as they are written in cells."""

from datetime import date

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from sojourn import InputError
from sojourn.reading import read_table
from sojourn.reading.elapsed import read_spans, read_times


def column(*cells, **options):
    return read_table({"x": list(cells)}, options)


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("1,234.5", 1234.5),
        ("1.234,5", 1234.5),
        ("1,234,567", 1234567),
        ("1.234.567", 1234567),
        ("12,34,567.5", 1234567.5),
        ("1 234,5", 1234.5),
        ("1'234.5", 1234.5),
        ("0,125", 0.125),
        ("1234,567", 1234.567),
        ("1.234", 1.234),
        ("$1,234", 1234),
        ("($1,234.50)", -1234.5),
        ("$ (12)", -12),
        ("-$12", -12),
        ("12,50 €", 12.5),
        ("kr. 12,50", 12.5),
        ("$ -", 0),
        ("12-", -12),
        ("\u221212", -12),
        ("\uff11\uff12", 12),
        ("1,5E-3", 0.0015),
        ("+.5", 0.5),
    ],
)
def test_numbers(text, value):
    assert column(text).numbers("x").tolist() == [value]


@pytest.mark.parametrize(
    "text",
    [
        "1,23,4",
        "1.2.3",
        "12%",
        "5k",
        "10²",
        "12+",
        "<5",
        "1_000",
        "0x10",
        "1 2",
        "(5",
        "--5",
        "1e",
        "1e999",
        "inf",
        "#DIV/0!",
        "2020-01-02",
        "1/2",
        "3-4",
    ],
)
def test_what_is_not_a_number(text):
    with pytest.raises(InputError, match="row 2, column 'x'"):
        column("7", text).numbers("x")


def test_a_grouped_number_is_settled_by_a_flag_or_by_other_cells():
    with pytest.raises(InputError, match=r"'1,234' could be 1234 or 1\.234.*--decimal"):
        column("1,234", "56").numbers("x")
    assert column("1,234", decimal="point").numbers("x")[0] == 1234
    assert column("1,234", decimal="comma").numbers("x")[0] == 1.234
    assert column("1.234", decimal=",").numbers("x")[0] == 1234
    assert column("1,234", "5,5").numbers("x")[0] == 1.234
    table = read_table({"x": ["1,234"], "y": ["0.5"]}, {})
    assert table.numbers("x")[0] == 1234
    assert "--decimal" in table.notes[0]


def test_a_point_is_in_doubt_between_semicolons(tmp_path):
    path = tmp_path / "x.csv"
    path.write_text("x;y\n8.064;1\n408;0\n")
    with pytest.raises(InputError, match="--decimal"):
        read_table(path, {}).numbers("x")
    path.write_text('x,y\n8.064,"1,2"\n408,0\n')
    with pytest.raises(InputError, match="--decimal"):
        read_table(path, {}).numbers("x")


def test_cells_that_disagree_are_refused():
    with pytest.raises(InputError, match=r"row 3.*'3,5' is not a number with a decimal point"):
        column("1.5", "2.5", "3,5").numbers("x")
    with pytest.raises(InputError, match="as --decimal says"):
        column("1.5", decimal="comma").numbers("x")
    with pytest.raises(InputError, match=r"is not in \$"):
        column("$1", "€2").numbers("x")


def test_a_stored_number_is_never_read_as_text():
    assert column(1.234, "5,5", "1.000,5").numbers("x").tolist() == [1.234, 5.5, 1000.5]


def test_missing_and_infinite():
    values = column("1", "", "NA", " - ", "Inf").numbers("x", infinite=True)
    np.testing.assert_array_equal(values, [1, np.nan, np.nan, np.nan, np.inf])


@given(st.lists(st.integers(-(10**12), 10**12), min_size=1), st.sampled_from([",.", ".,", " ,"]))
def test_accountants_money(cents, marks):
    texts = [f"{abs(each) / 100:,.2f}".translate(str.maketrans(",.", marks)) for each in cents]
    texts = [
        f"(${text})" if each < 0 else f"${text}" for text, each in zip(texts, cents, strict=True)
    ]
    assert column(*texts).numbers("x").tolist() == [each / 100 for each in cents]


def test_one_typo_does_not_make_labels():
    with pytest.raises(InputError, match=r"row 3, column 'x': '17O' is not a number"):
        column("150", "150", "17O").is_numeric("x")
    assert column("1,5", "NA").is_numeric("x")
    table = column("low", "high", "3")
    assert not table.is_numeric("x")
    assert "taken as labels" in table.notes[0]


@pytest.mark.parametrize(
    ("cells", "levels", "codes"),
    [
        (["10", "02", "01"], ("01", "02", "10"), [2, 1, 0]),
        (["01", "1", "1.0", "1"], ("01", "1"), [0, 1, 1, 1]),
        (["364.1", "364.10"], ("364.1", "364.10"), [0, 1]),
        ([10.0, 2.5, np.nan], ("2.5", "10"), [1, 0, -1]),
        (["wear", " Wear", "wear ", "crack", ""], ("crack", "wear"), [1, 1, 1, 0, -1]),
        (["NA", "EU", "None", None], ("EU", "NA", "None"), [1, 0, 2, -1]),
        (["dead", "dead.", "\uff44\uff45\uff41\uff44"], ("dead",), [0, 0, 0]),
        (["10", "9", "", "0"], ("0", "9", "10"), [2, 1, -1, 0]),
        (["9007199254740993", "9007199254740992"], (str(2**53), str(2**53 + 1)), [1, 0]),
        (["P-2", "p-10", "P-2"], ("p-10", "P-2"), [1, 0, 1]),
        (["1", "NA", "2"], ("1", "2"), [0, -1, 1]),
        ([2**53, 2**53 + 1], (str(2**53), str(2**53 + 1)), [0, 1]),
    ],
)
def test_labels(cells, levels, codes):
    labels = column(*cells).labels("x")
    assert (labels.levels, labels.codes.tolist()) == (levels, codes)


def test_labels_are_found_leniently_and_merging_is_told():
    table = column("Wear", "Wear", "WEAR", "01")
    labels = table.labels("x")
    assert [labels.find(each) for each in (" wear", 1, 1.0, "01", "rust")] == [1, 0, 0, 0, None]
    assert table.notes == ["In column 'x', 'WEAR' is taken as 'Wear'."]


@given(st.permutations(["a", "A", "b ", "B", "B", "c"]))
def test_levels_do_not_depend_on_row_order(cells):
    assert column(*cells).labels("x").levels == ("A", "B", "c")


@pytest.mark.parametrize(
    "pair",
    [
        (1, 0),
        (True, False),
        ("1.0", "0.0"),
        ("1E+00", "0E+00"),
        ("TRUE", "false"),
        ("T", "F"),
        ("Yes", "no"),
        ("y", "N"),
    ],
)
def test_yes_and_no_follow_the_convention(pair):
    assert column(*pair).events("x").tolist() == [True, False]
    assert column(*pair).events("x", reverse=True).tolist() == [False, True]


@pytest.mark.parametrize(
    "pair",
    [("F", "S"), ("f", "c"), ("Failed", "Suspended"), ("failed", "censored"), ("dead", "alive")],
)
def test_words_mean_what_they_say(pair):
    assert column(*pair).events("x").tolist() == [True, False]
    assert column(*pair).events("x", reverse=True).tolist() == [True, False]


@pytest.mark.parametrize(
    "cells", [(1, 2), (0, 1, 2), (-1, 1), (0.5, 1), ("failed", "faild"), ("T", "F", "S")]
)
def test_other_codings_are_asked_about(cells):
    with pytest.raises(InputError, match="--failed-value"):
        column(*cells).events("x")


def test_failed_value():
    assert column(1, 2).events("x", "2").tolist() == [False, True]
    assert column(0, 1, 2).events("x", "1,2").tolist() == [False, True, True]
    table = column("Broke", "ok", "lost")
    assert table.events("x", "broke").tolist() == [True, False, False]
    assert "'lost', 'ok' are taken as censored" in table.notes[0]
    with pytest.raises(InputError, match="'3' does not occur"):
        column(1, 2).events("x", 3)
    for cells in (["broke", "NA"], ["broke", None, "ok"]):
        with pytest.raises(InputError, match=r"row 2.*is missing"):
            column(*cells).events("x", "broke")


def test_an_event_column_named_censored_gets_a_warning():
    table = read_table({"censored": [0, 1]}, {})
    table.events("censored")
    assert "--censored" in table.notes[0]


@pytest.mark.parametrize(
    "form",
    [
        "%Y-%m-%d",
        "%Y/%m/%d",
        "%d/%m/%Y",
        "%m/%d/%Y",
        "%d.%m.%Y",
        "%d %b %Y",
        "%B %d, %Y",
        "%d-%b-%Y",
        "%d%b%Y",
        "%m/%d/%y",
        "%Y%m%d",
        "%d/%m/%Y 12:00 AM",
        "%Y-%m-%dT00:00:00Z",
    ],
)
def test_dates(form):
    days = [date(2020, 3, 4), date(2019, 12, 31), date(2021, 3, 4)]
    table = column(*(day.strftime(form) for day in days))
    assert read_times(table, "x").tolist() == [64, 0, 429]
    assert read_times(table, "x", "year").tolist() == [64 / 365.25, 0, 429 / 365.25]


def test_clocks_and_zones():
    table = column("2020-03-08 01:00-05:00", "2020-03-08T03:30:00-04:00", "8 Mar 2020 1:00 pm")
    assert read_times(table, "x", "hours").tolist() == [0, 1.5, 7]


def test_the_order_of_a_date_is_never_guessed():
    cells = ("03/04/2020", "04/04/2020")
    with pytest.raises(InputError, match=r"'03/04/2020' could be .* --date-order dmy or mdy"):
        read_times(column(*cells), "x")
    with pytest.raises(InputError, match="--date-order dmy or ymd"):
        read_times(column("20-03-14", "21-03-15"), "x")
    assert read_times(column(*cells, date_order="dmy"), "x")[1] == 1
    assert read_times(column(*cells, date_order="mdy"), "x")[1] == 31
    assert read_times(read_table({"x": cells, "y": ["13/04/2020", ""]}, {}), "x")[1] == 1


@pytest.mark.parametrize("wrong", ["30/02/2020", "04/13/2020", "soon", "17", "13/04/2020 25:00"])
def test_a_wrong_date_is_named(wrong):
    with pytest.raises(InputError, match=f"row 3, column 'x': '{wrong}' is not a date"):
        read_times(column("13/04/2020", "14/04/2020", wrong), "x")


def test_numbers_as_times():
    assert read_times(column(3, 5), "x", "years").tolist() == [3, 5]
    with pytest.raises(InputError, match="serial number"):
        read_times(column(43894, 43900), "x", "hours")
    with pytest.raises(InputError, match="--unit"):
        read_times(column(3, 5), "x", "ages")


def spans(start, end, unit=None, study_end=None):
    table = read_table({"start": start, "end": end, "seen": ["2020-01-21"] * len(start)}, {})
    return [each.tolist() for each in read_spans(table, "start", "end", unit, study_end)]


@pytest.mark.parametrize(
    "last",
    [
        "2020-01-21",
        "21/01/2020",
        "20200121",
        date(2020, 1, 21),
        np.datetime64("2020-01-21"),
        "seen",
    ],
)
def test_lifetimes_stop_at_the_study_end(last):
    ends = ["2020-01-14", "", "2020-06-01", "2020-01-21"]
    assert spans(["2020-01-07"] * 4, ends, "weeks", last) == [
        [1, 2, 2, 2],
        [True, False, False, True],
    ]


def test_lifetimes_from_years():
    assert spans([1990, 2000], [1995, None], study_end="2020") == [[5, 20], [True, False]]


@pytest.mark.parametrize(
    ("end", "last", "message"),
    [
        ("", None, "--study-end"),
        ("2020-01-01", None, "is before the start"),
        ("439", None, "is not a date"),
        ("", "2019-01-01", "is after --study-end"),
        ("", "2021", "--study-end must be a date"),
        ("", "03/04/2021", "--date-order"),
    ],
)
def test_wrong_lifetimes(end, last, message):
    with pytest.raises(InputError, match=message):
        spans(["2020-01-07"], [end], study_end=last)
