"""Archives, the files of statistical programs, unusual columns of data frames, and the console."""

import bz2
import gzip
import io
import json
import lzma
import sys
import tracemalloc
import zipfile
from datetime import date, datetime, time, timedelta
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pyreadstat
import pytest
from pyarrow import parquet
from reading.units import FAILED, HOURS, LOGLIK, as_csv, coded, fit, warned

from sojourn import InputError, limits
from sojourn.reading import read_table
from sojourn.reading.elapsed import read_times
from sojourn.reading.lifetimes import LifetimeColumns, read_lifetimes
from sojourn.reading.snapshot import Snapshot

RIGHT = pytest.approx(LOGLIK, abs=1e-4)
CLEAN = as_csv({"time": HOURS, "failed": FAILED}).encode()


def zipped(content, *others):
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as archive:
        for name in ("data/units.csv", *others):
            archive.writestr(name, content)
    return packed.getvalue()


PACKERS = [
    gzip.compress,
    bz2.compress,
    lzma.compress,
    zipped,
    lambda content: pa.compress(content, "zstd", asbytes=True),
    lambda content: zipped(content, "__MACOSX/data/._units.csv", "README.txt"),
]


@pytest.mark.parametrize("pack", PACKERS)
def test_packed_files(pack, saved, files, monkeypatch):
    assert fit(saved(pack(CLEAN)), event="failed").loglik == RIGHT
    assert len(read_table(saved(pack((files / "merged.xlsx").read_bytes())), {})) == 12
    with pytest.raises(InputError, match="damaged"):
        read_table(saved(pack(CLEAN)[:-30]), {})
    monkeypatch.setattr(limits, "FILE_BYTES", limits.SizeLimit(5000, "bytes"))
    with pytest.raises(InputError, match=r"Unpacked, .* the limit is 5,000"):
        read_table(saved(pack(CLEAN * 100)), {})


def test_an_archive_of_several_tables_is_refused(saved):
    with pytest.raises(InputError, match=r"holds data/units.csv, more.csv. Unpack it"):
        read_table(saved(zipped(CLEAN, "more.csv")), {})


@pytest.mark.parametrize(
    "write",
    [
        *(
            lambda frame, path, version=version: frame.to_stata(
                path, version=version, convert_dates={"day": "td"}, write_index=False
            )
            for version in (114, 118)
        ),
        pyreadstat.write_sav,
        lambda frame, path: pyreadstat.write_sav(frame, path, compress=True),
        pyreadstat.write_xport,
    ],
)
def test_stata_spss_and_sas(write, tmp_path, saved):
    days = pd.Timestamp("2016-01-14") + pd.to_timedelta(HOURS, "D")
    frame = pd.DataFrame(
        {
            "time": HOURS,
            "failed": FAILED,
            "day": days,
            "lot": ["01", "b"] * 6,
            "x": coded(1.5, np.nan),
        }
    )
    write(frame, tmp_path / "data.bin")
    assert fit(tmp_path / "data.bin", event="failed").loglik == RIGHT
    table = read_table(tmp_path / "data.bin", {})
    assert read_times(table, "day").tolist() == [hours - 120 for hours in HOURS]
    assert table.labels("lot").levels == ("01", "b")
    np.testing.assert_array_equal(table.numbers("x"), frame["x"])
    with pytest.raises(InputError, match="cannot be read as a file of"):
        read_table(saved((tmp_path / "data.bin").read_bytes()[:150]), {})


def test_value_labels_and_durations(tmp_path):
    frame = pd.DataFrame({"arm": [2, 1, 2], "age": [50, 999, 61], "wait": [3600.0, 432000, 1800]})
    labels = {"arm": {1: "placebo", 2: "drug"}, "age": {999: "not asked"}}
    path = tmp_path / "x.sav"
    pyreadstat.write_sav(
        frame, path, variable_value_labels=labels, variable_format={"wait": "TIME8"}
    )
    table = read_table(path, {})
    assert table.labels("arm").levels == ("placebo", "drug") and not table.is_numeric("arm")
    assert table.numbers("arm").tolist() == [2, 1, 2] and table.notes == []
    assert table.numbers("age")[1] == 999 and "--missing 999" in table.notes[0]
    assert table.numbers("wait").tolist() == [1, 120, 0.5]


def test_labelled_events_follow_their_codes_unless_the_labels_object(tmp_path):
    def events(*labels):
        named = {"e": dict(enumerate(labels))}
        pyreadstat.write_dta(
            pd.DataFrame({"e": [0, 1]}), tmp_path / "x", variable_value_labels=named
        )
        return read_table(tmp_path / "x", {}).events("e").tolist()

    assert events("Censored", "Relapse") == [False, True]
    assert events("Dead", "Alive") == [True, False]
    with pytest.raises(InputError, match="--failed-value"):
        events("Relapse", "Censored")


def through_parquet(frame, path):
    frame.to_parquet(path)
    return path


@pytest.mark.parametrize("ordered", [True, False])
@pytest.mark.parametrize(
    "carry",
    [
        through_parquet,
        lambda frame, _: pa.Table.from_pandas(frame),
        lambda frame, _: {name: pa.array(column) for name, column in frame.items()},
        lambda frame, _: pa.Table.from_pandas(frame).to_pandas(types_mapper=pd.ArrowDtype),
    ],
)
def test_a_categorical_keeps_its_order_and_type(carry, ordered, tmp_path):
    level = pd.Categorical(["high", "low", None, "mid"], ["low", "mid", "high"], ordered)
    frame = pd.DataFrame({"level": level, "dose": pd.Categorical([10, 5, 5, 20], ordered=ordered)})
    table = read_table(carry(frame, tmp_path / "x.parquet"), {})
    labels = table.labels("level")
    assert (labels.levels, labels.codes.tolist()) == (("low", "mid", "high"), [2, 0, -1, 1])
    assert not table.is_numeric("dose") and table.labels("dose").levels == ("5", "10", "20")


def test_polars_enums_keep_their_order_and_its_categoricals_are_sorted(tmp_path):
    frame = pl.DataFrame({"e": ["high", "low"], "c": ["20", "3"]}).cast(
        {"e": pl.Enum(["low", "high"]), "c": pl.Categorical}
    )
    frame.write_parquet(tmp_path / "x.parquet")
    for data in (frame, frame.to_dict(), frame.to_arrow(), tmp_path / "x.parquet"):
        table = read_table(data, {})
        assert table.labels("e").levels == ("low", "high")
        assert table.labels("c").levels == ("3", "20") and not table.is_numeric("c")


def test_series_are_paired_by_index():
    time, failed = pd.Series(HOURS), pd.Series(FAILED).sort_values()
    assert fit({"time": time, "e": failed}, event="e").loglik == RIGHT
    assert fit(time, event=failed).loglik == RIGHT
    apart = {"time": time, "e": pd.Series(FAILED, index=range(100, 112))}
    assert fit(apart, event="e").loglik == RIGHT and "paired by position" in warned(
        apart, event="e"
    )


def test_midnight_keeps_its_zone():
    moments = [datetime(2020, 1, 1, hour, tzinfo=ZoneInfo("Asia/Tokyo")) for hour in (0, 6)]
    assert read_times(read_table({"x": moments}, {}), "x", "hours").tolist() == [0, 6]


def test_int96_dates_do_not_wrap(tmp_path):
    days = [datetime(2020, 1, 1), datetime(9999, 12, 31)]
    parquet.write_table(pa.table({"x": days}), tmp_path / "x", use_deprecated_int96_timestamps=True)
    assert read_times(read_table(tmp_path / "x", {}), "x")[1] == (days[1] - days[0]).days


UNUSUAL = {
    "Int128": (pl.Series([12, 24], dtype=pl.Int128), [12, 24]),
    "big-endian": (np.array([12, 24], ">i4"), [12, 24]),
    "big-endian floats": (pd.Series(np.array([12, 24], ">f8")), [12, 24]),
    "half": (np.array([12, 24], np.float16), [12, 24]),
    "long": (np.array([12, 24], np.longdouble), [12, 24]),
    "months": (np.array([12, 24], "m8[M]"), [365.25, 730.5]),
    "years": ([np.timedelta64(1, "Y"), np.timedelta64(2, "Y")], [365.25, 730.5]),
    "interval": (pa.array([(12, 0, 0), (0, 2, 0)], pa.month_day_nano_interval()), [365.25, 2]),
}


@pytest.mark.parametrize("kind", UNUSUAL)
def test_unusual_columns(kind):
    column, values = UNUSUAL[kind]
    table = read_table({"x": column}, {})
    assert table.numbers("x").tolist() == values
    assert len(table.labels("x").levels) == 2 and len(table.source.checksum()) == 64


def test_int128_in_a_frame_and_in_parquet(tmp_path):
    frame = pl.DataFrame({"time": HOURS, "e": FAILED}).cast(pl.Int128)
    assert fit(frame, event="e").loglik == RIGHT
    frame.write_parquet(tmp_path / "x")
    with pytest.raises(InputError, match="a type that cannot be read"):
        read_table(tmp_path / "x", {})


def reopened(table, options):
    description, cells = table.snapshot.stored()
    content = io.BytesIO()
    parquet.write_table(cells, content)
    restored = Snapshot.restored(json.loads(json.dumps(description)), parquet.read_table(content))
    return read_table(restored, options)


@pytest.mark.parametrize(
    "column",
    [
        *(column for column, _ in UNUSUAL.values()),
        ["120:30", timedelta(hours=5)],
        [time(5, 30), 7],
        ["3 CR", "-999"],
        np.array([-999, 4]),
        pa.array([5, 1]).dictionary_encode(),
    ],
)
def test_a_snapshot_gives_the_same_cells_and_notes(column):
    options = {"missing": -999}
    table = read_table({"x": column}, options)
    values, levels = table.numbers("x"), table.labels("x").levels
    again = reopened(table, options)
    np.testing.assert_array_equal(again.numbers("x"), values)
    assert (again.labels("x").levels, again.notes) == (levels, table.notes)


@pytest.mark.parametrize(
    ("name", "keywords", "kept"),
    [
        ("weibullpp.csv", {"time": "State End Time (hr)"}, 1),
        ("side_by_side.csv", {"time": "Failures", "censored": "Suspensions"}, 2),
        ("plus.csv", {"time": "hours"}, 1),
        ("one_blank.csv", {"time": "hours", "event": "failed", "failed_value": 1}, 2),
        ("duration.xlsx", {"time": "hours"}, 1),
        ("date_yyyymm.csv", {"start": "installed", "end": "removed"}, 2),
        ("merged_dates.xlsx", {"start": "a", "end": "b", "study_end": date(2016, 6, 30)}, 2),
    ],
)
def test_a_snapshot_keeps_the_warnings_and_not_the_unused_columns(files, name, keywords, kept):
    table, columns = read_table(files / name, {}), LifetimeColumns(**keywords)
    units, _ = read_lifetimes(table, columns)
    again = reopened(table, {})
    same, _ = read_lifetimes(again, columns)
    np.testing.assert_array_equal([same.lower, same.upper], [units.lower, units.upper])
    assert len(again.columns) == kept and again.notes == table.notes
    assert list(map(type, again.notes)) == list(map(type, table.notes))


def test_standard_input_takes_only_the_memory_that_it_needs(saved, monkeypatch):
    with open(saved(CLEAN)) as stream:
        monkeypatch.setattr(sys, "stdin", stream)
        tracemalloc.start()
        try:
            rows, peak = len(read_table("-", {})), tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()
    assert rows == 12 and peak < 50_000_000


def test_a_result_prints_on_a_western_console(monkeypatch):
    result = fit({"time": HOURS, "lot": ["轴", "é"] * 6}, formula="lot")
    console = io.TextIOWrapper(io.BytesIO(), "cp1252", write_through=True)
    monkeypatch.setattr(sys, "stdout", console)
    print(result)
    assert b"-----" in console.buffer.getvalue() and rb"lot[T.\u8f74]" in console.buffer.getvalue()
