"""However a table writes its times, they become the same local clock time. All data are synthetic."""

import numpy as np
import pandas as pd
import pytest

from giveway import InputError
from giveway.analysis.detectors.record import read_record
from giveway.scenarios.reading.corridor import load_corridor
from tests.analysis.corridors import CASES
from tests.analysis.test_detector_files import DAY, assert_same, by_lane, read, saved, stamps

TABLE = DAY.drop(columns=["from_s", "to_s"])
LOCAL = stamps(DAY.from_s, "2024-07-18")
UTC = LOCAL + pd.Timedelta(hours=5)
SERIAL = (LOCAL - pd.Timestamp("1899-12-30")) / pd.Timedelta(days=1)
CHICAGO = {"timezone": "America/Chicago"}


def read_times(times, dates=None, **site):
    if dates is None:
        return read(TABLE.assign(t=times), columns={"time": "t"}, **site)
    return read(TABLE.assign(t=times, d=dates), columns={"time": "t", "date": "d"}, **site)


def assert_july_18(record):
    assert_same(record)
    assert record.days[0].name == "2024-07-18"


def test_the_timezone_counts_beside_a_time_format():
    record = read_record([CASES / "times/offset.csv"], load_corridor(CASES / "times/site.toml"))
    assert record.days[0].start_s == 6 * 3600


@pytest.mark.parametrize(
    ("times", "written", "time_format"),
    [
        (LOCAL, "%Y-%m-%d %H:%M:%S.000-05", None),
        (UTC, "%Y-%m-%d %H:%M:%S GMT", None),
        (UTC, "%Y-%m-%d %H:%M:%S UTC", None),
        (UTC, "%d/%m/%Y %H:%M+00:00", None),
        (UTC, "%a, %d %b %Y %H:%M:%S GMT", None),
        (UTC, "%Y%m%dT%H%M%SZ", None),
        (UTC + pd.Timedelta(hours=5.5), "%Y-%m-%dT%H:%M+05:30[Asia/Kolkata]", None),
        (UTC + pd.Timedelta(hours=2), "%Y-%m-%d %H:%M GMT+2", None),
        (LOCAL, "%m/%d/%Y %I:%M %p CDT", None),
        (LOCAL - pd.Timedelta(hours=1), "%Y-%m-%d %H:%M CST", None),
        (UTC, "%a %b %d %H:%M:%S +0000 %Y", None),
        (UTC, "%Y-%m-%dT%H:%M:%SZ", "%Y-%m-%dT%H:%M:%SZ"),
        (UTC, "%d.%m.%y %H.%M UTC", "%d.%m.%y %H.%M %Z"),
        (UTC, "%Y%m%d%H%M+0000", "%Y%m%d%H%M%z"),
        (LOCAL, "%Y%m%d%H%M", None),
        (LOCAL, "%Y%m%d%H%M%S", None),
        (LOCAL, "%Y%m%d %H%M", None),
        (LOCAL, "%d-%m-%Y %H:%M", None),
        (LOCAL, "%m/%d/%y %H:%M", None),
        (LOCAL, "%H:%M %d.%m.%y", None),
        (LOCAL, "%Y/%m/%d %H:%M", None),
        (LOCAL, "%d-%b-%Y %H:%M", None),
    ],
)
def test_stamps_as_text(times, written, time_format):
    assert_july_18(read_times(times.dt.strftime(written), time_format=time_format, **CHICAGO))


@pytest.mark.parametrize(
    "times",
    [
        SERIAL,
        SERIAL.round(5),
        SERIAL.round(4),
        LOCAL.dt.strftime("%Y%m%d%H%M").astype(int),
        (UTC - pd.Timestamp(0)) // pd.Timedelta(microseconds=1),
        UTC.dt.tz_localize("UTC"),
    ],
)
def test_stamps_as_numbers(times):
    assert_july_18(read_times(times, **CHICAGO))


@pytest.mark.parametrize(
    ("dates", "times", "time_format"),
    [
        ("18-07-2024", LOCAL.dt.strftime("%H:%M"), None),
        (45491, SERIAL % 1, None),
        (20240718, LOCAL.dt.strftime("%H%M%S").astype(int), "%Y%m%d %H%M%S"),
        ("2024-07-18 00:00:00", LOCAL.dt.strftime("1899-12-30 %H:%M:%S"), None),
        ("2024-07-18T00:00:00Z", LOCAL.dt.strftime("%H:%M"), None),
        ("18/07/24", UTC.dt.strftime("%H:%MZ"), "%d/%m/%y %H:%M%z"),
    ],
)
def test_a_column_of_dates_beside_one_of_times(dates, times, time_format):
    assert_july_18(read_times(times, dates, time_format=time_format, **CHICAGO))


@pytest.mark.parametrize("form", ["%H%M", "%H%M%S"])
def test_times_without_colons_are_known_by_their_jump_at_the_hour(form):
    record = read_times((LOCAL + pd.Timedelta(minutes=30)).dt.strftime(form).astype(int))
    assert (record.days[0].start_s, len(record.days[0].times_s)) == (23400, 12)
    assert_same(read_times(DAY.from_s))


@pytest.mark.parametrize("form", ["01-02-2024 %H:%M", "Thu 01/02/2024 %H:%M", "%H:%M:%S 01/02/24"])
def test_an_unclear_date_is_refused_with_a_format_that_works(form):
    with pytest.raises(InputError, match="could come first") as refusal:
        read_times(LOCAL.dt.strftime(form))
    offered = str(refusal.value).split('"')[1]
    assert read_times(LOCAL.dt.strftime(form), time_format=offered).days[0].name == "2024-02-01"


@pytest.mark.parametrize(
    ("times", "message"),
    [
        (LOCAL.dt.strftime("%Y-%m-%d %H:%M CEST"), "CEST is not a time of America/Chicago"),
        (UTC.dt.strftime("%H:%MZ"), "has a zone but no date"),
        (UTC.dt.strftime("%Y-%m-%d %H:%M") + np.where(DAY.index == 5, "", "Z"), "index 5: t names no zone"),
        (
            LOCAL.dt.strftime("%Y-%m-%d %H:%M-") + stamps(DAY.to_s).dt.strftime("%H:%M"),
            "is a span. Keep only the start of each, as in 2024-07-18 06:00",
        ),
        (LOCAL.dt.strftime("%Y-%m-%d %H:%M").mask(DAY.index == 7, "soon"), "index 7: t is 'soon'"),
        (202413450000 + DAY.from_s // 300, "no Unix time and no date"),
    ],
)
def test_times_that_cannot_be_trusted(times, message):
    with pytest.raises(InputError, match=message):
        read_times(times, **CHICAGO)


def test_a_timezone_that_is_missing_or_has_no_effect_is_noted():
    assert "in UTC" in read_times(UTC.dt.strftime("%Y-%m-%d %H:%MZ")).notes[0]
    assert "timezone has no effect" in read_times(LOCAL, **CHICAGO).notes[0]


@pytest.mark.parametrize(
    "cells",
    [{"position_m": "Total"}, {"t": "Grand total"}, {"position_m": 500, "t": "Average"}, {"note": "Sum"}],
)
def test_a_row_of_totals_is_left_out(tmp_path, cells):
    table = pd.concat([TABLE.assign(t=LOCAL).astype(object), pd.DataFrame([cells | {"flow_vph": 500_000}])])
    record = read(saved(tmp_path, table), columns={"time": "t"})
    assert_july_18(record)
    assert "totals are left out: row 146" in record.notes[0]


def test_a_row_with_no_time_among_the_readings_is_not_taken_for_totals():
    with pytest.raises(InputError, match="index 3: t is empty"):
        read_times(LOCAL.mask(DAY.index == 3))


def test_totals_beside_their_lanes_are_not_counted_twice():
    rows = pd.concat([by_lane(), DAY.assign(lane="Total")])
    assert_same(read(rows))
    assert_same(read(rows, keep={"lane": "total"}))


@pytest.mark.parametrize(("form", "kind"), [("%H.%M", str), ("%H.%M", float), ("%y%m%d%H%M", int)])
def test_numbers_that_are_times_are_refused_with_a_format_that_works(form, kind):
    times = LOCAL.dt.strftime(form).astype(kind)
    with pytest.raises(InputError, match=f'time_format = "{form}"'):
        read_times(times)
    assert_same(read_times(times, time_format=form))


@pytest.mark.parametrize(
    ("time_format", "fault"),
    [
        ("%d/%m/%Y %H:%m", "has %m twice"),
        ("dd/mm/yyyy hh:mm", "needs % codes"),
        ("%Q", "code that is unknown"),
    ],
)
def test_a_faulty_format_is_explained(time_format, fault):
    with pytest.raises(InputError, match=f"{fault}.*%M the minute"):
        read_times(LOCAL.dt.strftime("%d/%m/%Y %H:%M"), time_format=time_format)
