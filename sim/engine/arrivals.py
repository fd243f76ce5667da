"""New vehicles: by alpha before the road, or by flow through a queue."""

from giveway._base.compiled import inline
from giveway.agents.driving import Value, where
from giveway.sim.engine import draws, fleet
from giveway.sim.engine.lattice import DEFECTOR, FIRST_CLASS, MARGIN, first_at_least
from giveway.sim.engine.simd import WORDS, count_from, count_true, store
from giveway.sim.engine.state import Extras, Road


@inline
def _newcomer(road: Road, number: int, row: int, counter: Value) -> Value:
    """The strategy and class bits of a new vehicle."""
    rules, run = road.rules, road.tally.key
    strategy = draws.draw(draws.stream_key(run, draws.STRATEGY, number, row), counter)
    byte = where(strategy < rules.cooperators, FIRST_CLASS, FIRST_CLASS | DEFECTOR)
    for kind in range(rules.classes - 1):
        luck = draws.draw(draws.stream_key(run, draws.CLASS, number, row), counter)
        byte = where(luck < rules.class_chances[kind], byte, byte + FIRST_CLASS)
    return byte


@inline
def enter_by_alpha(road: Road, lane: int, alpha: int) -> int:
    """Fill the vmax cells before the road at random, and return how many vehicles that made."""
    step, vmax = road.tally.step, road.rules.vmax
    at = count_from(MARGIN - WORDS)
    luck = draws.draw(draws.stream_key(road.tally.key, draws.ENTRY, step, lane), at)
    comes = (luck < alpha) & (at >= MARGIN - vmax)
    store(road.cells[lane], MARGIN - WORDS, where(comes, _newcomer(road, step, lane, at) | vmax, 0))
    return count_true(comes)


@inline
def rate_at(road: Road, extras: Extras, row: int, step: int) -> float:
    """The row's alpha, or its arrivals a step, during that step."""
    source = extras.sources[row]
    first, count = source.demand_first, source.demand_count
    if count == 0:
        return source.rate
    times, factors = extras.demand[0, first:], extras.demand[1, first:]
    time = step - road.rules.warmup + 0.5
    after = first_at_least(times, count, time)
    if after == 0 or after == count:
        return source.rate * factors[min(after, count - 1)]
    share = (time - times[after - 1]) / (times[after] - times[after - 1])
    return source.rate * (factors[after - 1] + share * (factors[after] - factors[after - 1]))


@inline
def _arrivals(road: Road, extras: Extras, row: int, step: int) -> int:
    return draws.poisson(
        draws.stream_key(road.tally.key, draws.ENTRY, step, row), rate_at(road, extras, row, step)
    )


@inline
def enter_by_flow(road: Road, extras: Extras, row: int) -> None:
    """Queue this step's arrivals, and let the head in if the first cell is free."""
    source, step = extras.sources[row], road.tally.step
    arrivals = _arrivals(road, extras, row, step)
    if source.queue == 0:
        source.head_step, source.head_left = step, arrivals
    source.queue += arrivals
    extras.counts.generated += arrivals
    at = source.first
    if source.queue == 0 or road.cells[row, at]:
        return
    while source.head_left == 0:
        source.head_step += 1
        source.head_left = _arrivals(road, extras, row, source.head_step)
    # Drawn by place in the queue, so the same drivers arrive whatever happens on the road.
    byte = _newcomer(road, source.entered, row, 0)
    road.cells[row, at] = byte | fleet.speed_limit(extras, row, at, byte)
    extras.slots[row, at] = fleet.admit(road, extras, row, at, step - source.head_step)
    source.head_left -= 1
    source.queue -= 1
    source.entered += 1
