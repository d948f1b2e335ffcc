"""Preparing a district once, and keeping it in memory and on disk for the next scenario."""

from __future__ import annotations

import functools
import hashlib
import json
import os
import pickle
import sys
from dataclasses import replace
from functools import cached_property
from importlib import metadata
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import geopandas as gpd
import pandas as pd

from feedergis.demand.district import District, build_district
from feedergis.evaluate import layers
from feedergis.formulate.graph import solver_graph
from feedergis.inputs.checksums import checksums, gather_dependencies, unchanged
from feedergis.inputs.closures import with_closures
from feedergis.inputs.load import load_inputs
from feedergis.kernels.sources import source_digest
from feedergis.network import closures
from feedergis.solve.problem import Graph
from feedergis.study.cache import SharedCacheError, private_folder, read_private, write_private
from feedergis.study.settings import PREPARED_SECTIONS, Study, section_of

if TYPE_CHECKING:
    import networkx as nx

KEPT_ON_DISK_BYTES = 2_000_000_000
LIBRARIES = ("numpy", "scipy", "pandas", "geopandas", "shapely", "pyproj", "pyarrow", "pyogrio", "rasterio", "osmium")
"""Those that read a district's files, or whose objects are pickled with it."""


class Prepared:
    """A district before any routes: its streets, stations, grid and potential demand.

    `prepare` makes one. Its layers are GeoDataFrames in the district's UTM zone, so lengths are in metres.

    Examples
    --------
    >>> import feedergis as fg
    >>> district = fg.prepare(fg.demo_study())
    >>> km_by_reason = district.closed_streets.groupby("reason").length_m.sum() / 1000
    """

    def __init__(self, district: District, study: Study | None = None) -> None:
        self._district, self._study = district, study or Study()

    @property
    def notes(self) -> tuple[str, ...]:
        """Warnings about the inputs."""
        return self._district.notes

    @cached_property
    def boundary(self) -> gpd.GeoDataFrame:
        """The district's polygon, with its `area_km2`."""
        return layers.boundary_layer(self._district)

    @cached_property
    def stations(self) -> gpd.GeoDataFrame:
        """The stations in reach, each with its `source`. A route may start only at a `terminus`."""
        layer, read = layers.station_layer(self._district), self._district.inputs.stations
        return layer.assign(source=read["source"].to_numpy() if "source" in read else "")

    @cached_property
    def streets(self) -> gpd.GeoDataFrame:
        """All streets, open to buses or not."""
        return layers.street_layer(self._district)

    @cached_property
    def links(self) -> gpd.GeoDataFrame:
        """The usable bus network, with Td, S, and L, d, g and Pd for each link's best station."""
        return layers.link_layer(self._district, self._district.demand.pd.argmax(axis=1))

    @cached_property
    def closed_streets(self) -> gpd.GeoDataFrame:
        """The streets and paths in reach that buses do not use, each with the `reason` and the `tag` behind it."""
        return closures.closed_streets(self._district.inputs, self._study, self._district.network.bus)

    @cached_property
    def closed_barriers(self) -> gpd.GeoDataFrame:
        """The gates, bollards and the like that stop buses on otherwise open streets, with `reason` and `tag`."""
        return closures.closed_barriers(self._district.inputs, self._study)

    @cached_property
    def turning_places(self) -> gpd.GeoDataFrame:
        """Where a bus can turn round, with the `name` of the street."""
        return closures.turning_places(self._district.network.bus)

    @cached_property
    def grid(self) -> gpd.GeoDataFrame:
        """The cells in which people are counted, with `people`, `trips` and today's walk to transit."""
        return layers.grid_layer(self._district)

    @cached_property
    def potential_demand(self) -> pd.DataFrame:
        """Pd, by link_id and station_id."""
        termini = self.stations.station_id[self.stations.terminus]
        return pd.DataFrame(self._district.demand.pd, index=self.links.link_id, columns=termini, copy=True)

    def to_networkx(self) -> nx.MultiDiGraph:
        """Give the bus streets in osmnx's form.

        Returns
        -------
        graph
            An edge for each direction in which a bus may drive a link. It cannot hold turn restrictions.
        """
        from feedergis.network.graphs import to_networkx

        return to_networkx(self._district.network.bus, self.links[["td", "pd"]])

    def save(self, folder: str | os.PathLike[str]) -> None:
        """Write the bus network as a picture, a GeoPackage and a QGIS project, all named bus_network.

        Parameters
        ----------
        folder
            Where they go. It is made if need be.

        Raises
        ------
        FeederError
            If the folder cannot be written to, or another program has one of the files open.
        """
        from feedergis.export.figures.maps import save_bus_network
        from feedergis.export.geopackage import write_layers
        from feedergis.export.qgis.project import write_network_project
        from feedergis.export.staging import staged

        found = {name: getattr(self, name) for name in ("boundary", "streets", "links", "stations")}
        more = ("grid", "closed_streets", "closed_barriers", "turning_places")
        tables = found | {name: getattr(self, name) for name in more}
        from_osm = self._district.inputs.streets.from_osm
        with staged(Path(folder)) as scratch:
            write_layers(tables, scratch / "bus_network.gpkg")
            write_network_project(tables, scratch / "bus_network.gpkg", from_osm)
            save_bus_network(**found, title="Usable bus network", from_osm=from_osm, path=scratch / "bus_network.png")

    def __repr__(self) -> str:
        km, people = self.links.length_m / 1000, self.grid.people.sum()
        return (
            f"<District of {self.boundary.area_km2.sum():.1f} km2, {people:,.0f} people, "
            f"{len(self.stations)} stations, {km.sum():.0f} km of bus streets ({km[self.links.main].sum():.0f} main)>"
        )


class _Entry(NamedTuple):
    key: str
    downloads: dict[str, str]
    """The path and checksum of each download that the district was made from."""
    district: District
    graph: Graph


_latest: dict[str, _Entry] = {}


def prepare(study: Study) -> Prepared:
    """Read and check a study's inputs, and build its network and demand.

    The work is cached, so a design of the same district then starts at once.

    Parameters
    ----------
    study
        The inputs and settings.

    Returns
    -------
    district
        Its layers, and its `notes` on what had to be assumed.

    Raises
    ------
    NoStationError
        If no station is within `margin_m` of the boundary.
    FeederError
        If an input cannot be used. The message names the file, the cause and the cure.

    Examples
    --------
    >>> import feedergis as fg
    >>> district = fg.prepare(fg.demo_study())
    >>> bool(district.stations.terminus.any())
    True
    """
    return Prepared(district_and_graph(study, checksums(study))[0], study)


def district_and_graph(study: Study, sums: dict[str, str]) -> tuple[District, Graph]:
    """From memory, else from disk, else built afresh."""
    key = _key(study, sums)
    entry = _latest.get(key) or _read(key)
    if entry is None or not unchanged(entry.downloads):
        with gather_dependencies() as downloads:
            district = build_district(with_closures(load_inputs(study), study), study)
        entry = _Entry(key, downloads, district, solver_graph(district.network, district.inputs.boundary, study))
        try:
            _write(entry)
        except SharedCacheError:
            text = (
                "The cache of districts is not used, because other users can write to its folder. "
                "Set the FEEDERGIS_CACHE environment variable to a folder of your own."
            )
            inputs = replace(district.inputs, notes=(*district.inputs.notes, text))
            entry = entry._replace(district=replace(district, inputs=inputs))
        except OSError:
            pass  # The cache is never worth an error.
    _latest.clear()
    _latest[key] = entry
    return entry.district, entry.graph


def _key(study: Study, sums: dict[str, str]) -> str:
    names = [name for name in Study.model_fields if section_of(name) in PREPARED_SECTIONS]
    settings = study.to_dict()
    weighted = [group for group, _ in study.group_weights]
    # Reading the inputs refuses this, which a cached district must not hide.
    lacks_feed = study.meet_trains and study.gtfs is None
    facts = [[settings[name], sums.get(name)] for name in names], weighted, lacks_feed, _code_version()
    return hashlib.sha256(json.dumps(facts).encode()).hexdigest()[:32]


@functools.cache
def _code_version() -> list[str]:
    """A cached district is only as good as the code and the libraries that made it."""
    return [source_digest(Path(__file__)), sys.version, *map(metadata.version, LIBRARIES)]


def _read(key: str) -> _Entry | None:
    """Loading a pickle runs what it says, so it is read only from where no other user can write."""
    try:
        path = private_folder("districts") / f"{key}.pickle"
        entry: _Entry = pickle.loads(read_private(path))
        path.touch()
        return entry if entry.key == key else None
    except Exception:  # A damaged pickle can raise anything, and the cure is always to build afresh.
        return None


def _write(entry: _Entry) -> None:
    """Save it, and drop the least recently used if there is no room."""
    folder = private_folder("districts")
    with write_private(folder / f"{entry.key}.pickle") as file:
        pickle.dump(entry, file, pickle.HIGHEST_PROTOCOL)
    total = 0
    for saved in sorted(os.scandir(folder), key=lambda saved: -saved.stat().st_mtime):
        total += saved.stat().st_size
        if total > KEPT_ON_DISK_BYTES:
            Path(saved).unlink()
