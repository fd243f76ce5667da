"""A kind of driver: its share, its decisions and its own driving parameters."""

from typing import Annotated, Literal

from pydantic import Field

from giveway.scenarios.reading.fields import AnyCase, Kmh, Probability, Spread, Table

Name = Annotated[str, Field(min_length=1, max_length=100)]


class Strategy(Table):
    name: Name = Field(description="Its name in the results.")
    share: Probability | None = Field(
        None, description="Its share of the drivers. Default: an equal part of what the others leave."
    )
    lane_change: Name = Field("greedy", description="never, greedy, keep-right, polite, or a rule's name.")
    merge: Name = Field("game", description="On a ramp: game, always, never, or a rule's name.")
    give_way: Name = Field("game", description="To a merger: game, always, never, or a rule's name.")
    leaving: Annotated[Literal["early", "late"], AnyCase] | None = Field(
        None, description="For a closure or an exit. Default: late if lane_change is greedy, else early."
    )
    q: Probability | None = Field(None, description="Its own driving.q.")
    r: Probability | None = Field(None, description="Its own driving.r.")
    p1: Probability | None = Field(None, description="Its own driving.p1.")
    p2: Probability | None = Field(None, description="Its own driving.p2.")
    p3: Probability | None = Field(None, description="Its own driving.p3.")
    p4: Probability | None = Field(None, description="Its own driving.p4.")
    gap_factor: float = Field(1.0, ge=0.1, le=4, description="Multiplies the spacing at which it is free.")
    top_speed_kmh: Kmh | None = Field(None, description="Its top speed.")
    speed_spread: Spread | None = Field(None, description="Its own driving.speed_spread.")
    parameters: dict[str, bool | int | float] = Field(
        default_factory=dict, description="The keyword arguments of its rules."
    )

    @property
    def leaves_late(self) -> bool:
        return self.leaving == "late" if self.leaving else self.lane_change == "greedy"


USUAL = [Strategy(name="C", lane_change="never"), Strategy(name="D", lane_change="greedy")]
