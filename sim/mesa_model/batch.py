"""What `mesa.batch_run` needs of a Highway: distinct runs, and a collector of their measures.

Mesa expects a model with no seed to differ from run to run, and tells it nothing of the iteration. A Highway
is always seeded, so it reads the iteration off the call that is making it.
"""

import inspect
import warnings
from typing import Any, NamedTuple

import mesa

from giveway._base.errors import InputError


class Batch(NamedTuple):
    iteration: int
    max_steps: int
    parameters: dict[str, Any]

    @property
    def has_own_seed(self) -> bool:
        """Whether Mesa gives this iteration a seed. From version 3.4 it adds one as the last argument."""
        mesa_gives_seeds = "rng" in inspect.signature(mesa.batch_run).parameters
        return mesa_gives_seeds and list(self.parameters.values())[-1] is not None

    def replicate(self, given: int, has_seed: bool) -> int:
        """The replicate that makes this iteration a run of its own."""
        if self.iteration == 0 or (has_seed and self.has_own_seed):
            return given
        if given == 0 and "replicate" not in self.parameters:
            return self.iteration
        warnings.warn(
            "Every iteration of this batch_run is the same run, because replicate is given. "
            "Leave out replicate, or list several and run one iteration.",
            stacklevel=3,
        )
        return given

    def check_length(self, warmup: int, steps: int) -> None:
        if self.max_steps < warmup + steps:
            warnings.warn(
                f"batch_run stops at max_steps={self.max_steps:,}, and this scenario has {warmup:,} steps of "
                f"warm-up and {steps:,} to measure. Give max_steps={warmup + steps}.",
                stacklevel=3,
            )


def current_batch() -> Batch | None:
    """The batch whose model is being made, if there is one."""
    frame = inspect.currentframe()
    while frame:
        if (frame.f_globals.get("__name__"), frame.f_code.co_name) == ("mesa.batchrunner", "_model_run_func"):
            known = frame.f_locals
            if "model" in known:  # one that the batch's model makes as it runs
                return None
            return Batch(known["iteration"], known["max_steps"], known["kwargs"])
        frame = frame.f_back
    return None


class SeedArgument:
    """The `__signature__` of a model, which keeps Mesa from overwriting the seeds that a batch lists.

    From version 3.4, `batch_run` writes each iteration's seed, which is usually None, over a parameter: over
    `seed` if the model's signature has that, and otherwise over `rng`. So it is shown a signature that leads
    it to the one that the batch does not list. Every other caller gets the true signature.
    """

    def __set_name__(self, owner: Any, name: str) -> None:
        self._standard_init = owner.__init__

    def __get__(self, model: Any, model_class: Any) -> inspect.Signature | None:
        listed = _listed_parameters()
        if listed is None:
            return None
        _, *arguments = inspect.signature(model_class.__init__).parameters.values()
        names = {argument.name for argument in arguments}
        takes_any = any(argument.kind is argument.VAR_KEYWORD for argument in arguments)
        has_own_seed = "seed" in names and model_class.__init__ is not self._standard_init
        usual, other = ("seed", "rng") if has_own_seed else ("rng", "seed")
        if usual in listed and (other in listed or not (takes_any or other in names)):
            raise InputError(
                f"batch_run would overwrite the values of {usual} among its parameters. "
                "Give the seeds to batch_run itself, as in batch_run(..., rng=[1, 2, 3])."
            )
        chosen = other if usual in listed else usual
        return inspect.Signature([inspect.Parameter(chosen, inspect.Parameter.KEYWORD_ONLY, default=None)])


def _listed_parameters() -> set[str] | None:
    """The names of the batch's parameters, if it is `batch_run` that is asking for a signature."""
    frame = inspect.currentframe()
    while frame and frame.f_globals.get("__name__") in (__name__, "inspect"):
        frame = frame.f_back
    if frame and (frame.f_globals.get("__name__"), frame.f_code.co_name) == ("mesa.batchrunner", "batch_run"):
        return set(frame.f_locals["parameters"])
    return None


class Collector(mesa.DataCollector):
    """Keeps the replicate, and the averages since the warm-up, at every step."""

    def __init__(self, measures: dict[str, float]) -> None:
        self._latest = measures
        reporters = {name: [self._read, [name]] for name in measures}  # a form that every version takes
        super().__init__({"replicate": "replicate"} | reporters)

    def add(self, model: Any, measures: dict[str, float]) -> None:
        self._latest = measures
        self.collect(model)
        # Mesa 3.4.1 and 3.4.2 note the steps from 1 and look them up from 0, and so would miss the last.
        if mesa.__version__.startswith("3.4.") and hasattr(self, "_collection_steps"):
            self._collection_steps[-1] = model.steps - 1

    def _read(self, name: str) -> float:
        return self._latest[name]
