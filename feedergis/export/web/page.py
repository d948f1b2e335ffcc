"""A web map that is a whole page in one file, with Leaflet inside it."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from jinja2.utils import htmlsafe_json_dumps
from xstatic.pkg import leaflet

from feedergis.export.style import wording
from feedergis.export.templating import render, template_text
from feedergis.export.web.scene import Scene

OSM_LINK = f'<a href="https://www.openstreetmap.org/copyright">{wording.OSM_CREDIT}</a>'
PAGE_ID = "feedergis"
"""In place of folium's random one, so that the same design gives the same file."""
STYLES = ("page.css", "trips.css", "print.css")
SCRIPTS = ("shapes.js", "grid.js", "page.js")
TRIP_SCRIPTS = ("search.js", "telling.js", "trips.js")


class Page:
    """`template` extends page.html, and `values` are what the two need. With `trips`, a reader can look up a place."""

    def __init__(
        self,
        scene: Scene,
        template: str,
        from_osm: bool,
        tiles: dict[str, Any] | None = None,
        trips: dict[str, Any] | None = None,
        **values: Any,
    ) -> None:
        name, library = f"map_{PAGE_ID}", Path(leaflet.BASE_DIR)
        styles = [(library / "leaflet.css").read_text(encoding="utf-8"), *map(template_text, STYLES)]
        script = (library / "leaflet.js").read_text(encoding="utf-8").partition("//# sourceMappingURL")[0]
        scripts = [script, *map(template_text, SCRIPTS + (TRIP_SCRIPTS if trips else ()))]
        credit = wording.credit(from_osm).replace(wording.OSM_CREDIT, OSM_LINK)
        data = {"layers": scene.layers, "bounds": scene.bounds, "credit": credit, "tiles": tiles}
        data |= {"grid": scene.grid, "trips": trips}
        shown = {
            "has_trips": bool(trips),
            "map_id": name,
            "switches": scene.switches,
            "keys": scene.keys,
            "words": wording,
        }
        packed = htmlsafe_json_dumps(data, separators=(",", ":"))
        self.parts = {
            "header": render("head.html", title=values["title"], styles=styles, scripts=scripts),
            "html": render(template, **shown, **values),
            "script": f'var {name} = feederMap("{name}", {packed});',
        }
        self.bounds = scene.bounds

    def save(self, path: Path) -> None:
        path.write_bytes(render("document.html", **self.parts).encode())
