"""Remake data/demo from the Coquimbo example that ships in the AequilibraE wheel.

pip download --no-deps aequilibrae==1.7.2
python data/cut_demo.py aequilibrae-1.7.2-*.whl
"""

from __future__ import annotations

import argparse
import io
import tempfile
import zipfile
from pathlib import Path

import geopandas as gpd
import numpy as np
import osmium
import pandas as pd
import shapely

OUT = Path(__file__).parent / "demo"
UTM = 32719
MARGIN_M = 900
# The built-up part of La Serena south of its centre, east of the Ruta 5 trunk road.
DISTRICT = shapely.Polygon(
    [
        (-71.2580, -29.9050),
        (-71.2430, -29.9050),
        (-71.2400, -29.9200),
        (-71.2410, -29.9440),
        (-71.2650, -29.9440),
        (-71.2630, -29.9290),
        (-71.2580, -29.9200),
        (-71.2600, -29.9160),
    ]
)
STATIONS = ("1804780", "1804771", "1804743", "1804738")
WEEKDAY_SERVICE = "8015"


def cut_streets(links: gpd.GeoDataFrame, reach: shapely.Polygon) -> None:
    """Each link becomes a way. The source keeps no ids for vertices, so nodes are numbered by position."""
    links = links[links.intersects(reach) & links["link_type"].ne("centroid_connector")]
    xy, owner = shapely.get_coordinates(links.geometry, return_index=True)
    places, nodes = np.unique(xy.round(7), axis=0, return_inverse=True)
    runs = np.split(nodes + 1, np.flatnonzero(np.diff(owner)) + 1)
    with osmium.SimpleWriter(OUT / "streets.osm.pbf", overwrite=True) as writer:
        for number, (lon, lat) in enumerate(places, 1):
            writer.add_node(osmium.osm.mutable.Node(id=number, location=(lon, lat)))
        for number, (link, run) in enumerate(zip(links.itertuples(), runs, strict=True), 1):
            tags = {"highway": link.link_type}
            if pd.notna(link.name):
                tags["name"] = link.name
            if link.direction:
                tags["oneway"] = "yes" if link.direction > 0 else "-1"
            if pd.notna(link.speed_ab):
                tags["maxspeed"] = f"{link.speed_ab:.0f}"
            writer.add_way(osmium.osm.mutable.Way(id=number, nodes=run.tolist(), tags=tags))


def cut_feed(feed: zipfile.ZipFile) -> None:
    """Keep the weekday service, and write some of its stops as the stations."""
    tables = {name: pd.read_csv(feed.open(name), dtype=str) for name in sorted(feed.namelist())}
    for name in ("trips.txt", "calendar.txt", "calendar_dates.txt"):
        tables[name] = tables[name][tables[name]["service_id"] == WEEKDAY_SERVICE]
    times = tables["stop_times.txt"]
    tables["stop_times.txt"] = times[times["trip_id"].isin(tables["trips.txt"]["trip_id"])]
    with zipfile.ZipFile(OUT / "trunk_gtfs.zip", "w") as archive:
        for name, table in tables.items():
            text = table.to_csv(index=False, lineterminator="\n")
            archive.writestr(zipfile.ZipInfo(name), text, zipfile.ZIP_DEFLATED)
    stops = tables["stops.txt"].set_index("stop_id").loc[list(STATIONS)]
    names = stops["stop_name"].str.partition(",")[0]
    stations = pd.DataFrame({"name": names, "mode": "bus", "lon": stops["stop_lon"], "lat": stops["stop_lat"]})
    stations.to_csv(OUT / "stations.csv", index_label="id", lineterminator="\n")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("source", type=Path, help="the wheel, or the coquimbo.zip inside it")
    source = zipfile.ZipFile(parser.parse_args().source)
    if "project_database.sqlite" not in source.namelist():
        source = zipfile.ZipFile(io.BytesIO(source.read("aequilibrae/reference_files/coquimbo.zip")))
    with tempfile.TemporaryDirectory() as folder:
        database = source.extract("project_database.sqlite", folder)
        links, zones = (gpd.read_file(database, layer=layer) for layer in ("links", "zones"))
    boundary = gpd.GeoDataFrame({"name": ["La Serena south"]}, geometry=[DISTRICT], crs=4326)
    reach = boundary.to_crs(UTM).buffer(MARGIN_M).to_crs(4326).iloc[0]
    boundary.to_file(OUT / "boundary.geojson", COORDINATE_PRECISION=6)
    zones = zones.loc[zones.intersects(reach), ["zone_id", "population", "geometry"]]
    zones.to_file(OUT / "population.geojson", COORDINATE_PRECISION=6)
    cut_streets(links, reach)
    cut_feed(zipfile.ZipFile(io.BytesIO(source.read("gtfs_coquimbo.zip"))))


if __name__ == "__main__":
    main()
