"""Text files as people save them: each gives the clean values, or a message with the cause."""

import gzip
import io
import random
import re

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import sojourn
from sojourn import InputError, limits
from sojourn.reading import read_table
from sojourn.reading.files import read_text

CLEAN = "unit,hours,failed\nZoë,1250.5,1\nb,20,0\nc,300,1\nd,4,1\n"
HEADER, BODY = CLEAN.split("\n", 1)
EUROPEAN = CLEAN.replace(",", ";").replace(".", ",")


@pytest.fixture
def read(tmp_path):
    def read(content, **options):
        path = tmp_path / "data.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_table(path, options)

    return read


def assert_clean(table):
    table = table.complete(["unit", "hours", "failed"])
    assert table.numbers("hours").tolist() == [1250.5, 20, 300, 4]
    assert table.events("failed").tolist() == [True, False, True, True]
    assert table.labels("unit").levels == ("b", "c", "d", "Zoë")


@pytest.mark.parametrize(
    "content",
    [
        CLEAN,
        *(
            CLEAN.encode(name)
            for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")
        ),
        *(
            CLEAN.replace("\n", end)
            for end in ("\r\n", "\r", "\n\n", ",\n", ",,\n,,,,\n", "\n  \n")
        ),
        *(CLEAN.replace(",", gap) for gap in ("\t", ";", "|", ", ", " , ", "   ", "\xa0,")),
        CLEAN.rstrip(),
        CLEAN + "\x1a",
        "\n\n" + CLEAN,
        CLEAN.replace("ë", "e\u0308"),
        CLEAN.replace(HEADER, " UNIT,Hours ,FAILED"),
        CLEAN.replace("1250.5", '"1,250.5"'),
        CLEAN.replace(",1250.5", ', "1,250.5"'),
        CLEAN.replace("unit", '"unit\n"'),
        CLEAN.replace("b,", '"b\n",'),
        EUROPEAN,
        EUROPEAN.replace("1250", "1.250"),
        EUROPEAN.replace("1250", "1\u202f250"),
        "sep=;\r\n" + EUROPEAN,
    ],
)
def test_forms_that_need_no_note(read, content):
    table = read(content)
    assert_clean(table)
    assert table.notes == []


@pytest.mark.parametrize(
    ("content", "note"),
    [
        (CLEAN.encode("cp1252"), "read as cp1252, which gives text such as 'Zoë'"),
        ("Fan test\n\n" + CLEAN, "header of .* is row 3"),
        ("Fans, building 4, 2020,,\n,,\n" + CLEAN, "is row 3"),
        ("Fans, old, north\n\n" + CLEAN, "is row 3"),
        ("Exported:,2020-01-02\nUnits:,4\n" + CLEAN, "is row 3"),
        ("# one, two, three, four\n" + CLEAN, "is row 2"),
        ("Who,What,\n" + CLEAN, "is row 2"),
        ("Fans, 2020\n" + EUROPEAN, "is row 2"),
        (f"{HEADER}\n,(h),\n{BODY}", "Row 2 .* units"),
        (f"{HEADER}\n,-,-\n{BODY}", "Row 2 .* units"),
        (CLEAN + "Total,1574.5,3\n", "Row 6 .* totals"),
        (CLEAN + "\nGrand total:,1574.5\n", "Row 7 .* totals"),
        (CLEAN + ",1574.5,3\n", "Row 6 .* totals"),
        (EUROPEAN + "Summe;1.574,5;3\n", "Row 6 .* totals"),
        (CLEAN + "\nSource: the depot\nDraft\n", "Rows 7 to 8 .* footnotes"),
        (CLEAN + "Total,1574.5,3\nSource: the depot,,\n", "Row 6 .* totals"),
    ],
)
def test_forms_that_are_read_with_a_note(read, content, note):
    table = read(content)
    assert_clean(table)
    assert re.search(note, " ".join(table.notes))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "is empty"),
        (" \n,,\n", "is empty"),
        (HEADER, "no rows"),
        ("1,2,1\n3,4,0\n", "no header"),
        (CLEAN + "e,5\n", "row 6 has 2 cells, but the header has 3"),
        (CLEAN + "lost\n", "row 6 has 1 cell"),
        (CLEAN.replace("1250.5", "1250,5"), "row 2 has 4 cells"),
        (CLEAN.replace("\n", ",\n") + "e,5,5,1\n", "row 6 has 4 cells"),
        (CLEAN.replace("b,", '"b,'), "row 3: a quotation mark"),
        (CLEAN.replace(",0", ',"0').replace("4,1", '4,"1'), "row 3: a quotation mark"),
        (CLEAN.replace("unit", "hours"), "more than one column 'hours': numbers 1 and 2"),
        (CLEAN.replace("hours", "huors"), "no column 'hours'. Did you mean 'huors'"),
        ("a,b,c\n" + CLEAN, "give --header-row 2"),
        ("Title\n\n" + CLEAN.replace("\nc,300", "\n\nc,3OO"), "row 7, column 'hours': '3OO'"),
        ("hours\nabc\n2\n3\n", "row 2, column 'hours': 'abc'"),
        (CLEAN.replace("1250.5", "x"), "row 2, column 'hours': 'x'"),
        (CLEAN.replace("20", ""), "row 3, column 'hours': the value is missing.*--drop-missing"),
        (CLEAN.replace("20", "NA"), "'NA' is missing"),
        ("hours,x\n,1\n,2\n", "column 'hours' has no values"),
        (random.Random(1).randbytes(3000), "not a text file"),
        (bytes(500), "not a text file"),
        (gzip.compress(CLEAN.encode(), mtime=0)[:-9], "compressed, but cannot be unpacked"),
        ('[{"hours": 1}]', "JSON"),
        (b"PK\x03\x04junk", "cannot be opened as a workbook"),
        (b"PAR1\0\0junk", "damaged Parquet"),
        (CLEAN.encode("utf-16")[:-1], "not utf-16 text"),
    ],
    ids=lambda value: ascii(value)[:30],
)
def test_what_cannot_be_read_is_named(read, content, message):
    with pytest.raises(InputError, match=message) as caught:
        read(content).complete(["hours"]).numbers("hours")
    assert "data.csv" in str(caught.value)


def test_flags_settle_the_layout(read):
    assert_clean(read("a,b,c\n" + CLEAN, header_row="2"))
    assert_clean(read(CLEAN.replace(",", "~"), delimiter="~"))
    assert_clean(read(CLEAN.encode("mac-roman"), encoding="mac-roman"))
    assert read("1,2\n3,4\n", header_row=1).numbers("2").tolist() == [4]


@pytest.mark.parametrize(
    "option",
    [
        {"encoding": "hex"},
        {"encoding": "ascii"},
        {"delimiter": "ab"},
        {"header_row": 99},
        {"sheet": 1},
        {"decimal": "x"},
        {"date_order": "x"},
    ],
)
def test_a_wrong_reading_flag_is_named(read, option):
    with pytest.raises(InputError, match="--" + next(iter(option)).replace("_", "-")):
        read(CLEAN, **option)


@pytest.mark.parametrize(
    ("label", "encoding"), [("Износ подшипника", "cp1251"), ("轴承磨损", "gbk")]
)
def test_other_scripts_are_read_right_or_asked_about(read, label, encoding):
    content = f"mode,hours\n{label},1\n".encode(encoding)
    assert read(content, encoding=encoding).labels("mode").levels == (label,)
    try:
        assert read(content).labels("mode").levels == (label,)
    except InputError as error:
        assert "--encoding" in str(error)


def test_one_column(read):
    assert read("time to failure\n12,5\n3\n").numbers("time_to_failure").tolist() == [12.5, 3]
    assert read("test  hours\n12\n3\n").numbers("test hours").tolist() == [12, 3]
    table = read("hours\n1\n\n2\n")
    assert table.numbers("hours").tolist() == [1, 2]
    assert "Empty rows" in table.notes[0]


def test_rows_that_only_resemble_totals_stay(read):
    assert len(read("mode,hours\nwear,5\ncrack,6\nTotal loss,7\n")) == 3
    assert len(read("hours,failed,remark\n5,1,\n6,0,\n7,1,total overhaul\n")) == 3
    assert len(read("mode,hours\ntotal,5\ncrack,6\ntotal,11\n")) == 3
    assert len(read("lower,upper,count\n1,2,1\n2,,1\n3,4,1\n6,,3\n")) == 4
    table = read("hours,count\n1,1\n2,1\n3,1\n6,3\n")
    assert len(table) == 4
    assert "is the sum of the rows above it, and was kept" in table.notes[0]


@pytest.mark.parametrize(
    ("content", "rows", "note"),
    [
        ("a,1\nb,2\nTotal,3\nc,6\nTotal,6", 5, "Row 4 .* labelled 'Total', and was kept"),
        ("a,1\nb,2\nc,6\nAverage,3", 4, "'Average', may be summaries"),
        ("a,1\nb,2\nc,6\nAll,9", 4, "is the sum"),
        ("a,100.2\nb,200.2\nTotal,300", 2, "left out as totals"),
    ],
)
def test_no_summary_row_passes_in_silence(read, content, rows, note):
    table = read("id,hours\n" + content)
    assert len(table) == rows and re.search(note, table.notes[0])


def test_names_differing_in_case_stay_apart_and_an_index_column_is_harmless(read):
    table = read(",t,T,x,x\n0,1,2,3,4\n")
    assert (table.numbers("t")[0], table.numbers("T")[0]) == (1, 2)


def test_dropped_rows_are_counted_and_the_rest_keep_their_numbers(read):
    table = read("a,b\n1,\n2,5\nn/a,oops\n4,x\n", drop_missing=True).complete(["a", "b"])
    assert table.notes == ["Left out 2 rows of 4 for a missing value in 'a' or 'b' (row 2, 4)."]
    with pytest.raises(InputError, match="row 5, column 'b': 'x'"):
        table.numbers("b")
    with pytest.raises(InputError, match="Every row"):
        read("a,b\n1,\n,2\n", drop_missing=True).complete(["a", "b"])


def test_rows_that_are_taken_keep_their_numbers(read):
    table = read(CLEAN).take(np.array([3, 0]))
    assert table.numbers("hours").tolist() == [4, 1250.5]
    assert [table.row_number(0), table.row_number(1)] == [5, 2]


def test_standard_input(monkeypatch):
    monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO(CLEAN.encode("utf-16"))))
    table = read_table("-", {})
    assert_clean(table)
    assert table.name == "standard input"


def test_paths_that_are_not_files(tmp_path):
    (tmp_path / "motors.csv").write_text("name = 'é'", encoding="utf-8-sig")
    assert read_text(tmp_path / "motors.csv")[0] == "name = 'é'"
    for path, message in [
        (tmp_path, "is a folder"),
        (tmp_path / "motor.csv", "Did you mean 'motors.csv'"),
        (tmp_path / "motors.csv" / "x", "Cannot read"),
        ("a\0b", "Cannot read"),
    ]:
        with pytest.raises(InputError, match=message):
            read_table(path, {})


def test_limits(read, monkeypatch):
    names = ",".join(f"x{index}" for index in range(limits.COLUMNS.most + 1))
    with pytest.raises(InputError, match="10,001 columns; the limit is 10,000"):
        read(f"{names}\n{names}\n")
    with pytest.raises(InputError, match="rows; the limit"):
        read_table({"x": np.broadcast_to(1.0, limits.ROWS.most + 1)}, {})
    monkeypatch.setattr(limits, "FILE_BYTES", limits.SizeLimit(10, "bytes"))
    with pytest.raises(InputError, match="bytes; the limit is 10"):
        read(CLEAN)


@given(
    values=st.lists(st.floats(allow_nan=False, allow_infinity=False), min_size=1, max_size=30),
    european=st.booleans(),
)
def test_every_float_comes_back_exactly(tmp_path_factory, values, european):
    text = "x,y\n0.5,a\n" + "".join(f"{value!r},a\n" for value in values)
    path = tmp_path_factory.mktemp("floats") / "x.csv"
    path.write_text(text.replace(",", ";").replace(".", ",") if european else text)
    assert read_table(path, {}).numbers("x").tolist() == [0.5, *values]


def test_damage_at_random_never_crashes(read):
    generator, outcomes = random.Random(2), set()
    for _ in range(300):
        content = bytearray(generator.choice([CLEAN, EUROPEAN]).encode())
        for _ in range(generator.randint(1, 6)):
            at = generator.randrange(len(content))
            content[at : at + generator.randint(0, 4)] = generator.choices(
                b',;"\n\r\t .0\0\xe9-(', k=2
            )
        try:
            table = read(bytes(content))
            outcomes.add(len(table.complete(["hours"]).numbers("hours")) == len(table))
        except InputError:
            outcomes.add("refused")
    assert outcomes == {True, "refused"}


@pytest.mark.parametrize(
    ("text", "keywords", "doubted"),
    [
        ("34,F\n56,F\n78,S\n90,F\n", {"time": "34", "event": "F"}, True),
        ("34,S\n56,F\n78,F\n90,F\n", {"time": "34", "event": "S"}, True),
        ("34,F,1,2\n56,F,1,3\n78,S,2,1\n90,F,2,2\n", {"time": "34", "event": "F"}, True),
        ("34,F\n56,F\n78,S\n90,F\n", {"time": "34", "event": "F", "header_row": 1}, False),
        ("time,2019\n56,1\n78,2\n90,4\n", {}, False),
    ],
)
def test_a_header_that_looks_like_data_is_doubted(text, keywords, doubted, tmp_path):
    (file := tmp_path / "lives.csv").write_text(text)
    warnings = sojourn.fit(file, **keywords).warnings
    assert any("looks like a value" in each for each in warnings) == doubted


def test_the_suggested_start_goes_by_its_name_before_its_two_digit_years(tmp_path):
    (file := tmp_path / "poles.csv").write_text(
        "removed,installed\n05/13/01,03/14/55\n05/14/02,03/15/57\n"
    )
    with pytest.raises(sojourn.InputError, match=r"start\W+installed\W+end\W+removed"):
        sojourn.fit(file)
