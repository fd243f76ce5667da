"""The seed, and arguments that are refused."""

import numpy as np
import pytest

from giveway._base.errors import InputError
from giveway.agents.drivers import Cooperator
from giveway.sim.mesa_model.highway import Highway
from tests.sim.mesa_model.roads import RING, STRICT, Reckless, everyone, finished, places

pytestmark = STRICT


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
