"""One station from the rows that describe it: its platforms, its entrances, and a row for each of its lines."""

from __future__ import annotations

import re
from collections.abc import Sequence

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from scipy.spatial import KDTree

from feedergis.inputs.clusters import components
from feedergis.inputs.formats.layers import made_unique
from feedergis.inputs.formats.numerals import name_key
from feedergis.inputs.formats.tables import Table
from feedergis.inputs.modes import MODE_WEIGHTS
from feedergis.inputs.notes import note, some
from feedergis.inputs.stations.names import PART, base_name

SAME_ID_M = 500
"""How far apart the rows of one station may be if they share its id and its name."""
PART_M = 300
"""The same for a shared name and mode, and for a platform or an entrance."""
SAME_PLACE_M = 100
"""The same for a shared id alone."""
_PART_AS_NAME = re.compile(rf"(?i)(?:{PART}) ?\w{{0,3}}")
_KIND_NAMES = ("type", "kind", "railway", "public_transport", "feature_type", "stop_type", "category", "fclass")


def roles(table: Table) -> pd.DataFrame:
    """parent (an id or "") and is_part, from GTFS's columns or from one that names a row's kind."""
    blank = pd.Series("", index=table.frame.index)
    parent, level = (
        table.text(name) if (name := table.find(n)) else blank for n in ("parent_station", "location_type")
    )
    is_part = level.isin(["2", "3", "4"]) | level.str.contains(f"(?i){PART}")
    for name in _KIND_NAMES:
        if column := table.find(name):
            is_part |= table.text(column).str.contains(rf"(?i)(?:^|[\W_])(?:{PART})s?$")
    return pd.DataFrame({"parent": parent, "is_part": is_part | parent.ne("")})


def merged(rows: gpd.GeoDataFrame, label: str, *, add_weights: bool) -> gpd.GeoDataFrame:
    """`rows` has station_id, name, is_named, mode, weight, parent and is_part. `other_ids` lists the ids that went.

    With `add_weights` the weights are counts, so the different ones of rows with different ids add up.
    """
    rows = grouped(rows)
    if rows["group"].duplicated().any():
        stations = _joined(rows, label, add_weights)
    else:
        sources, ids = [_source(label, [row]) for row in rows.index], list(zip(rows["station_id"]))
        stations = rows[["station_id", "name", "mode", "weight", "geometry"]].assign(source=sources, other_ids=ids)
    clashes = stations["station_id"][stations["station_id"].duplicated()]
    if not clashes.empty:
        note(f"{label}: different stations share an id ({some(clashes.unique())}), so repeats were numbered.")
    return stations.assign(station_id=made_unique(stations["station_id"])).reset_index(drop=True)


def grouped(rows: gpd.GeoDataFrame) -> gpd.GeoDataFrame:
    """The rows with a `group` number for each station, their `base` name, and is_part where the name shows it."""
    base = rows["name"].map({name: base_name(name) for name in rows["name"].unique()})
    is_part = rows["is_part"] | base.ne(rows["name"]) | rows["name"].map(_PART_AS_NAME.fullmatch).notna()
    rows = rows.assign(base=base, is_part=is_part)
    # A table by hour and day has thousands of rows at one point, which are too many to compare in pairs.
    facts = [rows[name] for name in ("name", "mode", "is_part", "parent")]
    facts += [rows["station_id"].mask(rows["is_named"], ""), rows.geometry.x, rows.geometry.y]
    alike = base.groupby([fact.to_numpy() for fact in facts], dropna=False).ngroup().to_numpy()
    first = np.unique(alike, return_index=True)[1][alike]
    distinct = np.unique(first)
    pairs = [np.c_[np.arange(len(rows)), first], _by_parent(rows), distinct[_by_nearness(rows.iloc[distinct])]]
    return rows.assign(group=components(len(rows), np.vstack(pairs)))


def _joined(rows: gpd.GeoDataFrame, label: str, add_weights: bool) -> gpd.GeoDataFrame:
    rows = rows.assign(x=rows.geometry.x, y=rows.geometry.y)
    groups = rows.groupby("group")
    # A station's own row leads it, and of several the heaviest mode does.
    ranked = rows.assign(rank=-rows["mode"].map(MODE_WEIGHTS).astype(float).fillna(0))
    first = ranked.sort_values(["is_part", "rank"], kind="stable").drop_duplicates("group")
    first = first.set_index("group", drop=False).loc[rows["group"].unique()]
    only_parts = first["is_part"] & groups.size().gt(1)[first.index]
    centres = groups[["x", "y"]].mean().loc[first.index]
    xy = centres.where(only_parts, first[["x", "y"]], axis=0)
    weights = groups["weight"].max()
    if add_weights:
        counted = rows[rows["is_part"].eq(groups["is_part"].transform("all"))]
        by_id = counted.groupby(["group", "station_id"], as_index=False)["weight"].max()
        weights = by_id.drop_duplicates(["group", "weight"]).groupby("group")["weight"].sum()
    columns = {
        "station_id": first["station_id"].mask(first["is_part"] & first["parent"].ne(""), first["parent"]),
        "name": first["name"].mask(only_parts, first["base"]),
        "mode": first["mode"],
        "weight": weights[first.index],
        "source": [_source(label, groups.groups[group]) for group in first.index],
        "other_ids": groups["station_id"].agg(tuple)[first.index],
    }
    return gpd.GeoDataFrame(columns, geometry=gpd.points_from_xy(xy["x"], xy["y"]), crs=rows.crs)


def _source(label: str, rows: Sequence[int]) -> str:
    return f"{label}, row{'s' * (len(rows) > 1)} {some(rows, 5)}"


def _by_parent(rows: pd.DataFrame) -> np.ndarray:
    """Each row with its parent, or with the first of its siblings if the file leaves the parent out."""
    leader: dict[str, int] = {}
    for column in ("station_id", "parent"):
        for row, name in enumerate(rows[column]):
            leader.setdefault(name, row)
    return np.array([(row, leader[name]) for row, name in enumerate(rows["parent"]) if name], int).reshape(-1, 2)


def _by_nearness(rows: pd.DataFrame) -> np.ndarray:
    xy = shapely.get_coordinates(rows.geometry)
    placed = np.flatnonzero(np.isfinite(xy).all(axis=1) & rows["parent"].eq("").to_numpy())
    pairs = placed[KDTree(xy[placed]).query_pairs(SAME_ID_M, output_type="ndarray")]
    if not len(pairs):
        return pairs
    a, b = pairs.T
    metres = np.hypot(*(xy[a] - xy[b]).T)
    ids, modes, is_part, is_named = (rows[name].to_numpy() for name in ("station_id", "mode", "is_part", "is_named"))
    names = rows["base"].map(name_key).to_numpy()
    same_name = is_named[a] & is_named[b] & (names[a] == names[b])
    # A new Shapefile's Id is 0 in every row.
    is_id = ~np.isin(ids, ["0", "-1"]) & (len(set(ids)) > 1)
    agree = same_name | (~(is_named[a] & is_named[b]) & is_id[a])
    same = (ids[a] == ids[b]) & (agree | ((metres <= SAME_PLACE_M) & (is_id[a] | ~is_named[a])))
    same |= same_name & (metres <= PART_M) & ((modes[a] == modes[b]) | is_part[a] | is_part[b])

    # A part that no name or id ties to a station joins the nearest one, or else the parts beside it.
    to_whole = is_part[a] != is_part[b]
    part = np.where(is_part[a], a, b)
    names_its_station = rows["base"].ne(rows["name"]).to_numpy()
    reach = np.where(names_its_station[part], SAME_PLACE_M, PART_M)
    free = to_whole & (metres <= reach) & ~np.isin(part, part[same & to_whole])
    order = np.flatnonzero(free)[np.argsort(metres[free], kind="stable")]
    same[order[np.unique(part[order], return_index=True)[1]]] = True
    tied = np.isin(pairs, part[same & to_whole])
    both_parts = is_part[a] & is_part[b]
    same |= both_parts & ~tied.any(axis=1) & (metres <= SAME_PLACE_M)
    # Two stations may each have an "Exit A".
    return pairs[same & ~(both_parts & tied.all(axis=1))]
