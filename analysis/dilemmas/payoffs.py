"""Whose payoff: what drivers seek, and what society wants."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import pandas as pd

from giveway._base.errors import InputError, suggest
from giveway.analysis.runs.measures import LESS, MEASURES, MORE, PACE, SPEED, is_measure, measure

# For each choice: the pattern of a strategy's column, and whether drivers want more or less of it
_DRIVERS = {"speed": (SPEED, MORE), "travel-time": (PACE, LESS)}
_DIRECTIONS = {"max": MORE, "min": LESS}


@dataclass(frozen=True)
class Payoffs:
    drivers: str
    society: str  # a column of the runs
    direction: int  # MORE or LESS of it is better

    @property
    def drivers_direction(self) -> int:
        return _DRIVERS[self.drivers][1]

    @property
    def society_as_typed(self) -> str:
        if self.direction == measure(self.society).better:
            return self.society
        return f"{'max' if self.direction == MORE else 'min'}:{self.society}"

    def with_other_drivers(self) -> "Payoffs":
        """The same, with travel time in place of speed or the reverse."""
        return replace(self, drivers="travel-time" if self.drivers == "speed" else "speed")

    def of_strategies(self, suffixes: Iterable[object]) -> list[str]:
        """The drivers' columns, for "c" and "d" or for the indices of strategies."""
        return [_DRIVERS[self.drivers][0].format(suffix) for suffix in suffixes]

    def require(self, suffixes: Iterable[object], runs: pd.DataFrame, source: object) -> None:
        """Refuse runs that lack a payoff."""
        for name in (self.society, *self.of_strategies(suffixes)):
            if name in runs and runs[name].dtype.kind in "biuf":
                continue
            if name in runs:
                raise InputError(f"{source}: {name} holds text. A payoff must be a number.")
            if is_measure(name) and not name.startswith(("flux", "speed")):
                advice = (
                    "A plain road measures it with --set measure.journeys=true; some measures need an open "
                    "road or a ramp. Sweeping again fills in those that an earlier version lacked."
                )
            else:
                advice = suggest(name, filter(is_measure, runs.columns))
            raise InputError(f"{source} has no {name}. {advice}")


def choose(drivers: str = "speed", society: str = "flux") -> Payoffs:
    """The payoffs that a user has named. `society` may begin with min: or max:."""
    for argument, value in (("drivers", drivers), ("society", society)):
        if not isinstance(value, str):
            raise InputError(
                f'{argument} is {value!r:.60}. Give a name, as in drivers="speed", society="flux".'
            )
    drivers = drivers.strip().lower().replace("_", "-").replace(" ", "-")
    if drivers not in _DRIVERS:
        raise InputError(f"drivers is {drivers!r}. {suggest(drivers, _DRIVERS)}")
    prefix, _, name = (part.strip() for part in society.rpartition(":"))
    if is_measure(usual := name.lower().replace("-", "_")):
        name = usual
    if prefix and prefix not in _DIRECTIONS:
        raise InputError(f"society is {society!r}. Write min:{name} or max:{name}.")
    direction = _DIRECTIONS.get(prefix, measure(name).better)
    if not direction:
        hint = "" if is_measure(name) else f"{suggest(usual, MEASURES)} For a column of your own, "
        advice = (
            f"{hint or 'Neither more nor less of it is plainly better, so '}write min:{name} or max:{name}."
        )
        raise InputError(f"society is {society!r}. {advice}")
    return Payoffs(drivers, name, direction)
