"""Where SUMO's induction loops lie: on the main road, on a ramp, or elsewhere."""

from collections.abc import Collection, Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from giveway._base.errors import InputError
from giveway._base.words import listed
from giveway.analysis.detectors.readings import MAIN, OFF, ON, SAME_PLACE_M, position_names
from giveway.analysis.detectors.sumo_network import (
    Network,
    Ramp,
    edge_of,
    main_road,
    offsets_along,
    ramps_of,
    read_network,
)
from giveway.analysis.detectors.sumo_xml import LOOP_TAGS, elements
from giveway.scenarios.reading.corridor import Corridor

_TRUE = ("true", "1", "yes", "on", "x", "t")  # as SUMO reads them
_FILTERS = ("vTypes", "nextEdges")


def place_loops(
    path: Path, written: Collection[str], site: Corridor, metadata: Sequence[Path], notes: list[str]
) -> pd.DataFrame:
    """The `station`, `position_m`, `kind` and `lane` of each loop that is used, by its name.

    `written` are the loops whose output is given, and `path` is a file of it. `edges_only_m` is a loop's
    position without the lengths of the junctions before it. `is_last_exit` marks the loops of an exit that
    the network shows to be the next junction after the last station.
    """
    loops, network = _definitions(path, metadata), read_network(metadata)
    loops["written"] = loops.index.isin(written)
    if not loops["written"].any():
        raise InputError(
            f"{listed([str(file) for file in metadata])} places none of the loops of {path}. Give their "
            "additional file."
        )
    loops["pos"] = _on_their_lanes(loops, network, site, notes)
    offsets, ramps = _road(path, loops, network, site, notes)
    loops["start_m"] = loops["edge"].map(offsets).astype(float)
    loops = loops.assign(position_m=loops["start_m"] + loops["pos"], kind=MAIN, station="")
    for ramp in ramps:
        start_m = loops["edge"].map(ramp.offsets_m).astype(float)
        along = start_m + loops["pos"]
        nearest = along[loops["written"]].agg("max" if ramp.kind == ON else "min")
        counts = (along - nearest).abs() <= SAME_PLACE_M
        loops.loc[counts, ["kind", "position_m", "station"]] = ramp.kind, ramp.position_m, ramp.name
        loops["start_m"] = loops["start_m"].mask(counts, start_m)
    loops = loops.dropna(subset="position_m").sort_values("position_m", kind="stable")
    if astray := sorted(set(written) - set(loops.index)):
        notes.append(
            f"Loops that are not on the road, or not the nearest on a ramp, are left out: {listed(astray)}."
        )
    main = loops["kind"] == MAIN
    along = loops.loc[main, "position_m"]
    loops.loc[main, "position_m"] = along.groupby((along.diff() > SAME_PLACE_M).cumsum()).transform("first")
    loops.loc[main, "station"] = position_names(loops.loc[main, "position_m"].round(2).to_numpy())
    loops = _one_for_each_lane(loops, network, notes)
    last_m = loops.loc[loops["kind"] == MAIN, "position_m"].max()
    beyond = sorted((ramp for ramp in ramps if ramp.position_m >= last_m), key=lambda ramp: ramp.position_m)
    next_ramp = beyond[0].name if beyond and network.edges and not site.offsets_m else None
    loops["is_last_exit"] = (loops["station"] == next_ramp) & (loops["kind"] == OFF)
    inside = {edge: at for edge, at in offsets.items() if edge.startswith(":")}
    loops["edges_only_m"] = loops["position_m"]
    for edge, at in inside.items():
        loops.loc[loops["position_m"] > at + 0.01, "edges_only_m"] -= network.lengths_m.get(edge, 0.0)
    return loops


def _definitions(path: Path, metadata: Sequence[Path]) -> pd.DataFrame:
    """Each loop of the additional files: its lane and `pos`, and whether it is friendly or filtered."""
    frames = []
    for file in metadata:
        table = elements(file, LOOP_TAGS, ["id", "lane", "pos"], ["friendlyPos", *_FILTERS])
        if not len(table):
            continue
        columns = {
            "lane": table.labels("lane"),
            "pos": table.numbers("pos"),
            "friendly": [word.lower() in _TRUE for word in table.labels("friendlyPos", allow_empty=True)],
            "filtered": np.any([table.labels(name, allow_empty=True) != "" for name in _FILTERS], axis=0),
        }
        frames.append(pd.DataFrame(columns, index=table.labels("id")))
    if not frames:
        raise InputError(
            f"{path} is the output of SUMO's loops, which holds no positions. Give their additional file "
            "too, beside the days or as metadata in the site file."
        )
    loops = pd.concat(frames)
    distinct = loops.reset_index(names="id").drop_duplicates(["id", "lane", "pos"])["id"]
    if distinct.duplicated().any():
        raise InputError(
            f"The additional files put loop {distinct[distinct.duplicated()].iloc[0]} in two places. "
            "Give only those that SUMO ran."
        )
    loops = loops[~loops.index.duplicated()]
    return loops.assign(edge=loops["lane"].map(edge_of))


def _on_their_lanes(loops: pd.DataFrame, network: Network, site: Corridor, notes: list[str]) -> pd.Series:
    """How far along its lane SUMO puts each loop.

    A negative `pos` counts from the lane's end. With `friendlyPos`, one beyond an end is moved to that end.
    """
    length = loops["lane"].map(network.lengths_m).fillna(loops["edge"].map(network.lengths_m)).astype(float)
    pos = loops["pos"].mask(loops["pos"] < 0, loops["pos"] + length)
    if pos.isna().any():
        raise InputError(f"Loop {pos.isna().idxmax()} is placed from its lane's end. Give the .net.xml too.")
    beyond = ((pos < 0) | (pos > length + 0.01)) & ~loops["friendly"]
    if beyond.any():
        name = beyond.idxmax()
        raise InputError(
            f"Loop {name} is at {loops.at[name, 'pos']:g} m on lane {loops.at[name, 'lane']}, which is "
            f"{length[name]:g} m long. Give the .net.xml and the additional file that SUMO ran."
        )
    if not network.edges and loops["friendly"].any():
        starts = np.array([*sorted(site.offsets_m.values()), np.inf])
        begin = loops["edge"].map(site.offsets_m).astype(float)
        room = starts[np.minimum(np.searchsorted(starts, begin, side="right"), len(starts) - 1)] - begin
        if (moved := loops["friendly"] & (pos > room + SAME_PLACE_M)).any():
            raise InputError(
                f"Loop {moved.idxmax()} has friendlyPos and lies beyond its edge, so SUMO moved it. Give the "
                ".net.xml too."
            )
        notes.append(
            "Some loops have friendlyPos, so SUMO may have moved them. The .net.xml would show where."
        )
    return pos.clip(0, length.fillna(np.inf))


def _road(
    path: Path, loops: pd.DataFrame, network: Network, site: Corridor, notes: list[str]
) -> tuple[dict[str, float], list[Ramp]]:
    """Where each edge of the main road begins, and the ramps, of which the site file's come last."""
    edges = loops.loc[loops["written"], "edge"]
    offsets: dict[str, float] = dict(site.offsets_m)
    ramps: list[Ramp] = []
    if offsets:
        known = network.lengths_m.keys() | set(loops["edge"])
        if unknown := sorted(offsets.keys() - known):
            notes.append(f"[offsets_m] names edges that these files do not have: {listed(unknown)}.")
    elif network.edges:
        road = main_road(network, edges.value_counts().to_dict())
        offsets, ramps = offsets_along(network, road), ramps_of(network, road)
        if not set(edges) <= offsets.keys():
            notes.append(f"The main road is taken to be the edges {listed(road, 12)}.")
    elif edges.nunique() > 1:
        raise InputError(
            f"The loops of {path} lie on the edges {listed(sorted(set(edges)))}, and pos restarts on "
            "each. Give the .net.xml too, or where each main edge begins as [offsets_m] in the site file."
        )
    else:
        offsets = {edges.iloc[0]: 0.0}
    for kind, junctions in ((ON, site.ramps), (OFF, site.exits)):
        for junction in junctions:
            if junction.station:
                edge = loops["edge"].get(junction.station, junction.station)
                ramps = [ramp for ramp in ramps if edge not in ramp.offsets_m]
                ramps.append(Ramp(edge, kind, junction.position, {edge: 0.0}))
    return offsets, ramps


def _one_for_each_lane(loops: pd.DataFrame, network: Network, notes: list[str]) -> pd.DataFrame:
    """The loops that count each station's vehicles once. Others lie on the same lane, or on the next edge."""
    loops = loops[loops.groupby("station")["written"].transform("any")]
    ranked = loops.sort_values(
        ["written", "filtered", "start_m"], ascending=[False, True, True], kind="stable"
    )
    first_edge = ranked["start_m"] == ranked.groupby("station")["start_m"].transform("first")
    used = ranked[first_edge & ~ranked.duplicated(["station", "lane"])]
    if not used["written"].all():
        raise InputError(
            f"No output is given for loop {listed(sorted(used.index[~used['written']]))}, so a lane of its "
            "station would be missing. Give the files of all the loops."
        )
    if twice := sorted(set(loops.index[loops["written"]]) - set(used.index)):
        notes.append(f"Loops that count the same vehicles as another are left out: {listed(twice)}.")
    if used["filtered"].any():
        names = listed(sorted(used.index[used["filtered"]]))
        notes.append(f"Some loops count only certain vehicles ({' or '.join(_FILTERS)}): {names}.")
    for (station, edge), count in used.groupby(["station", "edge"]).size().items():
        lanes = network.edges[edge].lanes if edge in network.edges else 0
        if count < lanes:
            notes.append(f"Station {station} has loops on only {count} of the {lanes} lanes of {edge}.")
    return used.sort_values("position_m", kind="stable")
