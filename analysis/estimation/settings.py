"""The options of a fit and of a comparison, and their limits."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from giveway._base.errors import suggest
from giveway._base.toml import Strict
from giveway.analysis.estimation.likelihood import PAYOFFS
from giveway.scenarios.reading.fields import AnyCase, Whole
from giveway.scenarios.reading.payoffs import PRESETS, by_name

MIN_BOOTSTRAP = 20


class Settings(Strict):
    equilibrium: Annotated[Literal["pure", "mixed"], AnyCase]
    column: Annotated[Literal["outcome", "observed"] | None, AnyCase]
    starts: Annotated[Whole, Field(ge=1, le=1000)]
    seed: Annotated[Whole, Field(ge=0, lt=2**63)]
    encoding: str | None


class CompareSettings(Settings):
    folds: Annotated[Whole, Field(ge=2, le=100)]


class FitSettings(Settings):
    model: Annotated[Literal["two-gap", "one-gap"], AnyCase]
    likelihood: Annotated[Literal["normalised", "paper"], AnyCase]
    bootstrap: Annotated[Whole, Field(ge=0, le=100_000)]
    truth: dict[str, float]

    @field_validator("truth", mode="before")
    @classmethod
    def _named_payoffs(cls, truth: Any) -> dict[str, Any]:
        if truth is None:
            return {}
        truth = truth.to_dict() if hasattr(truth, "to_dict") else truth
        if isinstance(truth, Mapping):
            for name in truth:
                if name not in PAYOFFS:
                    raise ValueError(f"{name} is not a payoff. {suggest(name, PAYOFFS)}")
            return dict(truth)
        if not isinstance(truth, str) or truth not in PRESETS:
            raise ValueError(f"{truth} is not a preset. {suggest(truth, PRESETS)}")
        return by_name(PRESETS[truth])

    @model_validator(mode="after")
    def _agree(self) -> Self:
        if self.likelihood == "paper" and self.equilibrium != "pure":
            raise ValueError("the paper's likelihood is for pure play. Leave out likelihood or equilibrium.")
        if 0 < self.bootstrap < MIN_BOOTSTRAP:
            raise ValueError(f"bootstrap needs at least {MIN_BOOTSTRAP} resamples; 200 or more is usual.")
        return self
