"""How a game is played: the options, checked against each other and against the trips."""

from collections.abc import Iterable
from dataclasses import dataclass
from numbers import Integral

import numpy as np

from giveway._base.errors import InputError, suggest
from giveway.scenarios.reading.network import Demand

METHODS = ("best-response", "better-response", "ordered")
DEFAULT_ROUNDS = {"static": 10_000, "dynamic": 100}
MAX_ROUNDS = 1_000_000
# Judging one vehicle means loading them all, so the work of a round grows with the square of their number.
MAX_DAY_TO_DAY_VEHICLES = 20_000
DEFAULT_SEED = 1


@dataclass(frozen=True)
class Rules:
    method: str
    max_rounds: int
    seed: int
    optimum: bool
    progress: bool

    def rng(self) -> np.random.Generator | None:
        return np.random.default_rng(self.seed) if self.method == "better-response" else None


def choice(option: str, value: str, choices: Iterable[str]) -> str:
    if value not in list(choices):
        raise InputError(f"--{option} is {value!r}. {suggest(value, choices)}")
    return value


def whole(option: str, value: int, high: int) -> int:
    if not isinstance(value, Integral) or not 0 <= value <= high:
        raise InputError(f"--{option} is {value!r}. Give a whole number from 0 to {high:,}.")
    return int(value)


def method_for(method: str | None, game: str, demand: Demand) -> str:
    orderly = game == "dynamic" and bool((demand.origin == demand.origin[0]).all())
    usual = "ordered" if orderly and demand.routes is None else "best-response"
    method = choice("method", method or usual, METHODS)
    if method == "ordered" and not orderly:
        raise InputError(
            "Ordered assignment needs --game dynamic and trips that all have one origin. "
            "Otherwise use --method best-response."
        )
    if game == "dynamic" and method != "ordered" and len(demand.origin) > MAX_DAY_TO_DAY_VEHICLES:
        raise InputError(
            f"Day-to-day play of the dynamic game takes up to {MAX_DAY_TO_DAY_VEHICLES:,} vehicles, not "
            f"{len(demand.origin):,}. Scale trips and capacities down alike, or play the static game."
        )
    return method


def without_effect(rules: Rules, game: str, demand: Demand) -> list[str]:
    ordered = rules.method == "ordered"
    idle = {
        f"--seed has no effect, as {rules.method} draws no random numbers. See --method better-response.": (
            rules.seed != DEFAULT_SEED and rules.method != "better-response"
        ),
        "--max-rounds has no effect, as ordered assignment has no rounds. See --method best-response.": (
            ordered and rules.max_rounds != DEFAULT_ROUNDS[game]
        ),
        "The routes have no effect, as ordered assignment builds its own. See --method best-response.": (
            ordered and demand.routes is not None
        ),
        "--no-optimum has no effect, as the dynamic game seeks no optimum.": game == "dynamic"
        and not rules.optimum,
    }
    return [note for note, applies in idle.items() if applies]
