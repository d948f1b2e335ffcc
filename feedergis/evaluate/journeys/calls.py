"""The one table of calls that journeys are chosen from: the buses that run already, and the routes."""

from __future__ import annotations

from collections.abc import Sequence

import geopandas as gpd
import numpy as np
import pandas as pd

from feedergis.demand.district import District
from feedergis.evaluate.loops import Loop

CALL_COLUMNS = ["line", "kind", "pattern", "route_id", "stop_id", "name"]
CALL_COLUMNS += ["minute", "headway_min", "x", "y", "boards", "alights"]
"""`gtfs.lines` describes the kinds and patterns. The lines of kind `pattern` count each bus once."""


def existing_calls(district: District) -> pd.DataFrame:
    """The calls of the buses that run already. They have no stop_id."""
    lines = district.inputs.existing_lines
    if lines is None:
        return pd.DataFrame(columns=CALL_COLUMNS)
    plain = {"kind": lines.get("kind", "pattern"), "pattern": lines.get("pattern", lines.line)}
    return pd.DataFrame(lines).assign(**plain, stop_id=None, x=lines.geometry.x, y=lines.geometry.y)[CALL_COLUMNS]


def joined(existing: pd.DataFrame, own: pd.DataFrame) -> pd.DataFrame:
    """The one table of calls: the existing ones, then those of the routes, whose lines are numbered below 0."""
    own = own.drop_duplicates("row")[CALL_COLUMNS]
    return pd.concat([table for table in (existing, own) if len(table)] or [own], ignore_index=True)


def own_calls(routes: pd.DataFrame, stops: gpd.GeoDataFrame, loops: Sequence[Loop]) -> pd.DataFrame:
    """The routes' calls, numbered by `row`. A call that several routes make is listed for each, the likeliest first,
    with the number of its `route`, that route's `share` of the buses, and the place of its `stop` in `stops`.

    A route is one line that ends with a second call at its first stop, unless its loop has a timetable's lines.
    """
    routes, given = routes.set_index("route_id"), {loop.route_id: loop for loop in loops}
    own = pd.DataFrame(stops).assign(x=stops.geometry.x, y=stops.geometry.y, boards=True, alights=True)
    own = own.reset_index(drop=True).assign(stop=np.arange(len(own)), call=np.arange(len(own)))
    timed = {}
    for route_id, rows in own.groupby("route_id").indices.items():
        rules, lines = (getattr(given.get(route_id), name, None) for name in ("rules", "lines"))
        if rules is not None:
            own.loc[_at(own, rows, rules), ["boards", "alights"]] = rules[["boards", "alights"]].to_numpy(bool)
        if lines is not None:
            at = _at(own, rows, lines)
            named = {name: own[name].to_numpy()[at] for name in ("route_id", "stop_id", "stop")}
            numbers = {name: -1 - len(routes) - lines[name] for name in ("line", "pattern")}
            timed[route_id] = lines.assign(**numbers, **named)
    own = own[~own.route_id.isin(list(timed))]
    closing = own.drop_duplicates("route_id")
    own = pd.concat([own, closing.assign(minute=closing.route_id.map(routes.cycle_min), call=len(stops))])
    own["line"], own["headway_min"] = -1 - routes.index.get_indexer(own.route_id), own.route_id.map(routes.headway_min)
    tables = [own.assign(kind="pattern", pattern=own.line, share=1.0), *timed.values()]
    columns = [*CALL_COLUMNS, "call", "stop", "share"]
    own = pd.concat([table[columns] for table in [table for table in tables if len(table)] or tables[:1]])
    own = own.sort_values(["line", "call", "share"], ascending=[False, True, False], ignore_index=True)
    own["row"] = (~own.duplicated(["line", "call"])).cumsum() - 1
    own["share"] /= own.groupby("row").share.transform("sum")
    return own.assign(route=routes.index.get_indexer(own.route_id))


def _at(stops: pd.DataFrame, rows: np.ndarray, placed: pd.DataFrame) -> np.ndarray:
    """Which of a route's `rows` of stops lies at each position_m."""
    return rows[np.abs(stops.distance_m.to_numpy()[rows] - placed.position_m.to_numpy()[:, None]).argmin(axis=1)]
