"""One meeting of a pedestrian and a driver at a crosswalk (Iryo et al. 2015).

A person's payoffs are their own ratings of the four outcomes, written (pedestrian, driver) in the order
(S,S), (S,G), (G,S), (G,G), where S is giving way and G is going.
"""

import numpy as np

from giveway._base.compiled import inline
from giveway.agents.two_by_two import Chances, Gains, solve

# Expected ratings that differ by less than this differ only by rounding.
_SAME_RATING = 1e-9


@inline
def pedestrian_gains(ratings: np.ndarray) -> Gains:
    """The gain from giving way if the driver gives way, and if the driver goes."""
    return ratings[0] - ratings[2], ratings[1] - ratings[3]


@inline
def driver_gains(ratings: np.ndarray) -> Gains:
    """The gain from giving way if the pedestrian gives way, and if the pedestrian goes."""
    return ratings[0] - ratings[1], ratings[2] - ratings[3]


@inline
def meet(
    pedestrian: np.ndarray, driver: np.ndarray, pedestrian_goes: float, driver_goes: float
) -> tuple[float, float, float]:
    """Under one gesture: the chance that the pedestrian goes, that the driver goes, and the pedestrian's
    expected rating. The last two arguments are their habits so far (the paper's theta and phi)."""
    chances: Chances = solve(pedestrian_gains(pedestrian), driver_gains(driver), pedestrian_goes, driver_goes)
    ss, sg, gs, gg = chances
    rating = ss * pedestrian[0] + sg * pedestrian[1] + gs * pedestrian[2] + gg * pedestrian[3]
    return gs + gg, sg + gg, rating


@inline
def chance_of_gesture(rating_without: float, rating_with: float, on_tie: float) -> float:
    """A pedestrian who is free to choose makes the gesture when it leads to the better outcome."""
    if abs(rating_with - rating_without) < _SAME_RATING:
        return on_tie
    return 1.0 if rating_with > rating_without else 0.0


@inline
def adapt(habit: float, played: float, meeting: int) -> float:
    """A probability after the person's own `meeting`-th update, from 1. The start weighs as one meeting."""
    return habit + (played - habit) / (meeting + 1)
