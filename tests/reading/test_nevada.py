"""Warranty charts, in the layouts in which people keep them."""

import calendar
from collections import Counter
from datetime import date, timedelta

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from sojourn.errors import InputError
from sojourn.reading.lifetimes import LifetimeColumns, read_lifetimes
from sojourn.reading.nevada import read_chart
from sojourn.reading.nevada.reader import MADE
from sojourn.reading.snapshot import Snapshot
from sojourn.reading.table import read_table
from sojourn.report.document import Doubt

CHART = "month,shipped,Jul,Aug,Sep\nJun,100,3,3,5\nJul,140,,2,4\nAug,150,,,4\n"
LONG = {(1, 1): 9, (2, 2): 7, (3, 3): 5, (1, None): 146, (2, None): 134, (3, None): 89}


def lives(chart):
    found = Counter()
    for time, upper, count in np.transpose([chart.table.numbers(name) for name in MADE[:3]]):
        found[time, None if np.isnan(upper) else upper] += count
    return dict(found)


def doubts(chart):
    return " ".join(note for note in chart.table.notes if isinstance(note, Doubt))


@pytest.fixture
def read(saved):
    def read(text, rule="whole", also=(), **options):
        return read_chart(read_table(saved(text.replace("|", "\n")), options), rule, also)

    return read


def test_the_published_chart_gives_its_long_form(shared):
    cases = shared / "cases" / "life"
    chart = read_chart(read_table(cases / "nevada_chart.csv", {}), "whole")
    long = pd.read_csv(cases / "nevada_long.csv").to_numpy()
    assert lives(chart) == {(age, age if failed else None): count for age, failed, count in long}


def test_the_long_table_is_read_as_lifetimes(saved):
    table = read_table(saved(CHART), {})
    chart = read_chart(table, "interval")
    columns = LifetimeColumns(time="time", upper="upper", count="count")
    lifetimes, long = read_lifetimes(chart.table, columns)
    assert lifetimes.count.sum() == 390
    assert long.labels("shipment").levels == ("Jun", "Jul", "Aug")
    assert long.numbers("age_now").tolist() == [3, 3, 3, 3, 2, 2, 2, 1, 1]
    assert [long.row_number(row) for row in (0, 4, 8)] == [2, 3, 4]
    assert any("after shipment failed between the ages 0 and 1" in note for note in table.notes)
    assert not doubts(chart)


@pytest.mark.parametrize(
    ("rule", "first", "expected", "planned"),
    [
        ("whole", "", {(1, 1): 2, (1, None): 8}, [(0, 20), (2, 30)]),
        ("interval", "", {(0, 1): 2, (1, None): 8}, [(0, 20), (2, 30)]),
        ("middle", "", {(0.5, 1.5): 2, (1.5, None): 8, (0.5, None): 20}, [(1.5, 30)]),
        ("whole", "1", {(1, 1): 1, (2, 2): 2, (2, None): 7, (1, None): 20}, [(1, 30)]),
        ("interval", "1", {(0, 1): 1, (1, 2): 2, (2, None): 7, (1, None): 20}, [(1, 30)]),
        ("middle", "1", {(0, 0.5): 1, (0.5, 1.5): 2, (1.5, None): 7, (0.5, None): 20}, [(1.5, 30)]),
    ],
)
def test_rules_and_future_shipments(read, rule, first, expected, planned):
    chart = read(f"m,n,Dec,Jan|Dec,10,{first},2|Jan,20,,|Mar,30,,", rule)
    assert (lives(chart), chart.planned) == (expected, planned)


@pytest.mark.parametrize(
    "text",
    [
        "m,n,Jul,Aug,Sep,Total|Jun,100,3,3,5,11|Jul,140,-,2,4,6|Aug,150,\u2013,-,4,4|Total,390,3,5,13,21",
        "m,n,Jul,Aug,Sep|Total,390,3,5,13|Jun,100,3,3,5|Jul,140,,2,4|Aug,150,,,4",
        "m,n,Jul,Aug,Sep|Jun,100,3,3,5|Jul,140,,2,4|Aug,150,,,4|,390,3,5,13",
        "Returns||m,Total,Jul,Aug,Sep|May,0,,,|Jun,100,3,3,5|Jul,140,0,2,4|Aug,150,0,0,4",
        "Qty,When,Sep,Aug,Jul|150,Aug,4,,|140,Jul,4,2,|100,Jun,5,3,3",
        "m,n,Jul,Aug,Sep|Aug,150,,,4|Jun,100,3,3,5|Jul,140,,2,4",
        "m,Jul,Aug,Sep,n|Jun,3,3,5,100|Jul,,2,4,140|Aug,,,4,150",
        "m,price,Units sold,Jul,Aug,Sep|Jun,9,100,3,3,5|Jul,9,140,,2,4|Aug,8,150,,,4",
        "Year,Month,n,Dec-23,Jan-24,Feb-24|2023,Nov,100,3,3,5|,Dec,140,,2,4|2024,Jan,150,,,4",
        "Monthly sales,lot,2,3,4|100,1,3,3,5|140,2,,2,4|150,3,,,4",
        "m,n,7,8,9|Jun,100,3,3,5|Jul,140,,2,4|Aug,150,,,4",
        "m,n,12,1,2|11,100,3,3,5|12,140,,2,4|1,150,,,4",
        "m,n,Jul,Aug,Sep|2024-06-17,100,3,3,5|2024-07-02,140,,2,4|2024-08-30,150,,,4",
        "m,n,Jun,Sep,Dec|Mar,100,3,3,5|Jun,140,,2,4|Sep,150,,,4",
        "m,n,W52,W53,W1|W51,100,3,3,5|W52,140,,2,4|W53,150,,,4",
        "m,n,1,2,3|1,100,3,3,5|2,140,2,4,|3,150,4,,",
        "m,n,1,2,3|Jan,100,3,3,5|Feb,140,2,4,-|Mar,150,4,-,-",
        "m,n,1,2,3|1,100,3,3,5|2,140,,2,4|3,150,,,4",
        "m,n,Returns in Jul,returns_aug,Sep returns|Jun,100,3,3,5|Jul,140,,2,4|Aug,150,,,4",
    ],
)
def test_layouts(read, text):
    chart = read(text)
    assert (lives(chart), doubts(chart)) == (LONG, "")


@pytest.mark.parametrize(
    ("text", "doubt"),
    [
        ("m,n,Jul,Aug,Sep,Oct|Jun,100,3,3,5,|Jul,140,,2,4,|Aug,150,,,4,", "taken to end before"),
        ("m,n,1,2,3|Jun,100,3,3,5|Jul,140,2,4,0|Aug,150,4,0,0", "zeros below the diagonal"),
        ("m,n,Jul,Aug,Sep,Okt|Jun,100,3,3,5,1|Jul,140,,2,4,1|Aug,150,,,4,2", "'Okt'.*left out"),
        ("m,n,Jul,Aug,Sep,Total|Jun,100,3,3,5,5|Jul,140,,2,4,4|Aug,150,,,4,4", "add up to 11"),
        ("Ship,Month1,Month2,Month3|100,3,3,5|140,,2,4|150,,,4", "rows are taken as months 1, 2"),
    ],
)
def test_doubtful_layouts(read, text, doubt):
    chart = read(text)
    assert lives(chart) == LONG
    assert pd.Series([doubts(chart)]).str.contains(doubt).item()


@pytest.mark.parametrize(
    ("text", "doubt"),
    [
        ("m,n,Feb,Mar,Apr,May|Jan,90,1,3,3,6|Feb,90,,2,2,5|Mar,90,,,1,4", "may be cumulative"),
        ("m,n,Feb,Mar,May|Jan,90,1,3,1|Feb,90,,2,2", "between 'Mar' and 'May'"),
        ("m,n,Apr,May|Jan,90,1,3|Feb,90,2,2", "begin 3 months after the shipment 'Jan'"),
        ("m,n,Feb,Mar,Apr|Jan,90,,3,|Feb,90,,2,", "passed without returns"),
        ("m,n,Feb,Mar|Jan,90,NA,3|Feb,90,,2", "'NA' in row 2, column 'Feb'"),
    ],
)
def test_doubts(read, text, doubt):
    assert doubt in doubts(read(text))


def test_middle_doubts_a_chart_without_returns_in_the_month_of_shipment(read):
    assert "first half month" in doubts(read(CHART, "middle"))


def test_shipments_that_outlive_the_columns_are_followed_to_the_last(read):
    chart = read("m,n,MIS 1,MIS 2|Jan,10,1,2|Feb,10,0,1|Mar,10,3,")
    assert lives(chart) == {(1, 1): 4, (2, 2): 3, (2, None): 16, (1, None): 7}
    assert chart.table.numbers("age_now").max() == 3
    assert "outlived" in doubts(chart)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (CHART.replace("150,,", "150,1,"), "row 4, column 'Jul': '1' is a return before its ship"),
        (CHART.replace("3,3,5", "3,98,5"), "row 2, column 'Aug': '98' brings .* 101, .* only 100"),
        (CHART.replace("2,4", "-2,4"), "row 3, column 'Aug': '-2' is negative"),
        (CHART.replace("2,4", "2.5,4"), "row 3, column 'Aug': '2.5' is not a whole number"),
        (CHART.replace("2,4", "two,4"), "row 3, column 'Aug': 'two' is not a number"),
        (CHART.replace("140", ""), "row 3, column 'shipped': the value gives no units"),
        (CHART.replace("\nJul", "\nJly"), "row 3, column 'month': 'Jly' is not a period"),
        (CHART.replace(",Aug", ",Agu"), "column 'Agu' stands among the returns"),
        (CHART.replace(",Sep", ",Q3"), "mixes months, .* with quarters"),
        (CHART.replace("Jul,Aug,Sep", "1,2,3"), "calendar or months in service"),
        ("m,n,1,2,3|1,90,1,2,1|2,90,,1,|3,90,,,", "calendar or periods in service"),
        ("m,n,2024-07,Jul 2024|2024-06,90,1,2", "are the same month"),
        ("m,n,age 3,age 6,age 9|Jan,90,1,2,1", "3 months apart"),
        ("m,n,age 1,age 2|Aug,90,1,|Jun,90,1,2|Jul,90,1,1", "row 3, .* either of two years"),
        ("m,a,b,Jul|Jun,90,80,1", "could be in any of 'a', 'b'"),
        ("made,sold,n,Jul|May,Jun,90,1", "both 'made' and 'sold'"),
        ("m,Jul,Aug|Jun,1,2|Jul,,1", "one with the units shipped"),
        ("m,n,Feb,Mar,Apr,May,Jun|Jan,90,,3,,,|Feb,90,,2,,,", "no entries for its last 3 months"),
        ("hours,failed|10,1|20,0", "not a warranty chart"),
        ("m,n,Jul|Aug,90,|Sep,80,", "no units that were in service"),
    ],
)
def test_refusals(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)


@pytest.mark.parametrize("text", ['m,n,Jul|Jun,"1,400",3', "m;n;Jul|Jun;1.400;3"])
def test_a_mark_in_a_count_groups_thousands(read, text):
    assert lives(read(text)) == {(1, 1): 3, (1, None): 1397}


def test_a_workbook_with_real_dates(tmp_path):
    months = pd.date_range("2023-11-30", periods=4, freq="ME")
    rows = [[months[0], 100, 3, 3, 5], [months[1], 140, None, 2, 4], [months[2], 150, "-", "-", 4]]
    frame = pd.DataFrame(rows, columns=["Shipped", "Units", *months[1:]])
    frame.to_excel(tmp_path / "chart.xlsx", index=False)
    for data in (frame, tmp_path / "chart.xlsx"):
        assert lives(read_chart(read_table(data, {}), "whole")) == LONG


def test_covariates_follow_their_rows_and_the_snapshot_reads_alike(saved):
    text = "plant,volts,m,n,Jul,Aug\nA,5,Jun,10,1,2\nA,5,Jul,20,,3\nB,7,Jun,30,,4\nB,7,Jul,40,,\n"
    table = read_table(saved(text), {})
    chart = read_chart(table, "whole", ["Plant", "volts"])
    assert chart.table.numbers("volts").tolist() == [5] * 5 + [7] * 3
    assert chart.table.numbers("count").tolist() == [1, 2, 7, 3, 17, 4, 26, 40]
    reopened = read_table(Snapshot.restored(*table.snapshot.stored()), {})
    again = read_chart(reopened, "whole", ["Plant", "volts"])
    assert (lives(again), again.table.notes) == (lives(chart), table.notes)


def month(form):
    return lambda at: date(2021 + at // 12, at % 12 + 1, 1).strftime(form)


def week(form):
    return lambda at: (date(2021, 9, 6) + timedelta(weeks=at)).strftime(form)


SPELLINGS = [
    *map(month, ["%b", "%B", "%b %Y", "%b-%y", "%Y-%m", "%m/%Y", "%Y%m", "%Y-%m-%d", "%d/%m/%Y"]),
    *map(week, ["%G-W%V", "W%V", "Week %V %G", "%Y-%m-%d"]),
    lambda at: calendar.month_abbr[at % 12 + 1].upper() + ".",
    lambda at: f"Q{at % 4 + 1}",
    lambda at: f"Q{at % 4 + 1} {2021 + at // 4}",
    lambda at: f"{2021 + at // 4}Q{at % 4 + 1}",
    lambda at: str(2001 + at),
    lambda at: str(at + 1),
    lambda at: f"Period {at + 1}",
]


@settings(max_examples=120, derandomize=True, deadline=None)
@given(
    spell=st.sampled_from(SPELLINGS),
    first=st.integers(0, 11),
    size=st.integers(3, 16),
    future=st.integers(0, 2),
    by_age=st.booleans(),
    none=st.sampled_from(["", "-", "0"]),
    plants=st.sampled_from(["A", "AB"]),
    in_blocks=st.booleans(),
    totals=st.booleans(),
    seed=st.integers(0, 1000),
)
def test_every_layout_reads_back_the_same(
    tmp_path_factory, spell, first, size, future, by_age, none, plants, in_blocks, totals, seed
):
    random = np.random.default_rng(seed)
    shipments = [(start, plant) for start in range(size + future) for plant in plants]
    if in_blocks:
        shipments.sort(key=lambda shipment: shipment[1])
    headings = [f"age {k}" if by_age else spell(first + k) for k in range(1, size + 1)]
    lines = [["when", "plant", "n", *headings, *["Total"] * totals]]
    expected, planned = Counter(), []
    for start, plant in shipments:
        units, age = int(random.integers(200, 900)), size - start
        returns = random.poisson(1.0, max(age, 0)) + (start == 0)
        cells = [str(count or none) for count in returns]
        unseen = [""] * (size - len(cells))
        cells = cells + unseen if by_age else unseen + cells
        lines.append([spell(first + start), plant, units, *cells, *[returns.sum()] * totals])
        expected.update({(k + 1, k + 1): count for k, count in enumerate(returns) if count})
        if age > 0:
            expected[age, None] += units - returns.sum()
        else:
            planned.append((-age, units))
    path = tmp_path_factory.getbasetemp() / "chart.csv"
    path.write_text("\n".join(",".join(map(str, line)) for line in lines))
    chart = read_chart(read_table(path, {}), "whole", ["plant"])
    assert (lives(chart), chart.planned) == (dict(expected), planned)
