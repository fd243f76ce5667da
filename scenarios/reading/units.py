"""Lattice units (cells, steps) and their physical sizes."""

import math

CELL_M = 7.5
STEP_S = 1.0
KMH = CELL_M / STEP_S * 3.6  # one cell a step
VPH = 3600 / STEP_S  # one vehicle a step
VPKM = 1000 / CELL_M  # one vehicle a cell


def to_cells(metres: float) -> int:
    """The nearest whole number of cells; halves round up."""
    return math.floor(metres / CELL_M + 0.5)


def to_speed(kmh: float) -> int:
    """The nearest whole speed in cells a step, and at least 1."""
    return max(1, math.floor(kmh / KMH + 0.5))
