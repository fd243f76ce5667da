"""`mesa.batch_run`, whose ways differ between Mesa 3.3 and 3.5."""

import inspect

import mesa
import pandas as pd
import pytest

from giveway._base.errors import InputError
from giveway.sim.mesa_model.highway import Highway
from tests.sim.mesa_model.roads import RING, finished

pytestmark = pytest.mark.filterwarnings("error::UserWarning", "ignore:The `iterations` keyword")
BRIEF = {"time.warmup": 10, "time.steps": 30}
TAKES_SEEDS = "rng" in inspect.signature(mesa.batch_run).parameters


def batch(parameters=(), model=Highway, **options):
    given = {"road": [RING], "overrides": [BRIEF], **dict(parameters)}
    return pd.DataFrame(mesa.batch_run(model, given, display_progress=False, **options)).sort_values("RunId")


def flux(**options):
    return finished(RING, BRIEF, **options).measures()["flux"]


@pytest.mark.parametrize("processes", [1, 2])
def test_each_iteration_is_the_next_replicate_and_reports_its_whole_run(processes):
    rows = batch(iterations=3, number_processes=processes)
    assert rows["replicate"].tolist() == [0, 1, 2]
    assert rows["flux"].tolist() == [flux(replicate=k) for k in range(3)]
    assert rows["flux"].is_unique


def test_seeds_and_replicates_can_be_listed():
    rows = batch(rng=[5, 6]) if TAKES_SEEDS else batch({"rng": [5, 6]})
    assert rows["flux"].tolist() == [flux(rng=5), flux(rng=6)]
    assert batch({"replicate": [4, 0]})["flux"].tolist() == [flux(replicate=4), flux()]


def test_every_step_can_be_collected():
    rows = batch(data_collection_period=1)
    assert rows["flux"].isna().tolist() == [True] * 10 + [False] * 30


def test_a_subclass_keeps_its_own_collector():
    class Collecting(Highway):
        def __init__(self, **options):
            super().__init__(**options)
            self.datacollector = mesa.DataCollector({"mean": lambda model: model.measures()["flux"]})

        def step(self):
            super().step()
            self.datacollector.collect(self)
            assert Highway(RING).replicate == 0

    assert batch(model=Collecting, iterations=2)["mean"].tolist() == [flux(), flux(replicate=1)]


def test_runs_that_are_the_same_or_cut_short_are_warned_of():
    with pytest.warns(UserWarning, match="the same run, because replicate is given"):
        assert batch({"replicate": 0}, iterations=2)["flux"].nunique() == 1
    with pytest.warns(UserWarning, match="Give max_steps=40"):
        batch(max_steps=39)
    batch(max_steps=40)


def test_a_bare_dict_of_overrides_is_explained():
    with pytest.raises(InputError, match="Put the dict in a list"):
        batch({"overrides": BRIEF})
