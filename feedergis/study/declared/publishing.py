"""What the written feed and pages need of the study, checked before the search and not after it."""

from __future__ import annotations

import difflib
import os
import re
from importlib import resources
from pathlib import Path
from typing import Annotated, Any
from urllib.parse import quote

from pydantic import AfterValidator, AnyUrl, BeforeValidator, ValidationError

LANGUAGES = {"en": "English", "es": "Spanish", "fa": "Persian", "pt": "Portuguese"}
CATALOGUES = Path(__file__).parents[2] / "export" / "languages"
TEMPLATE = CATALOGUES / "template.pot"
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


def _language(value: Any) -> str | Path:
    """A code such as pt or pt_BR, where the region chooses how numbers are written; or the path of a catalogue."""
    if isinstance(value, str | os.PathLike) and os.fspath(value).lower().endswith(".po"):
        return Path(value).expanduser()
    base, _, region = str(value).strip().lower().replace("-", "_").partition("_")
    base = next((code for code, name in LANGUAGES.items() if name.lower() == base), base)
    if base not in LANGUAGES:
        raise ValueError(
            f"it should be {', '.join(LANGUAGES)} or the path of a .po file. For another language, translate a copy "
            f"of {TEMPLATE}"
        )
    if not region:
        return base
    from babel import localedata

    if not (region.isalnum() and localedata.exists(code := f"{base}_{region.upper()}")):
        raise ValueError(f"no way to write numbers is known for that region. Write {base} alone")
    return code


def _currency(name: str | None) -> str | None:
    return " ".join((name or "").split()) or None


Currency = Annotated[str | None, AfterValidator(_currency)]
LanguageOrFile = Annotated[str | Path, BeforeValidator(_language)]
TimeZone = Annotated[str | None, AfterValidator(_time_zone)]
AgencyName = Annotated[str, AfterValidator(_agency_name)]
AgencyUrl = Annotated[str, AfterValidator(_agency_url)]
