"""A trajectory record together with its site, from opening it to its tables."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from giveway._base.errors import InputError
from giveway._base.text import Advance
from giveway._base.toml import Model, validate
from giveway.analysis.tables.read import Source
from giveway.analysis.trajectories import own
from giveway.analysis.trajectories.extraction import Extraction, tabulate
from giveway.analysis.trajectories.formats import NGSIM, SUMO, read_samples
from giveway.analysis.trajectories.lanes import OFF_SITE, Lanes
from giveway.analysis.trajectories.samples import Samples
from giveway.analysis.trajectories.tracks import gather
from giveway.scenarios.reading.site import Ramp, Site, bundled_sites

OWN = "giveway"


@dataclass(frozen=True)
class Record:
    """giveway's own trajectories have no `site`, but a number of `main_lanes`."""

    source: Source
    files: list[Path]
    ramps: list[Ramp]
    site: Site | None = None
    main_lanes: int = 0
    encoding: str | None = None

    def _read(self, advance: Advance | None) -> tuple[str, Iterator[Samples], Lanes]:
        if self.site is None:
            numbers = {str(lane): lane for lane in range(-len(self.ramps), self.main_lanes)}
            return OWN, own.read_own(self.files, advance), Lanes(numbers, {})
        kind, pieces = read_samples(self.source, self.site, self.encoding, advance)
        # In SUMO, e1 and E1 are different edges.
        return kind, pieces, Lanes.of(self.site, exact=kind == SUMO)

    def extract(self, advance: Advance | None = None) -> Extraction:
        name = "The data frame" if isinstance(self.source, pd.DataFrame) else str(self.source)
        kind, pieces, lanes = self._read(advance)
        replicates = gather(pieces, lanes, name, in_order=kind == OWN)
        merges, mergers, warnings = tabulate(
            replicates, self.ramps, renumber=kind == NGSIM, may_exit=kind != OWN
        )
        if not lanes.met:
            raise InputError(f"{name} has no rows of vehicles in lanes. Check the period that was recorded.")
        if set(lanes.met.values()) == {OFF_SITE}:
            raise InputError(
                f"{name} has none of the site's lanes. Its lanes are {lanes.listing()}. "
                "List those of the merge under [lanes] in a site file."
            )
        if self.site and (unmet := lanes.unmet_roles()):
            warnings.insert(
                0, f"No sample is in the {' or '.join(unmet)} lane. The file has {lanes.listing()}."
            )
        return Extraction(merges, mergers, kind, lanes.misspellings() + warnings)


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
        return Record(source, pieces, [capped(ramp) for ramp in road.ramps], main_lanes=road.lanes)
    if site is None:
        raise InputError(
            "These trajectories need a site that says where the ramp is. Give --site a file, or one of "
            f"{', '.join(bundled_sites())}."
        )
    site = capped(site)
    files = [] if isinstance(source, pd.DataFrame) else [Path(source).expanduser()]
    return Record(source, files, [site], site, encoding=encoding)
