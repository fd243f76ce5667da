"""What vehicles spend: time, distance and delay by strategy, and the length of their queues."""

import numpy as np

from giveway._base.compiled import compiled, inline, inner
from giveway.agents.driving import where
from giveway.sim.engine.lattice import MARGIN, index_of, is_vehicle, speed_of
from giveway.sim.engine.motion import is_counted
from giveway.sim.engine.simd import WORDS, count_from, count_true, load_words, store_chosen, total
from giveway.sim.engine.state import FIRST_SLOT, STRATEGY, TICKS, Extras, Record, Road

# A queue is a run of vehicles this slow and this close together.
QUEUE_SPEED = 1
QUEUE_GAP = 2


@inline
def delay(vehicle: Record, step: int) -> float:
    """The time lost before this step, in the entry queue too, against driving at the wanted speed."""
    return step - vehicle.entered + vehicle.queued - vehicle.free_time / TICKS


@inline
def _book(road: Road, accounts: np.ndarray, vehicle: Record, step: int, sign: int, left: int) -> None:
    account = accounts[vehicle.strategy, int(vehicle.origin >= road.rules.lanes)]
    account.time += sign * (step - vehicle.entered)
    account.distance += sign * (vehicle.at - vehicle.start)
    account.free_time += sign * vehicle.free_time / TICKS
    account.left += left


@inner
def book_present(road: Road, extras: Extras, accounts: np.ndarray, sign: int) -> None:
    """Add the journeys under way, or take them off.

    They are taken off when the warm-up ends and added when the accounts are read. With the finished ones in
    between, that counts every step of everyone in the measured period, and costs nothing in a step.
    """
    for slot in range(FIRST_SLOT, extras.counts.slots):
        if extras.vehicles[slot].id >= 0:
            _book(road, accounts, extras.vehicles[slot], road.tally.step, sign, 0)


@compiled
def add_present(road: Road, extras: Extras, accounts: np.ndarray) -> None:
    book_present(road, extras, accounts, 1)


@inline
def close(road: Road, extras: Extras, vehicle: Record) -> None:
    """Book a journey that ends in this step."""
    counts, step = extras.counts, road.tally.step + 1
    _book(road, extras.accounts, vehicle, step, 1, 1)
    counts.journeys += 1
    counts.delay += delay(vehicle, step)
    counts.took_exit += vehicle.leaving
    if vehicle.from_start and not vehicle.leaving:
        steps = step - vehicle.entered + vehicle.queued
        counts.through += 1
        counts.travel_time += steps
        extras.travel_times[min(steps, len(extras.travel_times) - 1)] += 1


@inner
def measure_strategies(road: Road, extras: Extras, count: int) -> None:
    """As `motion.measure`, for strategies that the defector bit does not tell apart."""
    for index in range(len(extras.strategies)):
        vehicles, speeds = 0, count_from(0) * 0
        for i in range(0, count, WORDS):
            own = is_counted(road, i) & (load_words(extras.line_traits, i) >> STRATEGY == index)
            vehicles += count_true(own)
            speeds = speeds + where(own, speed_of(load_words(road.moved, i)), 0)
        extras.strategies[index].count += vehicles
        extras.strategies[index].speed += total(speeds)


@inner
def measure_queue(road: Road, extras: Extras, count: int) -> None:
    """Find the longest in `moved`. A ring is gone round twice, since a queue may lie across its seam."""
    end, ring, queued = road.rules.end, road.rules.ring, 0
    for i in range(0, count, WORDS):
        word = load_words(road.moved, i)
        slow = (speed_of(word) <= QUEUE_SPEED) & is_vehicle(word)
        store_chosen(extras.others, queued, word, slow)
        queued += count_true(slow)
    tail, head, longest = 0, -QUEUE_GAP - 2, 0
    for lap in range(2 if ring else 1):
        for i in range(queued):
            at = index_of(extras.others[i]) + lap * ring
            if ring or MARGIN <= at < end:
                tail = where(at - head - 1 <= QUEUE_GAP, tail, at)
                head = at
                longest = max(longest, head - tail + 1)
    extras.counts.longest = max(extras.counts.longest, min(longest, end - MARGIN))


@inline
def end_step(extras: Extras) -> None:
    counts = extras.counts
    counts.line_sum += counts.longest
    counts.line_max = max(counts.line_max, counts.longest)
    counts.longest = 0
    counts.wall_steps += counts.walls
    for source in extras.sources:
        source.waited += source.queue
