"""Mesa's drivers and rules share their eyes, and either may be the first to have them compiled."""

from giveway.sim.mesa_model.highway import Highway
from giveway.sim.rules import asking, sight
from giveway.sim.rules.compiling import entry_point


def test_rules_find_what_mesa_compiled():
    model = Highway("ring")
    driver = next(iter(model.agents))
    driver.ahead(), driver.can_change(1)
    entry_point.cache_clear()
    assert all(entry_point(function) for function in (sight.look, sight.is_open, asking.ask_for_lanes))
