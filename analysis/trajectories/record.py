"""A trajectory record together with its site, from opening it to its tables."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

import pandas as pd

from giveway._base.errors import InputError
from giveway._base.text import Advance
from giveway._base.toml import Model, validate
from giveway._base.words import listed
from giveway.analysis.tables.read import Source
from giveway.analysis.trajectories import drones, own
from giveway.analysis.trajectories.extraction import Extraction, tabulate
from giveway.analysis.trajectories.formats import NGSIM, SUMO
from giveway.analysis.trajectories.gathering import gather
from giveway.analysis.trajectories.lane_finding import LaneFinder
from giveway.analysis.trajectories.lanes import OFF_SITE, Lanes
from giveway.analysis.trajectories.reading import name_of, read_samples, read_xy
from giveway.analysis.trajectories.samples import Samples
from giveway.analysis.trajectories.sources import at_location, copies, list_sources, paths_of
from giveway.analysis.trajectories.tracks import Tracks
from giveway.scenarios.reading.site import Ramp, Site, bundled_sites

OWN = "giveway"


@dataclass(frozen=True)
class Record:
    """Each of the `sources` is one recording. giveway's own have a `road` in place of a `site`.

    They are then the folders that hold the `files`. `doubts` are the warnings known before reading.
    """

    sources: list[Source]
    files: list[Path]
    ramps: list[Ramp]
    site: Site | None = None
    road: own.Road | None = None
    encoding: str | None = None
    doubts: list[str] = field(default_factory=list)

    def meta_files(self) -> list[Path]:
        """The files beside drone tracks that are read with them."""
        if not (self.site and self.site.centre_lines):
            return []
        return [meta for file in self.files for meta in drones.meta_files(file).values()]

    def extract(self, advance: Advance | None = None) -> Extraction:
        reading = _Reading(self, advance)
        found = tabulate(reading.replicates(), self.ramps, name_files=len(self.sources) > 1)
        lanes, doubts = reading.lanes, reading.doubts
        doubts += lanes.misspellings() + lanes.idle_offsets()
        if self.site and (unmet := lanes.unmet_roles()):
            advice = "Check its line." if reading.finder else f"The file has {lanes.listing()}."
            doubts.append(f"No sample is in the {' or '.join(unmet)} lane. {advice}")
        elif self.site and found.mergers.empty:
            table = "[centre_lines]" if reading.finder else "[lanes]"
            doubts.append(f"No vehicle is first seen on the ramp, so there are no mergers. Check {table}.")
        return replace(
            found,
            source_format=reading.kind,
            warnings=list(dict.fromkeys(doubts + found.warnings)),
            in_no_lane=dict(+reading.finder.outsiders) if reading.finder else {},
        )


class _Reading:
    """One pass through a record. It learns the format, the lanes met and its doubts on the way."""

    def __init__(self, record: Record, advance: Advance | None) -> None:
        self.record, self.advance = record, advance
        self.kind, self.lanes, self.doubts = "", Lanes({}, {}), list(record.doubts)
        self.finder = None
        if record.site and record.site.centre_lines:
            self.finder = LaneFinder(record.site.centre_lines, record.site.nose_m, self.doubts)

    def replicates(self) -> Iterator[Tracks]:
        """The tracks of each replicate. Those of several files, and NGSIM's periods, are counted from 0."""
        record = self.record
        several, cell_m = len(record.sources) > 1, record.road.cell_m if record.road else None
        count, empty = 0, []
        for number, source in enumerate(record.sources, 1):
            name = name_of(source)
            if several and isinstance(source, pd.DataFrame):
                name = f"Data frame {number}"
            pieces, before = self._open(source, name), count
            for tracks in gather(pieces, self.lanes, name, cell_m, record.ramps[0].sign):
                if several or self.kind == NGSIM:
                    tracks.replicate = count
                tracks.closures = record.road.closures if record.road else []
                count += 1
                yield tracks
            if count == before:
                empty.append(name)
        if not count:
            raise self._nothing_found(f"Each of {listed(empty)}" if several else empty[0])
        if empty:
            self.doubts.append(f"No vehicle is in the site's lanes in {listed(empty)}.")

    def _open(self, source: Source, name: str) -> Iterator[Samples]:
        road, site, encoding = self.record.road, self.record.site, self.record.encoding
        if road:
            kind = OWN
            pieces = own.read_own([file for file in self.record.files if file.parent == source], self.advance)
        elif site and self.finder:
            kind, points = read_xy(source, site, self.doubts, encoding, self.advance)
            pieces = self.finder.samples(points, name)
        else:
            assert site
            kind, pieces = read_samples(source, site, self.doubts, encoding, self.advance)
        if not self.kind:
            self.kind = kind
            if road:
                self.lanes = road.lane_names()
            elif site:
                self.lanes = Lanes.of(site, exact=kind == SUMO)  # in SUMO, e1 and E1 are different edges
        elif kind != self.kind:
            raise InputError(
                f"{name} has the format {kind}, but the files before it have the format {self.kind}. "
                "Extract each format on its own."
            )
        return pieces

    def _nothing_found(self, name: str) -> InputError:
        if set(self.lanes.met.values()) != {OFF_SITE}:
            return InputError(f"{name} has no rows of vehicles in lanes. Check the period that was recorded.")
        if self.finder:
            return self.finder.nobody_found(name)
        return InputError(
            f"{name} has none of the site's lanes. Its lanes are {self.lanes.listing()}. "
            "List those of the merge under [lanes] in a site file."
        )


def open_record(
    named: Sequence[Source], site: Site | None, ttc_cap_s: float | None, encoding: str | None
) -> Record:
    """Check what can be checked without reading the samples."""

    def capped(ramp: Model) -> Model:
        if ttc_cap_s is None:
            return ramp
        return validate(type(ramp), {**ramp.model_dump(), "ttc_cap_s": ttc_cap_s}, "--ttc-cap")

    sources = list_sources(named)
    if pieces := _own_pieces(sources):
        road = own.read_road(pieces)
        if site is not None:
            raise InputError(
                f"{sources[0]} holds giveway's trajectories, which describe their road. Drop --site."
            )
        runs: list[Source] = [*dict.fromkeys(piece.parent for piece in pieces)]
        return Record(runs, pieces, [capped(ramp) for ramp in road.ramps], road=road)
    if site is None:
        raise InputError(
            "These trajectories need a site that says where the ramp is. Give --site a file, or one of "
            f"{', '.join(bundled_sites())}."
        )
    site, doubts = capped(site), copies(sources)
    if site.centre_lines:
        sources = at_location(sources, site.location, encoding, doubts)
    return Record(sources, paths_of(sources), [site.rising()], site, encoding=encoding, doubts=doubts)


def _own_pieces(sources: list[Source]) -> list[Path]:
    """The files of giveway's own trajectories, or none if the sources are of another format."""
    found = [[] if isinstance(source, pd.DataFrame) else own.find_pieces(source) for source in sources]
    if any(found) and not all(found):
        other = name_of(sources[found.index([])])
        raise InputError(f"{other} is not from `giveway run`, as other files are. Extract it on its own.")
    pieces = [piece for each in found for piece in each]
    if len({piece.resolve() for piece in pieces}) < len(pieces):
        raise InputError("A run is named twice, so its merges would count twice. Name each folder once.")
    return pieces
