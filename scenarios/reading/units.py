"""Lattice units (cells, steps) and their physical sizes."""

import math
from dataclasses import dataclass


@dataclass(frozen=True)
class Scale:
    """The size of a cell and a step. The defaults are the paper's."""

    cell_m: float = 7.5
    step_s: float = 1.0

    @property
    def ms(self) -> float:
        """One cell a step, in m/s."""
        return self.cell_m / self.step_s

    @property
    def kmh(self) -> float:
        """One cell a step."""
        return self.ms * 3.6

    @property
    def vph(self) -> float:
        """One vehicle a step."""
        return 3600 / self.step_s

    @property
    def vpkm(self) -> float:
        """One vehicle a cell."""
        return 1000 / self.cell_m

    def cells(self, metres: float) -> int:
        """The nearest whole number; halves round up."""
        return math.floor(metres / self.cell_m + 0.5)

    def steps(self, seconds: float) -> int:
        """The nearest whole number; halves round up."""
        return math.floor(seconds / self.step_s + 0.5)

    def whole_speed(self, kmh: float) -> int:
        """The nearest whole speed in cells a step, and at least 1."""
        return max(1, math.floor(kmh / self.kmh + 0.5))


PAPER = Scale()
