"""A user's network, from a TNTP file or a table of links."""

import re
import unicodedata
from collections.abc import Iterable, Sequence

import numpy as np

from giveway._base.errors import InputError, suggest
from giveway.analysis.assignment import tntp
from giveway.analysis.tables.header import shown
from giveway.analysis.tables.read import Source, read_table
from giveway.analysis.tables.table import Table
from giveway.scenarios.reading.network import THEN, Network

MAX_LINKS = 1_000_000
# With these and the limit on vehicles, no sum of link times can overflow.
MAX_VALUE = 1e12
MAX_POWER = 20
MIN_CAPACITY = 1e-6

_OPTIONAL = ("link", "capacity", "b", "power", "slope", "headway")
_ALIASES = {
    "from": ("from_node", "from_node_id", "init_node", "tail", "source", "a_node"),
    "to": ("to_node", "to_node_id", "term_node", "head", "target", "b_node"),
    "free_flow_time": ("fft", "fftt", "t0", "free_flow", "time"),
    "link": ("link_id", "id"),
    "capacity": ("cap",),
    "b": ("alpha", "bpr_alpha", "vdf_alpha"),
    "power": ("beta", "bpr_beta", "vdf_beta"),
}


def _key(name: object) -> str:
    text = " ".join(unicodedata.normalize("NFKC", str(name)).casefold().split())
    # pandas writes a column of node numbers as 7.0 once it has held an empty cell.
    return re.sub(r"^(\d+)\.0$", r"\1", text)


class Names:
    """Finds nodes or links by name, whatever the letter case and spacing."""

    def __init__(self, names: Iterable[object], kind: str) -> None:
        self._names, self._kind = [str(name) for name in names], kind
        self._index = {_key(name): index for index, name in enumerate(self._names)}

    def find(self, name: object) -> int:
        """The index, or -1."""
        return self._index.get(_key(name), -1)

    def column(self, table: Table, column: str) -> np.ndarray:
        codes, names = table.codes(column)
        found = np.array([self.find(name) for name in names], np.int64)[codes]
        if (found < 0).any():
            row = int(found.argmin())
            raise table.error(row, f"{column} {self.unknown(names[codes[row]])}")
        return found

    def unknown(self, name: object) -> str:
        advice = suggest(str(name)[:80], self._names) if len(self._names) <= 30 else "Check both files."
        return f"{shown(name)} is not a {self._kind} of the network. {advice}"


def refuse(table: Table, bad: np.ndarray, message: str) -> None:
    if bad.any():
        raise table.error(int(bad.argmax()), message)


def numbers_or(table: Table, column: str, default: float | np.ndarray, high: float = MAX_VALUE) -> np.ndarray:
    """A column of numbers from 0 up, which may be absent or have empty cells."""
    if column not in table:
        return np.zeros(len(table)) + default
    values = table.numbers(column, low=0, high=high, allow_empty=True)
    return np.where(np.isnan(values), default, values)


def as_labels(names: Sequence[str] | np.ndarray) -> np.ndarray:
    """Names for the results: whole numbers if all of them are, or else text."""
    if all(name.isascii() and name.isdigit() and len(name) < 19 and name == str(int(name)) for name in names):
        return np.array([int(name) for name in names], np.int64)
    return np.array(names, dtype=object)


def read_network(
    source: Source,
    notes: list[str],
    *,
    dynamic: bool = False,
    period: float | None = None,
    no_through: Iterable[object] = (),
    encoding: str | None = None,
) -> Network:
    """`period` is the span of time that capacities refer to. What the user should know goes into `notes`."""
    first_through = 0.0
    if tntp.is_tntp(source, encoding):
        table, first_through = tntp.read_links(str(source), encoding, notes)
        if dynamic and period is None:
            raise InputError(
                f"{source} does not say what span of time its capacities refer to. Add --period: 60 for "
                "hourly capacities with link times in minutes."
            )
    else:
        required = ("from", "to", "free_flow_time")
        table = read_table(source, required, _OPTIONAL, aliases=_ALIASES, encoding=encoding)
    _check_shape(table, dynamic)
    if dynamic and period is None and "headway" not in table:
        notes.append(
            f"{table.name}: capacities are taken per unit of time. If they are hourly, add --period."
        )
    nodes = _nodes(table, notes)
    names = Names(nodes, "node")
    through = nodes >= first_through if first_through else np.ones(len(nodes), bool)
    for name in no_through:
        if names.find(name) < 0:
            raise InputError(f"--no-through: {names.unknown(name)}")
        through[names.find(name)] = False
    capacity = numbers_or(table, "capacity", np.inf, high=np.inf)
    tiny = (capacity > 0) & (capacity < MIN_CAPACITY)
    refuse(table, tiny, f"capacity is below {MIN_CAPACITY:g}. Write 0 to close the link.")
    b = np.where(np.isinf(capacity), 0, numbers_or(table, "b", 0.15))
    # Capacity has no effect where b is 0, and connectors are often written that way.
    closed = (capacity == 0) & (b > 0)
    if closed.any():
        where = table.error(int(closed.argmax()), "capacity is 0, so the link is closed")
        notes.append(f"{where} ({closed.sum():,} in all).")
    capacity[capacity == 0] = np.inf
    return Network(
        nodes=nodes,
        through=through,
        links=_link_names(table),
        tail=names.column(table, "from"),
        head=names.column(table, "to"),
        closed=closed,
        free_flow_time=table.numbers("free_flow_time", low=0, high=MAX_VALUE),
        capacity=capacity,
        b=b,
        power=numbers_or(table, "power", 4, high=MAX_POWER),
        slope=numbers_or(table, "slope", 0),
        headway=numbers_or(table, "headway", (period or 1) / capacity),
    )


def _check_shape(table: Table, dynamic: bool) -> None:
    if not 0 < len(table) <= MAX_LINKS:
        raise InputError(f"{table.name} has {len(table):,} links. Give from 1 to {MAX_LINKS:,}.")
    other = "headway" if dynamic else "slope"
    if "capacity" not in table and other not in table:
        advice = "Add --game dynamic to use its headways" if "headway" in table else "Add one of them"
        raise InputError(f"{table.name} has no column named capacity or {other}. {advice}.")


def _nodes(table: Table, notes: list[str]) -> np.ndarray:
    """Every node, in an order that does not depend on that of the rows."""
    spelt: dict[str, str] = {}
    twins = []
    for name in dict.fromkeys([*table.codes("from")[1], *table.codes("to")[1]]):
        if (first := spelt.setdefault(_key(name), name)) != name:
            twins.append(f"{shown(first)} and {shown(name)}")
    if twins:
        notes.append(f"{table.name}: {twins[0]} are one node ({len(twins):,} such pairs in all).")
    labels = as_labels([spelt[key] for key in sorted(spelt)])
    return labels if labels.dtype == object else np.sort(labels)


def _link_names(table: Table) -> np.ndarray:
    if "link" not in table:
        return np.arange(1, len(table) + 1)
    names = table.labels("link")
    seen = set()
    for row, name in enumerate(names):
        if _key(name) in seen:
            raise table.error(row, f"an earlier link is also named {shown(name)}. Rename one.")
        if THEN in f" {name} ":
            raise table.error(row, f"{THEN!r} stands between the links of a route. Rename {shown(name)}.")
        seen.add(_key(name))
    return as_labels(names)
