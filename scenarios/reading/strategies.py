"""A kind of driver: its share, its decisions and its own driving parameters."""

from typing import Annotated, Any, Literal

from pydantic import AfterValidator, Field, ValidationInfo, field_validator

from giveway._base.errors import suggest
from giveway.scenarios.reading.fields import AnyCase, Kmh, Probability, Spread, Table

Number = bool | int | float
Name = Annotated[str, Field(min_length=1, max_length=100)]

_LOOKING: dict[str, Number] = {"horizon_s": 10.0, "gain_kmh": 5.0, "interval_s": 3.0}
# Each decision's built-in choices, with the defaults of their parameters
BUILT_IN: dict[str, dict[str, dict[str, Number]]] = {
    "lane_change": {
        "never": {},
        "greedy": {},
        "keep-right": _LOOKING,
        "polite": _LOOKING | {"politeness": 0.5},
    },
    "merge": {"game": {}, "always": {}, "never": {}},
    "give_way": {"game": {}, "always": {}, "never": {}},
}
RESERVED = sorted({name for choices in BUILT_IN.values() for name in choices})
MAX_PARAMETERS = 32  # of one rule
_LARGEST = 2**53  # whole numbers reach a rule by way of floats


def _choice(name: str, info: ValidationInfo) -> str:
    """Built-in names are taken in any case. A user's rule keeps its spelling."""
    word, choices = name.strip().lower(), BUILT_IN[str(info.field_name)]
    if word not in choices and (word in RESERVED or not word):
        raise ValueError(f"it cannot be {word or 'blank'}. {suggest(word, choices)}")
    return word if word in choices else name.strip()


Choice = Annotated[Name, AfterValidator(_choice)]


class Strategy(Table):
    name: Name = Field(description="Its name in the results.")
    share: Probability | None = Field(
        None, description="Its share of the drivers. Default: an equal part of what the others leave."
    )
    lane_change: Choice = Field("greedy", description="never, greedy, keep-right, polite, or a rule's name.")
    merge: Choice = Field("game", description="On a ramp: game, always, never, or a rule's name.")
    give_way: Choice = Field("game", description="To a merger: game, always, never, or a rule's name.")
    leaving: Annotated[Literal["early", "late"], AnyCase] | None = Field(
        None, description="For a closure or an exit. Default: late for greedy, or a rule after the first."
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
    parameters: dict[str, Number] = Field(
        default_factory=dict, description="The keyword arguments of its rules."
    )

    @field_validator("parameters", mode="before")
    @classmethod
    def _numbers(cls, given: Any) -> Any:
        for name, value in given.items() if isinstance(given, dict) else ():
            if not isinstance(value, Number) or not abs(value) <= _LARGEST:
                raise ValueError(f"{name} is {value!r:.40}. Give a finite number, or true or false.")
        return given

    def leaves_late(self, index: int) -> bool:
        """A user's rule stands for the cooperator if it comes first, and otherwise for a defector."""
        if self.leaving:
            return self.leaving == "late"
        return self.lane_change == "greedy" if self.lane_change in RESERVED else index > 0


USUAL = [Strategy(name="C", lane_change="never"), Strategy(name="D", lane_change="greedy")]
