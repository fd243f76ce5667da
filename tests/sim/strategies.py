"""Random scenarios for property tests."""

import random

from hypothesis import strategies as st

import giveway
from giveway.analysis.runs.stalls import describe_stall
from giveway.sim.running.simulation import Simulation

probability = st.sampled_from([0.0, 1.0, 0.5, 0.9, 0.1]) | st.floats(0, 1)
kmh = st.integers(1, 16).map(lambda speed: 27.0 * speed)


@st.composite
def plain_roads(draw):
    cells = st.sampled_from([1, 2, 3, 15, 16, 17, 63, 64, 65, 128]) | st.integers(1, 140)
    lanes = draw(st.integers(1, 4))
    road = {"lanes": lanes, "cells": draw(cells), "boundary": draw(st.sampled_from(["open", "ring"]))}
    if draw(st.booleans()):
        road["speed_limits_kmh"] = [draw(kmh) for _ in range(lanes)]
    traffic = {"cooperators": draw(probability)}
    if road["boundary"] == "ring":
        traffic |= {"density": draw(probability), "start": draw(st.sampled_from(["random", "even", "jam"]))}
    else:
        traffic |= {"alpha": draw(probability), "beta": draw(probability)}
    model = draw(st.sampled_from(["revised-s-nfs", "s-nfs", "nasch"]))
    keys = {"revised-s-nfs": "q r p1 p2 p3 p4", "s-nfs": "q r brake", "nasch": "brake"}[model]
    driving = {key: draw(probability) for key in keys.split() if draw(st.booleans())}
    driving |= {"model": model, "p_lane_change": draw(st.just(1.0) | probability)}
    driving |= {
        "vmax": draw(st.sampled_from([5, 1, 2, 3, 9, 14, 15])),
        "lookahead": draw(st.sampled_from([2, 1, 3, 4, 8])),
    }
    if model == "revised-s-nfs":
        driving["free_gap"] = draw(st.sampled_from([15, 0, 3, 1000]))
    time = {"warmup": draw(st.integers(0, 10)), "steps": 60}
    return {
        "seed": draw(st.integers(0, 2**63 - 1)),
        "time": time,
        "road": road,
        "traffic": traffic,
        "driving": driving,
    }


def real_road_changes(draw, data, additions):
    """Another scale, and the features of a real motorway. Positions stay on the same cells."""
    lanes, cells = data["road"]["lanes"], data["road"]["cells"]
    cell_m, step_s = draw(st.sampled_from([(7.5, 1.37), (7.5, 1.0), (5.0, 0.8), (9.1, 2.5)]))

    def place():
        return 7.5 * draw(st.integers(0, cells))

    def some(*entries):
        return [entry for entry in entries if draw(st.booleans())]

    for name, entry in additions:
        if name == "closures":
            times = sorted(draw(st.sampled_from([0, 20, 45, 80, 120])) for _ in range(2))
            entry |= dict(some(("from_s", times[0]), ("to_s", times[1] + 5)))
        if name == "ramps":
            entry |= dict(some(("accelerate", True), ("prepare_s", 3)))
    for _ in range(draw(st.integers(0, 4))):
        way = {
            "nose_m": place(),
            "length_m": draw(st.sampled_from([7.5, 30, 150])),
            "share": draw(probability),
        }
        way |= dict(some(("warning_m", 120), ("capacity_vph", 500), ("speed_limit_kmh", 40)))
        additions.insert(draw(st.integers(0, len(additions))), ("exits", way))
    additions += some(
        ("sections", {"from_m": place(), "speed_limit_kmh": draw(st.floats(10, 200))}),
        ("sections", {"to_m": place(), "capacity": draw(st.floats(0.25, 1))}),
        ("initial", {"from_m": place(), "density_vpkm": draw(st.floats(0, 105)), "speed_kmh": 50}),
        ("closures", {"lane": lanes - 1, "from_m": 0, "to_m": place()}),
    )
    for _, entry in additions:
        entry |= {key: value / 7.5 * cell_m for key, value in entry.items() if key.endswith("_m")}
    strategies = [
        {"name": "a", "lane_change": "never", "leaving": "late", "give_way": "always", "merge": "never"},
        {"name": "b", "leaving": "early", "give_way": "never", "merge": "always", "speed_spread": 0.2},
        {"name": "c", "top_speed_kmh": 70, "gap_factor": 0.5 if "free_gap" in data["driving"] else 1},
    ]
    barred = draw(st.lists(st.integers(0, lanes - 1), max_size=2))
    classes = [{"name": "car", "share": 0.5}, {"name": "lorry", "share": 0.5, "barred_lanes": barred}]
    changes = some(
        ("traffic", {"entry": "flowing"}),
        ("traffic", {"entry": "flowing"}),
        ("road", {"far_end": [{"time_s": 0, "speed_kmh": 100}, {"time_s": 90, "speed_kmh": 15}]}),
        ("driving", {"speed_spread": 0.1}),
        ("driving", {"p2_queued": 0.5, "queued_after_s": 10}),
        ("strategies", strategies),
        ("classes", classes),
    )
    return [("lattice", {"cell_m": cell_m, "step_s": step_s}), *changes]


@st.composite
def busy_roads(draw):
    """A plain road with any mix of features that fits on it."""
    data = draw(plain_roads())
    lanes, cells = data["road"]["lanes"], data["road"]["cells"]
    data["time"] = {"warmup": 0, "steps": 150}

    def stretch():
        first = draw(st.integers(0, cells - 1))
        return 7.5 * first, 7.5 * draw(st.integers(first + 1, min(cells, first + 30)))

    def some():
        return range(draw(st.integers(0, 2)))

    additions = [
        ("slow_zones", dict(zip(("from_m", "to_m"), stretch(), strict=True), speed_limit_kmh=draw(kmh)))
        for _ in some()
    ]
    additions += [
        ("detectors", {"position_m": stretch()[0], "interval_s": draw(st.integers(1, 200))}) for _ in some()
    ]
    additions += [
        (
            "windows",
            dict(
                zip(("from_m", "to_m"), stretch(), strict=True),
                from_s=draw(st.sampled_from([0, 7])),
                interval_s=draw(st.sampled_from([1000, 1, 40])),
            ),
        )
        for _ in some()
    ]
    if draw(st.booleans()):
        count = draw(st.integers(1, 7))
        data["classes"] = [
            {"name": f"k{i}", "share": 1 / count, "top_speed_kmh": draw(kmh)} for i in range(count)
        ]
    if data["road"]["boundary"] == "open":
        if draw(st.booleans()):
            del data["traffic"]["alpha"]
            data["traffic"]["flow_vph"] = draw(st.sampled_from([3000, 0, 500, 100_000]))
        if draw(st.booleans()):
            data["traffic"]["demand"] = [{"time_s": t, "factor": draw(probability)} for t in (10, 50, 100)]
        for _ in some():
            nose, end = stretch()
            ramp = {
                "nose_m": nose,
                "length_m": end - nose,
                "flow_vph": draw(st.sampled_from([1000, 0, 20_000])),
            }
            ramp |= {"approach_m": draw(st.sampled_from([150, 0, 7.5])), "speed_limit_kmh": draw(kmh)}
            ramp["game"] = {"equilibrium": draw(st.sampled_from(["pure", "mixed"]))}
            ramp["game"]["model"] = draw(st.sampled_from(["two-gap", "one-gap"]))
            if draw(st.booleans()):
                ramp["meter"] = {"control": draw(st.sampled_from(["fixed", "alinea"])), "interval_s": 10}
            additions.append(("ramps", ramp))
        for _ in range(draw(st.integers(0, 4))):
            closure = dict(
                zip(("from_m", "to_m"), stretch(), strict=True), lane=draw(st.integers(0, lanes - 1))
            )
            additions.append(("closures", closure | {"warning_m": draw(st.sampled_from([600, 7.5, 60]))}))
    data["measure"] = {"journeys": True}
    changes = real_road_changes(draw, data, additions) if draw(st.integers(0, 3)) else []
    return with_what_fits(data, [*changes, *additions])


def with_what_fits(data, additions):
    """The scenario with each table or entry that it can take."""
    for name, entry in additions:
        if name in ("lattice", "time", "road", "traffic", "driving"):
            trial = data | {name: data.get(name, {}) | entry}
        else:
            trial = data | {name: entry if isinstance(entry, list) else [*data.get(name, []), entry]}
        try:
            giveway.load(trial)
        except giveway.InputError:
            continue
        data = trial
    return data


def tangled_road(seed):
    """Heavy demand for 300 s, on a road whose features begin and end within a few cells of each other.

    It takes a seed and not a `draw`, so that benchmarks/freezes.py can make many thousands of them quickly.
    """
    rng = random.Random(seed)
    preset = rng.choice(["motorway", "motorway", "paper"])
    cell_m = 7.2 if preset == "motorway" else 7.5
    lanes, cells = rng.choice([1, 2, 2, 3, 3, 3, 4, 5]), rng.choice([90, 140])
    landmarks = [rng.choice([0, 1, cells, *[rng.randrange(10, cells)] * 9])]
    stop = [{"time_s": 300, "factor": 1}, {"time_s": 301, "factor": 0}]

    def maybe(**keys):
        return {key: value for key, value in keys.items() if rng.random() < 0.35}

    def stretch():
        """One end lies at an end of an earlier feature, or just beside it."""
        near = rng.choice(landmarks) + rng.choice([0, 0, 0, 0, -1, 1, -2, 2, -6, 6])
        length = rng.choice([1, 2, 3, 8, 20, 20, 40])
        first = min(max(near - rng.choice([0, length]), 0), cells - 1)
        end = min(first + length, cells)
        landmarks.extend([first, end])
        return round(first * cell_m, 6), round(end * cell_m, 6)

    def exit_():
        nose, end = stretch()
        way = {"nose_m": nose, "length_m": end - nose, "share": rng.choice([0.1, 0.3, 0.6, 1])}
        return way | maybe(warning_m=60, capacity_vph=rng.choice([60, 400]), speed_limit_kmh=30)

    def ramp():
        nose, end = stretch()
        ramp = {"nose_m": nose, "length_m": end - nose, "flow_vph": rng.choice([600, 1800]), "demand": stop}
        meter = rng.choice([{"rate_vph": 300}, {"rate_vph": 1700}, {"control": "alinea"}])
        return ramp | maybe(meter=meter, prepare_s=rng.choice([0, 20]), accelerate=rng.random() < 0.5)

    def closure():
        first, end = stretch()
        begins = rng.choice([0, 30, 100, 200])
        closure = {"lane": rng.choice([0, rng.randrange(lanes)]), "from_m": first}
        closure |= {"to_m": end} if rng.random() < 0.8 else {}
        lifted = begins + rng.choice([20, 100, 900])
        return closure | maybe(from_s=begins, to_s=lifted, warning_m=rng.choice([cell_m, 60]))

    def section():
        first, end = stretch()
        capacity = rng.choice([0.25, 0.4, 0.5, 0.6, 0.67, 0.85])
        return {"from_m": first, "to_m": end, "capacity": capacity} | maybe(speed_limit_kmh=50)

    def slow_zone():
        first, end = stretch()
        zone = {"from_m": first, "to_m": end, "speed_limit_kmh": rng.choice([10, 40])}
        return zone | maybe(lanes=[rng.randrange(lanes)])

    makers = {
        "exits": exit_,
        "ramps": ramp,
        "closures": closure,
        "sections": section,
        "slow_zones": slow_zone,
    }
    names = rng.choices(list(makers), weights=[3, 2, 5, 2, 1], k=rng.randint(2, 9))
    lorry = {"name": "lorry", "share": 0.3, "top_speed_kmh": 80, "barred_lanes": [rng.randrange(lanes)]}
    drivers = maybe(
        classes=[{"name": "car", "share": 0.7}, lorry],
        strategies=[
            {"name": "a", "lane_change": "never", "leaving": "late", "give_way": "always", "merge": "never"},
            {"name": "b", "leaving": "early", "give_way": "never", "merge": "always"},
        ],
        driving=rng.choice([{"r": 0.5}, {"lookahead": 4}, {"lookahead": 1}, {"speed_spread": 0.15}]),
        initial=[{"density_vpkm": rng.choice([40, 130])}],
        road={"far_end": [{"time_s": 100, "speed_kmh": 5}, {"time_s": 600, "speed_kmh": 100}]},
    )
    data = {
        "preset": preset,
        "seed": seed,
        "time": {"warmup": 0, "steps": 150},
        "road": {"lanes": lanes, "cells": cells},
        "traffic": {
            "flow_vph": lanes * rng.choice([1200, 2400]),
            "demand": stop,
            "cooperators": rng.choice([0, 0.5, 0.5, 1]),
            "entry": rng.choice(["flowing", "flowing", "cell"]),
            "beta": rng.choice([1, 1, 1, 0.4]),
        },
    }
    return with_what_fits(data, [*((name, makers[name]()) for name in names), *drivers.items()])


def tangled_roads():
    return st.integers(0, 2**62).map(tangled_road)


def what_froze(data):
    """Run a road whose demand stops until it is empty. Returns what went wrong, or nothing."""
    simulation = Simulation(giveway.load(data | {"time": {"warmup": 0, "steps": 100_000}, "detectors": []}))
    simulation.advance(500)
    for _ in range(199):
        counts = simulation.measures()
        if "stall_at_m" in counts:
            return describe_stall(counts)
        if counts["exited"] == counts["generated"]:
            return ""
        simulation.advance(500)
    return f"{counts['generated'] - counts['exited']} vehicles are stuck"
