"""GMNS networks, weights, and everything else in a network that must not be dropped in silence."""

import json
import warnings
from pathlib import Path

import pandas as pd
import pytest

import giveway

DEMAND = "o_zone_id,d_zone_id,volume\n1,2,3000\n"
ENDS = "link_id,from_node_id,to_node_id"
ROAD = f"{ENDS},length,free_speed,lanes,capacity,vdf_alpha\n1,1,2,{{}},{{}},3,1000,0\n"
PLAIN = "from,to,free_flow_time,capacity,{}\n1,2,10,3000,{}\n"
TOLLED = "from,to,free_flow_time,slope,toll,length\n1,2,10,1,100,1\n1,2,20,1,0,6\n"
CLOSED_CONNECTORS = """<NUMBER OF LINKS> 3
<END OF METADATA>
~\tinit_node\tterm_node\tcapacity\tlength\tfree_flow_time\tb\tpower\tspeed\ttoll\tlink_type\t;
\t1\t3\t1000\t0.0\tinf\t0.15\t4\t90\t0\t1\t;
\t3\t1\t0\t0.0\t\t0.15\t4\t0\t0\t0\t;
\t3\t2\t1000\t2.0\t5\t0.15\t4\t50\t0\t1\t;
"""


@pytest.fixture
def play(tmp_path):
    """Assign a folder of these tables. Returns the result, and its warnings as one text."""

    def folder(link, demand=DEMAND, options=None, **others):
        for name, text in {"link": link, "demand": demand, **others}.items():
            (tmp_path / f"{name}.csv").write_text(text)
        with warnings.catch_warnings(record=True) as given:
            warnings.simplefilter("always")
            result = giveway.assign(tmp_path, progress=False, **options or {})
        assert [str(warning.message) for warning in given] == result.summary["warnings"]
        return result, " ".join(result.summary["warnings"])

    return folder


@pytest.mark.parametrize(
    ("columns", "cells"),
    [
        ("directed,lanes,capacity,free_flow_time,VDF_alpha1,VDF_beta1", "true,3,1000,10,1,1"),
        ("lanes,capacity,vdf_fftt,vdf_alpha,vdf_beta,vdf_plf,toll", "3,1000,10,1,1,1.0,0.0"),
        ("lanes,capacity,VDF_fftt1,VDF_cap1,BPR_alpha,BPR_beta,dir_flag", "3,1000,10,3000,1,1,1"),
        ("lanes,capacity,VDF_fftt1,VDF_cap1,BPR_alpha1,BPR_beta1", "3,,10,3000,1,1"),
        ("lanes,capacity,length,vdf_length_mi,vdf_free_speed_mph,b,power", "3,1000,8047,5,30,1,1"),
        ("lanes,capacity,VDF_fftt1,length_m,free_speed_kmh,b,power", "3,1000,0,5000,30,1,1"),
    ],
)
def test_gmns_capacity_is_per_lane_and_its_delay_function_is_read(play, columns, cells):
    result, said = play(f"{ENDS},{columns}\n1,1,2,{cells}\n")
    assert (result.summary["total_time"], said) == (pytest.approx(60_000), "")


@pytest.mark.parametrize(
    ("length", "speed", "config", "options", "minutes"),
    [
        (5, 30, "mile,mph", {}, 10),
        (5000, 30, "Meter,kph", {}, 10),
        (5280, 30, "foot,mph", {}, 2),
        (1, 1.609344, "mi,km/h", {}, 60),
        (5280, 30, "mile,mph", {"length_unit": "feet"}, 2),
        (600, 10, None, {"length_unit": "m", "speed_unit": "m/s"}, 1),
    ],
)
def test_times_come_from_lengths_and_speeds(play, length, speed, config, options, minutes):
    tables = {"config": f"short_length,long_length,speed\nfoot,{config}\n"} if config else {}
    result, said = play(ROAD.format(length, speed), options=options, **tables)
    assert (result.summary["mean_time"], said) == (pytest.approx(minutes), "")


def test_units_that_are_unstated_or_implausible_are_doubted(play):
    result, said = play(ROAD.format(5, 30))
    assert result.summary["mean_time"] == 10
    assert "taking length in km or miles" in said
    with pytest.raises(giveway.InputError, match=r"takes 10,000 minutes.*--length-unit"):
        play(ROAD.format(5000, 30))
    assert "takes 600 minutes" in play(ROAD.format(250, 25), config="long_length,speed\nmile,mph")[1]
    with pytest.raises(giveway.InputError, match=r"config.csv: long_length is 'league'"):
        play(ROAD.format(5, 30), config="long_length,speed\nleague,mph")


def test_gmns_capacity_is_hourly_whatever_the_period(play):
    result, _ = play(ROAD.format(5, 30), DEMAND.replace("3000", "3"), {"game": "dynamic", "period": 1e-9})
    assert result.routes["arrival"].tolist() == pytest.approx([10, 10.02, 10.04])


def test_an_undirected_link_serves_both_ways_and_dir_flag_is_only_geometry(play):
    links = f"{ENDS},directed,dir_flag,time,slope\na,1,2,FALSE,0,1,1\nb,1,2,1,-1,9,1\n"
    result, said = play(links, "o,d,trips\n1,2,2\n2,1,30")
    assert dict(result.links[["link", "flow"]].to_numpy()) == {"a": 2, "b": 0, "a reverse": 30}
    assert said == ""
    assert "the way back as well" in play(f"{links}c,2,1,1,1,1,1\n")[1]


def test_cars_keep_off_links_that_are_not_for_them(play):
    rows = [
        '"WALK, BIKE",1,,1',
        "bus;hov2,1,900,2",
        "soft,1,900,3",
        "auto,0,900,4",
        "motor,1,900,5",
        ",1,900,6",
    ]
    links = f"{ENDS},allowed_uses,lanes,capacity,time\n" + "\n".join(
        f"{n},1,2,{r}" for n, r in enumerate(rows)
    )
    result, said = play(links, use_group='use_group,uses\nsoft,"walk,bike"\nmotor,"light,bus"\nlight,sov')
    assert result.links["time"].isna().tolist() == [True] * 4 + [False] * 2
    assert "row 2: allowed_uses leaves out cars, so the link is closed (3 in all)" in said
    assert "row 5: lanes is 0" in said
    assert "taken to admit cars" not in said
    assert "'taxi', which is taken to admit cars" in play(links.replace("soft", "taxi"))[1]


# From 10 to 30 it takes 2 by way of 20, and 5 otherwise.
ZONED = f"{ENDS},time,slope,facility_type\n1,10,20,1,0,{{0}}\n2,20,30,1,0,{{0}}\n3,10,30,5,0,road\n"


@pytest.mark.parametrize(
    ("nodes", "kind", "time", "warning"),
    [
        ("10,1,\n20,,\n30,2,", "road", 2, ""),
        ("10,1,centroid\n20,3,Centroid\n30,2,centroid", "road", 5, ""),
        ("10,1,\n20,3,\n30,2,", "centroid connector", 5, ""),
        ("10,1,centroid\n20,1,\n30,2.0,", "road", 2, ""),
        ("10,1,\n20,1,\n30,2,", "road", 1, "several nodes and no one centroid"),
        ("10,1,\n30,2,", "road", 2, "lacks nodes that links name: '20'"),
    ],
)
def test_trips_start_and_end_at_the_nodes_of_their_zones(play, nodes, kind, time, warning):
    result, said = play(ZONED.format(kind), node=f"node_id,zone_id,node_type\n{nodes}")
    assert result.summary["mean_time"] == time
    assert warning in said if warning else not said


def test_zones_are_not_mistaken_for_nodes(play):
    links, nodes = (
        f"{ENDS},time,slope\n1,1,2,1,0\n2,2,1,7,0\n3,2,3,1,0\n4,3,2,1,0",
        "node_id,zone_id\n1,2\n2,1\n3,",
    )
    result, said = play(links, node=nodes)
    assert result.summary["mean_time"] == 7
    assert "routes may pass through the nodes of zones ('2')" in said
    result, said = play(links, "origin,destination,trips\n1,2,5")
    assert result.summary["mean_time"] == 1
    assert "origin is read as a node, not as a zone" in said
    with pytest.raises(giveway.InputError, match="row 2: no node with a link has the zone_id '3'"):
        play(links, DEMAND.replace(",2,", ",3,"))


def test_a_folder_of_results_repeats_a_gmns_job(play, tmp_path):
    tables = {"config": "long_length,speed\nm,kph", "node": "node_id,zone_id\n1,2\n2,1"}
    first, _ = play(
        ROAD.format(5000, 30), "o_zone_id,d_zone_id,volume\n2,1,9", {"out": tmp_path / "out"}, **tables
    )
    manifest = json.loads((tmp_path / "out/giveway.json").read_text())
    copies = [tmp_path / "out" / manifest[role]["copy"] for role in ("network", "trips")]
    assert giveway.assign(*copies, **manifest["options"]).summary == first.summary


@pytest.mark.parametrize(
    ("link", "demand", "options", "warning"),
    [
        (PLAIN.format("lanes", 3), DEMAND, {}, "rename it lane_capacity"),
        (PLAIN.format("toll", 2.5), DEMAND, {}, "row 2: drivers ignore this toll (1 in all)"),
        (PLAIN.format("Cost,oneway", "4,no"), DEMAND, {}, "columns 'Cost', 'oneway' are not read"),
        (PLAIN.format("b,VDF_alpha1", "1,2"), DEMAND, {}, "'VDF_alpha1' is not read"),
        (PLAIN.format("VDF_cap1", 50), DEMAND, {}, "capacity is used, and not VDF_cap1"),
        (PLAIN.format("VDF_cap2,vdf_plf", "9,0.5"), DEMAND, {}, "'VDF_cap2', 'vdf_plf' are not read"),
        (PLAIN.format("powr", 2), DEMAND, {}, "'powr' is not read"),
        (PLAIN.format("dir_flag", 0), DEMAND, {}, "read as one-way"),
        (PLAIN.format("headway", 2), DEMAND, {}, "static game has no use for 'headway'"),
        (PLAIN.format("alpha", 2), DEMAND, {"game": "dynamic", "period": 60}, "no use for 'alpha'"),
        ("from,to,time,slope,b\n1,2,1,1,1", DEMAND, {}, "without capacities has no use for 'b'"),
        (f"{ENDS},time,lanes,capacity\n1,1,2,1,3,6000", DEMAND, {}, "rename it link_capacity"),
        (f"{ENDS},time,lanes,capacity\n1,1,2,1,,900", DEMAND, {}, "so it is taken as 1"),
        (f"{ENDS},time,lanes,capacity\n1,1,2,1,2,", DEMAND, {}, "never congested"),
        (f"{ENDS},time,lanes,capacity,VDF_cap1\n1,1,2,1,2,900,900", DEMAND, {}, "VDF_cap1 is used, though"),
        (PLAIN.format("name", "x"), "o,d,trips,trucks\n1,2,5,3", {}, "'trucks' is not read"),
        (PLAIN.format("name", "x"), "o,d,trips,period\n1,2,5,AM\n1,2,5,PM", {}, "played together"),
        (PLAIN.format("name", "x"), "o,d,trips,until\n1,2,5,60", {}, "no use for departure times"),
        (PLAIN.format("name", "x"), "o,d,trips\n1,2,5\n1,2,0.1", {}, "Of 2 entries, 1 get none"),
        (PLAIN.format("toll", 0), DEMAND, {"toll_weight": 1}, "--toll-weight has no effect"),
        (PLAIN.format("name", "x"), DEMAND, {"length_unit": "m"}, "have no effect"),
        (PLAIN.format("name", "x"), DEMAND, {"seed": 2}, "--seed has no effect"),
        *(
            (
                PLAIN.format("headway", 1),
                f"o,d,vehicle,departure{more}",
                {"game": "dynamic", **options},
                warning,
            )
            for more, options, warning in [
                ("\n1,2,a,0", {"max_rounds": 0}, "--max-rounds has no effect"),
                ("\n1,2,a,0", {"optimum": False}, "--no-optimum has no effect"),
                ("\n1,2,a,0", {"period": 60}, "--period has no effect"),
                (",route\n1,2,a,0,1", {"method": "ordered"}, "routes have no effect"),
            ]
        ),
    ],
)
def test_what_goes_unused_is_said(play, link, demand, options, warning):
    result, said = play(link, demand, options)
    assert warning in said
    assert len(result.summary["warnings"]) == 1


def test_columns_that_change_nothing_pass_without_a_word(play):
    links = PLAIN.format("name,geometry,length,speed,toll,cost,lanes,oneway,grade", "A1,x,3,50,0,0.0,1,yes,2")
    assert play(links, "o,d,trips,mode,note,pce,od_id\n1,2,5,auto,checked,1,7")[1] == ""


def test_other_tables_of_a_folder_are_named(play, tmp_path):
    _, said = play(f"{ENDS},time,slope\n1,1,2,1,1", movement="", link_tod="", demand_truck="")
    assert "'link_tod.csv', 'movement.csv' not read" in said
    assert "not of 'demand_truck.csv'" in said
    (tmp_path / "demand.csv").rename(tmp_path / "demand_car.csv")
    with pytest.raises(giveway.InputError, match="Name the file of trips"):
        giveway.assign(tmp_path)


@pytest.mark.parametrize(
    ("high_street", "total", "warning"),
    [
        ("Station,Square,4.5,800", 18_841, ""),
        ("Station.,Square,4.5,800", 21_558, "No trip can reach the node 'Station.'"),
        ("Station,Sqare,4.5,800", 21_558, "Is 'Sqare' meant to be 'Square'?"),
        (
            "Station.,Square,4.5,800\nSquare,Station.,4.5,800",
            21_558,
            "'Station' and 'Station.' are different",
        ),
    ],
)
def test_a_mistyped_node_is_noticed(play, high_street, total, warning):
    others = "Station,Square,6.25,500\nSquare,Campus,5,1200\nStation,Campus,14,1500"
    trips = "origin,destination,trips\nStation,Square,600\nStation,Campus,1100"
    result, said = play(f"from,to,free_flow_time,capacity\n{high_street}\n{others}", trips)
    assert round(result.summary["total_time"]) == total
    assert warning in said if warning else not said


@pytest.mark.parametrize(
    "links", [CLOSED_CONNECTORS, "from,to,time,capacity\n\n\n1,3,Inf,9\n3,1,,0\n3,2,5,9"]
)
def test_closed_links_are_blamed_for_a_lost_route(play, links):
    with pytest.raises(giveway.InputError, match=r"uses a closed link.* 4: the time is infinite") as caught:
        play(links)
    assert "one-way" not in str(caught.value)


def test_drivers_weigh_tolls_and_lengths(play):
    # The costs are 10 + 20 + 2 + x and 20 + 12 + y, so 20 vehicles split evenly. Time is least at 12 and 8.
    result, said = play(TOLLED, "o,d,trips\n1,2,20", {"toll_weight": 0.2, "length_weight": 2})
    assert result.links[["flow", "time", "cost"]].to_numpy().tolist() == [[10, 20, 42], [10, 30, 42]]
    expected = {
        "total_time": 500,
        "total_cost": 840,
        "beckmann": 740,
        "potential": 750,
        "optimum_total_time": 488,
    }
    assert ({key: result.summary[key] for key in expected}, said) == (expected, "")
    assert result.routes["cost"].tolist() == [42, 42]


def test_tntp_tolls_and_lengths_enter_the_beckmann_objective(cli):
    Path("a_net.tntp").write_text("<DISTANCE FACTOR> 0.04\n1 2 100 5 10 0.15 4 0 50 1 ;")
    Path("a_trips.tntp").write_text("Origin 1\n2 : 200;")
    plain, weighted = (
        cli("assign", "."),
        cli("assign", ".", "--toll-weight", 0.02, "--length-weight", 0.04, "--json"),
    )
    assert "ignore this toll" in plain.err
    assert "--length-weight 0.04" in plain.err
    assert weighted.json["beckmann"] == pytest.approx(2000 * (1 + 0.15 * 2**4 / 5) + 200 * 1.2)
    assert weighted.json["warnings"] == []


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"toll_weight": -1}, "--toll-weight is -1"),
        ({"length_weight": 1}, "no column named length"),
        ({"toll_weight": 1, "game": "dynamic"}, "for the static game"),
        ({"speed_unit": "knots"}, "--speed-unit is 'knots'"),
    ],
)
def test_weights_and_units_that_cannot_apply_are_refused(options, message):
    with pytest.raises(giveway.InputError, match=message):
        giveway.assign("town", **options)


def test_a_gmns_data_frame_is_read_alike():
    links = pd.DataFrame(
        {"from_node_id": [2], "to_node_id": 1, "directed": False, "lanes": 3, "capacity": 1e3}
    )
    trips = pd.DataFrame({"o_zone_id": [1], "d_zone_id": 2, "volume": 3000})
    result = giveway.assign(links.assign(VDF_fftt1=10.0, VDF_alpha1=1, VDF_beta1=1, toll=None), trips)
    assert result.summary["total_time"] == 60_000
    assert "60,000" in repr(result)
