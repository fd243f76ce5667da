"""One synthetic scene, written in the layout of each format, must give one merge table."""

import gzip
import random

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
    "no line of column names": ("$VISION\n", VISSIM),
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
    for _ in range(300):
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
    assert 50 < refused < 290
