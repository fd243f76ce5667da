"""Finding the files of a network: its links and trips, and the GMNS tables beside its links."""

import os
import re
from pathlib import Path

from giveway import scenarios
from giveway._base.errors import InputError, suggest
from giveway._base.folder import MANIFEST
from giveway.analysis.assignment.names import some
from giveway.analysis.tables.read import Source

# Each bundled network, and the game that it was made for.
BUNDLED = {"shortcut": "static", "town": "static", "evening-rush": "dynamic", "no-equilibrium": "dynamic"}
_TABLE = r"\.(csv|tsv|txt|tntp|xlsx|parquet)(\.gz)?"
# The names of each input in a folder, best first
_NAMES = {
    "links": ("links?", r"road_link|net(work)?|.*[-_ ](links?|net|network)"),
    "trips": ("demand|trips", r".*(demand|trips).*|od"),
}


def sources(network: Source, trips: Source | None, notes: list[str]) -> tuple[Source, Source, str | None]:
    """The two inputs, and the game of a bundled network. The user's own files come before a bundled name."""
    path = Path(network).expanduser() if isinstance(network, str | os.PathLike) else None
    if path and str(network) in BUNDLED and not _own(path):
        stem = Path(scenarios.__file__).parent / "networks" / str(network)
        return f"{stem}-links.csv", f"{stem}-trips.csv" if trips is None else trips, BUNDLED[str(network)]
    if path and path.is_dir():
        return (
            _input_in(path, "links", notes),
            _input_in(path, "trips", notes) if trips is None else trips,
            None,
        )
    if trips is not None:
        return network, trips, None
    if path and not path.exists():
        raise InputError(f"{network} is neither a file nor a bundled network. {suggest(network, BUNDLED)}")
    raise InputError("The trips are missing. Give them after the network.")


def _own(path: Path) -> bool:
    """A folder of results holds a copy of its links, and may well bear a bundled network's name."""
    return path.is_file() or (_holds_links(path) and not (path / MANIFEST).exists())


def tables_in(folder: Path, stem: str) -> list[Path]:
    """The tables whose names, without their endings, match a pattern."""
    name = re.compile(f"(?![.~])({stem}){_TABLE}", re.IGNORECASE)
    return sorted(file for file in folder.iterdir() if name.fullmatch(file.name) and file.is_file())


def _holds_links(folder: Path) -> bool:
    return folder.is_dir() and bool(tables_in(folder, "|".join(_NAMES["links"])))


def _input_in(folder: Path, role: str, notes: list[str]) -> Path:
    """The folder's one file of links, or of trips."""
    best, possible = tables_in(folder, _NAMES[role][0]), tables_in(folder, "|".join(_NAMES[role]))
    found = best or possible
    advice = "Name the file of links" if role == "links" else "Name the file of trips after the network"
    if not found:
        raise InputError(f"{folder} holds no {'link' if role == 'links' else 'demand'}.csv. {advice}.")
    if len(found) > 1:
        raise InputError(f"{folder} holds {some(file.name for file in found)}. {advice}.")
    if others := [file.name for file in possible if file not in found]:
        notes.append(f"{folder}: the {role} are those of {found[0].name}, and not of {some(others)}.")
    return found[0]


def beside(links: Path, table: str) -> Path | None:
    """A table of the same network: for city_link.csv, city_node.csv or else node.csv."""
    stem = re.escape(re.sub(f"{_TABLE}$", "", links.name, flags=re.IGNORECASE))
    twin, named = re.subn("links?|network", f"{table}s?", stem, flags=re.IGNORECASE)
    found = (tables_in(links.parent, twin) if named else []) or tables_in(links.parent, f"{table}s?")
    if len(found) > 1:
        raise InputError(f"{links.parent} holds {some(file.name for file in found)}. Keep one of them there.")
    return found[0] if found else None
