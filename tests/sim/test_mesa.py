import math
from collections import Counter

import mesa
import numpy as np
import pandas as pd
import pytest

from giveway._base.errors import InputError
from giveway._jobs.merge_files import MergeFiles
from giveway.agents.drivers import Cooperator, Defector, Merger
from giveway.scenarios.reading.loader import bundled, load
from giveway.sim.mesa_model.highway import Highway
from giveway.sim.recording.recorder import record

pytestmark = pytest.mark.filterwarnings("error::DeprecationWarning", "error::FutureWarning")

SHORT = {"time.warmup": 150, "time.steps": 150}
RING = {"road": {"boundary": "ring", "cells": 70, "lanes": 3}, "traffic": {"density": 0.3}}
BUSY = {
    "road": {"cells": 160, "lanes": 3},
    "traffic": {"flow_vph": 5000},
    "ramps": [{"nose_m": 200, "flow_vph": 2000}, {"nose_m": 450, "game": {"equilibrium": "mixed"}}],
    "closures": [{"lane": 2, "from_m": 900, "to_m": 1000, "warning_m": 200}],
    "slow_zones": [{"from_m": 1050, "to_m": 1100}],
    "classes": [{"name": "car", "share": 0.8}, {"name": "lorry", "share": 0.2, "top_speed_kmh": 80}],
    "detectors": [{"position_m": 700, "interval_s": 60}],
    "windows": [{"from_m": 100, "to_m": 600}],
}
ROADS = {
    "busy": BUSY,
    "ring of three lanes": RING,
    "tiny ring": {"road": {"boundary": "ring", "cells": 4}, "traffic": {"density": 0.4}},
    "one lane and a ramp": {"road": {"lanes": 1, "cells": 200}, "traffic": {"alpha": 0.1}, "ramps": [{}]},
    "no defectors": {"road": {"cells": 100}, "traffic": {"cooperators": 1}},
    "hesitant nasch": {"road": {"cells": 100}, "driving": {"model": "nasch", "p_lane_change": 0.5}},
}


def everyone(*mixins):
    """The three driver classes, each with these methods."""
    return {
        base.__name__.lower(): type(base.__name__, (*mixins, base), {})
        for base in (Cooperator, Defector, Merger)
    }


class Echo:
    def change_lane(self):
        return super().change_lane()

    def give_way(self, game):
        return super().give_way(game)

    def merge(self, game):
        return super().merge(game)


class Reckless:
    def change_lane(self):
        return self.random.choice((-1, 0, 1))

    def give_way(self, game):
        return self.random.random() < 0.5

    merge = give_way


def recorded(scenario, replicate):
    merges = MergeFiles(None, whole=True)
    recording = record(scenario, replicate, None, merges.add, lambda steps: None)
    recording.tables |= merges.join()
    return recording


def finished(*arguments, **options):
    model = Highway(*arguments, **options)
    model.run_model()
    return model


def places(model):
    return {driver.vehicle: (driver.lane, driver.cell, driver.speed) for driver in model.agents}


@pytest.mark.parametrize("classes", [{}, everyone(Echo)], ids=["plain", "super"])
@pytest.mark.parametrize("name", [*ROADS, *bundled()])
def test_the_numbers_are_exactly_the_engines(name, classes):
    scenario = load(ROADS.get(name, name), SHORT | ({} if name in ROADS else {"windows": None}))
    engine = recorded(scenario, 2)
    model = finished(scenario, replicate=2, **classes)
    assert model.steps == 300
    assert engine.measures["flux"] > 0
    pd.testing.assert_series_equal(model.measures(), pd.Series(engine.measures), check_exact=True)
    for table in ("merges", "mergers", "detectors", "windows"):
        if table in engine.tables:
            expected = engine.tables[table].reset_index(drop=True)
            pd.testing.assert_frame_equal(getattr(model, table), expected, check_exact=True)
        else:
            assert getattr(model, table) is None


def test_a_follower_that_plays_two_mergers_keeps_the_promise_that_the_engine_would():
    # With one lane nobody can yield, so promises pile up.
    scenario = load(
        {"road": {"lanes": 1}, "traffic": {"flow_vph": 400}, "ramps": [{"flow_vph": 2000}]}, SHORT
    )
    plain, echo = Highway(scenario), Highway(scenario, **everyone(Echo))
    while plain.running:
        plain.step()
        echo.step()
        promises = (model._road.records()["yield_to_id"].tolist() for model in (plain, echo))
        assert next(promises) == next(promises)
    assert plain.merges["follower"].duplicated().any()


def test_a_long_run_empties_the_logs_and_loses_no_game():
    scenario = load(BUSY, {"time.warmup": 0, "time.steps": 12_000})
    engine = recorded(scenario, 0).tables
    model = finished(scenario)
    assert len(model.mergers) > len(model._road.extras.logs.mergers) / 2
    pd.testing.assert_frame_equal(model.merges, engine["merges"])
    pd.testing.assert_frame_equal(model.mergers, engine["mergers"])


def test_agents_are_the_vehicles_of_the_time_space_table():
    scenario = load(BUSY, SHORT)
    table = recorded(scenario, 0).tables["time_space"]
    columns = ["lane", "cell", "speed", "strategy", "vehicle_class"]
    model = Highway(scenario)
    collector = mesa.DataCollector(
        {"flux": "flux", "density": "density"}, {name: name for name in columns} | {"kind": type}
    )
    while model.running:
        model.step()
        if not model.warming_up:
            collector.collect(model)
    seen = collector.get_agent_vars_dataframe().reset_index()
    seen["time_s"] = seen["Step"] - 150
    rows = [Counter(t[["time_s", *columns]].itertuples(index=False, name=None)) for t in (seen, table)]
    assert rows[0] == rows[1]
    kinds = np.where(seen["lane"] < 0, Merger, np.where(seen["strategy"] == "C", Cooperator, Defector))
    assert (seen["kind"] == kinds).all()
    assert set(kinds) == {Cooperator, Defector, Merger}
    means = collector.get_model_vars_dataframe().mean()
    assert means.to_dict() == pytest.approx(model.measures()[["flux", "density"]].to_dict(), rel=1e-12)


def test_agentset_queries():
    model = Highway("ring", {"traffic.start": "jam", "traffic.cooperators": 0.25})
    assert len(model.agents_by_type[Cooperator]) == 50
    assert len(model.agents.select(agent_type=Defector)) == 150
    assert model.agents.groupby("lane").count() == {0: 100, 1: 100}
    assert model.agents.agg("speed", max) == 0
    model.step()
    assert model.agents.sort("speed").get("cell")[0] == 100


def test_a_merger_keeps_its_number_and_one_that_has_left_says_so():
    model = Highway(BUSY)
    while not model.agents_by_type.get(Merger):
        model.step()
    merger = next(iter(model.agents_by_type[Merger]))
    while merger.lane < 0:
        model.step()
    (successor,) = model.agents.select(lambda driver: driver.vehicle == merger.vehicle)
    assert type(successor) is {"C": Cooperator, "D": Defector}[merger.strategy]
    while successor.on_road:
        model.step()
    assert successor not in model.agents
    assert "gone" in repr(successor)
    with pytest.raises(LookupError, match="has left the road"):
        successor.speed  # noqa: B018


@pytest.mark.parametrize("road", [BUSY, RING], ids=["open", "ring"])
def test_neighbours_match_a_search_of_all_agents(road):
    model = finished(road, {"time.warmup": 0, "time.steps": 80})
    cells, ring = model.settings.road.cells, road is RING
    lanes = {lane: {} for lane in range(-2, 3)}
    for driver in model.agents:
        lanes[driver.lane][driver.cell] = driver
    if not ring:
        lanes[2] |= dict.fromkeys(range(120, 133))
        lanes[-1][54], lanes[-2][87] = None, None  # the ends of the ramps
    for driver in model.agents:
        for side in (-1, 0, 1):
            lane = driver.lane + side if driver.lane >= 0 else {0: driver.lane, 1: 0}.get(side)
            for found, direction in ((driver.ahead(side), 1), (driver.behind(side), -1)):
                if lane is None or (driver.lane >= 0 and lane not in range(3)):
                    assert found == (0, 0, None)
                    continue
                options = [(math.inf, 0, None)]
                for cell, other in lanes[lane].items():
                    distance = (cell - driver.cell) * direction
                    distance = distance % cells if ring else distance
                    if distance > 0 or (distance == 0 and side and direction < 0):
                        options.append((distance - 1, other.speed if other else 0, other))
                assert found == min(options, key=lambda option: option[0])


@pytest.mark.parametrize("road", [BUSY, RING], ids=["open", "ring"])
def test_reckless_drivers_are_held_to_the_rules(road):
    asked, refused = {}, Counter()

    class Watched(Reckless):
        def change_lane(self):
            side = super().change_lane()
            ahead, behind = self.ahead(side), self.behind(side)
            safe = ahead.gap >= self.speed - ahead.speed and behind.gap >= max(0, behind.speed - self.speed)
            exists = 0 <= self.lane + side < 3
            # The closing lane may not be entered in its last vmax + 1 cells.
            signed = road is BUSY and self.lane + side == 2 and 114 <= self.cell < 120
            asked[self.vehicle] = self.lane, side, side and self.can_change(side)
            for reason, broken in (("unsafe", not safe), ("verge", not exists), ("sign", signed)):
                if side and broken:
                    assert not self.can_change(side)
                    refused[reason] += 1
            return side

    model, moved = Highway(road, {"time.warmup": 0}, **everyone(Watched)), 0
    for _ in range(200):
        before = places(model)
        asked.clear()
        model.step()
        after = places(model)
        assert len({place[:2] for place in after.values()}) == len(after)
        for vehicle in before.keys() & after.keys():
            assert (before[vehicle][1] + after[vehicle][2]) % model.settings.road.cells == after[vehicle][1]
        for vehicle in asked.keys() & after.keys():
            lane, side, allowed = asked[vehicle]
            # Of two claims on a cell of the middle lane, one fails.
            possible = {lane + side, lane + side * (lane == 1)} if allowed else {lane}
            assert after[vehicle][0] in possible
            moved += after[vehicle][0] != lane
    assert moved > 200
    assert len(refused) == (3 if road is BUSY else 2)
    result = model.measures()
    if road is BUSY:
        assert result.generated == result.queued + len(model.agents) + result.exited
    else:
        assert (len(model.agents), result.lane_changes_per_step) == (63, moved / 200)


def test_cooperators_can_be_made_to_change_lane_on_a_road_with_no_defectors():
    class KeepsRight(Cooperator):
        def change_lane(self):
            return -1

    model = finished(
        "ring", SHORT | {"traffic.cooperators": 1, "traffic.density": 0.02}, cooperator=KeepsRight
    )
    assert model.agents.get("lane") == [0] * 20


def test_defectors_that_never_change_lane_drive_as_cooperators_do():
    class Reformed(Defector):
        def change_lane(self):
            return 0

    reformed = finished(None, SHORT | {"traffic.cooperators": 0}, defector=Reformed)
    assert places(reformed) == places(finished(None, SHORT | {"traffic.cooperators": 1}))
    assert places(reformed) != places(finished(None, SHORT | {"traffic.cooperators": 0}))


def fixed(outcome):
    class Fixed:
        def merge(self, game):
            return outcome.startswith("merge")

        def give_way(self, game):
            return outcome.endswith("yield")

    return everyone(Fixed)


@pytest.mark.parametrize("outcome", ["merge/yield", "merge/stay", "wait/yield", "wait/stay"])
def test_the_players_choices_are_logged_and_carried_out(outcome):
    model = finished("on-ramp", {"time.steps": 600, "traffic.cooperators": 1}, **fixed(outcome))
    merges = model.merges
    assert set(merges["outcome"]) == {outcome}
    assert merges["observed"].mode()[0] == outcome
    # Cooperators change lane only to yield.
    assert (model.measures().lane_changes_per_step > 0) == outcome.endswith("yield")


def test_choices_count_during_the_warm_up_too():
    warm, cold = (
        finished(BUSY, {"time.warmup": warmup, "time.steps": 300 - warmup}, **everyone(Reckless))
        for warmup in (200, 0)
    )
    assert places(warm) == places(cold)
    late = cold.merges[cold.merges["time_s"] > 200]
    assert warm.merges["outcome"].tolist() == late["outcome"].tolist()


def test_players_are_shown_the_row_that_is_logged():
    shown = []

    class Curious(Merger):
        def merge(self, game):
            assert (game.merger, game.follower.lane) == (self, 0)
            assert game.follower is self.behind(+1).driver
            shown.append(
                (self.vehicle, game.follower.vehicle, game.stage, game.outcome, game.situation["tau2_13"])
            )
            return super().merge(game)

    merges = finished(BUSY, {"time.warmup": 0, "time.steps": 200}, merger=Curious).merges
    assert len(shown) > 50
    assert shown == list(
        merges[["merger", "follower", "stage", "outcome", "tau2_13"]].itertuples(False, None)
    )


def test_a_drivers_own_step_runs_once_a_step():
    class Odometer(Defector):
        distance = 0

        def step(self):
            self.distance += self.speed

    model = finished(RING, {"time.warmup": 0, "time.steps": 50}, defector=Odometer)
    drivers = model.agents_by_type[Odometer]
    assert drivers.agg("distance", sum) / (50 * len(drivers)) == model.measures().speed_d


def test_readings_so_far_leave_out_unfinished_intervals():
    model = Highway(BUSY, SHORT)
    assert model.detectors.empty and model.merges.empty and math.isnan(model.measures().flux)
    for _ in range(150 + 70):
        model.step()
    assert model.detectors["to_s"].tolist() == [60] * 3


def test_rng_is_the_seed_and_fixes_the_agents_own_draws():
    def end(overrides=(), **options):
        return places(
            finished(
                RING, {"time.warmup": 0, "time.steps": 20, **dict(overrides)}, **everyone(Reckless), **options
            )
        )

    assert end(rng=7) == end({"seed": 7}) == end(rng=np.int64(7)) != end()
    assert end(replicate=1) != end() == end()
    assert end(rng=np.random.default_rng(3)) == end(rng=np.random.default_rng(3)) != end()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"defector": Cooperator}, "Give a subclass of giveway.Defector"),
        ({"merger": "polite"}, "Give a subclass of giveway.Merger"),
        ({"replicate": -1}, "replicate is -1"),
        ({"rng": -1}, "seed"),
        ({"overrides": {"road.cells": 2_000_000}}, "too many for an agent a vehicle"),
        ({"overrides": {"traffic.alpah": 1}}, "Did you mean alpha"),
    ],
)
def test_bad_arguments_are_refused(options, message):
    with pytest.raises(InputError, match=message):
        Highway(**options)


@pytest.mark.parametrize(
    ("method", "answer"),
    [("change_lane", None), ("change_lane", True), ("change_lane", 2), ("merge", None), ("give_way", "stay")],
)
def test_a_wrong_answer_names_the_method(method, answer):
    wrong = type("Wrong", (), {method: lambda *_: answer})
    with pytest.raises(InputError, match=rf"\.{method} returned {answer!r}"):
        finished(BUSY, SHORT, **everyone(wrong))
