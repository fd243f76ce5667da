"""With the standard drivers the Mesa model is the engine, number for number."""

import math
from collections import Counter

import mesa
import numpy as np
import pandas as pd
import pytest

from giveway.agents.drivers import Cooperator, Defector, Merger
from giveway.scenarios.reading.loader import bundled, load
from giveway.sim.mesa_model.highway import Highway
from tests.sim.mesa_model.roads import (
    BUSY,
    ROADS,
    SHORT,
    STRICT,
    Echo,
    everyone,
    finished,
    recorded,
)

pytestmark = STRICT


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


def test_readings_so_far_leave_out_unfinished_intervals():
    model = Highway(BUSY, SHORT)
    assert model.detectors.empty and model.merges.empty and math.isnan(model.measures().flux)
    for _ in range(150 + 70):
        model.step()
    assert model.detectors["to_s"].tolist() == [60] * 3
