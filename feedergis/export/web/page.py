"""A web map that is a whole page in one file, with Leaflet inside it."""

from __future__ import annotations

import html
from pathlib import Path
from typing import Any

from jinja2.utils import htmlsafe_json_dumps
from xstatic.pkg import leaflet

from feedergis.export.languages.speech import _, current, digits, number
from feedergis.export.style import wording
from feedergis.export.templating import render, template_text
from feedergis.export.web.scene import Scene

OSM_LINK = '<a href="https://www.openstreetmap.org/copyright">{}</a>'
PAGE_ID = "feedergis"
"""In place of folium's random one, so that the same design gives the same file."""
STYLES = ("page.css", "trips.css", "print.css")
SCRIPTS = ("words.js", "shapes.js", "grid.js", "page.js")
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
        own = [*map(template_text, SCRIPTS + (TRIP_SCRIPTS if trips else ()))]
        scripts = [script, _language_script("".join(own)), *own]
        osm = html.escape(_(wording.OSM_CREDIT))
        credit = f"<bdi>{html.escape(wording.credit(from_osm)).replace(osm, OSM_LINK.format(osm))}</bdi>"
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


def _language_script(scripts: str) -> str:
    """What templates/words.js needs of the current language."""
    language = current()
    data = {
        "tag": language.tag,
        "direction": language.direction,
        "messages": {message: text for message, text in language.messages.items() if f'"{message}"' in scripts},
        "digits": digits("0123456789"),
        "point": number(0.5, ".1f")[1:-1],
    }
    return f"const feederLanguage = {htmlsafe_json_dumps(data)};"
