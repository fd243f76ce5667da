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
    assert rows["rng"].tolist() == [5, 6]
    assert rows["flux"].tolist() == [flux(rng=5), flux(rng=6)]
    assert batch({"replicate": [4, 0]})["flux"].tolist() == [flux(replicate=4), flux()]


@pytest.mark.parametrize(("name", "processes"), [("rng", 1), ("rng", 2), ("seed", 1)])
def test_seeds_among_the_parameters_are_used_in_every_iteration(name, processes):
    rows = batch({name: [1, 2]}, iterations=2, number_processes=processes)
    assert rows[name].tolist() == [1, 2, 1, 2]
    assert rows["flux"].tolist() == [flux(rng=seed, replicate=k) for k in (0, 1) for seed in (1, 2)]


def test_a_subclass_gets_its_listed_seeds_or_says_why_not():
    class Open(Highway):
        def __init__(self, **options):
            super().__init__(**options)

    class Closed(Highway):
        def __init__(self, road, overrides, rng=None):
            super().__init__(road, overrides, rng=rng)

    expected = [flux(rng=1), flux(rng=2)]
    assert batch({"rng": [1, 2]}, Open)["flux"].tolist() == expected
    assert list(inspect.signature(Closed).parameters) == ["road", "overrides", "rng"]
    if not TAKES_SEEDS:
        assert batch({"rng": [1, 2]}, Closed)["flux"].tolist() == expected
        return
    assert batch(model=Closed, rng=[1, 2])["flux"].tolist() == expected
    with pytest.raises(InputError, match="would overwrite the values of rng"):
        batch({"rng": [1, 2]}, Closed)
    with pytest.raises(InputError, match="in one place only"):
        batch({"rng": [1, 2]}, rng=[3])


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

    # These two versions report any model's own collector as it was one step before the end.
    steps = 29 if mesa.__version__ in ("3.4.1", "3.4.2") else 30
    runs = [finished(RING, BRIEF | {"time.steps": steps}, replicate=k) for k in (0, 1)]
    assert batch(model=Collecting, iterations=2)["mean"].tolist() == [run.measures()["flux"] for run in runs]


def test_runs_that_are_the_same_or_cut_short_are_warned_of():
    with pytest.warns(UserWarning, match="the same run, because replicate is given"):
        assert batch({"replicate": 0}, iterations=2)["flux"].nunique() == 1
    with pytest.warns(UserWarning, match="Give max_steps=40"):
        batch(max_steps=39)
    batch(max_steps=40)


def test_a_bare_dict_of_overrides_is_explained():
    with pytest.raises(InputError, match="Put the dict in a list"):
        batch({"overrides": BRIEF})
