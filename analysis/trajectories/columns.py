"""A format's columns as one file has them: under the site's names, and in the units that are stated."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import lru_cache

from giveway._base.errors import InputError
from giveway.analysis.tables.header import Wanted, spelling
from giveway.analysis.trajectories.samples import QUANTITIES, Layout
from giveway.scenarios.reading.site import UNITS, Site

_ALSO_WRITTEN = {
    "time": {"s": ["sec", "seconds"], "ms": ["msec"]},
    "position": {"m": ["meters", "metres"], "ft": ["feet"], "mi": ["miles"]},
    "speed": {"m/s": ["mps"], "km/h": ["kph", "kmph"], "ft/s": ["fps"], "mph": ["mi/h"]},
}
# For each quantity, the unit that a spelling stands for
SPELLINGS = {
    quantity: {
        spelling(name): unit for unit in units for name in (unit, *_ALSO_WRITTEN[quantity].get(unit, ()))
    }
    for quantity, units in UNITS.items()
}
# Names that plainly hold what a key of [columns] is for, and what follows from ignoring them
_PLAINLY = {
    "speed": (("speed", "v", "vel", "velocity", "xvelocity"), "speeds are derived from positions"),
    "link": (("link", "linkid", "edge", "edgeid", "road", "roadid"), "all links are taken for one"),
    "location": (("location", "locationid", "site"), "all locations are taken for one"),
    "replicate": (("run", "simrun", "seed", "recording", "recordingid"), "all runs are taken for one"),
}
_BRACKETED = re.compile(r"(.+)[\[(]([^\[\]()]+)[\])]")


@lru_cache(maxsize=1024)
def _name_and_unit(cell: str) -> tuple[str, str]:
    """Without the `$TABLE:` that Vissim puts before the first name."""
    cell = re.sub(r"^\$\w+:", "", cell.strip())
    parts = _BRACKETED.fullmatch(cell) if len(cell) < 200 else None
    return (parts[1].strip(), parts[2].strip()) if parts else (cell, "")


class _WithUnits(Wanted):
    """A name may carry its unit in brackets. A line that starts with a star is one of Vissim's comments."""

    def spellings(self, cell: str) -> set[str]:
        name, unit = _name_and_unit(cell)
        return {spelling(cell), spelling(name), spelling(name + unit)}

    def matches(self, cells: Sequence[str]) -> dict[str, list[int]]:
        return {} if cells and cells[0].startswith("* ") else super().matches(cells)


def wanted(layout: Layout) -> Wanted:
    return _WithUnits(layout.required(), layout.optional, layout.aliases)


def renamed(layout: Layout, site: Site) -> Layout:
    """With the site's names. A format says nothing of the unit of a column that is not its own."""
    named = site.columns.model_dump(exclude_none=True)
    foreign = {role for role in named if spelling(named[role]) != spelling(getattr(layout, role) or "")}
    units = {role: size for role, size in layout.units.items() if role not in foreign}
    box = () if foreign & {"x", "y"} else layout.box
    optional = [column for column in layout.optional if column not in named.values()]
    if site.location is not None and not (layout.location or "location" in named):
        named["location"] = "location"
        optional.append("location")
    return replace(layout, **named, units=units, optional=optional, box=box)


def with_units(
    layout: Layout, header: Sequence[str], legend: Mapping[str, str], site: Site, name: str, doubts: list[str]
) -> Layout:
    """The legend counts first, then the site, the column's name and the format's custom."""
    places = wanted(layout).places(header, name)
    sizes = dict(layout.units)
    for role, quantity in QUANTITIES.items():
        if (column := getattr(layout, role)) not in places:
            continue
        known = UNITS[quantity]
        cell = header[places[column]].strip()
        bare, bracketed = _name_and_unit(cell)
        in_legend, in_site = legend.get(spelling(bare)), getattr(site.units, quantity)
        suffix = "".join(re.findall(r"[_\s]([^_\s]+)$", bare)) or ("m/s" if bare == "vMS" else "")
        stated = SPELLINGS[quantity].get(spelling(in_legend or bracketed or suffix))
        # A bracket that the site file names is part of the name, and frames have no common spelling.
        in_name = not (in_site or quantity == "time" or getattr(site.columns, role) == cell) and bracketed
        if not stated and (unknown := in_legend or in_name):
            raise InputError(f"{name} gives {bare} in {unknown}. Record it in one of {', '.join(known)}.")
        unit = stated if in_legend else in_site or stated
        if quantity == "time" and site.units.frames_per_s and not in_legend:
            sizes[role] = 1 / site.units.frames_per_s
        elif unit:
            sizes[role] = known[unit]
        elif role not in sizes:
            raise InputError(f"{name} gives no unit for {bare}. Set units.{quantity} in the site file.")
        if stated and in_site and stated != in_site:
            doubts.append(
                f"{name} gives {bare} in {stated}, but units.{quantity} is {in_site}. It is read in {unit}."
            )
    for first, second in (("x", "y"), ("vx", "vy")):
        pair = [getattr(layout, first), getattr(layout, second)]
        if (pair[0] in places) != (pair[1] in places):
            one, other = (header[places[column]].strip() if column in places else column for column in pair)
            raise InputError(f"{name} has only one of {one} and {other}. Give both, or neither.")
        if pair[0] in places and sizes[first] != sizes[second]:
            raise InputError(f"{name} gives {first} and {second} in different units. Use one unit for both.")
    return replace(layout, units=sizes)


def ignored(layout: Layout, header: Sequence[str], name: str) -> list[str]:
    """A warning for each column that plainly matters and is not read."""
    places = wanted(layout).places(header, name)
    spare = [cell for place, cell in enumerate(header) if place not in places.values()]
    covered = {role for role in _PLAINLY if getattr(layout, role) in places}
    if layout.x:
        covered |= {"link", "speed"} if layout.vx in places else {"link"}
    return [
        f"The column {cell.strip()} is ignored, so {result}. To use it, set columns.{role} in the site file."
        for role, (names, result) in _PLAINLY.items()
        if role not in covered
        for cell in spare
        if spelling(_name_and_unit(cell)[0]) in names
    ]
