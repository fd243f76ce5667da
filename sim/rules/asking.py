"""The engine's hooks: they put each decision to its rule, and take only answers that are safe."""

from giveway._base.compiled import compiled, inline
from giveway.sim.engine.lattice import MARGIN, is_defector
from giveway.sim.engine.simd import BYTES, bits_of, load_bytes, lowest_bit
from giveway.sim.engine.state import Extras, Record, Road
from giveway.sim.rules.desk import (
    DECISIONS,
    GIVE_WAY,
    LANE_CHANGE,
    MERGE,
    NUMBER,
    TRUTH,
    address_of,
    call_rule,
    desk_at,
)
from giveway.sim.rules.sight import may_change, move_to

_EACH = len(DECISIONS)


@inline
def _open_desk(road: Road, extras: Extras) -> Record:
    desk = desk_at(extras.hook_data.ctypes.data)
    desk.road, desk.extras = address_of(road), address_of(extras)
    desk.step = desk.step if extras.counts.halted else road.tally.step
    return desk


@inline
def _ask(extras: Extras, desk: Record, rule: int, slot: int, kind: int) -> bool:
    """Whether the rule gave an answer of that kind. If not the run halts, and the desk says why."""
    desk.rule = rule
    if call_rule(desk.rules[rule], desk, slot) and desk.kind == kind:
        answer = desk.answer
        if (answer == 0) | (abs(answer) == 1):
            return True
    extras.counts.halted = 1
    return False


@compiled
def ask_for_lanes(road: Road, extras: Extras, unused: int, also_unused: int) -> int:
    desk, front = _open_desk(road, extras), road.tally.front
    for lane in range(0 if extras.counts.halted else road.rules.lanes):
        cells, moves, slots = road.cells[lane], road.moves[lane], extras.slots[lane]
        for block in range(MARGIN, front, BYTES):
            drivers = bits_of(is_defector(load_bytes(cells, block)))
            while drivers:
                at = block + lowest_bit(drivers)
                drivers &= drivers - 1
                slot = slots[at]
                rule = extras.vehicles[slot].strategy * _EACH + LANE_CHANGE
                if not desk.rules[rule]:
                    continue
                desk.draws = 0
                if not _ask(extras, desk, rule, slot, NUMBER):
                    return 0
                side = int(desk.answer)
                if move_to(side) != moves[at]:
                    moves[at] = move_to(side) if side and may_change(road, extras, slot, side) else 0
    return 0


@compiled
def ask_players(road: Road, extras: Extras, merger: int, outcome: int) -> int:
    """Both see the outcome that the game drew, and neither sees the other's answer."""
    desk = _open_desk(road, extras)
    for decision in range(MERGE, GIVE_WAY + 1):
        slot, refusal = (merger, 2) if decision == MERGE else (extras.vehicles[merger].follower, 1)
        rule = extras.vehicles[slot].strategy * _EACH + decision
        if desk.rules[rule] and not extras.counts.halted:
            # A follower may meet two mergers in one step, and draws afresh for each.
            desk.merger, desk.draws = merger, extras.vehicles[merger].at << 8
            if _ask(extras, desk, rule, slot, TRUTH):
                outcome = outcome & ~refusal if desk.answer else outcome | refusal
    return outcome
