"""Daily trips from zone to zone or from zone to station, in long or matrix form."""

from __future__ import annotations

import re
from dataclasses import replace

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from feedergis.errors import FeederError
from feedergis.inputs.amounts.columns import ROW_NUMBER, named_like, names_a_count, note_if_no_count
from feedergis.inputs.amounts.repeats import note_added, rows_to_add
from feedergis.inputs.area import Area
from feedergis.inputs.data import Trips
from feedergis.inputs.formats.layers import POINTS, POLYGONS, read_input
from feedergis.inputs.formats.numerals import name_key
from feedergis.inputs.formats.spreadsheets import TOTALS
from feedergis.inputs.formats.tables import Table, read_table
from feedergis.inputs.matrices import lookup, match, origin_column, stacked, without_prefix
from feedergis.inputs.notes import note, some
from feedergis.study.settings import Study

ZONE_NAMES = ("zone_id", "zone", "taz", "taz_id", "zona", "id", "code")
ORIGIN_NAMES: tuple[str, ...] = (
    "origin",
    "origin_id",
    "origin_zone",
    "from",
    "from_zone",
    "from_id",
    "o",
    "orig",
    "o_zone",
)
ORIGIN_NAMES += ("origem", "origen", "zone_id", "zone", "مبدا")
DESTINATION_NAMES: tuple[str, ...] = (
    "destination",
    "destination_id",
    "destination_zone",
    "to",
    "to_zone",
    "to_id",
    "d",
    "dest",
)
DESTINATION_NAMES += ("d_zone", "destino", "station_id", "station", "مقصد")
TRIP_NAMES = (
    "trips",
    "daily_trips",
    "total_trips",
    "demand",
    "flow",
    "volume",
    "count",
    "passengers",
    "viagens",
    "viajes",
    "سفر",
)
FEWEST_PAIRS, LIKE_DISTANCE = 10, 0.7
"""Values of this many pairs whose rank correlation with distance is above this are doubted: trips fall with it."""


def read_trips(study: Study, area: Area, stations: gpd.GeoDataFrame) -> Trips | None:
    to_stations = study.station_trips is not None
    if to_stations and study.od is not None:
        raise FeederError("Both od and station_trips are set. Keep the one that should decide the demand.")
    source = study.station_trips if to_stations else study.od
    if source is None:
        return None
    zones = _zones(study, area)
    origins = lookup(zones["zone_id"], zones["zone_id"])
    destinations = origins
    if to_stations:
        ids = stations["station_id"]
        parts = stations.assign(part=stations.get("other_ids", ids)).explode("part", ignore_index=True)
        destinations = lookup(stations["name"], ids) | lookup(parts["part"], parts["station_id"]) | lookup(ids, ids)
    if isinstance(source, pd.DataFrame) and match(source.columns.to_series(), destinations).notna().iloc[:1].any():
        source = source.rename_axis(index="origin")
    expect = study.od_columns + ORIGIN_NAMES + DESTINATION_NAMES + TRIP_NAMES
    table = read_table(source, study, sheet=study.od_layer, expect=expect, setting="od_layer")
    far = set(zones["zone_id"][~area.reaches(zones.geometry)])
    rows = _long_form(table.where(study.od_where, "od_where"), origins, destinations, far, study)
    matched = rows.assign(origin=match(rows["origin"], origins), destination=match(rows["destination"], destinations))
    lost = matched.isna()
    unmatched = tuple(pd.concat([rows[end][lost[end]] for end in ("origin", "destination")]).unique())
    kept, lost_trips = matched.dropna(), float(rows["trips"][lost.any(axis=1)].sum())
    known = "od_zones and the stations in reach" if to_stations else "od_zones"
    if kept.empty:
        raise table.error(
            f"none of its trips matches {known}: it has ids such as {some(unmatched, 4)}, and the zones "
            f"{some(zones['zone_id'], 4)}. Set od_zone_column to the column with the same ids."
        )
    if unmatched:
        note(
            f"{table.label}: {lost_trips:,.0f} trips ({lost_trips / rows['trips'].sum():.1%}) were left out "
            f"because their ids are not among {known}: {some(name or 'blank' for name in unmatched)}."
        )
    kept = kept.astype({"origin": str, "destination": str}).groupby(["origin", "destination"], as_index=False).sum()
    ends = stations.set_index("station_id") if to_stations else zones.set_index("zone_id")
    _note_if_like_distances(table, kept, zones.set_index("zone_id").centroid, ends.centroid)
    return Trips(zones, kept, to_stations, lost_trips, unmatched)


def _zones(study: Study, area: Area) -> gpd.GeoDataFrame:
    if study.od_zones is None:
        raise FeederError("A table of trips needs its zones. Set od_zones to a layer of polygons or points.")
    table = read_input(study, "od_zones", area, kinds=(POINTS, POLYGONS))
    names = (study.od_zone_column,) if study.od_zone_column else ZONE_NAMES
    ids = table.text(table.require(*names, cure="Set od_zone_column to the one with the zone ids."))
    if not area.reaches(table.frame.geometry).any():
        raise area.missed(table.label, "zones", table.frame.total_bounds, area.crs)
    zones = gpd.GeoDataFrame({"zone_id": ids}, geometry=table.frame.geometry)[ids.ne("")]
    # An island is often a row of its own.
    return (
        zones.dissolve("zone_id", as_index=False, sort=False)
        if ids.duplicated().any()
        else zones.reset_index(drop=True)
    )


def _long_form(
    table: Table, origins: dict[str, str], destinations: dict[str, str], far: set[str], study: Study
) -> pd.DataFrame:
    """origin, destination and trips above zero, with each trip once and without the totals that a spreadsheet adds."""
    if ends := _long_columns(table, destinations, study.od_columns):
        origin, destination, trips = ends
    else:
        table = _matrix(table, origins, destinations, far)
        origin, destination, trips = "origin", "destination", "trips"
    rows = pd.DataFrame({"origin": table.text(origin), "destination": table.text(destination)})
    totals = [name for name in pd.unique(rows.to_numpy().ravel()) if name_key(name) in TOTALS]
    rows["trips"] = table.numbers(trips)
    if ends and (blanks := rows["trips"].isna().sum()):
        note(f"{table.label}: {blanks:,} rows have no {trips} and count as none.")
    rows = rows[~rows.isin(totals).any(axis=1)]
    table = table.rows(table.frame.index.isin(rows.index))
    pair, values = rows.groupby(["origin", "destination"]).ngroup(), rows["trips"].fillna(0).rename(trips)
    keep = rows_to_add(table, pair, values, study.od_where, "od_where") & values.gt(0)
    if not keep.any():
        raise table.error("it has no trips above zero. Check that it is the right table.")
    note_added(table.rows(keep), pair[keep], values[keep], study.od_where, "od_where", "an origin and destination")
    _note_if_like_shares(table, rows[keep])
    month = table.find("year_month", "month")
    if month and not (table.find("date", "day") or re.search("(?i)da(y|ily)|av(g|erage)|mean", trips)):
        note(
            f"{table.label}: it has a column {month}, and its {trips} were read as those of one day. If they are "
            "the sum of a whole month, divide them by the days that were counted."
        )
    return rows[keep]


def _long_columns(table: Table, destinations: dict[str, str], named: tuple[str, ...]) -> tuple[str, str, str] | None:
    """The columns of the origin, the destination and the trips, or None for a matrix."""
    if named:
        if len(named) != 3:
            raise FeederError("od_columns needs three names: of the origin, the destination and the trips.")
        start, end, trips = (table.require(name, cure="Use those in od_columns.") for name in named)
        note_if_no_count(table, trips, "daily trips", "od_columns", daily=True)
        return start, end, trips
    is_destination = match(table.frame.columns.to_series(), destinations).notna().to_numpy()
    # In a matrix of lettered zones, the columns O and D are zones like any other.
    labels = table if table.find(*TRIP_NAMES) else replace(table, frame=table.frame.loc[:, ~is_destination])
    origin, destination = labels.find(*ORIGIN_NAMES), labels.find(*DESTINATION_NAMES)
    if not (origin and destination):
        return None
    rest = [
        name for name in table.frame if name not in (origin, destination) and not ROW_NUMBER.fullmatch(name.lower())
    ]
    trips = table.require(*TRIP_NAMES, *(rest if len(rest) == 1 else ()), cure="Name the three in od_columns.")
    if like := named_like(trips):
        raise table.error(
            f"its column {trips} is named like {like}, not like trips. Give a table of daily trips or, if it is one, "
            f"set od_columns to {origin},{destination},{trips}."
        )
    if not (table.find(*TRIP_NAMES) or names_a_count(trips)):
        note(f"{table.label}: its column {trips} was read as daily trips.")
    note_if_no_count(table, trips, "daily trips", "od_columns", daily=True)
    return origin, destination, trips


def _matrix(table: Table, origins: dict[str, str], destinations: dict[str, str], far: set[str]) -> Table:
    table = without_prefix(table, destinations)
    is_destination = match(table.frame.columns.to_series(), destinations).notna()
    if is_destination.all() or not is_destination.any():
        raise table.error(
            f"its header ({some(table.frame.columns, 5)}) has neither origin, destination and trips, nor a matrix's "
            "column of origins and ids of destinations. Name the three in od_columns, or check od_zone_column."
        )
    labels = replace(table, frame=table.frame.loc[:, ~is_destination.to_numpy()])
    origin = origin_column(table, labels.find(*ORIGIN_NAMES, *ZONE_NAMES[:-2]), origins, destinations)
    # A matrix has no column to say what it holds, but its own name may.
    if like := named_like(table.label.partition(" in ")[0]):
        note(f"{table.label}: it is named like {like}, but was read as daily trips. Check that it is the right table.")
    return stacked(table, origin, destinations, match(table.text(origin), origins).isin(far))


def _note_if_like_shares(table: Table, rows: pd.DataFrame) -> None:
    sums = rows.groupby("origin")["trips"].sum()
    for whole in (1, 100):
        by_origin = len(rows) > len(sums) > 1 and np.allclose(sums, whole, rtol=0.015)
        if by_origin or (np.isclose(sums.sum(), whole, rtol=0.005) and (rows["trips"] % 1).any()):
            note(
                f"{table.label}: its values add up to {whole}{' for each origin' if by_origin else ''}, like shares, "
                "but were read as daily trips. If they are shares, multiply them by the number of trips."
            )


def _note_if_like_distances(table: Table, trips: pd.DataFrame, origins: gpd.GeoSeries, ends: gpd.GeoSeries) -> None:
    metres = shapely.distance(origins[trips["origin"]].to_numpy(), ends[trips["destination"]].to_numpy())
    ranks = pd.DataFrame({"metres": metres.round(-1), "trips": trips["trips"]}).rank()
    if len(trips) >= FEWEST_PAIRS and ranks.corr().iloc[0, 1] > LIKE_DISTANCE:
        note(
            f"{table.label}: its values grow with the distance between the zones, as travel times and costs do, but "
            "were read as daily trips. Check that it is the right table."
        )
