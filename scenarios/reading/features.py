"""What a scenario can add to the plain road. Positions are metres from the start of the road."""

from collections.abc import Iterable
from itertools import pairwise
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from giveway.scenarios.reading.fields import (
    MAX_STEPS,
    AnyCase,
    Flow,
    Kmh,
    Lane,
    Length,
    Metres,
    Moment,
    Probability,
    Seconds,
    Table,
    Whole,
)
from giveway.scenarios.reading.payoffs import PRESETS, by_name

Payoff = Annotated[float, Field(ge=-1000, le=1000)]
FivePayoffs = Annotated[list[Payoff], Field(min_length=5, max_length=5)]
SevenPayoffs = Annotated[list[Payoff], Field(min_length=7, max_length=7)]


class DemandPoint(Table):
    time_s: Moment = Field(description="Time since the warm-up ended.")
    factor: float = Field(ge=0, le=1000, description="Multiplies the flow, alpha or share at that time.")


class SpeedPoint(Table):
    time_s: Moment = Field(description="Time since the warm-up ended.")
    speed_kmh: Kmh = Field(description="The highest speed at that time.")


def _in_order(points: list[Any]) -> list[Any]:
    for earlier, later in pairwise(points):
        if later.time_s <= earlier.time_s:
            raise ValueError(f"time_s {later.time_s:g} follows {earlier.time_s:g}. List rising times.")
    return points


Demand = Annotated[list[DemandPoint], Field(max_length=10_000), AfterValidator(_in_order)]
Speeds = Annotated[list[SpeedPoint], Field(max_length=10_000), AfterValidator(_in_order)]
DEMAND = "Demand over time: straight lines between the points, and level before the first and after the last."


class Game(Table):
    preset: Annotated[Literal["recommended", "printed"], AnyCase] = Field(
        "recommended", description="The payoffs for whichever of a, b and g are left out."
    )
    fit: str | None = Field(
        None, description="A saved fit, relative to the scenario file, that supplies the keys left out."
    )
    model: Annotated[Literal["two-gap", "one-gap"], AnyCase] = Field(
        "two-gap", description="Stage 1 is Game-1, or Game-0. Stage 2 is always Game-2."
    )
    equilibrium: Annotated[Literal["pure", "mixed"], AnyCase] = Field(
        "pure", description="Pure strategies, or the logit quantal response."
    )
    a: FivePayoffs | None = Field(None, description="Game-1's payoffs a1 to a5, per second.")
    b: SevenPayoffs | None = Field(None, description="Game-2's payoffs b1 to b7, per second.")
    g: SevenPayoffs | None = Field(None, description="Game-0's payoffs g1 to g7, per second.")
    ttc_cap_s: float = Field(20.0, gt=0, le=3600, description="The cap on every time to collision.")

    @model_validator(mode="after")
    def _defaults(self) -> Self:
        self._fill(**{letter: list(PRESETS[self.preset][letter]) for letter in "abg"})
        return self

    def _payoffs(self, letters: Iterable[str] = "abg") -> dict[str, float]:
        return by_name({letter: getattr(self, letter) for letter in letters})


class Meter(Table):
    control: Annotated[Literal["fixed", "alinea", "none"], AnyCase] = Field(
        "fixed", description="A fixed rate, ALINEA's feedback on occupancy, or switched off."
    )
    rate_vph: Flow = Field(900.0, gt=0, description="The rate; for ALINEA, the first rate.")
    target_occupancy: Probability = Field(0.2, description="ALINEA: the occupancy to hold.")
    gain_vph: Flow = Field(70.0, description="ALINEA: the change of rate per percentage point of error.")
    interval_s: Seconds = Field(60, description="ALINEA: the time between updates.")
    detector_m: Metres | None = Field(
        None, description="ALINEA: where occupancy is read. Default: the end of the acceleration lane."
    )
    min_rate_vph: Flow = Field(200.0, gt=0, description="ALINEA: the lowest rate.")
    max_rate_vph: Flow = Field(1800.0, gt=0, description="ALINEA: the highest rate.")

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.min_rate_vph > self.max_rate_vph:
            raise ValueError("min_rate_vph is above max_rate_vph. Lower it.")
        return self


class Ramp(Table):
    nose_m: Metres = Field(1000.0, description="Where the acceleration lane begins.")
    length_m: Length = Field(200.0, description="The length of the acceleration lane.")
    approach_m: Metres = Field(150.0, description="The ramp before the nose, cut at the start of the road.")
    flow_vph: Flow = Field(1000.0, description="Poisson arrivals at the ramp.")
    speed_limit_kmh: Kmh = Field(60.0, description="The limit on the approach and the acceleration lane.")
    accelerate: bool = Field(False, description="From the nose, mergers match the speed of lane 0.")
    prepare_s: float = Field(
        0.0, ge=0, le=60, description="The mean time from reaching the nose until a merge is possible."
    )
    demand: Demand = Field(default_factory=list, description=DEMAND)
    game: Game = Field(default_factory=Game, description="The merge game.")
    meter: Meter | None = Field(None, description="A signal at the nose.")


class Exit(Table):
    nose_m: Metres = Field(2000.0, description="Where the deceleration lane begins.")
    length_m: Length = Field(150.0, description="The length of the deceleration lane.")
    share: Probability = Field(0.1, description="The share of the passing traffic that leaves.")
    demand: Demand = Field(default_factory=list, description="Factors on the share over time, as for a flow.")
    warning_m: Length = Field(
        1000.0, description="How far before the nose drivers know that they will leave."
    )
    capacity_vph: Flow | None = Field(None, gt=0, description="The most that its end lets out.")
    speed_limit_kmh: Kmh | None = Field(None, description="The limit on its lane. Default: that of lane 0.")


class Stretch(Table):
    from_m: Metres = Field(0.0, description="Where it begins.")
    to_m: Metres | None = Field(None, description="Where it ends. Default: the end of the road.")


class Closure(Stretch):
    from_m: Metres = Field(1500.0, description="Where it begins.")
    lane: Lane = Field(0, description="The closed lane; 0 is the travel lane.")
    warning_m: Length = Field(600.0, description="How far before it cooperators begin to leave the lane.")
    from_s: Moment | None = Field(None, description="When it begins, after the warm-up. Default: always.")
    to_s: Moment | None = Field(None, description="When it is lifted. Default: never.")


class SlowZone(Stretch):
    speed_limit_kmh: Kmh = Field(60.0, description="The limit in the zone.")
    lanes: list[Lane] | None = Field(None, min_length=1, description="The lanes it covers. Default: all.")


class Section(Stretch):
    speed_limit_kmh: Kmh | None = Field(None, description="Its free speed, in place of the road's limits.")
    capacity: float = Field(1.0, ge=0.25, le=1, description="A factor on the flow that its lanes can carry.")


class Initial(Stretch):
    density_vpkm: float = Field(ge=0, le=1000, description="Vehicles a kilometre in each open lane.")
    speed_kmh: float | None = Field(None, ge=0, le=500, description="Their speed. Default: the limit.")


class Window(Stretch):
    from_s: Whole = Field(0, ge=0, le=MAX_STEPS, description="When it opens, after the warm-up.")
    to_s: Seconds | None = Field(None, description="When it closes. Default: the end of the run.")
    interval_s: Seconds | None = Field(None, description="Cuts the window into rows. Default: one row.")


class Detector(Table):
    position_m: Metres = Field(750.0, description="Where the loop lies, across all main lanes.")
    interval_s: Seconds = Field(300, description="The time that each reading covers.")


class VehicleClass(Table):
    name: str = Field("car", min_length=1, max_length=100, description="Its name in the results.")
    share: Probability = Field(1.0, description="Its share of the vehicles. The shares add up to 1.")
    top_speed_kmh: Kmh | None = Field(None, description="Its top speed. Default: vmax.")
    barred_lanes: list[Lane] = Field(
        default_factory=list, description="Lanes that it uses only to get round a closure."
    )
