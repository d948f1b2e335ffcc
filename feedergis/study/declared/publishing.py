"""What a written GTFS feed needs of the study, checked before the search and not after it."""

from __future__ import annotations

import difflib
import re
from importlib import resources
from typing import Annotated
from urllib.parse import quote

from pydantic import AfterValidator, AnyUrl, ValidationError

_ADDRESS = re.compile(r"(?i)(https?://)?((?:[\w-]+\.)+[\w-]+)(:[0-9]+)?([/?][^\s#]*)?(?:#(\S*))?")
_NO_ADDRESS = "it should be a web address, such as https://example.com"


def _time_zone(name: str | None) -> str | None:
    if name is None or not name.strip():
        return None
    zones = {zone.lower(): zone for zone in (resources.files("tzdata") / "zones").read_text("utf-8").split()}
    del zones["factory"]
    key = name.strip().lower().replace(" ", "_")
    if key in zones:
        return zones[key]
    near = [zone for zone in zones if zone.endswith(f"/{key}")] or difflib.get_close_matches(key, zones, 1, 0.8)
    example = zones[near[0]] if near else "Europe/Rome"
    raise ValueError(f"it should be a name from the tz database, such as {example}; or leave it out")


def _agency_name(name: str) -> str:
    if not name.strip():
        raise ValueError("a GTFS feed must name its operator")
    return name


def web_address(typed: str) -> str:
    """An address as GTFS wants it: with its scheme, in ASCII, and with special characters escaped."""
    if not (parts := _ADDRESS.fullmatch(typed.strip())):
        raise ValueError(_NO_ADDRESS)
    scheme, host, port, path, fragment = parts.groups("")
    try:
        host = str(AnyUrl(f"https://{host}{port}").host)
    except ValidationError:
        raise ValueError(_NO_ADDRESS) from None
    return f"{scheme.lower() or 'https://'}{host}{port}{_escaped(path)}{fragment and '#'}{_escaped(fragment)}"


def _escaped(text: str) -> str:
    """What is escaped already stays as it is."""
    return quote(re.sub(r"%(?![0-9A-Fa-f]{2})", "%25", text), safe="%/?:@!$&'()*+,;=")


def _agency_url(url: str) -> str:
    web_address(url)
    return url


TimeZone = Annotated[str | None, AfterValidator(_time_zone)]
AgencyName = Annotated[str, AfterValidator(_agency_name)]
AgencyUrl = Annotated[str, AfterValidator(_agency_url)]
