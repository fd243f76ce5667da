"""The tables of a scenario: every key, its default and its range."""

from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from giveway._base.versions import FORMATS
from giveway.scenarios.reading import fields
from giveway.scenarios.reading.features import (
    DEMAND,
    Closure,
    Demand,
    Detector,
    Exit,
    Initial,
    Ramp,
    Section,
    SlowZone,
    Speeds,
    VehicleClass,
    Window,
)
from giveway.scenarios.reading.fields import AnyCase, Flow, Kmh, Length, Probability, Spread, Table, Whole
from giveway.scenarios.reading.strategies import Strategy
from giveway.scenarios.reading.units import PAPER

# The keys that mean nothing under each choice of road.boundary and driving.model
_BRAKING = ("free_gap", "p1", "p2", "p3", "p4")
_FOLLOWING = ("headway_s", "p2_queued", "queued_after_s")
UNUSED_TRAFFIC = {"open": ("density", "start"), "ring": ("alpha", "flow_vph", "beta", "demand", "entry")}
UNUSED_DRIVING = {
    "revised-s-nfs": ("brake",),
    "s-nfs": (*_BRAKING, *_FOLLOWING),
    "nasch": (*_BRAKING, *_FOLLOWING, "q", "r"),
}
# Pairs of keys that say the same thing in two ways
ALTERNATIVES = {
    "road": (("cells", "length_m"), ("speed_limits_kmh", "speed_limit_kmh")),
    "time": (("warmup", "warmup_s"), ("steps", "duration_s")),
    "traffic": (("alpha", "flow_vph"), ("cooperators", "shares")),
    "driving": (("free_gap", "headway_s"),),
}


class Lattice(Table):
    cell_m: float = Field(
        PAPER.cell_m, ge=1, le=30, description="A cell: one vehicle's room in a standing jam."
    )
    step_s: float = Field(PAPER.step_s, ge=0.1, le=5, description="A step.")
    speeds: Annotated[Literal["rounded", "exact"], AnyCase] | None = Field(
        None,
        description="Whether limits are rounded to whole cells a step or met on average. "
        "Default: rounded at 7.5 m and 1 s, and otherwise exact.",
    )


class Time(Table):
    warmup: Whole = Field(3000, ge=0, le=fields.MAX_STEPS, description="Steps before measurement begins.")
    steps: Whole = Field(500, ge=1, le=fields.MAX_STEPS, description="Steps measured.")
    warmup_s: float | None = Field(None, ge=0, le=fields.MAX_STEPS, description="In place of warmup.")
    duration_s: float | None = Field(None, gt=0, le=fields.MAX_STEPS, description="In place of steps.")


class Road(Table):
    lanes: Whole = Field(2, ge=1, le=fields.MAX_LANES, description="Main lanes; lane 0 is the travel lane.")
    cells: Whole = Field(500, ge=1, le=fields.MAX_CELLS, description="The length of a lane.")
    length_m: Length | None = Field(None, description="The length in metres, in place of cells.")
    boundary: Annotated[Literal["open", "ring"], AnyCase] = Field("open", description="Open or periodic.")
    speed_limits_kmh: list[Kmh] | None = Field(None, description="A limit for each lane, from lane 0.")
    speed_limit_kmh: Kmh | None = Field(None, description="One limit for all lanes, in place of that list.")
    far_end: Speeds = Field(
        default_factory=list,
        description="The speed over the last 200 m through time, as in a queue from beyond.",
    )

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.speed_limits_kmh is not None and len(self.speed_limits_kmh) != self.lanes:
            raise ValueError(
                f"speed_limits_kmh has {len(self.speed_limits_kmh)} values for {self.lanes} lanes. "
                "Give one for each."
            )
        return self


class Traffic(Table):
    alpha: Probability | None = Field(
        None, description="The chance of a vehicle in each entry cell. Default: 0.8."
    )
    flow_vph: Flow | None = Field(None, description="Poisson arrivals over all lanes, in place of alpha.")
    beta: Probability | None = Field(
        None, description="The chance that a lane's exit is clear. Default: 0.9, or 1 with flow_vph."
    )
    density: Probability | None = Field(None, description="Ring: vehicles per cell. Default: 0.2.")
    start: Annotated[Literal["random", "even", "jam"], AnyCase] | None = Field(
        None, description="Ring: how the vehicles are first placed. Default: random."
    )
    cooperators: Probability = Field(0.5, description="Pc, the share of drivers who keep their lane.")
    shares: list[Probability] | None = Field(
        None, description="The share of each strategy, in place of cooperators."
    )
    demand: Demand | None = Field(None, description=DEMAND)
    entry: Annotated[Literal["cell", "flowing"], AnyCase] | None = Field(
        None,
        description="With flow_vph: a queue for each lane's first cell, or one queue whose vehicles drive in "
        "at speed. Default: cell.",
    )


class Driving(Table):
    model: Annotated[Literal["revised-s-nfs", "s-nfs", "nasch"], AnyCase] = Field(
        "revised-s-nfs", description="The rule set."
    )
    vmax: Whole = Field(5, ge=1, le=fields.MAX_SPEED, description="The top speed.")
    q: Probability | None = Field(None, description="The chance of being slow to start. Default: 0.99.")
    r: Probability | None = Field(None, description="The chance of looking S vehicles ahead. Default: 0.99.")
    lookahead: Whole = Field(2, ge=1, le=fields.MAX_LOOKAHEAD, description="S, the vehicles looked ahead.")
    free_gap: Whole | float | None = Field(
        None, ge=0, le=fields.MAX_FREE_GAP, description="G, the gap at which driving is free. Default: 15."
    )
    headway_s: float | None = Field(
        None, ge=0.1, le=30, description="In place of G: driving is free at this headway, at the local limit."
    )
    p1: Probability | None = Field(None, description="The chance of not braking when free. Default: 0.999.")
    p2: Probability | None = Field(None, description="The same, slower than the leader. Default: 0.99.")
    p3: Probability | None = Field(None, description="The same, as fast as the leader. Default: 0.98.")
    p4: Probability | None = Field(None, description="The same, faster than the leader. Default: 0.01.")
    p2_queued: Probability | None = Field(
        None, description="P2 of a driver who has been queueing. Default: P2."
    )
    queued_after_s: float | None = Field(
        None, gt=0, le=3600, description="The time below half the wanted speed that makes one. Default: 50."
    )
    brake: Probability | None = Field(None, description="s-nfs, nasch: the chance of braking. Default: 0.1.")
    p_lane_change: Probability = Field(1.0, description="The chance that a defector takes a useful change.")
    speed_spread: Spread = Field(
        0.0, description="The standard deviation of the speed that drivers want, as a share of the limit."
    )
    anticipate_limits: bool = Field(
        False, description="Drivers slow down before every lower limit, and not only before a short one."
    )

    @model_validator(mode="after")
    def _defaults(self) -> Self:
        unused = UNUSED_DRIVING[self.model]
        self._refuse(unused, f"does not apply to the model {self.model}")
        defaults = {"q": 0.99, "r": 0.99, "brake": 0.1}
        defaults |= dict(zip(_BRAKING, (15, 0.999, 0.99, 0.98, 0.01), strict=True))
        self._fill(**{key: value for key, value in defaults.items() if key not in unused})
        return self


class Measure(Table):
    journeys: bool = Field(
        False, description="Measure travel time, delay and queues on a plain road too. It runs slower."
    )
    close_ttc_s: float = Field(3.0, gt=0, le=60, description="A merge is close below this time to collision.")


class Evolution(Table):
    episodes: Whole = Field(60, ge=1, le=100_000, description="Runs of the road, with copying between them.")
    drivers: Whole = Field(1000, ge=2, le=10_000_000, description="The size of the population.")
    selection: float = Field(
        10.0, gt=0, le=1e6, description="The chance of copying a faster driver per unit of relative gain."
    )


class Tables(Table):
    """A scenario before its tables have been checked against each other."""

    format: Whole = Field(FORMATS["scenario"], description="The version of this file format.")
    title: str = Field("", max_length=500, description="One line that says what the scenario is.")
    seed: Whole = Field(1, ge=0, lt=2**63, description="With the replicate number, fixes every random draw.")
    replicates: Whole = Field(1, ge=1, le=fields.MAX_REPLICATES, description="Independent runs of a point.")
    preset: Annotated[Literal["paper", "motorway"], AnyCase] = Field(
        "paper",
        description="The defaults of the scale, driving and merging: the paper's, or a real motorway's.",
    )
    lattice: Lattice = Field(default_factory=Lattice)
    time: Time = Field(default_factory=Time)
    road: Road = Field(default_factory=Road)
    traffic: Traffic = Field(default_factory=Traffic)
    driving: Driving = Field(default_factory=Driving)
    ramps: list[Ramp] = Field(default_factory=list, max_length=fields.MAX_RAMPS)
    exits: list[Exit] = Field(default_factory=list, max_length=fields.MAX_RAMPS)
    closures: list[Closure] = Field(default_factory=list, max_length=fields.MAX_FEATURES)
    slow_zones: list[SlowZone] = Field(default_factory=list, max_length=fields.MAX_FEATURES)
    sections: list[Section] = Field(default_factory=list, max_length=fields.MAX_FEATURES)
    initial: list[Initial] = Field(default_factory=list, max_length=fields.MAX_FEATURES)
    classes: list[VehicleClass] = Field(default_factory=list, max_length=fields.MAX_CLASSES)
    strategies: list[Strategy] = Field(default_factory=list, max_length=fields.MAX_STRATEGIES)
    detectors: list[Detector] = Field(default_factory=list, max_length=fields.MAX_FEATURES)
    windows: list[Window] = Field(default_factory=list, max_length=fields.MAX_FEATURES)
    measure: Measure = Field(default_factory=Measure)
    evolution: Evolution = Field(default_factory=Evolution)
    sweep: dict[str, list[Any]] = Field(
        default_factory=dict, description="The keys to vary, each with a list or a range of values."
    )
