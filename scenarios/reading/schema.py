"""The scenario: every key, its default and its range."""

from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from giveway._base.versions import FORMATS
from giveway.scenarios.reading import fields
from giveway.scenarios.reading.features import (
    DEMAND,
    Closure,
    Demand,
    Detector,
    Ramp,
    SlowZone,
    VehicleClass,
    Window,
)
from giveway.scenarios.reading.fields import AnyCase, Flow, Kmh, Length, Probability, Table, Whole
from giveway.scenarios.reading.layout import check_layout
from giveway.scenarios.reading.units import to_cells

# The keys that mean nothing under each choice of road.boundary and driving.model
_BRAKING = ("free_gap", "p1", "p2", "p3", "p4")
UNUSED_TRAFFIC = {"open": ("density", "start"), "ring": ("alpha", "flow_vph", "beta", "demand")}
UNUSED_DRIVING = {"revised-s-nfs": ("brake",), "s-nfs": _BRAKING, "nasch": (*_BRAKING, "q", "r")}


class Time(Table):
    warmup: Whole = Field(3000, ge=0, le=fields.MAX_STEPS, description="Steps before measurement begins.")
    steps: Whole = Field(500, ge=1, le=fields.MAX_STEPS, description="Steps measured.")


class Road(Table):
    lanes: Whole = Field(2, ge=1, le=fields.MAX_LANES, description="Main lanes; lane 0 is the travel lane.")
    cells: Whole = Field(500, ge=1, le=fields.MAX_CELLS, description="The length of a lane.")
    length_m: Length | None = Field(None, description="The length in metres, in place of cells.")
    boundary: Annotated[Literal["open", "ring"], AnyCase] = Field("open", description="Open or periodic.")
    speed_limits_kmh: list[Kmh] | None = Field(None, description="A limit for each lane, from lane 0.")

    @model_validator(mode="after")
    def _check(self) -> Self:
        self._only_one("cells", "length_m")
        if self.length_m is not None:
            self.__dict__["cells"] = to_cells(self.length_m)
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
    demand: Demand | None = Field(None, description=DEMAND)

    @model_validator(mode="after")
    def _check(self) -> Self:
        self._only_one("alpha", "flow_vph")
        return self


class Driving(Table):
    model: Annotated[Literal["revised-s-nfs", "s-nfs", "nasch"], AnyCase] = Field(
        "revised-s-nfs", description="The rule set."
    )
    vmax: Whole = Field(5, ge=1, le=fields.MAX_SPEED, description="The top speed.")
    q: Probability | None = Field(None, description="The chance of being slow to start. Default: 0.99.")
    r: Probability | None = Field(None, description="The chance of looking S vehicles ahead. Default: 0.99.")
    lookahead: Whole = Field(2, ge=1, le=fields.MAX_LOOKAHEAD, description="S, the vehicles looked ahead.")
    free_gap: Whole | None = Field(
        None, ge=0, le=fields.MAX_FREE_GAP, description="G, the gap at which driving is free. Default: 15."
    )
    p1: Probability | None = Field(None, description="The chance of not braking when free. Default: 0.999.")
    p2: Probability | None = Field(None, description="The same, slower than the leader. Default: 0.99.")
    p3: Probability | None = Field(None, description="The same, as fast as the leader. Default: 0.98.")
    p4: Probability | None = Field(None, description="The same, faster than the leader. Default: 0.01.")
    brake: Probability | None = Field(None, description="s-nfs, nasch: the chance of braking. Default: 0.1.")
    p_lane_change: Probability = Field(1.0, description="The chance that a defector takes a useful change.")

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


class Evolution(Table):
    episodes: Whole = Field(60, ge=1, le=100_000, description="Runs of the road, with copying between them.")
    drivers: Whole = Field(1000, ge=2, le=10_000_000, description="The size of the population.")
    selection: float = Field(
        10.0, gt=0, le=1e6, description="The chance of copying a faster driver per unit of relative gain."
    )


class Scenario(Table):
    """A checked scenario. Make one with `giveway.load`; its tables and keys are attributes."""

    format: Whole = Field(FORMATS["scenario"], description="The version of this file format.")
    title: str = Field("", max_length=500, description="One line that says what the scenario is.")
    seed: Whole = Field(1, ge=0, lt=2**63, description="With the replicate number, fixes every random draw.")
    replicates: Whole = Field(1, ge=1, le=fields.MAX_REPLICATES, description="Independent runs of a point.")
    time: Time = Field(default_factory=Time)
    road: Road = Field(default_factory=Road)
    traffic: Traffic = Field(default_factory=Traffic)
    driving: Driving = Field(default_factory=Driving)
    ramps: list[Ramp] = Field(default_factory=list, max_length=fields.MAX_RAMPS)
    closures: list[Closure] = Field(default_factory=list, max_length=fields.MAX_FEATURES)
    slow_zones: list[SlowZone] = Field(default_factory=list, max_length=fields.MAX_FEATURES)
    classes: list[VehicleClass] = Field(default_factory=list, max_length=fields.MAX_CLASSES)
    detectors: list[Detector] = Field(default_factory=list, max_length=fields.MAX_FEATURES)
    windows: list[Window] = Field(default_factory=list, max_length=fields.MAX_FEATURES)
    measure: Measure = Field(default_factory=Measure)
    evolution: Evolution = Field(default_factory=Evolution)
    sweep: dict[str, list[Any]] = Field(
        default_factory=dict, description="The keys to vary, each with a list or a range of values."
    )

    @model_validator(mode="after")
    def _check(self) -> Self:
        boundary, traffic = self.road.boundary, self.traffic
        traffic._refuse(
            UNUSED_TRAFFIC[boundary], f"does not apply when road.boundary is {boundary}", "traffic."
        )
        if boundary == "ring":
            traffic._fill(density=0.2, start="random")
        elif traffic.flow_vph is None:
            traffic._fill(alpha=0.8, beta=0.9)
        else:
            traffic._fill(beta=1.0)
        check_layout(self)
        return self
