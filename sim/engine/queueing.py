"""Drivers remember having queued, and then pull away more slowly. That makes a queue cost capacity."""

from giveway._base.compiled import inner
from giveway.agents.driving import remember_queue
from giveway.sim.engine.lattice import is_vehicle, speed_of
from giveway.sim.engine.state import FINE_SPEED, QUEUED, Extras, Road

EVERY = 8  # steps between looks, which is often enough for a memory of about a minute


@inner
def remember(road: Road, extras: Extras, count: int) -> None:
    """With a main lane in `moved`."""
    needed = extras.settings.queued_after
    for i in range(count):
        word, slot = road.moved[i], extras.line_slots[i]
        if is_vehicle(word):
            speed, wanted = speed_of(word) << FINE_SPEED, extras.line_wanted[i]
            extras.queueing[slot] = remember_queue(extras.queueing[slot], speed, wanted, needed)
            extras.traits[slot] = extras.vehicles[slot].traits | (extras.queueing[slot] >= needed) << QUEUED
