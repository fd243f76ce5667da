"""Drivers as Mesa agents. Each is a live view of the engine's arrays, which it reaches through its model."""

import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple

import mesa

_DECISIONS = {"change_lane", "give_way", "merge", "step"}
_NAMES = {"strategy", "vehicle_class"}
_FROM_THE_ROAD = {"vehicle", "lane", "cell", "speed", "on_road"}
_GUARDED = _DECISIONS | _NAMES | _FROM_THE_ROAD


class Neighbour(NamedTuple):
    """`gap` counts empty cells and is infinite if nobody is there. The end of a lane has no `driver`."""

    gap: float
    speed: int
    driver: "Driver | None"

    @property
    def strategy(self) -> str:
        return self.driver.strategy if self.driver else ""

    @property
    def vehicle_class(self) -> str:
        return self.driver.vehicle_class if self.driver else ""


@dataclass(frozen=True)
class Encounter:
    """One merge game. `situation` has the merge table's covariates, and `outcome` is what the engine drew."""

    stage: int
    merger: "Merger"
    follower: "MainRoadDriver"
    situation: Mapping[str, float]
    outcome: str

    @property
    def merges(self) -> bool:
        return self.outcome.startswith("merge")

    @property
    def yields(self) -> bool:
        return self.outcome.endswith("yield")


class Driver(mesa.Agent):
    """A vehicle on the road. A side is +1 away from lane 0, -1 towards it, or 0 for the driver's own lane."""

    def __init__(self, model: mesa.Model, vehicle: int) -> None:
        self.vehicle = vehicle
        self.strategy, self.vehicle_class = model._road.traits(vehicle)
        self._road: Any = model._road
        super().__init__(model)

    if not TYPE_CHECKING:  # or type checkers would take any name for an attribute

        def __setattr__(self, name: str, value: Any) -> None:
            if name in _GUARDED and "_road" in self.__dict__:
                self._check_assignment(name, value)
            super().__setattr__(name, value)

    def _check_assignment(self, name: str, value: Any) -> None:
        """Refuse, or warn of, an assignment that would have no effect on the road."""
        is_standard = getattr(type(self), name, None) is getattr(Driver, name, None)
        if name in _FROM_THE_ROAD and is_standard and (name != "vehicle" or value != self.vehicle):
            raise AttributeError(
                f"A driver's {name} cannot be set, as the engine moves the vehicles. To change what a "
                "driver does, define change_lane, give_way or merge in its class."
            )
        if name in _DECISIONS and callable(value) and not self.model._calls(self, name):
            raise AttributeError(
                f"{name} cannot be set on one driver, as the model would never call it. "
                f"Define {name} in a subclass, and give that to Highway."
            )
        if name in _NAMES and value != getattr(self, name):
            warnings.warn(
                f"Setting a driver's {name} changes only its label. It drives as before, and the measures "
                "count it as before. Keep a label of your own under another name.",
                stacklevel=3,
            )

    def __repr__(self) -> str:
        where = f"lane {self.lane}, cell {self.cell}, speed {self.speed}" if self.on_road else "gone"
        return f"<{type(self).__name__} {self.vehicle}: {where}>"

    @property
    def on_road(self) -> bool:
        return self._road.holds(self.vehicle)

    @property
    def lane(self) -> int:
        """0 is the travel lane. Ramp k, counted from 0, is lane -1 - k, and the exits follow."""
        return self._road.lane(self.vehicle)

    @property
    def cell(self) -> int:
        return self._road.cell(self.vehicle)

    @property
    def speed(self) -> int:
        """The cells moved in the last step."""
        return self._road.speed(self.vehicle)

    def ahead(self, side: int = 0) -> Neighbour:
        return self._road.neighbour(self.vehicle, side, +1)

    def behind(self, side: int = 0) -> Neighbour:
        """A vehicle that is level counts as behind, at a gap of -1."""
        return self._road.neighbour(self.vehicle, side, -1)

    def step(self) -> None:
        """Called after every step, once all vehicles have moved. Override it to keep a memory."""


class MainRoadDriver(Driver):
    def can_change(self, side: int) -> bool:
        """Whether a lane change to that side is safe and permitted."""
        return self._road.can_change(self.vehicle, side)

    def change_lane(self) -> int:
        """The side to move to in this step, or 0. A move that `can_change` refuses is not made."""
        return self._road.chosen_side(self.vehicle)

    def give_way(self, game: Encounter) -> bool:
        """As the follower in a merge game: whether to move to the passing lane at the first safe step."""
        return game.yields


class Cooperator(MainRoadDriver):
    """A driver whose strategy never changes lane for gain. Subclass it to decide for such drivers.

    Parameters
    ----------
    model
        The `Highway`, which makes its own agents.
    vehicle
        The vehicle's number in the trajectories and the merge table.

    Examples
    --------
    >>> import giveway
    >>> class Courteous(giveway.Cooperator):
    ...     def give_way(self, game):
    ...         return True
    >>> model = giveway.Highway("on-ramp", cooperator=Courteous)
    """


class Defector(MainRoadDriver):
    """A driver of any other strategy. The usual one changes lane when it is held up and can do better.

    Parameters
    ----------
    model
        The `Highway`, which makes its own agents.
    vehicle
        The vehicle's number in the trajectories and the merge table.

    Examples
    --------
    >>> import giveway
    >>> class Timid(giveway.Defector):
    ...     def change_lane(self):
    ...         side = super().change_lane()
    ...         return side if self.behind(side).gap > 10 else 0
    >>> model = giveway.Highway("lane-dilemma", defector=Timid)
    """


class Merger(Driver):
    """A driver on a ramp. On merging it is replaced by a Cooperator or Defector with the same `vehicle`.

    Parameters
    ----------
    model
        The `Highway`, which makes its own agents.
    vehicle
        The vehicle's number in the trajectories and the merge table.

    Examples
    --------
    >>> import giveway
    >>> class Bold(giveway.Merger):
    ...     def merge(self, game):
    ...         return True
    >>> model = giveway.Highway("on-ramp", merger=Bold)
    """

    def merge(self, game: Encounter) -> bool:
        """Whether to move in ahead of the follower at the first safe step, or else wait for it to pass."""
        return game.merges
