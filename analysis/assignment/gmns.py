"""What the General Modeling Network Specification (GMNS) adds to a table of links: units, uses and zones."""

import re
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from giveway._base.errors import InputError
from giveway.analysis.assignment.files import beside, tables_in
from giveway.analysis.assignment.names import some
from giveway.analysis.assignment.units import Units, unit_of
from giveway.analysis.tables.header import MissingColumns, spelling
from giveway.analysis.tables.read import read_table
from giveway.analysis.tables.table import Table

_NOT_READ = r"movement(_tod)?|link_tod|lane(_tod)?|segment(_lane)?(_tod)?|signal_\w+|link_types?|settings"
_CARS = re.compile(r"all|a|p|autos?|automobile|cars?|drive|sov|passenger|(motor)?vehicles?")
_NOT_CARS = re.compile(
    r"w|b|walk|foot|ped\w*|bike|bicycle|bus|transit|tram|rail\w*|ferry|trucks?|hgv|hov.*|none"
)


@dataclass
class Companions:
    """The tables beside a file of links. `files` are those that were read, by role."""

    files: dict[str, Path] = field(default_factory=dict)
    encoding: str | None = None

    @staticmethod
    def of(links: Path, encoding: str | None, notes: list[str]) -> "Companions":
        if unread := [
            file.name for file in (*tables_in(links.parent, _NOT_READ), *links.parent.glob("settings.y*ml"))
        ]:
            notes.append(
                f"{links.parent}: {some(unread, 10)} not read. Every turn is allowed and takes no time, and "
                f"each link is as {links.name} gives it, all along and all day."
            )
        found = {table: beside(links, table) for table in ("node", "config", "use_group")}
        return Companions({table: file for table, file in found.items() if file}, encoding)

    def units(self) -> Units:
        if not (file := self.files.get("config")):
            return Units()
        try:
            table = read_table(file, (), ("long_length", "speed"), encoding=self.encoding)
        except MissingColumns:
            return Units()
        if len(table) != 1:
            raise InputError(f"{file} has {len(table):,} rows. Give the units in one row.")
        said = {column: table.labels(column, allow_empty=True)[0] for column in table.columns}
        return Units(
            unit_of("length", said.get("long_length"), f"{file}: long_length"),
            unit_of("speed", said.get("speed"), f"{file}: speed"),
        )

    def nodes(self) -> Table | None:
        if not (file := self.files.get("node")):
            return None
        aliases = {"node_id": ("node", "id"), "zone_id": ("zone", "taz")}
        optional = ("zone_id", "node_type", "is_centroid")
        return read_table(file, ("node_id",), optional, aliases=aliases, encoding=self.encoding)

    def barred(self, links: Table, notes: list[str]) -> np.ndarray:
        """Which links a car with one occupant may not use."""
        if "allowed_uses" not in links:
            return np.zeros(len(links), bool)
        groups = {}
        if file := self.files.get("use_group"):
            table = read_table(file, ("use_group", "uses"), encoding=self.encoding)
            names, members = table.labels("use_group"), table.labels("uses", allow_empty=True)
            groups = {spelling(name): _uses(text) for name, text in zip(names, members, strict=True)}
        codes, texts = links.codes("allowed_uses", allow_empty=True)
        barred, unknown = [], set()
        for uses in map(_uses, texts):
            for _ in groups:  # a group may hold groups
                uses = uses.union(*(groups.get(use, ()) for use in uses))
            cars = not uses or any(map(_CARS.fullmatch, uses))
            strange = set() if cars else {u for u in uses - set(groups) if not _NOT_CARS.fullmatch(u)}
            barred.append(not cars and not strange)
            unknown |= strange
        if unknown:
            notes.append(
                f"{links.name}: allowed_uses has {some(sorted(unknown))}, which is taken to admit cars. "
                "Write none for a link that they may not use."
            )
        return np.array(barred)[codes]


def _uses(text: str) -> set[str]:
    return {spelling(use) for use in re.split(r"[,;|]", re.sub(r"[][{}'\"]", "", text))} - {"", "nan", "null"}
