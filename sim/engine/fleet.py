"""Following vehicles one by one: who they are, where they are, and how they enter and leave."""

import numpy as np

from giveway._base.compiled import inline, inner
from giveway.agents.driving import Value, where
from giveway.sim.engine import accounts, draws
from giveway.sim.engine.clock import is_measuring, now
from giveway.sim.engine.lattice import MARGIN, index_of, is_vehicle
from giveway.sim.engine.motion import whole_limit
from giveway.sim.engine.simd import NEAR, WORDS, count_from, load_words, prefetch, store
from giveway.sim.engine.state import (
    APPROACHING,
    BY_ALPHA,
    EAGERNESS,
    FINE_SPACING,
    LIMIT,
    MEMORY,
    ROUNDING,
    SPACING,
    STRATEGY,
    Extras,
    Record,
    Road,
)

# What a driver's own draws are for. Those from EXITS on are one for each exit.
WANTED_SPEED, OWN_SPACING, PREPARING, PREPARING_ROUNDED, LANE, PLACE, EXITS = range(7)


@inline
def vehicle_at(extras: Extras, row: int, at: int) -> Record:
    return extras.vehicles[extras.slots[row, at]]


@inline
def traits_of(extras: Extras, kind: int, strategy: int, luck: int) -> int:
    own = extras.strategies[strategy]
    eagerness = own.eagerness[draws.draw(luck, WANTED_SPEED) & 0xFF]
    rounding = draws.draw(luck, OWN_SPACING) & ((1 << FINE_SPACING) - 1)
    top = min(own.top, extras.classes[kind].top)
    return top | eagerness << EAGERNESS | rounding << ROUNDING | strategy << STRATEGY


@inline
def wanted_speed(sign: Value, traits: Value) -> Value:
    return min(((sign & LIMIT) * ((traits >> EAGERNESS) & 0xFF) + 64) >> 7, traits & LIMIT)


@inline
def free_gap(spacing: Value, traits: Value) -> Value:
    """Where the spacing is not a whole number of cells, some drivers round it up and the others down."""
    return ((spacing + ((traits >> ROUNDING) & ((1 << FINE_SPACING) - 1))) >> FINE_SPACING) - 1


@inner
def admit(road: Road, extras: Extras, row: int, at: int, driver: Record, queued: int) -> int:
    """Give a driver, of whom `luck`, `kind` and `traits` are known, a slot and an identifier."""
    counts = extras.counts
    if counts.vacancies:
        counts.vacancies -= 1
        slot = extras.vacant[counts.vacancies]
    else:
        slot = counts.slots
        counts.slots += 1
    vehicle = extras.vehicles[slot]
    vehicle.id = counts.next_id
    counts.next_id += 1
    vehicle.luck, vehicle.kind, vehicle.traits = driver.luck, driver.kind, driver.traits
    extras.traits[slot], vehicle.strategy = driver.traits, driver.traits >> STRATEGY
    vehicle.entered, vehicle.queued, vehicle.free_time = road.tally.step, queued, 0
    vehicle.row, vehicle.origin, vehicle.at, vehicle.start = row, row, at, at
    vehicle.moved, vehicle.bound_until, vehicle.from_start = road.tally.step, 0, row < road.rules.lanes
    vehicle.phase, vehicle.yield_to_id, vehicle.shifted = APPROACHING, -1, -1
    extras.queueing[slot] = 0
    vehicle.alert, vehicle.next_exit, vehicle.leaving = 0, 0, False
    joins_by = at if row < road.rules.lanes else extras.ramps[row - road.rules.lanes].end
    for way in extras.exits:
        vehicle.next_exit += way.nose < joins_by
    for index in range(MEMORY if len(extras.memory) else 0):
        extras.memory[slot, index] = 0
    extras.slots[row, at] = slot
    return slot


@inner
def _retire(road: Road, extras: Extras, slot: int) -> None:
    counts, vehicle = extras.counts, extras.vehicles[slot]
    counts.exited += 1
    if is_measuring(road):
        accounts.close(road, extras, vehicle)
    vehicle.id = vehicle.yield_to_id = -1
    extras.vacant[counts.vacancies] = slot
    counts.vacancies += 1


@inner
def identify(road: Road, extras: Extras, row: int, count: int) -> None:
    """Look up the slot, the speed limit and the free gap of everything in `line`."""
    line, slots, signs, all_traits = road.line, extras.slots[row], extras.signs[row], extras.traits
    line_slots, line_traits, line_signs = extras.line_slots, extras.line_traits, extras.line_gaps
    step, varied, uniform = road.tally.step, extras.settings.varied, extras.uniform[row]
    alike = extras.settings.alike
    for i in range(count if alike else 0):
        line_slots[i] = slots[index_of(line[i])]
    for i in range(0 if alike else count):
        slot = slots[index_of(line[i])]
        line_slots[i], line_traits[i] = slot, all_traits[slot]
    for i in range(0 if uniform else count):
        line_signs[i] = signs[index_of(line[i])]
    for i in range(count if extras.settings.narrowed else 0):
        extras.line_capacity[i] = extras.capacity[index_of(line[i])]
    everywhere, anyone = count_from(0) * 0 + signs[MARGIN], traits_of(extras, 0, 0, 0)
    for i in range(0, count, WORDS):
        here = everywhere if uniform else load_words(line_signs, i)
        traits = where(is_vehicle(load_words(line, i)), anyone, 0) if alike else load_words(line_traits, i)
        wanted, spacing = wanted_speed(here, traits), here >> SPACING
        if varied:
            factor = count_from(0) * 0
            for index in range(len(extras.strategies)):
                factor = where(traits >> STRATEGY == index, extras.strategies[index].gap_factor, factor)
            spacing = (spacing * factor) >> 8
        store(extras.line_wanted, i, wanted)
        store(extras.line_limits, i, whole_limit(wanted, step))
        store(extras.line_gaps, i, free_gap(spacing, traits))


@inner
def _admit_entrants(road: Road, extras: Extras, lane: int, count: int) -> None:
    """Of those whom alpha put before the road, the ones who got onto it."""
    for i in range(count):
        before, driver = index_of(road.line[i]), extras.vehicles[extras.line_slots[i]]
        if before >= MARGIN:
            return
        if index_of(road.moved[i]) >= MARGIN:
            extras.line_slots[i] = admit(road, extras, lane, before, driver, 0)
            extras.counts.generated += 1


@inner
def follow(road: Road, extras: Extras, row: int, count: int, end: int) -> None:
    """Bring the records up to date with `moved` and `gains`. The row ends at index `end`."""
    moved, line_slots, slots, vehicles = road.moved, extras.line_slots, extras.slots[row], extras.vehicles
    gains, step, ring = road.gains, np.int32(road.tally.step), road.rules.ring
    alerts = extras.settings.alerts != 0
    if road.rules.entry == BY_ALPHA and row < road.rules.lanes:
        _admit_entrants(road, extras, row, count)
    for i in range(count):
        prefetch(vehicles, line_slots[i + NEAR])
        at, slot, gain = index_of(moved[i]), line_slots[i], gains[i]
        vehicle, slots[at] = vehicles[slot], slot
        vehicle.free_time += gain
        vehicle.at = at
        if gain:
            vehicle.moved = step
        if alerts and vehicle.alert <= at < end:
            extras.alerted[extras.counts.alerted] = slot
            extras.counts.alerted += 1
    staying = count
    while staying and index_of(moved[staying - 1]) >= end:
        staying -= 1
    for i in range(staying, count):
        if ring:
            vehicle = vehicles[line_slots[i]]
            vehicle.at = (vehicle.at - MARGIN) % ring + MARGIN
            extras.accounts[vehicle.strategy, 0].distance += (index_of(moved[i]) - vehicle.at) * is_measuring(
                road
            )
            slots[vehicle.at] = line_slots[i]
        else:
            _retire(road, extras, line_slots[i])
    if extras.settings.keeps_samples and is_measuring(road):
        _sample(road, extras, row, count if ring else staying)


@inner
def _sample(road: Road, extras: Extras, row: int, count: int) -> None:
    for i in range(count):
        word, vehicle = road.moved[i], extras.vehicles[extras.line_slots[i]]
        if is_vehicle(word) and vehicle.at >= MARGIN:
            sample = extras.logs.samples[extras.counts.samples]
            sample.vehicle, sample.time, sample.at = vehicle.id, now(road), vehicle.at
            sample.row, sample.byte, sample.strategy = row, word & 0xFF, vehicle.strategy
            extras.counts.samples += 1
