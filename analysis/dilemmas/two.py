"""The dynamics and the dilemma class of two strategies, over Pc, the share of the first."""

import math
from itertools import groupby, pairwise
from typing import Any, NamedTuple

import numpy as np

from giveway.analysis.dilemmas import drivers
from giveway.analysis.dilemmas.intervals import interval
from giveway.analysis.dilemmas.society import MORE_REPLICATES, Society

_DYNAMICS: dict[tuple[int, ...], str] = {
    (1,): "d-dominant",
    (-1,): "c-dominant",
    (-1, 1): "coexistence",
    (1, -1): "bistable",
}
_CLASS_OF = {"coexistence": "chicken", "bistable": "stag-hunt", "c-dominant": "reverse-dilemma"}
_PARTS = 5  # into which the advice divides a step that holds a jump


class _Rest(NamedTuple):
    dynamics: str
    equilibrium: float
    around: range  # the grid points that the runs cannot tell from the equilibrium, or that enclose it


def _rest(society: Society) -> _Rest:
    pc, payoff = society.point.mixes[:, 0], society.point.drivers
    mean, half = interval(payoff[:, 1] - payoff[:, 0], len(pc) - 2)
    counted = np.flatnonzero(np.abs(mean) > half)
    signs = np.sign(mean[counted]).astype(int)
    dynamics = _DYNAMICS.get(tuple(sign for sign, _ in groupby(signs)), "undetermined")
    if dynamics == "undetermined":
        return _Rest(dynamics, math.nan, range(0))
    if dynamics == "coexistence":
        first, last = counted[signs < 0][-1], counted[signs > 0][0]
        right = first + int(np.argmax(mean[first:] >= 0))
        left = right - 1 - int(np.argmax(mean[:right][::-1] < 0))
        crossing = float(np.interp(0, mean[[left, right]], pc[[left, right]]))
        return _Rest(dynamics, crossing, range(first, last + 1))
    if dynamics == "d-dominant" or (dynamics == "bistable" and society.means[0] <= society.means[-1]):
        return _Rest(dynamics, 0.0, range(counted[0]))
    return _Rest(dynamics, 1.0, range(counted[-1] + 1, len(pc)))


def _class(society: Society, rest: _Rest, nearest: int) -> tuple[str, str]:
    """The class, and what would make it or its deficit surer."""
    if settled := society.settled_class():
        return settled
    if not rest.around:
        return "undetermined", (
            f"Neither strategy is surely ahead, or the lead changes hands more than once. {MORE_REPLICATES}"
        )
    exceeded = {index: society.is_exceeded(society.values[index]) for index in rest.around}
    jumps = [pair for pair in pairwise(rest.around) if society.jumps(*pair)]
    advice = _advice(society, rest, jumps) if jumps else ""
    if jumps and len(set(exceeded.values())) > 1:
        return "undetermined", advice
    if not exceeded[nearest]:
        return "trivial", ""
    if rest.dynamics != "d-dominant":
        return _CLASS_OF[rest.dynamics], advice
    mixed = society.is_exceeded(society.values[-1])
    return "quasi-prisoners-dilemma" if mixed else "prisoners-dilemma", advice


def _advice(society: Society, rest: _Rest, jumps: list[tuple[int, int]]) -> str:
    pc, name = society.point.mixes[:, 0], society.point.payoffs.society
    first, last = pc[jumps[0][0]], pc[jumps[-1][1]]
    doubt = f"{name} jumps between Pc = {first:g} and {last:g}, and the equilibrium may be on either side."
    if rest.dynamics != "coexistence" or len(rest.around) > 2:
        doubt += f" {MORE_REPLICATES}"
    if rest.dynamics != "coexistence":
        return doubt
    added = ", ".join(f"{round(value, 6):g}" for value in np.linspace(first, last, _PARTS + 1)[1:-1])
    return f"{doubt} Sweep into a new folder with Pc = {added} added."


def classify_two(society: Society) -> dict[str, Any]:
    """The row of one point."""
    pc, rest = society.point.mixes[:, 0], _rest(society)
    nearest = min(rest.around, key=lambda index: abs(pc[index] - rest.equilibrium), default=-1)
    kind, advice = _class(society, rest, nearest)
    # The grid point nearest the equilibrium says nothing of it from across a jump.
    across = kind == "undetermined" and any(society.jumps(*pair) for pair in pairwise(rest.around))
    known = bool(rest.around) and not across and not society.point.lacking
    bounds = np.array(
        [society.deficit_bounds(society.values[index]) for index in rest.around] or [(math.nan, math.nan)]
    )
    return {
        "class": kind,
        "dynamics": rest.dynamics,
        "equilibrium": rest.equilibrium,
        **society.columns(society.values[nearest] if known else None),
        "best_cooperators": pc[society.best],
        "replicates": society.point.replicates,
        "deficit_low": bounds[:, 0].min(),
        "deficit_high": bounds[:, 1].max(),
        **drivers.price(society, kind),
        **drivers.faster(society, kind, (np.arange(len(pc)) == nearest) * float(known)),
        "advice": advice,
    }
