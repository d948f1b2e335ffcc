"""Writing a forecast of today's riders."""

from __future__ import annotations

import json
from pathlib import Path

from feedergis.evaluate.ridership.today import Forecast
from feedergis.export.figures.ridership import save_counts, save_ridership
from feedergis.export.geopackage import FILES_KEY, write_layers
from feedergis.export.qgis.other_layers import ridership_groups
from feedergis.export.qgis.project import write_layers_project
from feedergis.export.staging import staged
from feedergis.export.summary import write_summary
from feedergis.export.tables import write_csv

COUNTS_PICTURE = "ridership_counts.png"


def write_ridership(forecast: Forecast, folder: Path) -> None:
    """No file has the name of one of a design's, so the two may share a folder."""
    degrees = forecast.stops.geometry.to_crs(4326)
    stops = forecast.stops.round(2).assign(lon=degrees.x.round(6), lat=degrees.y.round(6))
    with staged(folder, stale=[COUNTS_PICTURE]) as scratch:
        write_csv(stops, scratch / "boardings.csv")
        write_csv(forecast.routes.round(2), scratch / "riders.csv")
        write_csv(forecast.loads.round(2), scratch / "loads.csv")
        layers = {name: getattr(forecast, name) for name in ("stops", "loads", "boundary", "stations", "streets")}
        package, from_osm = scratch / "ridership.gpkg", forecast.summary["streets_from_osm"]
        write_layers(layers, package, {FILES_KEY: json.dumps([COUNTS_PICTURE])})
        write_layers_project(ridership_groups(forecast), package, forecast.boundary, "Bus riders", from_osm)
        write_summary(forecast.summary, scratch / "ridership.json")
        save_ridership(forecast, scratch / "ridership.png")
        if forecast.summary["fit"]:
            save_counts(forecast, scratch / COUNTS_PICTURE)
