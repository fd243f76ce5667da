"""What `mesa.batch_run` needs of a Highway: distinct runs, and a collector of their measures.

Mesa expects a model with no seed to differ from run to run, and tells it nothing of the iteration. A Highway
is always seeded, so it reads the iteration off the call that is making it.
"""

import inspect
import warnings
from functools import partial
from typing import Any, NamedTuple

import mesa


class Batch(NamedTuple):
    iteration: int
    max_steps: int
    parameters: frozenset[str]

    def replicate(self, given: int, has_seed: bool) -> int:
        """The replicate that makes this iteration a run of its own."""
        mesa_gives_seeds = "rng" in inspect.signature(mesa.batch_run).parameters
        if self.iteration == 0 or (has_seed and mesa_gives_seeds):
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
            return Batch(known["iteration"], known["max_steps"], frozenset(known["kwargs"]))
        frame = frame.f_back
    return None


class Collector(mesa.DataCollector):
    """Keeps the replicate, and the averages since the warm-up, at every step."""

    def __init__(self, measures: dict[str, float]) -> None:
        self._latest = measures
        super().__init__({"replicate": "replicate"} | {name: partial(self._read, name) for name in measures})

    def add(self, model: Any, measures: dict[str, float]) -> None:
        self._latest = measures
        self.collect(model)

    def _read(self, name: str, model: Any) -> float:
        return self._latest[name]
