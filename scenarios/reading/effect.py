"""Telling the user what their physical values became on the lattice."""

from giveway.scenarios.reading.layout import speed_limit
from giveway.scenarios.reading.schema import Scenario
from giveway.scenarios.reading.units import CELL_M, KMH, to_cells


def roundings(scenario: Scenario) -> list[str]:
    """A line for each speed or length that is in effect at another value than the one given."""
    lines = []

    def visit(key: str, value: object) -> None:
        if isinstance(value, dict):
            for name, item in value.items():
                visit(f"{key}.{name}" if key else name, item)
        elif isinstance(value, list):
            for index, item in enumerate(value):
                visit(f"{key}.{index}", item)
        elif isinstance(value, float) and "_kmh" in key:
            speed = speed_limit(scenario, value)
            if speed * KMH != value:
                lines.append(f"{key} = {value:g} is {speed * KMH:g} km/h ({speed} cells a step)")
        elif isinstance(value, float) and key.endswith("_m") and to_cells(value) * CELL_M != value:
            lines.append(f"{key} = {value:g} is {to_cells(value) * CELL_M:g} m ({to_cells(value)} cells)")

    visit("", scenario.model_dump(exclude={"sweep"}))
    return lines
