"""Random scenarios for property tests."""

from hypothesis import strategies as st

import giveway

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
    additions += [("windows", dict(zip(("from_m", "to_m"), stretch(), strict=True))) for _ in some()]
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
    for name, entry in additions:
        trial = data | {name: [*data.get(name, []), entry]}
        try:
            giveway.load(trial)
        except giveway.InputError:
            continue
        data = trial
    return data
