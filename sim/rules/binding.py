"""Joining a scenario's rules to the engine."""

from giveway._base.errors import InputError
from giveway.scenarios.reading.schema import Scenario
from giveway.sim.engine.state import Extras, Hooks

_IN_ENGINE = {
    "lane_change": ("never", "greedy"),
    **dict.fromkeys(("merge", "give_way"), ("game", "always", "never")),
}


def bind(scenario: Scenario) -> Hooks:
    for index, strategy in enumerate(scenario.strategies):
        for part, known in _IN_ENGINE.items():
            if getattr(strategy, part) not in known:
                raise InputError(f"strategies.{index}.{part}: there is no rule {getattr(strategy, part)}.")
    return Hooks()


def fault(scenario: Scenario, extras: Extras) -> InputError:
    """Why a hook halted the run."""
    return InputError("A rule stopped the run.")
