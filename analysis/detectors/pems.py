"""PeMS station five-minute files, which have no header, and the metadata that places their stations."""

import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from giveway._base.errors import InputError
from giveway._base.text import text_pieces
from giveway._base.words import listed
from giveway.analysis.detectors import readings
from giveway.analysis.detectors.readings import ALL_LANES, LEAST_OBSERVED, MAIN, OFF, ON, Readings
from giveway.analysis.detectors.time_text import read_stamps
from giveway.analysis.tables.delimited import Header, read_delimited
from giveway.analysis.tables.header import Wanted
from giveway.analysis.tables.read import MAX_STREAM_BYTES, read_table
from giveway.analysis.tables.table import join
from giveway.scenarios.reading.corridor import Corridor

_FIELDS = (
    *("Timestamp", "Station", "District", "Freeway", "Direction", "Lane Type", "Station Length", "Samples"),
    *("% Observed", "Total Flow", "Avg Occupancy", "Avg Speed"),
)
_ROW = re.compile(r'"?[\d/.: -]{12,19}"?([,;\t])"?\d+"?\1"?\d+"?\1"?\d+"?\1"?[NSEW]"?\1"?[A-Z]{2}"?\1')
_KINDS = {"ML": MAIN, "OR": ON, "FR": OFF}
_PERIOD_S = 300
_MOST_FIELDS = 52


def pems_header(first_line: str) -> Header | None:
    """The header that the file leaves out, if this is a row of one."""
    found = _ROW.match(first_line)
    if not found:
        return None
    width = max(_MOST_FIELDS, first_line.count(found[1]) + 1)
    return Header(0, found[1], [*_FIELDS, *[""] * (width - len(_FIELDS))])


def is_metadata(first_line: str) -> bool:
    return "abs_pm" in first_line.lower() and "fwy" in first_line.lower()


def read_pems(
    path: Path, header: Header, site: Corridor, metadata: Sequence[Path], encoding: str | None
) -> Readings:
    if not metadata:
        raise InputError(
            f"{path} is a PeMS five-minute file, which holds no positions. Give the district's station "
            "metadata file too, beside the days or as metadata in the site file."
        )
    stations = _stations(metadata, encoding)
    pieces, roads = [], set()
    text = text_pieces(path, encoding, MAX_STREAM_BYTES)
    for piece in read_delimited(text, str(path), Wanted(_FIELDS, (), {}), header):
        freeway, direction = piece.labels("Freeway"), piece.labels("Direction")
        roads |= set(freeway + " " + direction)
        keep = (freeway == (site.pems.freeway or freeway)) & (direction == (site.pems.direction or direction))
        pieces.append(piece.where(keep))
        if len(chosen := [road for road in roads if _is_chosen(road, site)]) > 1:
            break
    if len(chosen) != 1:
        raise InputError(
            f"{path} holds these roads: {listed(sorted(roads), 12)}. Choose one in the site file, as in\n"
            '[pems]\nfreeway = {}\ndirection = "{}"'.format(*min(roads).split())
        )
    table = join(pieces)
    names, types = table.labels("Station"), table.labels("Lane Type")
    notes, used, placed = [], np.isin(types, list(_KINDS)), pd.Series(names).isin(stations.index).to_numpy()
    if not (used & placed).any():
        raise InputError(
            f"{listed([str(file) for file in metadata])} places none of the stations of {path}. Give its "
            "district's metadata."
        )
    if not used.all():
        notes.append(
            f"Stations of type {listed(sorted(set(types[~used])))} are left out, with their traffic."
        )
    if (used & ~placed).any():
        notes.append(
            f"Stations that the metadata lacks are left out: {listed(sorted(set(names[used & ~placed])))}."
        )
    table, names, types = table.where(used & placed), names[used & placed], types[used & placed]
    imputed = table.numbers("% Observed", allow_empty=True) < LEAST_OBSERVED
    if imputed.any():
        notes.append(
            f"{imputed.sum():,} rows were imputed (under {LEAST_OBSERVED}% observed), and are left out."
        )
    stamp = table.labels("Timestamp")[0]
    form = None if re.match(r"\d{4}", stamp) else "%m/%d/%Y %H:%M" + ":%S" * (stamp.count(":") - 1)
    flow = table.numbers("Total Flow", low=0, allow_empty=True) * 3600 / _PERIOD_S
    rows = readings.make_rows(
        station=names,
        position_m=stations.loc[names, "miles"].to_numpy() * readings.METRES["mi"],
        kind=pd.Series(types).map(_KINDS).to_numpy(),
        # Two ramps at one place are added up, as lanes are.
        lane=np.where(types == "ML", ALL_LANES, names),
        lanes=stations.loc[names, "lanes"].to_numpy(),
        start_s=read_stamps(table, "Timestamp", site.time_format or form, None).seconds,
        duration_s=_PERIOD_S,
        flow_vph=np.where(imputed, np.nan, flow),
        speed_kmh=table.numbers("Avg Speed", allow_empty=True) * readings.KMH["mph"],
    )
    # Absolute postmiles rise to the north and east.
    decreasing = site.direction == "decreasing" if site.direction else chosen[0][-1] in "SW"
    return Readings(str(path), rows, True, decreasing, readings.METRES["mi"], notes)


def _is_chosen(road: str, site: Corridor) -> bool:
    freeway, direction = road.split()
    return site.pems.freeway in (None, freeway) and site.pems.direction in (None, direction)


def _stations(metadata: Sequence[Path], encoding: str | None) -> pd.DataFrame:
    tables = [read_table(file, ["ID", "Abs_PM", "Lanes"], encoding=encoding) for file in metadata]
    stations = pd.concat(
        pd.DataFrame(
            {
                "miles": table.numbers("Abs_PM", allow_empty=True),
                "lanes": table.numbers("Lanes", allow_empty=True),
            },
            index=table.labels("ID"),
        )
        for table in tables
    ).dropna(subset="miles")
    return stations[~stations.index.duplicated(keep="last")]
