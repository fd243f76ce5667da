"""The mark of a researcher's own rule."""

from collections.abc import Callable
from typing import Any, TypeVar

from giveway._base.errors import InputError
from giveway._base.frozen import MARK, as_function

Function = TypeVar("Function", bound=Callable[..., Any])


def rule(function: Function) -> Function:
    """Mark a function as a driver's rule, which the engine compiles and calls.

    A lane-change rule takes `me` and returns -1 (towards lane 0), 0 or +1. A merge or give-way rule takes
    `me` and `game` and returns True or False. Arguments with a number for a default become keys, such as
    `strategies.1.parameters.room`, that can be set and swept. The engine still decides what is safe.

    `me` has `speed`, `lane`, `cell`, `limit`, `strategy`, `vehicle_class`, `lanes`, `cell_m`, `step_s`,
    `time_s`, `memory[0]` to `memory[3]`, `random()`, `greedy()`, `can_change(side)`, `ahead(side)` and
    `behind(side)`. Speeds are cells a step, and gaps count empty cells.

    A neighbour, ahead or behind, has `gap`, `speed`, `strategy` and `vehicle_class`. The gap to nobody is
    infinite.

    `game` has `stage`, `merger`, `follower`, `outcome`, `merges`, `yields` and `situation["tau_12"]`, which
    takes the name of any covariate of the merge table.

    Parameters
    ----------
    function
        Plain Python on numbers. It may call other such functions, `math` and most of NumPy.

    Returns
    -------
    function
        The same function. Put it in a scenario in place of a rule's name, or name it there and hand it
        over with `rules=` or `--rules FILE`.

    Examples
    --------
    >>> import giveway
    >>> @giveway.rule
    ... def keep_right(me, room=10):
    ...     if me.can_change(-1) and me.ahead(-1).gap > room:
    ...         return -1
    ...     return me.greedy()
    >>> strategies = [{"name": "C", "lane_change": "never"}, {"name": "D", "lane_change": keep_right}]
    >>> giveway.load("lane-dilemma", {"strategies": strategies}).strategies[1].lane_change
    'keep_right'
    """
    if as_function(function) is None:
        raise InputError(f"giveway.rule was given {function!r}. Write @giveway.rule above a plain def.")
    setattr(function, MARK, True)
    return function
