"""Where a run is in time."""

from giveway._base.compiled import inline, inner
from giveway.sim.engine.lattice import first_at_least
from giveway.sim.engine.state import Extras, Record, Road


@inline
def is_measuring(road: Road) -> bool:
    return road.tally.step >= road.rules.warmup


@inline
def now(road: Road) -> int:
    """The time at the end of the step in hand, counted from the end of the warm-up."""
    return road.tally.step + 1 - road.rules.warmup


@inner
def _interpolate(extras: Extras, first: int, count: int, time: float) -> float:
    times, values = extras.profiles[0, first:], extras.profiles[1, first:]
    after = first_at_least(times, count, time)
    if after == 0 or after == count:
        return values[min(after, count - 1)]
    share = (time - times[after - 1]) / (times[after] - times[after - 1])
    return values[after - 1] + share * (values[after] - values[after - 1])


@inline
def value_at(road: Road, extras: Extras, owner: Record, step: int) -> float:
    """The owner's profile in the middle of that step, or 1 if it has none."""
    time = step - road.rules.warmup + 0.5
    return _interpolate(extras, owner.profile, owner.points, time) if owner.points else 1.0
