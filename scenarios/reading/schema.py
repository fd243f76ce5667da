"""The scenario: its tables, with the defaults that follow from other keys filled in."""

import math
from typing import Any, Self

from pydantic import PrivateAttr, model_validator

from giveway._base.display import Block, Shown
from giveway.scenarios.reading import fields
from giveway.scenarios.reading.layout import check_layout
from giveway.scenarios.reading.outline import outline
from giveway.scenarios.reading.plan import scale_of, strategy_shares, top_speed_needed
from giveway.scenarios.reading.presets import PRESETS
from giveway.scenarios.reading.tables import ALTERNATIVES, Tables
from giveway.scenarios.reading.tables import UNUSED_DRIVING as UNUSED_DRIVING
from giveway.scenarios.reading.tables import UNUSED_TRAFFIC as UNUSED_TRAFFIC
from giveway.scenarios.reading.units import PAPER


class Scenario(Shown, Tables):
    """A checked scenario. Make one with `giveway.load`; its tables and keys are attributes."""

    _rules: dict[str, Any] = PrivateAttr(default_factory=dict)  # users' rules by name, which `load` attaches

    __str__ = Shown.__repr__

    def _blocks(self) -> list[Block]:
        return outline(self)

    @model_validator(mode="after")
    def _check(self) -> Self:
        _check_alternatives(self)
        _apply_preset(self)
        _fill_lattice(self)
        _fill_traffic(self)
        check_layout(self)
        return self


def _check_alternatives(scenario: Tables) -> None:
    for name, pairs in ALTERNATIVES.items():
        for first, second in pairs:
            if {first, second} <= getattr(scenario, name).model_fields_set:
                raise ValueError(f"{name}: {first} and {second} conflict. Keep one of them.")


def _apply_preset(scenario: Tables) -> None:
    """A preset's value gives way to the key itself, to its alternative, and to a choice that rules it out."""
    unused = {
        "traffic": UNUSED_TRAFFIC[scenario.road.boundary],
        "driving": UNUSED_DRIVING[scenario.driving.model],
    }
    for name, defaults in PRESETS[scenario.preset].items():
        part = getattr(scenario, name)
        for table in part if isinstance(part, list) else [part]:
            given = table.model_fields_set
            taken = {key for pair in ALTERNATIVES.get(name, ()) if given & set(pair) for key in pair}
            taken |= {*unused.get(name, ()), *(["entry"] if "alpha" in given else [])}
            table._prefer(**{key: value for key, value in defaults.items() if key not in taken})
    if scenario.driving.headway_s is not None:
        scenario.driving._prefer(free_gap=None)


def _fill_lattice(scenario: Tables) -> None:
    scale, time, road = scale_of(scenario), scenario.time, scenario.road
    scenario.lattice._fill(speeds="rounded" if scale == PAPER else "exact")
    if road.length_m is not None:
        road._prefer(cells=scale.cells(road.length_m))
    if time.warmup_s is not None:
        time._prefer(warmup=scale.steps(time.warmup_s))
    if time.duration_s is not None:  # rounded up, so that the last reading is whole
        time._prefer(steps=max(1, math.ceil(time.duration_s / scale.step_s - 1e-9)))
    if max(time.warmup, time.steps) > fields.MAX_STEPS:
        raise ValueError(
            f"time: that is over {fields.MAX_STEPS:,} steps. Shorten it, or raise lattice.step_s."
        )
    if scenario.lattice.speeds == "exact" and "vmax" not in scenario.driving.model_fields_set:
        needed = top_speed_needed(scenario)
        if needed > fields.MAX_SPEED:
            raise ValueError(
                f"lattice: the limits need {needed} cells a step, and the most is {fields.MAX_SPEED}. "
                "Raise cell_m, or lower step_s."
            )
        scenario.driving._prefer(vmax=max(needed, scenario.driving.vmax))


def _fill_traffic(scenario: Tables) -> None:
    boundary, traffic = scenario.road.boundary, scenario.traffic
    traffic._refuse(UNUSED_TRAFFIC[boundary], f"does not apply when road.boundary is {boundary}", "traffic.")
    if boundary == "ring":
        traffic._fill(density=0.2, start="random")
    elif traffic.flow_vph is None:
        traffic._refuse(("entry",), "applies only with traffic.flow_vph", "traffic.")
        traffic._fill(alpha=0.8, beta=0.9)
    else:
        traffic._fill(beta=1.0)
    traffic._prefer(cooperators=strategy_shares(scenario)[0])
