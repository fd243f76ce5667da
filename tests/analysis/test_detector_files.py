"""Every layout of detector file gives the same readings."""

import numpy as np
import pandas as pd
import pytest

from giveway import InputError
from giveway.analysis.detectors.record import read_record
from giveway.scenarios.reading.corridor import load_corridor
from tests.analysis.corridors import corridor

DAY = corridor(hours=1)
FLOW, SPEED = (
    DAY.pivot(index="position_m", columns="from_s", values=name).to_numpy()
    for name in ("flow_vph", "speed_kmh")
)
MILE = 1609.344


def read(*sources, **site):
    return read_record(sources, load_corridor(site))


def saved(folder, table, name="day.csv", **options):
    table.to_csv(folder / name, index=False, **options)
    return folder / name


def assert_same(record):
    (day,) = record.days
    assert day.start_s == 21600
    np.testing.assert_allclose(day.flow_vph, FLOW, rtol=1e-6)
    np.testing.assert_allclose(day.speed_kmh, SPEED, rtol=1e-6)
    np.testing.assert_allclose(np.diff(record.stations.position_m), 500, atol=0.1)
    assert (record.stations.lanes == 3).all()


def by_lane():
    """Half the traffic is in lane 0, and slower by as much as the others are faster."""
    parts = [(0, 0.5, -4), (1, 0.25, 4), (2, 0.25, 4)]
    return pd.concat(
        DAY.drop(columns="lanes").assign(
            lane=lane, flow_vph=DAY.flow_vph * share, speed_kmh=DAY.speed_kmh + faster
        )
        for lane, share, faster in parts
    )


def stamps(seconds, date="2024-03-14"):
    return pd.Timestamp(date) + pd.to_timedelta(seconds, unit="s")


def test_totals_and_shuffled_lanes_agree(tmp_path):
    assert_same(read(DAY))
    assert_same(read(saved(tmp_path, by_lane().sample(frac=1, random_state=1), sep=";", decimal=",")))


def test_short_periods_are_summed_and_long_ones_spread():
    assert_same(
        read(
            pd.concat(
                DAY.assign(from_s=DAY.from_s + at, to_s=DAY.from_s + at + 60) for at in range(0, 300, 60)
            )
        )
    )
    quarters = DAY[DAY.from_s % 900 == 0].assign(to_s=lambda table: table.from_s + 900)
    np.testing.assert_allclose(read(quarters).days[0].flow_vph, FLOW[:, ::3].repeat(3, axis=1))


def test_each_replicate_of_our_own_table_is_a_day(tmp_path):
    own = by_lane().rename(columns={"speed_kmh": "time_mean_speed_kmh"})
    saved(tmp_path, pd.concat([own.assign(replicate=0), own.assign(replicate=1)]), "detectors.csv")
    days = read(tmp_path).days
    assert [day.name for day in days] == ["detectors-0", "detectors-1"]
    np.testing.assert_allclose(days[1].speed_kmh, SPEED)


def test_columns_for_each_lane_with_falling_mileposts_and_unix_time(tmp_path):
    wide = pd.DataFrame({"mile": 70 - DAY.position_m / MILE, "unix": 1720414800 + DAY.to_s})
    for lane in (1, 2, 3):
        wide[f"n{lane}"], wide[f"v{lane}"] = DAY.flow_vph / 36, DAY.speed_kmh * 1000 / MILE
    columns = {"position": "mile", "time": "unix", "flow": "n{lane}", "speed": "v{lane}"}
    units = {"position": "mi", "speed": "mph", "flow": "count"}
    site = {"direction": "decreasing", "timezone": "America/Chicago", "stamp": "end"}
    record = read(saved(tmp_path, wide), columns=columns, units=units, **site)
    assert_same(record)
    assert (record.days[0].name, record.stations.position_m[0]) == ("2024-07-08", 0)
    with pytest.raises(InputError, match=r"columns\.speed is given, but not its unit"):
        read(wide, columns=columns, units={"position": "mi", "flow": "count"})


def agency(date="2024-03-14"):
    ends = stamps(DAY.to_s, date)
    table = pd.DataFrame(
        {"Site": "S" + DAY.position_m.astype(int).astype(str), "Class": "All", "Count": DAY.flow_vph / 12}
    )
    table = table.assign(
        Date=ends.dt.strftime("%d/%m/%Y"), Ending=ends.dt.strftime("%H:%M"), speed_kmh=DAY.speed_kmh
    )
    site = {
        "columns": {"station": "Site", "date": "Date", "time": "Ending", "flow": "Count"},
        "units": {"flow": "count"},
        "stations": {f"S{at}": {"position": at, "lanes": 3} for at in range(500, 6001, 500)},
        "stamp": "end",
    }
    return table, site


def test_an_export_with_a_file_for_each_site_and_rows_for_classes(tmp_path):
    table, site = agency()
    table = pd.concat([table, table.assign(Class="HGV", Count=7)])
    files = [saved(tmp_path, rows, f"{name}.csv") for name, rows in table.groupby("Site")]
    assert_same(read(*files, **site, keep={"Class": "all"}))
    with pytest.raises(InputError, match=r"different rows .* \[keep\]"):
        read(*files, **site)


def test_a_date_that_could_be_either_way_round_is_refused():
    table, site = agency("2024-03-04")
    with pytest.raises(InputError, match="day or the month could come first"):
        read(table, **site)
    assert read(table, **site, time_format="%d/%m/%Y").days[0].name == "2024-03-04"


def test_a_missing_lane_is_made_up_and_a_missing_speed_keeps_its_count():
    rows = by_lane()
    first = (rows.position_m == 500) & (rows.from_s == 21600)
    rows.loc[first & (rows.lane == 1), "flow_vph"] = -1
    rows.loc[(rows.position_m == 1000) & (rows.from_s == 21600), "speed_kmh"] = -1
    record = read(rows)
    np.testing.assert_allclose(record.days[0].flow_vph[:2, 0], FLOW[:2, 0], rtol=0.02)
    assert np.isnan(record.days[0].speed_kmh[1, 0])
    assert "1 readings lack a lane" in record.notes[0]


def test_duplicates_gaps_and_clock_changes_are_reported():
    assert "3 duplicate rows" in read(pd.concat([DAY, DAY[:3]])).notes[0]
    night = corridor(hours=4, start_s=0)
    site = {"columns": {"time": "stamp"}, "timezone": "Europe/Berlin"}
    for date, words, readings in (
        ("2024-03-30 23:00", "go forward", 60),
        ("2024-10-26 22:00", "go back", 36),
    ):
        record = read(
            night.assign(stamp=stamps(night.from_s, date).dt.strftime("%Y-%m-%dT%H:%M:%SZ")), **site
        )
        assert words in record.notes[0]
        assert (record.days[0].start_s, len(record.days[0].times_s)) == (0, readings)
        np.testing.assert_allclose(
            record.days[0].flow_vph[0, :24], night.flow_vph[night.position_m == 500][:24]
        )


def test_days_are_split_at_midnight_and_cut_to_the_hours():
    week = pd.concat(DAY.assign(from_s=DAY.from_s - 21600 + 3600 * hour) for hour in range(48))
    record = read(week.assign(stamp=stamps(week.from_s)), columns={"time": "stamp"}, hours="06:00-07:00")
    assert [(day.name, day.start_s) for day in record.days] == [("2024-03-14", 21600), ("2024-03-15", 21600)]
    np.testing.assert_allclose(record.days[1].flow_vph, FLOW)


def pems_files(folder):
    def row(station, kind, seconds, observed, count, mph, road="5,S"):
        return (
            f"{stamps(seconds):%m/%d/%Y %H:%M:%S},{station},7,{road},{kind},.3,30,{observed},{count},.1,{mph}"
            + "," * 40
        )

    rows = [
        row(int(r.position_m), "ML", r.from_s, 100, r.flow_vph / 12, r.speed_kmh * 1000 / MILE)
        for r in DAY.itertuples()
    ]
    for seconds in DAY.from_s.unique():
        rows += [
            row(1750, "OR", seconds, 100 * (seconds > 21600), 50, ""),
            row(9, "HV", seconds, 100, 80, 65),
        ]
        rows.append(row(8, "ML", seconds, 100, 300, 65, road="5,N"))
    (folder / "d07.txt").write_text("\n".join(rows) + "\n")
    places = [f"{at}\t5\tS\t{30 - at / MILE}\t3" for at in [*range(500, 6001, 500), 1750]]
    (folder / "meta.txt").write_text(
        "\n".join(["ID\tFwy\tDir\tAbs_PM\tLanes\tName\tUser_ID_1", *places]) + "\n"
    )
    return folder / "d07.txt", folder / "meta.txt"


def test_pems(tmp_path):
    day, metadata = pems_files(tmp_path)
    record = read(day, metadata, pems={"freeway": 5, "direction": "S"})
    assert_same(record)
    assert record.ramps.position_m == pytest.approx([1250], abs=0.1)
    np.testing.assert_array_equal(record.days[0].counts["1750"][:2], [np.nan, 600])
    assert "HV" in record.notes[0] and "1 rows were imputed" in record.notes[1]
    with pytest.raises(InputError, match="5 N and 5 S"):
        read(day, metadata)
    with pytest.raises(InputError, match="station metadata"):
        read(day)


def test_sumo(tmp_path):
    intervals, loops = [], {'<inductionLoop id="r" lane="ramp_0" pos="-5"/>'}
    for r in by_lane().itertuples():
        name, edge, at = f"{r.position_m}_{r.lane}", *(("up", 0) if r.position_m < 1750 else ("down", 1750))
        loops.add(f'<inductionLoop id="{name}" lane="{edge}_{r.lane}" pos="{r.position_m - at}"/>')
        intervals.append(
            f'<interval begin="{r.from_s}" end="{r.to_s}" id="{name}" '
            f'nVehContrib="{r.flow_vph / 12}" speed="{r.speed_kmh / 3.6}"/>'
        )
    intervals.append('<interval begin="21600" end="21900" id="r" nVehContrib="0" speed="-1.00"/>')
    edges = [("up", "a", "b", 1750), ("ramp", "r", "b", 300), ("down", "b", "c", 5000)]
    texts = {
        "out.xml": f'<?xml version="1.0"?>\n<!-- <made/> -->\n<detector>{"".join(intervals)}</detector>',
        "add.xml": f"<additional>{''.join(sorted(loops))}</additional>",
        "net.xml": "<net>"
        + "".join(
            f'<edge id="{e}" from="{a}" to="{b}"><lane id="{e}_0" length="{m}"/></edge>'
            for e, a, b, m in edges
        )
        + "</net>",
    }
    for name, text in texts.items():
        (tmp_path / name).write_text(text)
    out, add, net = (tmp_path / name for name in texts)
    record = read(out, add, net)
    assert_same(record)
    assert (list(record.ramps.names), list(record.ramps.position_m)) == (["ramp"], [1750])
    add.write_text(texts["add.xml"].replace('"-5"', '"5"'))
    assert_same(read(out, add, offsets_m={"up": 0, "down": 1750}))
    with pytest.raises(InputError, match="pos restarts on each"):
        read(out, add)


@pytest.mark.parametrize(
    ("table", "message"),
    [
        (DAY.drop(columns="lanes"), "how many lanes"),
        (DAY.rename(columns={"flow_vph": "volume"}), "no column named flow_vph.*site file"),
        (DAY.assign(to_s=DAY.from_s), "must end after it begins"),
        (DAY[:0], "no rows"),
        (DAY[DAY.from_s < 22000], "under half an hour"),
    ],
)
def test_a_table_that_cannot_be_used(table, message):
    with pytest.raises(InputError, match=message):
        read(table)
