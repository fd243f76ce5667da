"""The engine's own rules, for Python to call while the Mesa model pauses between phases."""

from giveway._base.compiled import compiled
from giveway.sim.engine import games
from giveway.sim.engine.state import Extras, Road


@compiled
def promise(road: Road, extras: Extras, slot: int) -> None:
    games.promise(road, extras, slot)
