"""Writing the folder of a study of needs."""

from __future__ import annotations

import json
from pathlib import Path

import geopandas as gpd

from feedergis.evaluate.needs.found import Findings
from feedergis.export.geopackage import FILES_KEY, write_layers
from feedergis.export.needs.page import LEADING, needs_page
from feedergis.export.needs.style import CLOSED_STATION, CUT_OFF, CUT_OFF_LABEL, Shading
from feedergis.export.qgis.layers import BOUNDARY, CLOSED_AREA, EMPTY_LAND, PARKS, STREETS, WATER
from feedergis.export.qgis.project import write_layers_project as write_styles
from feedergis.export.qgis.symbols import Groups, Labels, Layer, Rule, Style, fill, graduated, line, marker, plain
from feedergis.export.staging import staged
from feedergis.export.style import palette
from feedergis.export.style.palette import INK, MUTED, PAPER
from feedergis.export.summary import write_summary
from feedergis.export.tables import write_csv

PACKAGE, COMMANDS = "needs.gpkg", "needs_commands.txt"


def write_needs(found: Findings, folder: Path, commands: list[str]) -> None:
    """Write every file, or leave `folder` as it was. `commands` are those that design each area, if there are any."""
    shading, crs = Shading(found), found.boundary.crs
    drawn = {"empty_land": shading.empty, "cut_off": shading.cut_off}
    layers = found._layers | {
        name: gpd.GeoDataFrame(geometry=list(shape.geoms), crs=crs) for name, shape in drawn.items() if shape.area
    }
    middles = found.areas.representative_point().to_crs(4326)
    with staged(folder, stale=[COMMANDS]) as scratch:
        write_csv(found.areas.round(4).assign(lon=middles.x.round(6), lat=middles.y.round(6)), scratch / "needs.csv")
        write_summary(found.summary, scratch / "needs.json")
        write_layers(layers, scratch / PACKAGE, {FILES_KEY: json.dumps([COMMANDS])})
        write_styles(
            _groups(shading), scratch / PACKAGE, found.boundary, shading.title, found.summary["streets_from_osm"]
        )
        needs_page(shading).save(scratch / "needs.html")
        if commands:
            (scratch / COMMANDS).write_text("\n".join(commands) + "\n", encoding="utf-8")


def _groups(shading: Shading) -> Groups:
    stations = [Rule(CLOSED_STATION, marker("square", 4, INK, PAPER), "closed")] * shading.has_closures
    stations.append(Rule("Station", marker("square", 2.4, PAPER)))
    areas = [
        Rule("Area of most need", fill(None, palette.BLUE, 0.8), "first"),
        Rule("Other area", fill(None, MUTED, 0.2)),
    ]
    themes = [*([shading.lost] if shading.has_closures else []), shading.need, *shading.minutes.values()]
    names = Labels("name", 8, up_to_scale=50_000)
    return {
        "Needs": [
            Layer("stations", "Stations", Style(stations, "if(\"closed\", 'closed', 'open')", names)),
            Layer(
                "areas",
                "Areas, by rank",
                Style(areas, f"if(\"rank\" <= {LEADING}, 'first', 'other')", Labels("rank", 10, bold=True)),
            ),
            CLOSED_AREA,
            Layer("existing_routes", "Existing bus routes", plain(line(palette.EXISTING, 0.5))),
        ],
        "District": [BOUNDARY, STREETS, WATER],
        "Shading": [
            EMPTY_LAND,
            Layer("gaps", "Gaps", plain(fill(palette.GAP)), shown=False),
            Layer("cut_off", CUT_OFF_LABEL, plain(fill(CUT_OFF))),
            *(Layer("grid", theme.title, graduated(theme, fill), shown=theme is themes[0]) for theme in themes),
        ],
        "Parks": [PARKS],
    }
