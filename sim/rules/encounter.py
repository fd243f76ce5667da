"""What a merge or give-way rule sees beside `me`: the members of `game`."""

import operator
from typing import Any

from numba import types
from numba.core.errors import TypingError
from numba.extending import overload, overload_attribute

from giveway._base.compiled import inline
from giveway._base.errors import suggest
from giveway.agents.merge_game import OUTCOMES
from giveway.agents.merge_situation import SITUATION
from giveway.sim.engine.state import Record
from giveway.sim.rules.handles import (
    Game,
    Situation,
    as_game,
    as_situation,
    parts,
)
from giveway.sim.rules.names import as_name, key_of
from giveway.sim.rules.view import OPTIONS, driver_in, member_of, vehicle_of

_OUTCOME_NAMES = tuple(map(key_of, OUTCOMES))
of_game = member_of(Game, overload_attribute)


@inline
def _played(game: Any) -> Record:
    extras = parts(game)[2]
    return extras.logs.games[extras.counts.games]


@of_game
def _stage(game: Any) -> int:
    return _played(game).stage


@of_game
def _outcome(game: Any) -> Any:
    return as_name(_OUTCOME_NAMES[_played(game).outcome])


@of_game
def _merges(game: Any) -> bool:
    return _played(game).outcome < 2


@of_game
def _yields(game: Any) -> bool:
    return _played(game).outcome % 2 == 0


@of_game
def _merger(game: Any) -> Any:
    return driver_in(parts(game)[1], parts(game)[2], parts(game)[0].merger)


@of_game
def _follower(game: Any) -> Any:
    return driver_in(parts(game)[1], parts(game)[2], vehicle_of(game.merger).follower)


@of_game
def _situation(game: Any) -> Any:
    return as_situation(game)


@overload(operator.getitem, jit_options=OPTIONS, strict=False, prefer_literal=True)
def _covariate(situation: Any, name: Any) -> Any:
    if not isinstance(situation, Situation) or not isinstance(name, types.StringLiteral):
        return None
    if name.literal_value not in SITUATION:
        raise TypingError(
            f"game.situation has no {name.literal_value}. {suggest(name.literal_value, SITUATION)}"
        )
    index = SITUATION.index(name.literal_value)
    return lambda situation, name: _played(situation).situation[index]


@inline
def read_game(me: Any) -> Any:
    return as_game(me)
