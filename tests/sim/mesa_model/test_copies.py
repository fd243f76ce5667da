"""A copy of a running model goes on as the original does, and apart from it."""

import copy
import pickle

import pandas as pd
import pytest

from giveway.agents.drivers import Cooperator, Defector, Merger
from giveway.sim.mesa_model.highway import Highway
from tests.sim.mesa_model.roads import BUSY, RING, STRICT, Reckless, finished, places

pytestmark = STRICT
BRIEF = {"time.warmup": 40, "time.steps": 80}


class OwnCooperator(Reckless, Cooperator):
    pass


class OwnDefector(Reckless, Defector):
    distance = 0

    def step(self):
        self.distance += self.speed


class OwnMerger(Reckless, Merger):
    pass


OWN = {"cooperator": OwnCooperator, "defector": OwnDefector, "merger": OwnMerger}


def agents(model):
    return [(a.unique_id, a.vehicle, type(a), getattr(a, "distance", 0)) for a in model.agents]


@pytest.mark.parametrize(
    "duplicate", [copy.deepcopy, lambda m: pickle.loads(pickle.dumps(m))], ids=["deep", "pickle"]
)
@pytest.mark.parametrize("classes", [{}, OWN], ids=["standard", "own"])
@pytest.mark.parametrize("road", [BUSY, RING], ids=["open", "ring"])
def test_a_copy_runs_on_like_a_model_that_was_never_copied(road, classes, duplicate):
    whole, original = finished(road, BRIEF, **classes), Highway(road, BRIEF, **classes)
    for _ in range(70):
        original.step()
    halfway, twin = places(original), duplicate(duplicate(original))
    twin.run_model()
    assert (original.steps, places(original)) == (70, halfway)
    original.run_model()
    for model in (twin, original):
        assert (model.steps, places(model), agents(model)) == (120, places(whole), agents(whole))
        assert all(agent.model is model for agent in model.agents)
        pd.testing.assert_series_equal(model.measures(), whole.measures(), check_exact=True)
        for table in ("merges", "mergers", "detectors", "windows") if road is BUSY else ():
            pd.testing.assert_frame_equal(getattr(model, table), getattr(whole, table), check_exact=True)
