"""New vehicles: by alpha before the road, or by flow through a queue."""

from giveway._base.compiled import inline, inner
from giveway.agents.driving import Value, where
from giveway.sim.engine import draws, fleet, motion, sideways
from giveway.sim.engine.clock import value_at
from giveway.sim.engine.lattice import (
    DEFECTOR,
    FIRST_CLASS,
    MARGIN,
    WALL,
    index_of,
    is_vehicle,
    line_up,
    nearest,
)
from giveway.sim.engine.simd import NEAR, WORDS, count_from, count_true, store
from giveway.sim.engine.state import SPACING, SPARE_SLOT, Extras, Record, Road


@inline
def _strategy_draw(road: Road, number: int, row: int, counter: Value) -> Value:
    return draws.draw(draws.stream_key(road.tally.key, draws.STRATEGY, number, row), counter)


@inline
def _own_luck(road: Road, number: int, row: int, counter: int) -> int:
    return draws.stream_key(road.tally.key, draws.DRIVER, number, row) + (counter << 32)


@inner
def _new_driver(road: Road, extras: Extras, driver: Record, number: int, row: int, counter: int) -> int:
    """Draw a driver's `luck`, `kind` and `traits`, and return the bits that stand for it on the lattice."""
    strategy = kind = 0
    luck = _strategy_draw(road, number, row, counter)
    for index in range(len(extras.strategies) - 1):
        strategy += luck >= extras.strategies[index].chance
    for index in range(len(extras.classes) - 1):
        luck = draws.draw(draws.stream_key(road.tally.key, draws.CLASS, number, row), counter)
        kind += luck >= extras.classes[index].chance
    driver.luck, driver.kind = _own_luck(road, number, row, counter), kind
    driver.traits = fleet.traits_of(extras, kind, strategy, driver.luck)
    return (kind + 1) * FIRST_CLASS | extras.strategies[strategy].changes * DEFECTOR


@inline
def enter_by_alpha(road: Road, extras: Extras | None, lane: int) -> int:
    """Fill the vmax cells before the road at random, and return how many vehicles that made."""
    step, vmax, alpha, made = road.tally.step, road.rules.vmax, road.rules.alpha, 0
    if extras is not None:
        source = extras.sources[lane]
        alpha = round(source.rate * value_at(road, extras, source, step) * draws.CERTAIN)
    for first in range(MARGIN - WORDS, MARGIN - vmax - WORDS, -WORDS):
        at = count_from(first)
        luck = draws.draw(draws.stream_key(road.tally.key, draws.ENTRY, step, lane), at)
        comes = (luck < alpha) & (at >= MARGIN - vmax)
        cooperates = _strategy_draw(road, step, lane, at) < road.rules.cooperators
        byte = where(cooperates, FIRST_CLASS, FIRST_CLASS | DEFECTOR) | vmax
        store(road.cells[lane], first, where(comes, byte, 0))
        made += count_true(comes)
    if extras is not None:
        for cell in range(MARGIN - vmax, MARGIN):
            if road.cells[lane, cell]:
                extras.slots[lane, cell] = MARGIN - cell
                driver = extras.vehicles[MARGIN - cell]
                road.cells[lane, cell] = _new_driver(road, extras, driver, step, lane, cell) | vmax
                extras.traits[MARGIN - cell] = driver.traits
    return made


@inner
def _arrivals(road: Road, extras: Extras, source: Record, step: int) -> int:
    key = draws.stream_key(road.tally.key, draws.ENTRY, step, source.stream)
    return draws.poisson(key, source.rate * value_at(road, extras, source, step))


@inline
def _queue_arrivals(road: Road, extras: Extras, source: Record) -> None:
    arrivals = _arrivals(road, extras, source, road.tally.step)
    if source.queue == 0:
        source.head_step, source.head_left = road.tally.step, arrivals
    source.queue += arrivals
    extras.counts.generated += arrivals


@inline
def _head_of_queue(road: Road, extras: Extras, source: Record, driver: Record) -> int:
    """Drawn by place in the queue, so the same drivers arrive whatever happens on the road."""
    return _new_driver(road, extras, driver, source.entered, source.stream, 0)


@inline
def _limit_at(road: Road, extras: Extras, driver: Record, row: int, at: int) -> int:
    return motion.whole_limit(fleet.wanted_speed(extras.signs[row, at], driver.traits), road.tally.step)


@inner
def _release(
    road: Road, extras: Extras, source: Record, driver: Record, row: int, at: int, byte: int
) -> None:
    while source.head_left == 0:
        source.head_step += 1
        source.head_left = _arrivals(road, extras, source, source.head_step)
    road.cells[row, at] = byte
    fleet.admit(road, extras, row, at, driver, road.tally.step - source.head_step)
    source.head_left -= 1
    source.queue -= 1
    source.entered += 1


@inner
def enter_by_cell(road: Road, extras: Extras, row: int) -> None:
    """Queue this step's arrivals, and let the head in if the first cell is free."""
    source, driver = extras.sources[row], extras.vehicles[SPARE_SLOT]
    _queue_arrivals(road, extras, source)
    if source.queue and not road.cells[row, source.first]:
        byte = _head_of_queue(road, extras, source, driver)
        speed = _limit_at(road, extras, driver, row, source.first)
        _release(road, extras, source, driver, row, source.first, byte | speed)


@inline
def _way_in(road: Road, extras: Extras, driver: Record, row: int, first: int) -> tuple[int, int]:
    """The furthest index from which the driver could follow the row's last vehicle, and its speed."""
    speed = max(_limit_at(road, extras, driver, row, first), 1)
    gap = min(fleet.free_gap(extras.signs[row, first] >> SPACING, driver.traits), speed)
    empty, leader_speed = nearest(road.cells[row], first - NEAR - 1, 1, 4 * NEAR, 0)
    if empty - NEAR < gap + speed and leader_speed + 1 < speed:
        speed = leader_speed + 1
        gap = min(gap, speed)
    return first - NEAR + empty - 1 - max(gap, 0), speed


@inner
def enter_flowing(road: Road, extras: Extras, row: int, rows: int) -> None:
    """Queue this step's arrivals. Each in turn drives into one of these rows, where there is most room."""
    source, driver = extras.sources[row], extras.vehicles[SPARE_SLOT]
    _queue_arrivals(road, extras, source)
    while source.queue:
        byte = _head_of_queue(road, extras, source, driver)
        best, furthest, best_speed = -1, 0, 0
        lane = row + draws.draw(driver.luck, fleet.LANE) * rows // draws.CERTAIN
        for _ in range(rows):
            lane = row if lane + 1 == row + rows else lane + 1
            if road.cells[lane, source.first] != WALL and not sideways.is_barred(extras, driver, lane):
                at, speed = _way_in(road, extras, driver, lane, source.first)
                if at + speed >= source.first and at > furthest:
                    best, furthest, best_speed = lane, at, speed
        if best < 0:
            return
        # One who did not have to wait may have arrived at any moment of the step.
        late = 0 if source.head_step < road.tally.step else draws.draw(driver.luck, fleet.PLACE) % best_speed
        _release(
            road, extras, source, driver, best, min(furthest, source.first - 1 - late), byte | best_speed
        )


@inner
def register_present(road: Road, extras: Extras) -> None:
    """Admit the vehicles with which the road starts. Until now `slots` has held their strategies."""
    driver = extras.vehicles[SPARE_SLOT]
    for lane in range(road.rules.lanes):
        for i in range(line_up(road.cells[lane], MARGIN, road.rules.end, road.line)):
            word, at = road.line[i], index_of(road.line[i])
            if is_vehicle(word):
                driver.luck, driver.kind = _own_luck(road, -1, lane, at), (word & 0xFF) // FIRST_CLASS - 1
                driver.traits = fleet.traits_of(extras, driver.kind, extras.slots[lane, at], driver.luck)
                slot = fleet.admit(road, extras, lane, at, driver, 0)
                extras.vehicles[slot].from_start, extras.alerted[extras.counts.alerted] = False, slot
                extras.counts.alerted += 1
                extras.counts.generated += 1
