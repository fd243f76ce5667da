"""The kinds of value that scenario keys take, and their limits."""

from typing import Annotated, Any

from pydantic import BeforeValidator, Field

from giveway._base.toml import Strict
from giveway.scenarios.reading.units import PAPER

# The engine packs a speed into 4 bits, a class into 3 and a position into 23.
MAX_SPEED = 15
MAX_CLASSES = 7
MAX_STRATEGIES = 8
MAX_CELLS = 5_000_000
MAX_LANES = 16
MAX_RAMPS = 32  # and as many exits
MAX_ROWS = 64  # lanes + ramps + exits, which each have random streams of their own
MAX_LATTICE = 40_000_000  # cells x rows
MAX_LOOKAHEAD = 8
MAX_FREE_GAP = 1000
MAX_STEPS = 100_000_000
MAX_FLOW_VPH = 100_000
MAX_FEATURES = 1000  # closures, slow zones, detectors or windows
MAX_READINGS = 5_000_000  # rows of the detector and window tables
MAX_REPLICATES = 100_000
MAX_VALUES = 10_000  # of one swept key
MAX_POINTS = 100_000
MAX_RUNS = 2_000_000
MAX_SWEPT_KEYS = 16


def _whole(value: Any) -> Any:
    return int(value) if isinstance(value, float) and value.is_integer() and abs(value) < 2**63 else value


def _word(value: Any) -> Any:
    return value.strip().lower().replace("_", "-") if isinstance(value, str) else value


Whole = Annotated[int, BeforeValidator(_whole)]
AnyCase = BeforeValidator(_word)
Probability = Annotated[float, Field(ge=0, le=1)]
Metres = Annotated[float, Field(ge=0, le=MAX_CELLS * PAPER.cell_m)]
Length = Annotated[float, Field(gt=0, le=MAX_CELLS * PAPER.cell_m)]
Seconds = Annotated[Whole, Field(ge=1, le=MAX_STEPS)]
Moment = Annotated[float, Field(ge=-MAX_STEPS, le=MAX_STEPS)]
Spread = Annotated[float, Field(ge=0, le=0.25)]
Flow = Annotated[float, Field(ge=0, le=MAX_FLOW_VPH)]
Kmh = Annotated[float, Field(gt=0, le=500)]
Lane = Annotated[Whole, Field(ge=0, lt=MAX_LANES)]


class Table(Strict):
    """A table of a scenario. A key whose default depends on others starts as None and is filled in."""

    def _fill(self, **defaults: Any) -> None:
        # Past pydantic, so that the key still counts as one that the user left out.
        self.__dict__.update({key: value for key, value in defaults.items() if self.__dict__[key] is None})

    def _prefer(self, **defaults: Any) -> None:
        """Other defaults for the keys that the user left out."""
        self.__dict__.update({k: v for k, v in defaults.items() if k not in self.model_fields_set})

    def _refuse(self, keys: tuple[str, ...], reason: str, table: str = "") -> None:
        for key in keys:
            if key in self.model_fields_set and getattr(self, key) is not None:
                raise ValueError(f"{table}{key} {reason}. Remove it.")

    def _only_one(self, first: str, second: str) -> None:
        if {first, second} <= self.model_fields_set:
            raise ValueError(f"{first} and {second} conflict. Keep one of them.")
