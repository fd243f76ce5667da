import json
import re
from pathlib import Path

import pandas as pd
import pytest

import giveway
from giveway.scenarios.reading.variants import parse_variants

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

ROAD = {
    "time": {"warmup": 60, "steps": 360},
    "road": {"length_m": 1500, "speed_limit_kmh": 108},
    "traffic": {"flow_vph": 2400},
    "ramps": [{"nose_m": 750, "length_m": 210, "flow_vph": 600}],
}
SHUT = {"ramps.0.meter.rate_vph": 10}


def compare(change, **options):
    return giveway.designs(
        ROAD, names=["base"], variants={"other": change}, **{"max_replicates": 20} | options
    )


def test_a_meter_that_lets_nobody_in_is_worse_and_the_period_too_short():
    with pytest.warns(UserWarning, match="other: .* still waiting .* too short to rank designs"):
        found = compare(SHUT)
    base, shut = found.designs.to_dict("records")
    assert (base["difference"], shut["verdict"], found.best) == (0, "worse", "base")
    assert 0 < shut["low"] < shut["difference"] < shut["high"]
    assert shut["difference"] == pytest.approx(shut["total_delay_vh"] - base["total_delay_vh"])
    assert "raises delay for ramp vehicles" in found.findings[0]
    assert "too short" in found.findings[0]


def test_designs_meet_the_same_arrivals_and_give_the_runs_of_their_scenarios():
    found = compare({"seed": 9, "ramps.0.length_m": 300})
    assert "runs on the seed of base" in found.cautions[0]
    arrivals = found.runs.pivot(index="replicate", columns="name", values="generated")
    assert (arrivals["base"] == arrivals["other"]).all() and arrivals["base"].nunique() > 1
    alone = giveway.run(ROAD, {"ramps.0.length_m": 300, "replicates": 3}).runs
    assert list(found.runs.query("name == 'other'")["total_delay_vh"][:3]) == list(alone["total_delay_vh"])


def test_runs_are_added_until_precise_whatever_the_workers():
    start = compare(SHUT)
    wanted = start.precision_vh / 2
    one, two = (compare(SHUT, precision_vh=wanted, max_replicates=400, workers=n) for n in (1, 2))
    assert 20 < one.replicates < 400
    assert one.precision_vh <= wanted
    pd.testing.assert_frame_equal(one.differences, two.differences, check_exact=True)
    capped = compare(SHUT, precision_vh=wanted / 10, max_replicates=25)
    assert capped.replicates == 25
    assert "do not reach the precision" in capped.cautions[-1]


def test_a_lower_limit_cannot_win_by_its_own_measure_of_delay():
    found = compare({"road.speed_limit_kmh": 54})
    assert (found.ranked_by, found.designs["verdict"][1]) == ("vehicle_hours", "worse")


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"traffic.flow_vph": 1000}, "their demand"),
        ({"traffic.alpha": 0.1}, "by alpha"),
        ({"road.length_m": 1200}, "length of road"),
        ({"lattice.cell_m": 7}, "scale"),
        ({"exits": [{"nose_m": 1200}]}, "takes an exit"),
    ],
)
def test_designs_that_carry_other_traffic_are_not_ranked(change, words):
    with pytest.warns(UserWarning, match=f"cannot be ranked against base: .*{words}"):
        found = compare(change, max_replicates=3)
    assert (found.designs["verdict"][1], found.best) == ("not comparable", None)
    assert "better" not in " ".join(found.findings)


def test_a_change_that_is_rounded_away_is_named():
    found = compare({"ramps.0.length_m": 212}, max_replicates=3)
    assert "other is the same road as base. In effect ramps.0.length_m is 210 m." in found.cautions
    assert "the same in every run" in found.findings[0]


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["on-ramp"], "two or more designs"),
        (["on-ramp", "rush-hour"], "--set time.duration_s=3600"),
        (["ring", "ring"], "is a ring"),
        (["on-ramp", "--variant", "longer"], "write a name and then key=value"),
        (["on-ramp", "--variant", "long: ramps.0.lenght_m=3"], "variant long: "),
        (["on-ramp", "ramp-meter", "--precision", "5"], "write 0.05"),
        (["on-ramp", "ramp-meter", "--precision", "nan"], "above 0"),
        (["on-ramp", "ramp-meter", "--max-replicates", "1"], "from 2"),
    ],
)
def test_bad_input_is_refused_before_anything_is_written(cli, arguments, words):
    done = cli("designs", *arguments)
    assert (done.code, words in done.err, list(Path().iterdir())) == (2, True, [])


def test_variants_are_read_as_people_write_them():
    texts = ["Plan B, long: a.b=1, c=[1, 2]; d={e=1, f='x,y'}", "a.b=2"]
    assert parse_variants(texts) == {
        "Plan B, long": {"a.b": 1, "c": [1, 2], "d": {"e": 1, "f": "x,y"}},
        "a.b=2": {"a.b": 2},
    }


def test_the_command_writes_a_page_and_a_folder_that_repeats(cli):
    settings = ["--set=time.warmup=100", "--set=time.steps=300", "--max-replicates=4"]
    name = "=<b>$x$"
    variant = f"--variant={name}: ramps.0.meter.rate_vph=10"
    found = cli("designs", "on-ramp", variant, *settings, "--out", "a", "--json").json
    assert [design["name"] for design in found["designs"]] == ["on-ramp", name]
    assert {"total_delay_vh", "breakdown", "difference", "low", "high"} <= set(found["designs"][1])
    assert list(pd.read_csv("a/designs.csv")["name"]) == ["on-ramp", f"'{name}"]
    page = Path("a/report.html").read_text(encoding="utf-8")
    assert ("<b>" in page, page.count("<img"), "is worse than on-ramp" in page) == (False, 3, True)
    assert all(link.startswith(("data:", "#")) for link in re.findall(r'(?:src|href)="([^"]*)', page))
    files = json.loads(Path("a/giveway.json").read_text())["designs"].items()
    again = giveway.designs({name: f"a/{file}" for name, file in files}, max_replicates=4)
    assert again.designs["difference"][1] == found["designs"][1]["difference"]
    assert "nan" not in repr(again).lower()
    assert "--overwrite" in cli("designs", "on-ramp", variant, "--out", "a").err


def test_a_slow_spot_that_costs_little_is_not_called_a_breakdown():
    road = {"preset": "motorway", "time": {"duration_s": 900}, "traffic": {"flow_vph": 1000}}
    road |= {"road": {"far_end": [{"time_s": 0, "speed_kmh": 45}]}}
    found = giveway.designs(road, variants={"free": {"road.far_end": []}}, precision=1, progress=False)
    said = " ".join(found.findings)
    assert found.designs["breakdown"].tolist() == [1, 0]
    assert "it is only a slow spot" in said and "breaks down" not in said and "breakdown" not in repr(found)


def test_a_precision_that_is_missed_is_given_in_plain_figures():
    jam = {
        "preset": "motorway",
        "traffic": {"flow_vph": 6000},
        "closures": [{}],
        "time": {"duration_s": 50_000},
    }
    with pytest.warns(UserWarning) as caught:
        giveway.designs(jam, variants={"open": {"closures": []}}, precision_vh=110, max_replicates=2)
    assert any("precision of 110 vehicle-hours" in str(warning.message) for warning in caught)


def test_a_short_blockage_is_a_breakdown_however_long_the_road():
    shut = [{"lane": lane, "from_m": 2000, "to_m": 2050, "from_s": 100, "to_s": 500} for lane in (0, 1)]
    road = {
        "preset": "motorway",
        "road": {"length_m": 15_000},
        "traffic": {"flow_vph": 1500},
        "closures": shut,
    }
    found = giveway.designs(road, variants={"open": {"closures": []}}, precision=1, max_replicates=20)
    assert "breaks down is 100%" in found.findings[-1] and "slow spot" not in " ".join(found.findings)
