"""The optional background map, which is the only thing that a web map ever requests."""

from __future__ import annotations

import html
from typing import Any
from urllib.parse import urlsplit

from feedergis.errors import FeederError
from feedergis.export.languages.speech import _


def tile_source(tiles: str) -> dict[str, Any]:
    """Leaflet's URL and options for the `tiles` setting."""
    if "{z}" in tiles:
        host = urlsplit(tiles).hostname
        credit = _("Background from {host}", host=host) if host else _("Background from a local folder")
        return {"url": tiles, "options": {"attribution": html.escape(credit), "maxZoom": 19}}
    import xyzservices

    cure = "Give a provider such as OpenTopoMap, or a URL with {z}, {x} and {y} in it."
    try:
        provider = xyzservices.providers.query_name(
            "OpenStreetMap.Mapnik" if tiles.casefold() == "openstreetmap" else tiles
        )
    except ValueError:
        raise FeederError(f"tiles: there is no provider '{tiles}'. {cure}") from None
    if provider.requires_token():
        raise FeederError(f"tiles: {provider.name} needs a key. Give its URL, with the key in it.")
    options = {"attribution": provider.html_attribution, "maxNativeZoom": provider.get("max_zoom", 18)}
    return {"url": provider.build_url(fill_subdomain=True), "options": options | {"maxZoom": 19}}
