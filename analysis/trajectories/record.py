"""A trajectory record together with its site, from opening it to its tables."""

from dataclasses import dataclass, replace
from pathlib import Path

import pandas as pd

from giveway._base.errors import InputError
from giveway._base.text import Advance
from giveway._base.toml import Model, validate
from giveway.analysis.tables.read import Source
from giveway.analysis.trajectories import own
from giveway.analysis.trajectories.extraction import Extraction, tabulate
from giveway.analysis.trajectories.formats import NGSIM, SUMO, name_of, read_samples
from giveway.analysis.trajectories.gathering import gather
from giveway.analysis.trajectories.lanes import OFF_SITE, Lanes
from giveway.scenarios.reading.site import Ramp, Site, bundled_sites

OWN = "giveway"


@dataclass(frozen=True)
class Record:
    """giveway's own trajectories have a `road` in place of a `site`."""

    source: Source
    files: list[Path]
    ramps: list[Ramp]
    site: Site | None = None
    road: own.Road | None = None
    encoding: str | None = None

    def extract(self, advance: Advance | None = None) -> Extraction:
        name = name_of(self.source)
        doubts: list[str] = []
        if self.road:
            kind, pieces, lanes = OWN, own.read_own(self.files, advance), self.road.lane_names()
        else:
            assert self.site
            kind, pieces = read_samples(self.source, self.site, doubts, self.encoding, advance)
            lanes = Lanes.of(self.site, exact=kind == SUMO)  # in SUMO, e1 and E1 are different edges
        replicates = gather(pieces, lanes, name, self.road.cell_m if self.road else None)
        found = tabulate(replicates, self.ramps, kind, renumber=kind == NGSIM)
        if not lanes.met:
            raise InputError(f"{name} has no rows of vehicles in lanes. Check the period that was recorded.")
        if set(lanes.met.values()) == {OFF_SITE}:
            raise InputError(
                f"{name} has none of the site's lanes. Its lanes are {lanes.listing()}. "
                "List those of the merge under [lanes] in a site file."
            )
        doubts += lanes.misspellings() + lanes.idle_offsets()
        if self.site and (unmet := lanes.unmet_roles()):
            doubts.append(f"No sample is in the {' or '.join(unmet)} lane. The file has {lanes.listing()}.")
        elif self.site and found.mergers.empty:
            doubts.append("No vehicle is first seen on the ramp, so there are no mergers. Check [lanes].")
        return replace(found, warnings=doubts + found.warnings)


def open_record(source: Source, site: Site | None, ttc_cap_s: float | None, encoding: str | None) -> Record:
    """Check what can be checked without reading the samples."""

    def capped(ramp: Model) -> Model:
        if ttc_cap_s is None:
            return ramp
        return validate(type(ramp), {**ramp.model_dump(), "ttc_cap_s": ttc_cap_s}, "--ttc-cap")

    pieces = [] if isinstance(source, pd.DataFrame) else own.find_pieces(source)
    if pieces:
        road = own.read_road(pieces)
        if site is not None:
            raise InputError(
                f"{source} holds giveway's trajectories, which describe their road. Drop --site."
            )
        return Record(source, pieces, [capped(ramp) for ramp in road.ramps], road=road)
    if site is None:
        raise InputError(
            "These trajectories need a site that says where the ramp is. Give --site a file, or one of "
            f"{', '.join(bundled_sites())}."
        )
    site = capped(site)
    files = [] if isinstance(source, pd.DataFrame) else [Path(source).expanduser()]
    return Record(source, files, [site], site, encoding=encoding)
