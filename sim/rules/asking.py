"""Putting each decision to its rule, and taking only answers that are safe.

The engine calls the two hooks. They call by address a copy of `each_driver` or `one_player` that has been
compiled with a rule in place of `decide`.
"""

from typing import Any

import numpy as np

from giveway._base.compiled import inline
from giveway.sim.engine.lattice import MARGIN, is_defector
from giveway.sim.engine.simd import BYTES, bits_of, load_bytes, lowest_bit
from giveway.sim.engine.state import Extras, Road
from giveway.sim.rules.desk import EACH, GIVE_WAY, LANE_CHANGE, MERGE, TRUTH, addressed, call_rule, desk_in
from giveway.sim.rules.handles import as_me
from giveway.sim.rules.sight import is_permitted_and_safe, move_to, side_of
from giveway.sim.rules.view import driver_in

decide: Any = None
_UNCHECKED = 4  # in `moves`, on one that the engine did not propose itself


def each_driver(road: Road, extras: Extras, strategy: int) -> None:
    desk, front = desk_in(extras.hook_data), road.tally.front
    for lane in range(road.rules.lanes):
        cells, moves, slots = road.cells[lane], road.moves[lane], extras.slots[lane]
        for block in range(MARGIN, front, BYTES):
            drivers = bits_of(is_defector(load_bytes(cells, block)))
            while drivers:
                at = np.uint64(block + lowest_bit(drivers))
                drivers &= drivers - 1
                if extras.vehicles[slots[at]].strategy == strategy:
                    desk.draws = 0
                    decide(as_me((desk, road, extras, np.int64(slots[at]), lane, np.int64(at))))
                    if not -1 <= desk.side <= 1:
                        extras.counts.halted = 1
                        return
                    move = move_to(desk.side)
                    moves[at] = move | _UNCHECKED * ((move != moves[at]) & (move != 0))


def one_player(road: Road, extras: Extras, slot: int) -> None:
    decide(driver_in(road, extras, slot))
    extras.counts.halted = desk_in(extras.hook_data).kind != TRUTH


@inline
def _drop_unsafe(road: Road, extras: Extras) -> None:
    for lane in range(road.rules.lanes):
        moves = road.moves[lane]
        for block in range(MARGIN, road.tally.front, BYTES):
            unchecked = bits_of((load_bytes(moves, block) & _UNCHECKED) != 0)
            while unchecked:
                at = block + lowest_bit(unchecked)
                unchecked &= unchecked - 1
                move = moves[at] & ~_UNCHECKED
                moves[at] = move * is_permitted_and_safe(road, extras, lane, at, side_of(move))


@addressed
def ask_for_lanes(road: Road, extras: Extras, unused: int, also_unused: int) -> int:
    desk = desk_in(extras.hook_data)
    for strategy in range(len(extras.strategies)):
        rule = strategy * EACH + LANE_CHANGE
        if desk.rules[rule] and not extras.counts.halted:
            desk.rule, desk.step = rule, road.tally.step
            if not call_rule(desk.rules[rule], desk, road, extras, strategy):
                extras.counts.halted = 1
    _drop_unsafe(road, extras)
    return 0


@addressed
def ask_players(road: Road, extras: Extras, merger: int, outcome: int) -> int:
    """Both see the outcome that the game drew, and neither sees the other's answer."""
    desk = desk_in(extras.hook_data)
    for decision in range(MERGE, GIVE_WAY + 1):
        slot, refusal = (merger, 2) if decision == MERGE else (extras.vehicles[merger].follower, 1)
        rule = extras.vehicles[slot].strategy * EACH + decision
        if desk.rules[rule] and not extras.counts.halted:
            desk.rule, desk.step, desk.merger = rule, road.tally.step, merger
            desk.draws = extras.vehicles[merger].at << 8  # a follower may meet two mergers in one step
            if not call_rule(desk.rules[rule], desk, road, extras, slot):
                extras.counts.halted = 1
            outcome = outcome & ~refusal if desk.answer else outcome | refusal
    return outcome
