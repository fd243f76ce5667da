"""One synthetic scene, written in the layout of each format, must give one merge table."""

import gzip
import random
import re

import pandas as pd
import pytest

from giveway import InputError, extract
from giveway._base import text
from tests.analysis.scenes import SITE, two_games

FOOT = 0.3048
ROWS = list(two_games().itertuples(index=False))
INDEX = {"R": 0, "T": 1, "P": 2}


def split_at_nose(lane, x):
    """A link, a lane index from 0 and a position, on a road whose lanes are renumbered at the nose."""
    if x >= 1000:
        return 3, INDEX[lane], x - 1000
    return (1, 0, x - 700) if lane == "R" else (2, INDEX[lane] - 1, x)


LINKED = [(t, n, *split_at_nose(lane, x), v) for t, n, lane, x, v in ROWS]
SUMO = SITE | {
    "lanes": {"ramp": ["e1_0", "e3_0"], "travel": ["e2_0", "e3_1"], "passing": ["e2_1", "e3_2"]},
    "offsets_m": {"e1": 700, "e3": 1000},
}
VISSIM = SITE | {
    "lanes": {"ramp": [1, "3-1"], "travel": ["2-1", "3-2"], "passing": ["2-2", "3-3"]},
    "offsets_m": {"1": 700, "3": 1000},
}
NGSIM = SITE | {"location": "i-80", "lanes": {"ramp": 7, "travel": 6, "passing": 5}}
MAPPED = SITE | {
    "columns": {"time": "Frame", "vehicle": "Track", "lane": "Spur", "position": "s", "speed": "v"},
    "units": {"frames_per_s": 25, "speed": "km/h"},
}


def sumo_xml():
    lines = ['<?xml version="1.0" encoding="UTF-8"?>', "<!-- <a/> -->", "<fcd-export>"]
    for time in range(10):
        lines += [f'<timestep time="{time}.00">', '<person id="p" edge="e1" pos="1"/>']
        lines += [
            f'<vehicle id="{n}" speed="{v}" pos="{x}" lane="e{link}_{lane}"/>'
            for t, n, link, lane, x, v in LINKED
            if t == time
        ]
        lines.append("</timestep>")
    return "\n".join([*lines, "</fcd-export>"])


def sumo_csv(header="timestep_time;vehicle_id;vehicle_speed;vehicle_pos;vehicle_lane", clock="{:.2f}"):
    lines = [f"{clock.format(t)};{n};{v};{x};e{link}_{lane}" for t, n, link, lane, x, v in LINKED]
    return "\n".join([header, clock.format(0) + ";;;;", *lines])


def vissim_new():
    head = [
        "$VISION\n* File: a;b.inpx\n*\n* SIMSEC: SimSec, Simulation second (Simulation time [s]) [s]",
        "* POS: Pos, Position [m]\n* SPEED: Speed, Speed [km/h]\n* SimSec;No;Lane;Pos;Speed\n*",
        r"$VEHICLE:SIMSEC;NO;LANE\LINK\NO;LANE\INDEX;POS;SPEED",
    ]
    return "\n".join(head + [f"{t};{n};{k};{lane + 1};{x};{v * 3.6}" for t, n, k, lane, x, v in LINKED])


def vissim_lane_and_no_speed():
    head = ["$VISION\n* SIMSEC: Second [s]\n* POS: Position [m]\n$VEHICLE:SIMSEC;NO;LANE;POS"]
    return "\n".join(head + [f"{t};{n};{link}-{lane + 1};{x}" for t, n, link, lane, x, _ in LINKED])


def vissim_old():
    head = [
        "\nVehicle Record\n\nFile:     a.inp\nVISSIM:   5.30\n\nt      : Time [s]\na      : Change [ft/s²]",
        "v      : Speed [mph] at the end of the step\nx      : Coordinate [ft] at the end of the step\n",
        "   VehNr;    t;     v; Link;     x; Lane; ",
    ]
    rows = [f"   {n}; {t}; {v / 0.44704}; {k}; {x / FOOT}; {lane + 1}; " for t, n, k, lane, x, v in LINKED]
    return "\r\n".join(head + rows).encode("latin-1")


def ngsim_rows(start=1113433135300):
    return [
        [n, int(t * 10), 1100, start + int(t * 1000), 0, x / FOOT, *[0] * 5, v / FOOT, 0, 7 - INDEX[lane]]
        for t, n, lane, x, v in sorted(ROWS, key=lambda row: row.vehicle)
    ]


def ngsim_original():
    return "\n".join("  " + "   ".join(map(str, [*row, 0, 0, 0, 0])) for row in ngsim_rows())


def ngsim_portal(*periods):
    rows = [
        ",".join([*(f'"{cell:,}"' if cell >= 1000 else str(cell) for cell in row), place])
        for place, start in periods or [("i-80", 1113433135300), ("us-101", 1118846978900)]
        for row in ngsim_rows(start)
    ]
    random.Random(1).shuffle(rows)
    header = "\ufeffVehicle_ID,Frame_ID,Total_Frames,Global_Time,Local_X,Local_Y,a,b,c,d,e,v_Vel,f,Lane_ID"
    return "\n".join([f"{header},Location", *rows])


def mapped():
    rows = [f"{t * 25:.0f};{n};{lane.lower()};{x};{v * 3.6}".replace(".", ",") for t, n, lane, x, v in ROWS]
    return "\n".join(["Drone flight 3", "frame;track;spur;s;v", *rows]).encode("utf-16")


def in_metres():
    """NGSIM's columns after a conversion, with cars 4.5 m long."""
    rows = [f"{n},{t * 10:.0f},{x},{v},{7 - INDEX[lane]},4.5" for t, n, lane, x, v in ROWS]
    return "\n".join(["Vehicle_ID,Frame_ID,Local_Y,v_Vel,Lane_ID,v_Length", *rows])


def plain(**changes):
    """Each keyword replaces a column by another name, with a factor on its values."""
    frame = two_games()
    for old, (new, factor) in changes.items():
        frame[new] = frame.pop(old) * factor
    return frame.to_csv(index=False)


def without_preamble(record, header):
    return record[record.index(header) :]


METRIC = {"units": {"position": "m", "speed": "km/h"}}
FILES = {
    "SUMO XML": (sumo_xml(), SUMO),
    "SUMO XML gzipped": (gzip.compress(sumo_xml().encode()), SUMO),
    "SUMO XML in UTF-16": (sumo_xml().encode("utf-16"), SUMO),
    "SUMO CSV": (sumo_csv(), SUMO),
    "SUMO plain header and clock": (sumo_csv("time;id;speed;pos;lane", "00:00:{:02.0f}"), SUMO),
    "Vissim new": (vissim_new(), VISSIM),
    "Vissim lane and no speed": (vissim_lane_and_no_speed(), VISSIM),
    "Vissim old": (vissim_old(), VISSIM),
    "NGSIM original": (ngsim_original(), NGSIM),
    "NGSIM portal": (ngsim_portal(), NGSIM),
    "Vissim old, not named": (vissim_old().replace(b"VISSIM:   5.30", b""), VISSIM),
    "Vissim new, not named": (vissim_new().replace("$VISION", "Run 3").replace("$VEHICLE:", ""), VISSIM),
    "Vissim through a spreadsheet": (vissim_new().replace(",", "").replace(";", ","), VISSIM),
    "Vissim with no legend": (without_preamble(vissim_new(), "$VEHICLE"), VISSIM | METRIC),
    "Vissim with units in its header": (
        without_preamble(vissim_new(), "SIMSEC;NO").replace("POS;SPEED", "Pos [m];Speed [km/h]"),
        VISSIM,
    ),
    "Vissim in another language": (
        vissim_new().replace("SPEED", "TEMPO").replace("POS", "ORT"),
        VISSIM | {"columns": {"position": "ORT", "speed": "TEMPO"}},
    ),
    "SUMO with units in its header": (sumo_csv("time (s);id;speed (m/s);pos (m);lane"), SUMO),
    "NGSIM under a title": ("I-80, 4:00 to 4:15\n\n" + ngsim_original(), NGSIM),
    "NGSIM with no frames": (ngsim_portal(("i-80", 0)).replace("Frame_ID", "g"), NGSIM),
    "NGSIM in metres by the site": (in_metres(), NGSIM | {"units": {"position": "m", "speed": "m/s"}}),
    "NGSIM in metres by the header": (in_metres().replace("_Y,v_Vel", "_Y (m),v_Vel (m/s)"), NGSIM),
    "table in other units": (
        plain(time_s=("time_ms", 1000), position_m=("Position [ft]", 1 / FOOT), speed_ms=("speed_kmh", 3.6)),
        SITE,
    ),
    "table with some speeds missing": (plain().replace(",15.0\n", ",\n", 3).replace(",28.0", ",NA"), SITE),
    "NGSIM with trailing commas": (re.sub(r"(?<=\d)( +|$)", ",", ngsim_original(), flags=re.M), NGSIM),
    "table under a legend": (
        "v: Geschwindigkeit [km/h]\n" + plain(speed_ms=("v", 3.6)),
        SITE | {"columns": {"speed": "v"}},
    ),
    "table mapped": (mapped(), MAPPED),
    "table plain": (two_games().to_csv(index=False), SITE),
}


@pytest.fixture
def extracted(tmp_path):
    def call(content, site):
        (tmp_path / "record").write_bytes(content.encode() if isinstance(content, str) else content)
        return extract(tmp_path / "record", site, progress=False)

    return call


@pytest.mark.parametrize("piece", [400, 2**20])
@pytest.mark.parametrize("name", FILES)
def test_every_format_gives_the_same_table(extracted, monkeypatch, name, piece):
    monkeypatch.setattr(text, "PIECE_BYTES", piece)
    result = extracted(*FILES[name])
    assert (result.source_format, result.warnings) == (name.split()[0], [])
    pd.testing.assert_frame_equal(result.merges, extract(two_games(), SITE).merges, rtol=1e-9)


def test_a_workbook_gives_the_same_table(tmp_path):
    two_games().to_excel(tmp_path / "a.xlsx", startrow=2)
    pd.testing.assert_frame_equal(
        extract(tmp_path / "a.xlsx", SITE).merges, extract(two_games(), SITE).merges
    )


def test_ngsim_periods_reuse_vehicle_numbers(extracted):
    result = extracted(ngsim_portal(("i-80", 1113433135300), ("i-80", 1113436769500)), NGSIM)
    assert result.mergers.merger.tolist() == ["0:1", "1:1"]


@pytest.mark.filterwarnings("ignore:The site's lane e1_0")
def test_sumo_edges_differ_by_case(extracted):
    assert extracted(sumo_csv().replace("e1_0", "E1_0"), SUMO).mergers.first_seen_s.tolist() == [1]


def test_times_may_be_dates():
    frame = two_games().assign(time_s=lambda f: pd.to_datetime(f.time_s + 1.7e9 + 0.5, unit="s"))
    assert extract(frame, SITE).merges.time_s.tolist() == [1.7e9 + 1.5, 1.7e9 + 6.5]


SOME = '<!-- <device.fcd.probability value="0.5"/> -->'
DOUBTS = {
    "read in metres and not in NGSIM's feet": (in_metres(), NGSIM),
    "gives SPEED in km/h, but units.speed is mph": (vissim_new(), VISSIM | {"units": {"speed": "mph"}}),
    r"\[units\] has no effect": (sumo_xml(), SUMO | METRIC),
    "location has no effect": (plain(), SITE | {"location": "north"}),
    "offsets_m has no effect for E-3": (sumo_csv(), SUMO | {"offsets_m": SUMO["offsets_m"] | {"E-3": 5}}),
    "column Speed is ignored": (plain(speed_ms=("Speed", 3.6)), SITE),
    "column edge is ignored": (two_games().assign(edge="a").to_csv(), SITE),
    "NGSIM's is in feet": (plain(position_m=("Local_Y", 1)), SITE | {"columns": {"position": "Local_Y"}}),
    "written with --device.fcd.probability": (sumo_xml().replace("<!-- <a/> -->", SOME), SUMO),
    "ends in the middle of row 53": (sumo_csv() + "\n10.00;1;15", SUMO),
}


@pytest.mark.parametrize("message", DOUBTS)
def test_what_is_ignored_or_assumed_gets_a_warning(extracted, message):
    with pytest.warns(UserWarning, match=message):
        result = extracted(*DOUBTS[message])
    assert len(result.warnings) == 1
    pd.testing.assert_frame_equal(result.merges, extract(two_games(), SITE).merges, rtol=1e-9)


LAUGHS = '<!DOCTYPE a [<!ENTITY a "aaaa"><!ENTITY b "&a;&a;">]><fcd-export>&b;</fcd-export>'
ROUNDED_TIMES = "Vehicle_ID,Frame_ID,Global_Time,Local_Y,Lane_ID\n" + "".join(
    f"1,{frame},1.11343E+12,{frame},7\n" for frame in range(50)
)
FAULTS = {
    "no lane attribute": (sumo_xml().replace("lane=", "edge="), SUMO),
    "line 6: vehicle_speed is 'fast'": (sumo_xml().replace("15.0", "fast", 1), SUMO),
    "cut short": (sumo_xml()[:-200], SUMO),
    "DOCTYPE": (LAUGHS, SUMO),
    "nested over 16": ("<fcd-export>" + "<a>" * 10_000, SUMO),
    "comment is over": ("<fcd-export><!--" + "x" * 2**24, SUMO),
    "<net>, not <fcd-export>": ("<net/>", SUMO),
    "no rows of vehicles": ("<fcd-export/>", SUMO),
    "no column named vehicle_lane": (sumo_csv().replace("vehicle_lane", "vehicle_edge"), SUMO),
    "none of the site's lanes. Its lanes are e1_0, e2_0": (sumo_csv(), NGSIM),
    r"no column named LANE\\INDEX": (vissim_new().replace(r"LANE\INDEX", "WIDTH"), VISSIM),
    "no unit for POS": (vissim_new().replace(" [m]", ""), VISSIM),
    "gives SPEED in kn": (vissim_new().replace("km/h", "kn"), VISSIM),
    "no rows of": (vissim_new().partition("POS;SPEED")[0] + "POS;SPEED", VISSIM),
    "no column named SIMSEC": ("$VISION\n", VISSIM),
    "gives speed_ms in kn": (plain(speed_ms=("speed_ms [kn]", 1)), SITE),
    "no unit for y": (in_metres().replace("Local_Y", "y"), NGSIM | {"columns": {"position": "y"}}),
    "filmed on i-80": (ngsim_original(), NGSIM | {"location": "us-101"}),
    "names no location": (ngsim_portal(), NGSIM | {"location": None}),
    "rows for peachtree": (ngsim_portal(("peachtree", 0)), NGSIM),
    "spreadsheet has rounded": (ROUNDED_TIMES, NGSIM),
    r"no column named time_s.*\[columns\]": (mapped(), SITE),
}


@pytest.mark.parametrize("message", FAULTS)
def test_a_fault_is_named(extracted, message):
    with pytest.raises(InputError, match=f"record.*{message}"):
        extracted(*FAULTS[message])


@pytest.mark.filterwarnings("error", "ignore::UserWarning")  # only our own advice may be given
def test_mangled_files_are_read_or_refused(extracted):
    rng = random.Random(1)
    refused = 0
    for _ in range(150):
        content, site = rng.choice(list(FILES.values()))
        data = bytearray(content.encode() if isinstance(content, str) else content)
        for _ in range(rng.randint(1, 3)):
            at = int(len(data) * rng.random() ** 2)
            data[at : at + rng.randint(0, 3)] = bytes(rng.choices(b',;"\n <>:$[-.e0199\xff', k=2))
        try:
            summary = extracted(bytes(data), site).summary
        except InputError:
            refused += 1
        else:
            assert summary["mergers"] == summary["stage_1"]["observed"] + sum(
                summary["stage_1"]["left_out"].values()
            )
    assert 25 < refused < 145
