"""Days that come in several files, and detectors that a list describes. All data are synthetic."""

import numpy as np
import pandas as pd
import pytest

from giveway import InputError
from giveway.analysis.detectors.record import read_record
from giveway.scenarios.reading.corridor import load_corridor
from tests.analysis.corridors import CASES
from tests.analysis.test_detector_files import (
    DAY,
    FLOW,
    MILE,
    SPEED,
    assert_same,
    by_lane,
    read,
    saved,
    stamps,
)

EXAMPLES = CASES.parents[2] / "examples"
STATIONS = {f"S{at // 500}": {"position": at, "lanes": 3} for at in range(500, 6001, 500)}
FLOWS, SPEEDS = DAY.drop(columns="speed_kmh"), DAY.drop(columns=["flow_vph", "lanes"])


def station_files(folder, name, table=DAY, title=""):
    files = []
    for at, rows in table.groupby("position_m"):
        number = int(at // 500)
        file = folder / name.format(number)
        file.parent.mkdir(exist_ok=True)
        file.write_text(title.format(number) + rows.drop(columns=["position_m", "lanes"]).to_csv(index=False))
        files.append(file)
    return files


def test_lane_numbers_in_the_metadata():
    record = read_record([CASES / "loops.csv"], load_corridor(CASES / "loops.toml"))
    rows = pd.read_csv(CASES / "loops.csv").merge(pd.read_csv(CASES / "loops-meta.csv"))
    np.testing.assert_allclose(record.days[0].flow_vph, 12 * rows.pivot_table("n", "mile", "time", "sum"))
    assert list(record.stations.lanes) == [3] * 4


def detectors():
    """A table that names only each row's detector, and the list of those."""
    rows = by_lane().assign(station=lambda table: table.position_m.astype(str) + "/" + table.lane.astype(str))
    return rows.drop(columns=["position_m", "lane"]), rows[
        ["station", "position_m", "lane"]
    ].drop_duplicates()


def test_a_list_of_detectors_may_hold_both_directions_and_stagger_the_lanes(tmp_path):
    rows, listing = detectors()
    listing = listing.assign(position_m=listing.position_m + 2 * listing.lane, way="N")
    listing = pd.concat([listing, listing.assign(station="x" + listing.station, way="S")])
    rows = pd.concat([rows, rows.assign(station="x" + rows.station, flow_vph=100)])
    metadata = str(saved(tmp_path, listing))
    assert_same(read(rows, metadata=metadata, keep={"way": "N"}, columns={"lane": "lane"}))
    with pytest.raises(InputError, match="different rows"):
        read(rows, metadata=metadata)


def test_the_site_file_may_give_each_detectors_lane():
    rows, listing = detectors()
    stations = {row.station: {"position": row.position_m, "lane": row.lane} for row in listing.itertuples()}
    assert_same(read(rows, stations=stations))
    assert "said to have 4 lanes, but 3 report" in read(rows, stations=stations, lanes=4).notes[0]


def test_a_detector_listed_in_two_places_is_refused(tmp_path):
    rows, listing = detectors()
    metadata = saved(tmp_path, pd.concat([listing, listing[:1].assign(position_m=900)]))
    with pytest.raises(InputError, match=r"row 38: 500\.0/0 has another position_m"):
        read(rows, metadata=str(metadata))


@pytest.mark.parametrize(
    ("name", "title"),
    [
        ("S{}.csv", ""),
        ("export s{} 2024-03-12.csv", ""),
        ("S{}/data.csv", ""),
        ("f{}.csv", "Site name: S{}\n\n"),
    ],
)
def test_a_file_for_each_station_with_no_station_column(tmp_path, name, title):
    assert_same(read(*station_files(tmp_path, name, title=title), stations=STATIONS))


def test_dated_files_for_each_station_and_a_stretch_of_them(tmp_path):
    files = station_files(tmp_path, "S{}.csv", DAY.assign(t=stamps(DAY.from_s)))
    record = read(*files, stations=STATIONS, columns={"time": "t"}, between=[900, 2100])
    np.testing.assert_allclose(record.days[0].flow_vph, FLOW[1:4])


@pytest.mark.parametrize("names", [("mon/S{}.csv", "tue/S{}.csv"), ("S{}_day1.csv", "S{}_day2.csv")])
def test_undated_files_are_sorted_into_days_by_their_names(tmp_path, names):
    first = station_files(tmp_path, names[0])
    second = station_files(tmp_path, names[1], DAY.assign(flow_vph=DAY.flow_vph / 2))
    days = read(*first[:5], *reversed(second), *first[5:], stations=STATIONS).days
    np.testing.assert_allclose([day.flow_vph for day in days], [FLOW, FLOW / 2])


@pytest.mark.parametrize(
    ("name", "title", "message"),
    [
        ("loop{}.csv", "", "no column named station, and is not named for one of the stations"),
        ("S{0}-S{0}0.csv", "", "could be station S1 or S10"),
        ("S{}.csv", "S3\n", "named for station S1, but its title says S3"),
    ],
)
def test_a_file_whose_station_is_unclear_is_refused(tmp_path, name, title, message):
    with pytest.raises(InputError, match=message):
        read(*station_files(tmp_path, name, title=title), stations=STATIONS)


def test_whole_days_stay_apart_though_their_positions_differ_a_little():
    assert len(read(DAY, DAY.assign(position_m=DAY.position_m + 3), by_lane()).days) == 3


def test_flows_and_speeds_are_matched_by_place_and_time(tmp_path):
    speeds = saved(tmp_path, SPEEDS.sample(frac=1, random_state=0), "v.csv")
    assert_same(read(speeds, saved(tmp_path, FLOWS, "q.csv")))
    assert_same(read(speeds, by_lane().drop(columns="speed_kmh")))
    assert_same(read(*(rows.assign(t=stamps(DAY.from_s)) for rows in (FLOWS, SPEEDS)), columns={"time": "t"}))
    record = read(FLOWS, SPEEDS[1:])
    assert np.isnan(record.days[0].speed_kmh).sum() == 1 and "1 flows have no row of speed" in record.notes[1]


def test_a_workbook_with_a_sheet_of_flows_and_one_of_speeds(tmp_path):
    with pd.ExcelWriter(tmp_path / "day.xlsx") as book:
        FLOWS.to_excel(book, sheet_name="q")
        SPEEDS.to_excel(book, sheet_name="v")
    assert_same(read(tmp_path / "day.xlsx"))


@pytest.mark.parametrize(
    ("names", "message"),
    [
        (["flow_0402"], "no column named speed_kmh.*give the file of speeds"),
        (["flow_0402", "speed_0403"], "for different days"),
        (["flow_mon", "speed_tue"], "for different days"),
        (["flow_0402", "flow_0403", "speed_0402"], r"flow_0403\.csv has no column named speed_kmh"),
        (["flow_0402", "flow_0403", "speed_0402", "speed_0404"], r"speed_0404\.csv holds part of a day"),
    ],
)
def test_flows_are_never_given_another_days_speeds(tmp_path, names, message):
    with pytest.raises(InputError, match=message):
        read(*(saved(tmp_path, FLOWS if "flow" in name else SPEEDS, f"{name}.csv") for name in names))


def test_the_site_for_pems_contour_reports(tmp_path):
    report = pd.DataFrame(
        {
            "Time": stamps(DAY.from_s + 7 * 3600).dt.strftime("%H:%M"),
            "Postmile (Abs)": 10 + DAY.position_m / MILE,
            "Postmile (CA)": 10.2 + DAY.position_m / MILE,
            "# Lane Points": 3,
            "% Observed": np.r_[0, 25, 83.3, np.full(len(DAY) - 3, 100)],
        }
    )
    for date, factor in (("0402", 1), ("0403", 0.5)):
        for quantity, values in (("Flow", DAY.flow_vph / 12), ("Speed", DAY.speed_kmh * 1000 / MILE)):
            with pd.ExcelWriter(tmp_path / f"{quantity}_{date}.xlsx") as book:
                report.assign(**{f"Agg{quantity}": factor * values})[::-1].to_excel(book, index=False)
                pd.DataFrame([["Quantity", quantity]]).to_excel(book, sheet_name="PeMS Report Description")
    record = read_record(sorted(tmp_path.iterdir()), load_corridor(EXAMPLES / "i-405-site.toml"))
    assert [(day.name, day.start_s) for day in record.days] == [("0402", 13 * 3600), ("0403", 13 * 3600)]
    expected = np.array([FLOW, SPEED])
    expected[:, :2, 0] = np.nan
    for day, factor in zip(record.days, (1, 0.5), strict=True):
        np.testing.assert_allclose([day.flow_vph, day.speed_kmh], factor * expected)


def test_the_site_for_i_15(tmp_path):
    table = pd.DataFrame({"time": stamps(DAY.from_s), "mp": 288 + DAY.position_m / MILE})
    table = table.assign(flow=DAY.flow_vph / 12, speed=DAY.speed_kmh * 1000 / MILE)
    record = read_record([saved(tmp_path, table, "day.csv.gz")], load_corridor(EXAMPLES / "i-15-site.toml"))
    np.testing.assert_allclose([record.days[0].flow_vph, record.days[0].speed_kmh], [FLOW, SPEED])
    np.testing.assert_allclose(np.diff(record.stations.position_m), 500, atol=0.1)


def test_keys_for_another_kind_of_file_are_noted():
    assert (
        "no effect on table files: offsets_m and pems"
        in read(DAY, offsets_m={"a": 0}, pems={"freeway": 5}).notes[0]
    )


def stations_left_out(record):
    return list(record.stations.position_m[np.isnan(record.days[0].flow_vph).all(axis=1)])


@pytest.mark.parametrize("at", [500, 3000, 6000])
@pytest.mark.parametrize("reading", ["no row", np.nan, 0])
def test_a_station_with_a_dead_lane_is_left_out(tmp_path, at, reading):
    rows, listing = detectors()
    dead = rows.station == f"{float(at)}/1"
    rows = rows[~dead] if reading == "no row" else rows.assign(flow_vph=rows.flow_vph.mask(dead, reading))
    metadata, with_lanes = str(saved(tmp_path, listing)), rows.merge(listing)
    by_station = saved(tmp_path, listing.assign(station=listing.position_m.astype(int)), "stations.csv")
    for record in (
        read(rows, metadata=metadata),
        read(with_lanes, lanes=3),
        read(with_lanes.assign(station=with_lanes.position_m), metadata=str(by_station)),
    ):
        assert stations_left_out(record) == [at]
        assert "is left out, as only 2 of its 3 lanes report" in record.notes[0]
    assert stations_left_out(read(with_lanes, lanes=3, trust=[at])) == []


def test_a_narrower_road_or_an_unwanted_lane_is_no_dead_lane(tmp_path):
    rows, listing = detectors()
    narrower = listing[(listing.position_m < 5500) | (listing.lane < 2)]
    assert stations_left_out(read(rows.merge(narrower), lanes=3)) == []
    rows = rows.assign(use=np.where(rows.station == "500.0/2", "bus", "all"))
    assert stations_left_out(read(rows, metadata=str(saved(tmp_path, listing)), keep={"use": "all"})) == []


NUMBERED = {name.removeprefix("S"): facts for name, facts in STATIONS.items()}


def test_the_number_of_a_download_is_no_station(tmp_path):
    files = station_files(tmp_path, "{}.csv", title="Station: {}\nLanes: 3\n")
    files = [file.rename(tmp_path / f"export ({12 - at}).csv") for at, file in enumerate(files)]
    record = read(*files, stations=NUMBERED)
    assert_same(record)
    assert "export (12).csv is station 1, export (11).csv is station 2" in record.notes[0]


def test_what_all_the_names_share_is_no_station(tmp_path):
    assert_same(read(*station_files(tmp_path, "week2/I-5_station_{}.csv"), stations=NUMBERED))


def test_a_title_that_plainly_names_another_station_is_refused(tmp_path):
    with pytest.raises(InputError, match="named for station 1, but its title says 3"):
        read(*station_files(tmp_path, "export_{}.csv", title="Station: 3\n"), stations=NUMBERED)


def test_the_folder_does_not_settle_a_name_with_two_stations(tmp_path):
    files = station_files(tmp_path, "{0}/{0}.csv")
    files[0] = files[0].rename(files[0].with_name("3_or_4.csv"))
    with pytest.raises(InputError, match="could be station 3 or 4"):
        read(*files, stations=NUMBERED)
