"""SUMO's loops are put where SUMO puts them, on the right road. All data are synthetic."""

import re
from types import SimpleNamespace

import numpy as np
import pytest

from giveway import InputError
from giveway._jobs.calibration import forecast
from giveway._jobs.calibration.problem import pose
from giveway.analysis.detectors.day import Stations
from giveway.analysis.detectors.readings import OFF, ON
from giveway.scenarios.reading.corridor import load_corridor
from giveway.scenarios.reading.rules import gather
from tests.analysis.corridors import CASES
from tests.analysis.test_detector_files import read

FILES = [CASES / "sumo-loops" / name for name in ("exit.out.xml.gz", "exit.add.xml", "road.net.xml")]
NETWORK = FILES[2].read_text()
M2_M = 934.5 + 3.16 + 308.34 + 8  # the edges and junctions before m2
M3_M = M2_M + 1273.84 + 40.16
PLAIN = [("m1", 300), ("m2", 200), ("m2", 700)]


def write(folder, places, network=NETWORK, root="additional", time=str, name="out.xml"):
    """Files in which each loop counts 600 veh/h. A place is an edge, a pos and perhaps more attributes."""
    loops, outputs = [], {}
    for number, (edge, pos, *more) in enumerate(places):
        for lane in re.findall(f'<lane id="({edge}_\\d)"', network):
            loop = f"{number}{lane[-2:]}"
            loops.append(f'<inductionLoop id="{loop}" lane="{lane}" pos="{pos}" {" ".join(more)}/>')
            outputs.setdefault(folder / name.format(loop), []).extend(
                f'<interval begin="{time(at)}" end="{time(at + 300)}" id="{loop}" '
                'nVehContrib="50" speed="30"/>'
                for at in range(85_500, 87_300, 300)
            )
    for file, intervals in outputs.items():
        file.write_text(f"<detector>{''.join(intervals)}</detector>")
    (folder / "loops.add.xml").write_text(f"<{root}>{''.join(loops)}</{root}>")
    (folder / "road.net.xml").write_text(network)
    return [*outputs, folder / "loops.add.xml", folder / "road.net.xml"]


def assert_stations(record, positions):
    assert record.stations.position_m == pytest.approx(positions)
    assert (record.days[0].start_s, record.days[0].flow_vph.shape[1]) == (85_500, 6)
    np.testing.assert_allclose(record.days[0].flow_vph, 1200)


def test_an_exit_with_more_loops_is_not_the_main_road():
    record = read(*FILES)
    (day,) = record.days
    assert dict(zip(record.ramps.names, record.ramps.kind, strict=True)) == {"on": ON, "off": OFF}
    assert day.counts["off"].sum() / day.flow_vph[-1].sum() == pytest.approx(0.15, abs=0.02)
    assert record.stations.position_m == pytest.approx([300, 700, M2_M + 200, M2_M + 700])


def posed(record):
    return pose(record, load_corridor(None), {}, gather(None))


def test_the_exit_after_the_last_station_is_in_the_scenario_with_its_share():
    problem = posed(read(*FILES))
    (off_ramp,) = problem.first.exits
    assert off_ramp.share == pytest.approx(0.15, abs=0.02)
    assert off_ramp.nose_m == pytest.approx(M2_M + 1273.84, abs=1)


def test_a_road_whose_last_station_is_in_a_queue_ends_there():
    record = read(*FILES)
    record.days[0].speed_kmh[-1, 4:7] = 30
    problem = posed(record)
    assert not problem.first.exits and "It is left out, as a queue covers" in problem.data.notes[-1]


WIDE_EXIT = re.sub(r'(<lane id="off)_0(".*/>)', r"\1_0\2\1_1\2", NETWORK).replace('speed="25', 'speed="31')


@pytest.mark.parametrize(
    "network",
    [
        NETWORK.replace('priority="2"', 'priority="9"'),
        NETWORK.replace('priority="2"', 'priority="12"'),
        WIDE_EXIT,
        WIDE_EXIT.replace('priority="2"', 'priority="9"'),
        NETWORK.replace(
            "</net>", '<edge id="back" from="e" to="a"/><connection from="m3" to="back" dir="t"/></net>'
        ),
    ],
    ids=["by lanes", "by lanes and speed", "by priority", "by straightness", "two-way"],
)
def test_the_main_road_is_the_larger_branch(tmp_path, network):
    ramps = [(edge, pos) for edge in ("on", "off") for pos in range(20, 320, 40)]
    record = read(*write(tmp_path, PLAIN + ramps, network))
    assert_stations(record, [300, M2_M + 200, M2_M + 700])
    assert record.ramps.position_m == pytest.approx([934.5 + 3.16, M2_M + 1273.84])


def test_friendly_negative_and_internal_positions(tmp_path):
    friendly = 'friendlyPos="true"'
    places = [("m1", 1434, friendly), ("m2", -5000, friendly), (":d_1", 20), ("m3", -32)]
    assert_stations(read(*write(tmp_path, places)), [934.5, M2_M, M3_M - 20.16, M3_M + 900])
    with pytest.raises(InputError, match="lies beyond its edge"):
        read(*write(tmp_path, [places[0], ("m2", 5)])[:-1], offsets_m={"m1": 0, "m2": 1254})
    with pytest.raises(InputError, match=r"at 1434 m on lane m1_0, which is 934\.5 m long"):
        read(*write(tmp_path, [("m1", 1434)]))


@pytest.mark.parametrize("twin", [("m1", -3), ("m1", -1, 'vTypes="lorry"'), ("acc", 0)])
def test_no_vehicle_is_counted_twice(tmp_path, twin):
    record = read(*write(tmp_path, [twin, ("m1", -1), *PLAIN[1:]]))
    np.testing.assert_allclose(record.days[0].flow_vph, np.full((3, 6), 1200))
    assert "count the same vehicles as another" in record.notes[0]


def human_readable(seconds):
    days, rest = divmod(seconds, 86_400)
    return f"{days}:" * bool(days) + f"{rest // 3600:02d}:{rest // 60 % 60:02d}:00"


@pytest.mark.parametrize(
    "options", [{"time": human_readable}, {"name": "loop_{}.xml"}, {"root": "detectors"}, {"root": "mine"}]
)
def test_the_ways_in_which_sumo_writes(tmp_path, options):
    assert_stations(read(*write(tmp_path, PLAIN, **options)), [300, M2_M + 200, M2_M + 700])


def test_output_as_a_table(tmp_path):
    out, *metadata = write(tmp_path, PLAIN)
    rows = [";".join(re.findall('"(.*?)"', line)) for line in re.findall("<interval.*?>", out.read_text())]
    header = "interval_begin;interval_end;interval_id;interval_nVehContrib;interval_speed"
    out.write_text("\n".join([header, *rows, ""]))
    assert_stations(read(out, *metadata), [300, M2_M + 200, M2_M + 700])


def test_two_runs_with_a_file_for_each_loop_are_two_days(tmp_path):
    first, second = (write(tmp_path, PLAIN, name=f"seed{seed}_{{}}.xml") for seed in (1, 2))
    days = read(*first[:-2], *second).days
    assert [day.name for day in days] == ["seed1", "seed2"]
    np.testing.assert_allclose([day.flow_vph for day in days], 1200)
    with pytest.raises(InputError, match="No output is given for loop 0_0"):
        read(*first[1:])


def test_a_calibration_that_was_measured_without_junctions_still_finds_its_stations(tmp_path):
    record = read(*write(tmp_path, [("m1", 300), ("m2", 200), ("m3", 100)]))
    positions = np.array([300, 934.5 + 308.34 + 200, 934.5 + 308.34 + 1273.84 + 100])
    stations = Stations(np.array(["a", "b", "c"]), positions, np.full(3, 2), np.zeros(3))
    basis = SimpleNamespace(layout=SimpleNamespace(stations=stations, junctions=[]))
    (day,) = forecast.new_days(record, basis, load_corridor({"check": False}), [])
    np.testing.assert_allclose(day.flow_vph, 1200)
