"""The time zone and the side of the road, from where the district lies."""

from __future__ import annotations

from importlib import resources

import pyproj

from feedergis.inputs.data import Inputs
from feedergis.study.settings import Study

LEFT_HAND_COUNTRIES = (
    "AG AI AU BB BD BM BN BS BT BW CC CK CX CY DM FJ FK GB GD GG GY HK ID IE IM IN JE JM JP KE KI KN KY LC "
    "LK LS MO MS MT MU MV MW MY MZ NA NF NP NR NU NZ PG PK PN SB SC SG SH SR SZ TC TH TK TL TO TT TV TZ UG "
    "VC VG VI WS ZA ZM ZW"
)


def timezone_of(inputs: Inputs) -> str:
    import tzfpy

    centre = inputs.boundary.representative_point()
    lon, lat = pyproj.Transformer.from_crs(inputs.crs, 4326, always_xy=True).transform(centre.x, centre.y)
    zone = str(tzfpy.get_tz(lon, lat) or "Etc/UTC")
    # North Vietnam keeps right but shares Thailand's zone. These lines pass through Laos, between the two.
    if zone == "Asia/Bangkok" and ((lon > 102 and lat > 18.5) or (lon > 105 and lat > 16.4)):
        return "Asia/Ho_Chi_Minh"
    return zone


def traffic_side(timezone: str, study: Study) -> str:
    if study.traffic_side:
        return study.traffic_side
    table = (resources.files("tzdata") / "zoneinfo" / "zone.tab").read_text(encoding="utf-8")
    rows = (line.split("\t") for line in table.splitlines() if not line.startswith("#"))
    country = next((row[0] for row in rows if row[2] == timezone), None)
    return "left" if country in LEFT_HAND_COUNTRIES.split() else "right"
