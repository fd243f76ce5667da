"""What is fixed when a model is made. The engine reads it only then, so a later change would be lost."""

import warnings
from typing import Any

from pydantic import BaseModel

from giveway._base.errors import InputError

_NEW_MODEL = 'Make a new model, as in Highway(model.settings, {"time.steps": 600}, replicate=1).'
_FIXED = ("settings", "replicate")
_MEASURED = ("flux", "density", "warming_up", "merges", "mergers", "detectors", "windows")
_OF_AGENTS = ("rng", "random", "_seed")  # Mesa's reset_rng and reset_randomizer set these too


def check_assignment(model: Any, name: str, value: Any) -> None:
    """Refuse, or warn of, an assignment to the model that would have no effect on the road."""
    if name in _FIXED and value != getattr(model, name):
        raise AttributeError(f"model.{name} is fixed when the model is made. {_NEW_MODEL}")
    member = getattr(type(model), name, None)
    if name in _MEASURED and isinstance(member, property) and member.fset is None:
        raise AttributeError(f"model.{name} is read from the road, and cannot be set. {_NEW_MODEL}")
    if name in _OF_AGENTS or (name == "seed" and value not in (None, model.settings.seed)):
        warnings.warn(
            "The traffic keeps the seed that the model was made with. For other traffic, make a new "
            "model with rng= or replicate=.",
            stacklevel=3,
        )


class FixedSettings:
    """Notices a change inside a scenario. Its tables refuse one, but its lists and dicts cannot."""

    def __init__(self, settings: BaseModel) -> None:
        self._watched: list[tuple[str, Any, Any]] = []  # each list or dict, with its key and a copy
        self._watch("model.settings", settings)

    def _watch(self, key: str, node: Any) -> None:
        if isinstance(node, list | dict):
            self._watched.append((key, node, node.copy()))
        if isinstance(node, BaseModel):
            for name, value in vars(node).items():
                self._watch(f"{key}.{name}", value)
        elif isinstance(node, list):
            for index, entry in enumerate(node):
                self._watch(f"{key}[{index}]", entry)

    def check(self) -> None:
        for key, now, at_first in self._watched:
            if now != at_first:
                raise InputError(f"{key} has been changed, but is fixed when the model is made. {_NEW_MODEL}")
