"""Stations that miss a whole lane. Their counts are too low, and the step would be taken for a ramp."""

import numpy as np
import pandas as pd

from giveway.analysis.detectors.binning import Binned
from giveway.analysis.detectors.readings import MAIN
from giveway.scenarios.reading.corridor import Corridor


def drop_dead_lanes(day: Binned, site: Corridor, notes: list[str]) -> None:
    """Forget the day's readings at each station where a lane never reports, unless the site trusts it."""
    main = day.stations[(day.stations["kind"] == MAIN) & (day.stations["reporting"] > 0)]
    expected = _expected_lanes(main)
    short = main["reporting"] < expected
    for row, station in main.iterrows():
        name = station["station"]
        said = expected[row] if short[row] else station["said"]
        # A lane that every station lacks, such as a shoulder, makes no step in the counts.
        if short[row] and not short.all() and name not in site.trust:
            day.flow_vph[row] = day.speed_kmh[row] = day.density_vpkm[row] = np.nan
            day.stations.loc[row, "lanes"] = expected[row]
            notes.append(
                f"{day.name}: station {name} is left out, as only {station['reporting']:g} of its "
                f"{expected[row]:g} lanes report. If no other lane is open there, add it to trust in the "
                "site file."
            )
        elif said > 0 and said != station["lanes"]:
            notes.append(
                f"{day.name}: station {name} is said to have {said:g} lanes, but {station['lanes']:g} "
                "report, and that number is used."
            )


def _expected_lanes(stations: pd.DataFrame) -> pd.Series:
    """The lanes that are listed for each station, or else the site's number for the whole road.

    That number does not hold where neighbours agree on fewer lanes, since the road is narrower there.
    """
    reporting = stations["reporting"]
    as_a_neighbour = (reporting == reporting.shift(1)) | (reporting == reporting.shift(-1))
    return stations["listed"].fillna(stations["said"].mask(as_a_neighbour))
