import gzip

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from giveway._base.errors import InputError
from giveway.analysis.assignment.links import read_network
from giveway.analysis.assignment.trips import read_trips, whole_vehicles

NET = """<NUMBER OF ZONES> 2
<FIRST THRU NODE> 3
<NUMBER OF LINKS> 4
<END OF METADATA>

~\tinit_node\tterm_node\tcapacity\tlength\tfree_flow_time\tb\tpower\tspeed\ttoll\tlink_type\t;
\t1\t3\t900\t7\t0\t0.15\t4\t0\t0\t1\t;
\t3\t2\t500.5\t7\t2.5\t0.5\t2\t0\t0\t1\t;
\t3\t2\t700\t7\t3\t0.15\t4\t0\t0\t1\t;
\t2\t1\t800\t7\t1\t0.15\t4\t0\t0\t1\t;
"""
TRIPS = """<NUMBER OF ZONES> 2
<TOTAL OD FLOW> 17.0
<END OF METADATA>

Origin 1
  1 : 0.0;  2 : 12.0;
Origin 2
  1 : 5.0;  9 : 0.0;
"""
LINKS = "from,to,free_flow_time,capacity\nA,B,1,10\nB,C,1,10\n"


@pytest.fixture
def read(tmp_path):
    def both(net, trips, **options):
        for name, content in ("net", net), ("trips", trips):
            (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        notes = []
        network = read_network(tmp_path / "net", notes, **options)
        return network, read_trips(tmp_path / "trips", network, notes, **options), notes

    return both


@pytest.mark.parametrize(
    "resave",
    [
        str,
        str.upper,
        str.lower,
        lambda text: text.replace("\n", "\r\n").encode("utf-16"),
        lambda text: text.encode("utf-8-sig") + b"\x1a",
        lambda text: gzip.compress(text.encode()),
        lambda text: text.replace("\t", "  "),
        lambda text: text.replace("\t;", ";").replace(" : ", ":").replace(";  ", ";"),
        lambda text: text.replace(";", ""),
        lambda text: text.replace(" : ", "\t:\t").replace("Origin 2\n", "Origin\t2 "),
        lambda text: text.replace("\n", "\t\t\t\n\n"),
        lambda text: text.replace("\t", ",").replace("\n", ",,\n"),
        lambda text: text.replace(".", ","),
        lambda text: text.replace(" ", "\u00a0"),
        lambda text: text.replace("~", "").replace("Origin 1", "Origin 01"),
        lambda text: text.replace(";\n", "; ~ checked: 2 ways\n"),
        lambda text: text.replace("\t0\t0\t1\t;", "\t\t0\t1\t;", 1).replace("12.0", "1.2E+01"),
        lambda text: text.replace("<END OF METADATA>", ""),
        lambda text: "A synthetic network, 2nd draft\n" + text,
    ],
)
def test_tntp_files_as_they_vary(read, resave):
    network, (demand, total, _), notes = read(resave(NET), resave(TRIPS))
    assert network.nodes.tolist() == [1, 2, 3]
    assert network.through.tolist() == [False, False, True]
    assert (network.tail.tolist(), network.head.tolist()) == ([0, 2, 2, 1], [2, 1, 1, 0])
    assert network.curves[:, 1].tolist() == [2.5, 500.5, 0.5, 2, 0]
    assert (demand.origin.tolist(), demand.vehicles.tolist(), total, notes) == ([0, 1], [12, 5], 17, [])


def test_node_numbers_may_be_large_and_far_apart(read):
    net = "<NUMBER OF LINKS> 1\n4000000000 70 9 1 1 0.15 4 ;"
    network, trips, _ = read(net, "Origin 4000000000\n70 : 3;")
    assert network.nodes.tolist() == [70, 4_000_000_000]
    assert trips.demand.origin.tolist() == [1]


@pytest.mark.parametrize(
    ("net", "trips", "said"),
    [
        (NET.replace("LINKS> 4", "LINKS> 6"), TRIPS, "holds 4 links but says 6"),
        (NET.replace("2\t0\t0\t1", "2\t0\t0"), TRIPS, "line 8: there are fewer than 10 values"),
        (NET, TRIPS.replace("17.0", "30"), "holds 17 trips but says 30"),
        ("<TOLL FACTOR> 0.02\n" + NET, TRIPS, "time alone"),
        (NET.replace("700", "0"), TRIPS, "line 9: capacity is 0, so the link is closed"),
        (NET.replace("7\t3\t", "7\tinf\t"), TRIPS, "line 9: the time is infinite, so the link is closed"),
        (LINKS, "origin,destination,trips\nA,A,4\nA,C,1", "to itself are left out (4 in all)"),
        (LINKS, "origin,destination,trips\nA,B,0.4\nA,C,1.3", "1.7 trips are rounded to 2 vehicles"),
        (LINKS, "origin,destination,departure,trips\nA,C,0,1", "--game dynamic"),
        (LINKS.replace("B,C", "b,C"), "origin,destination,trips\na,c,1", "are one node"),
        ("from,to,t0,slope\n1,2.0,1,1\n2,3.0,1,1", "origin,destination,trips\n1,3,1", "are one node"),
    ],
)
def test_what_is_assumed_is_said(read, net, trips, said):
    (note,) = read(net, trips)[2]
    assert said in note


@pytest.mark.parametrize(
    ("net", "trips", "message"),
    [
        (TRIPS, NET, "holds trips, not links"),
        (NET, TRIPS + TRIPS, "line 11: a second file starts here"),
        (NET, NET, "holds links, not trips"),
        (NET.replace("500.5\t7", "500.5").replace("\t", " "), TRIPS, "line 8: found 9 values, not 10"),
        (NET.replace("500.5", "many"), TRIPS, "line 8: capacity is 'many'"),
        (NET.replace("2.5", "-2.5"), TRIPS, "line 8: free_flow_time is '-2.5'"),
        (NET.replace("0.5\t2", "0.5\t200"), TRIPS, "line 8: power is '200'"),
        (NET.replace("NODE> 3", "NODE> x"), TRIPS, "line 2: <FIRST THRU NODE> is 'x'"),
        (NET.replace("NODE> 3", "NODE> 4"), TRIPS, "line 6: no route leads from 1 to 2.*through zones"),
        (NET, TRIPS.replace("2 : 12.0", "2 12.0"), "line 6: cannot read '2'"),
        (NET, TRIPS.replace("Origin 1", ""), "line 6: cannot read '1:0.0'"),
        (NET, TRIPS.replace("9 : 0", "9 : 1"), "line 8: destination '9' is not a node"),
        (NET, TRIPS.replace("5.0", "nan"), "line 8: trips is empty"),
        (NET, "<END OF METADATA>", "has 0 trips"),
        ("<END OF METADATA>", TRIPS, "has 0 links"),
        ("from,to,capacity\nA,B,1", "", "no column named free_flow_time"),
        ("from,to,free_flow_time\nA,B,1", "", "no column named capacity or slope"),
        ("from,to,free_flow_time,headway\nA,B,1,1", "", "--game dynamic"),
        ("link,from,to,t0,slope\nx,A,B,1,1\nx,B,C,1,1", "", "row 3: an earlier link is also named 'x'"),
        (LINKS, "origin,destination,cars\nA,C,5", "no column named trips"),
        (LINKS, "origin,destination,trips\nA,C,5\nC,A,0.1", "row 3: no route leads from C to A"),
        (LINKS.replace("B,1,10", "B,1,0"), "origin,destination,trips\nA,C,5", "row 2: no route leads"),
        (LINKS, "origin,destination,trips\nA,C,5\nA,D,1", "row 3: destination 'D' is not a node"),
        (LINKS, "origin,destination,trips\nA,C,-5", "row 2: trips is '-5'"),
        (LINKS, "origin,destination,trips\nA,C,1e11", "Give from 1 to 50,000,000"),
        (LINKS, "origin,destination,trips,route\nA,C,1,2 > 1", "row 2: route does not join"),
        (LINKS, "origin,destination,trips,route\nA,C,1,1>7", "row 2: in route, '7' is not a link"),
        (LINKS + "B,A,1,9", "origin,destination,trips,route\nA,B,1,1>3>1", "row 2: route has a loop"),
    ],
)
def test_bad_input_names_its_place(read, net, trips, message):
    with pytest.raises(InputError, match=message):
        read(net, trips)


def test_tables_from_spreadsheets_and_data_frames(read):
    net = "Roads\n\nFrom Node;To Node;Free-flow time;Capacity\nMühle;Brücke;1,5;\nBrücke;7;2;10,5\n"
    network, trips, _ = read(net.encode("cp1252"), "O;D;Demand\n MÜHLE ;7;3".encode("utf-16"))
    assert network.nodes.tolist() == ["7", "Brücke", "Mühle"]
    assert network.curves.T.tolist() == [[1.5, np.inf, 0, 4, 0], [2, 10.5, 0.15, 4, 0]]
    frame = pd.DataFrame({"origin": ["Mühle"], "destination": [7.0], "trips": [3]})
    for demand in trips.demand, read_trips(frame, network, []).demand:
        assert (demand.origin[0], demand.destination[0], demand.vehicles[0]) == (2, 0, 3)


def test_departures_are_spread_evenly(read):
    trips = "origin,destination,trips,departure,until\nA,B,4,10,12\nA,C,2,3,"
    network, (demand, *_), _ = read(LINKS, trips, dynamic=True)
    assert demand.departure.tolist() == [10, 10.5, 11, 11.5, 3, 3]
    assert network.headway.tolist() == [0.1, 0.1]
    network, (demand, *_), _ = read(NET, TRIPS, dynamic=True, period=60)
    assert demand.departure[12:].tolist() == [0, 12, 24, 36, 48]
    assert network.headway[0] == 60 / 900
    for files, message in [
        ((NET, TRIPS), "Add --period"),
        ((LINKS, "origin,destination,trips\nA,B,1"), "no column named departure"),
        ((LINKS, trips.replace("12", "9")), "row 2: until is before departure"),
    ]:
        with pytest.raises(InputError, match=message):
            read(*files, dynamic=True)


@given(st.lists(st.integers(0, 300), min_size=1, max_size=60))
def test_rounding_keeps_every_running_total_within_half_a_vehicle(hundredths):
    trips = np.array(hundredths) / 100
    vehicles = whole_vehicles(trips, np.arange(len(trips)))
    assert vehicles.cumsum().tolist() == ((np.cumsum(hundredths) + 50) // 100).tolist()


def test_damaged_tntp_files_are_read_or_refused(read):
    rng = np.random.default_rng(1)
    scraps = [*"<>~:;,.-\n\t 09eé\x1c\u2028", "", "Origin", "1e999", "nan", "9" * 30, "<END OF METADATA>"]
    outcomes = set()
    for _ in range(300):
        files = [NET, TRIPS]
        for which in rng.integers(2, size=rng.integers(1, 4)):
            at = rng.integers(len(files[which]))
            files[which] = files[which][:at] + rng.choice(scraps) + files[which][at + rng.integers(6) :]
        try:
            network, trips, _ = read(*files)
        except InputError:
            outcomes.add("refused")
        else:
            outcomes.add("read")
            assert (network.curves >= 0).all()
            assert (trips.demand.vehicles > 0).all()
    assert outcomes == {"read", "refused"}
