"""An assignment that cannot reach the road is never passed over in silence."""

import copy
import warnings

import numpy as np
import pytest

import giveway
from tests.sim.mesa_model.roads import RING, STRICT

pytestmark = STRICT


@pytest.fixture
def model():
    return giveway.Highway("on-ramp", {"strategies.1.lane_change": "greedy"})


@pytest.fixture
def driver(model):
    while not model.agents:
        model.step()
    return next(iter(model.agents))


def test_the_settings_and_the_replicate_are_fixed(model):
    for name, value in (("settings", giveway.load("ring")), ("replicate", 1), ("density", 0.5)):
        with pytest.raises(AttributeError, match=f"model.{name} .*Make a new model"):
            setattr(model, name, value)
    with pytest.raises(giveway.InputError, match=r"lanes cannot be set.*Load them again"):
        model.settings.road.lanes = 3
    model.replicate, model.notes = 0, "A subclass may keep its arguments, and anything else."
    assert giveway.Highway(model.settings, {"seed": 3}).settings.seed == 3


def test_a_change_to_a_list_or_dict_of_the_settings_stops_the_next_step(model):
    twin = copy.deepcopy(model)
    model.settings.ramps.clear()
    with pytest.raises(giveway.InputError, match=r"model.settings.ramps has been changed"):
        model.step()
    twin.step()
    twin.settings.strategies[1].parameters["room"] = 3
    with pytest.raises(giveway.InputError, match=r"strategies\[1\].parameters has been changed"):
        twin.step()


def test_a_new_seed_comes_too_late_for_the_traffic(model):
    warnings.simplefilter("ignore", FutureWarning)  # Mesa 3.5 is retiring reset_randomizer
    for reseed in (
        lambda: setattr(model, "seed", 5),
        lambda: setattr(model, "rng", np.random.default_rng(5)),
        lambda: model.reset_rng(5),
        lambda: model.reset_randomizer(5),
    ):
        with pytest.warns(UserWarning, match="The traffic keeps the seed"):
            reseed()
    with pytest.warns(UserWarning, match="rng replaces the seed 2 in overrides"):
        giveway.Highway(RING, {"seed": 2}, rng=3)


@pytest.mark.parametrize("name", ["speed", "lane", "cell", "vehicle"])
def test_a_driver_cannot_be_moved(driver, name):
    with pytest.raises(AttributeError, match=f"{name} cannot be set, as the engine moves"):
        setattr(driver, name, 7)


@pytest.mark.parametrize("name", ["strategy", "vehicle_class"])
def test_a_drivers_names_are_only_labels(driver, name):
    with pytest.warns(UserWarning, match="changes only its label"):
        setattr(driver, name, "other")
    assert getattr(driver, name) == "other"


@pytest.mark.parametrize("name", ["change_lane", "give_way", "merge", "step"])
def test_a_decision_that_would_never_be_called_is_refused(driver, name):
    with pytest.raises(AttributeError, match=f"Define {name} in a subclass"):
        setattr(driver, name, lambda *game: 0)


def test_one_driver_may_replace_a_decision_that_its_class_makes():
    class Steady(giveway.Defector):
        def change_lane(self):
            return 0

    model, asked = giveway.Highway(RING, defector=Steady), []
    next(iter(model.agents_by_type[Steady])).change_lane = lambda: asked.append(1) or 0
    model.step()
    assert asked == [1]
