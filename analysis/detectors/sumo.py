"""SUMO's induction loops: their output, the additional file that places them, and the network."""

import re
from collections.abc import Sequence
from pathlib import Path
from xml.parsers import expat

import networkx as nx
import numpy as np
import pandas as pd
import pyarrow as pa

from giveway._base.errors import InputError
from giveway._base.text import text_pieces
from giveway._base.words import listed
from giveway.analysis.detectors import readings
from giveway.analysis.detectors.readings import MAIN, OFF, ON, Readings
from giveway.analysis.tables.read import MAX_TABLE_BYTES
from giveway.analysis.tables.table import Table
from giveway.scenarios.reading.corridor import Corridor

_SAME_STATION_M = 10
_LOOPS = ("inductionLoop", "e1Detector")


def xml_root(head: str) -> str | None:
    """The name of the outermost element, if the text is XML."""
    text = re.sub(r"<\?.*?\?>|<!--.*?-->", "", head, flags=re.DOTALL)
    found = re.match(r"\s*<(!?[\w-]+)", text)
    return found[1] if found else None


def _elements(path: Path, tags: Sequence[str], attributes: Sequence[str]) -> Table:
    """A row for each such element that has all these attributes."""
    parser, rows, lines = expat.ParserCreate(), [], []

    def start(tag: str, values: dict[str, str]) -> None:
        if tag in tags and all(name in values for name in attributes):
            rows.append([values[name] for name in attributes])
            lines.append(parser.CurrentLineNumber)

    def refuse(*_: object) -> None:
        raise InputError(f"{path}: a DOCTYPE is not accepted, as it can declare entities. Remove it.")

    parser.StartElementHandler, parser.StartDoctypeDeclHandler = start, refuse
    try:
        for piece in text_pieces(path, None, MAX_TABLE_BYTES):
            parser.Parse(piece, False)
        parser.Parse("", True)
    except expat.ExpatError as error:
        raise InputError(
            f"{path}, line {error.lineno}: the XML is broken or cut short. Let SUMO finish, or write it "
            "again."
        ) from None
    columns = {name: pa.array([row[i] for row in rows], pa.string()) for i, name in enumerate(attributes)}
    return Table(str(path), columns, np.array(lines), row_word="line")


def read_loops(path: Path, site: Corridor, metadata: Sequence[Path]) -> Readings:
    table = _elements(path, ["interval"], ["id", "begin", "end", "nVehContrib", "speed"])
    if not len(table):
        raise InputError(f"{path} holds no intervals of induction loops. Give the file that the loops wrote.")
    loops = _loops(path, site, metadata)
    names = table.labels("id")
    placed = pd.Series(names).isin(loops.index).to_numpy()
    if not placed.any():
        raise InputError(
            f"{listed([str(file) for file in metadata])} places none of the loops of {path}. Give their "
            "additional file."
        )
    notes = [f"Loops that are not on the road are left out: {listed(sorted(set(names[~placed])))}."]
    keep = placed & (table.numbers("end") > table.numbers("begin"))
    table, at = table.where(keep), loops.loc[names[keep]]
    begin, speed = table.numbers("begin"), table.numbers("speed")
    duration = table.numbers("end") - begin
    rows = readings.make_rows(
        **{column: at[column].to_numpy() for column in ("station", "position_m", "kind", "lane")},
        start_s=begin,
        duration_s=duration,
        flow_vph=table.numbers("nVehContrib", low=0) * 3600 / duration,
        speed_kmh=np.where(speed < 0, np.nan, speed * readings.KMH["m/s"]),
    )
    return Readings(str(path), rows, notes=[] if placed.all() else notes)


def _loops(path: Path, site: Corridor, metadata: Sequence[Path]) -> pd.DataFrame:
    """The station, position, kind and lane of each loop that can be placed."""
    tables = [table for file in metadata if len(table := _elements(file, _LOOPS, ["id", "lane", "pos"]))]
    if not tables:
        raise InputError(
            f"{path} is the output of SUMO's loops, which holds no positions. Give their additional file "
            "too, beside the days or as metadata in the site file."
        )
    loops = pd.concat(
        pd.DataFrame({"lane": table.labels("lane"), "pos": table.numbers("pos")}, index=table.labels("id"))
        for table in tables
    )
    loops = loops[~loops.index.duplicated()]
    loops["edge"] = loops["lane"].str.rpartition("_")[0]
    network, lengths = _network(metadata)
    loops["pos"] += np.where(loops["pos"] < 0, loops["lane"].map(lengths), 0)
    if loops["pos"].isna().any():
        raise InputError(
            f"Loop {loops['pos'].isna().idxmax()} is placed from its lane's end. Give the .net.xml too."
        )
    offsets = dict(site.offsets_m)
    junctions: dict[str, tuple[int, float]] = {}
    if not offsets and network.number_of_edges():
        offsets, junctions = _main_road(network, loops["edge"].value_counts())
    elif not offsets:
        if loops["edge"].nunique() > 1:
            raise InputError(
                f"The loops of {path} lie on the edges {listed(sorted(set(loops['edge'])))}, and pos "
                "restarts on each. Give the .net.xml too, or where each main edge begins as [offsets_m] in "
                "the site file."
            )
        offsets = {loops["edge"].iloc[0]: 0.0}
    for kind, known in ((ON, site.ramps), (OFF, site.exits)):
        for ramp in known:
            edge = loops["edge"].get(ramp.station, ramp.station)
            junctions |= {edge: (kind, ramp.position)} if edge else {}
    loops = loops.assign(position_m=loops["edge"].map(offsets) + loops["pos"], kind=MAIN, station="")
    for edge, (kind, position) in junctions.items():
        on_edge = loops["edge"] == edge
        nearest = loops.loc[on_edge, "pos"].agg("max" if kind == ON else "min")
        counts = on_edge & ((loops["pos"] - nearest).abs() <= _SAME_STATION_M)
        loops.loc[counts, ["kind", "position_m", "station"]] = kind, position, edge
    loops = loops.dropna(subset="position_m").sort_values("position_m")
    main = loops["kind"] == MAIN
    along = loops.loc[main, "position_m"]
    loops.loc[main, "position_m"] = along.groupby((along.diff() > _SAME_STATION_M).cumsum()).transform(
        "first"
    )
    loops.loc[main, "station"] = readings.position_names(loops.loc[main, "position_m"].to_numpy())
    return loops


def _network(metadata: Sequence[Path]) -> tuple[nx.DiGraph, dict[str, float]]:
    network = nx.DiGraph()
    lengths: dict[str, float] = {}
    for file in metadata:
        lanes, edges = (
            _elements(file, ["lane"], ["id", "length"]),
            _elements(file, ["edge"], ["id", "from", "to"]),
        )
        if len(lanes) and len(edges):
            lengths |= dict(zip(lanes.labels("id"), lanes.numbers("length"), strict=True))
            for name, begin, end in zip(*map(edges.labels, ("id", "from", "to")), strict=True):
                network.add_edge(begin, end, name=name, length=lengths.get(f"{name}_0", 0.0))
    return network, lengths


def _main_road(
    network: nx.DiGraph, loops: pd.Series
) -> tuple[dict[str, float], dict[str, tuple[int, float]]]:
    """Where each edge of the route with the most loops begins, and the edges that join or leave it."""
    if not nx.is_directed_acyclic_graph(network):
        raise InputError(
            "The network has circuits. Say where each main edge begins, as [offsets_m] in a site file."
        )
    for _, _, edge in network.edges(data=True):
        edge["weight"] = loops.get(edge["name"], 0) + 1e-9 * edge["length"]
    route = nx.dag_longest_path(network)
    edges = [network.edges[pair] for pair in nx.utils.pairwise(route)]
    at = dict(zip(route, np.cumsum([0.0, *(edge["length"] for edge in edges)]).tolist(), strict=True))
    offsets = {edge["name"]: at[node] for edge, node in zip(edges, route, strict=False)}
    junctions = {
        edge["name"]: (ON, at[end]) if end in at else (OFF, at[begin])
        for begin, end, edge in network.edges(data=True)
        if (begin in at) != (end in at)
    }
    return offsets, junctions
