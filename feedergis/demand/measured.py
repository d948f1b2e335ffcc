"""Putting the analyst's measurements in place of the modelled values of the links that they cover."""

from __future__ import annotations

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from feedergis.demand.imputation import fill_blanks
from feedergis.errors import FeederError
from feedergis.inputs.limits import CELL_M

MATCH_M = 20.0
# L and d belong to a link and a station together, so one value for a link can only inform the others.
KEPT_AS = {"l_m": "table_l_m", "d": "table_d"}


def apply_link_table(
    table: gpd.GeoDataFrame,
    bus_links: gpd.GeoDataFrame,
    links: pd.DataFrame,
    modelled: pd.DataFrame,
    imputer: str = "drflls",
) -> tuple[pd.DataFrame, str]:
    """The links with the table's values, and a note. `modelled` helps to fill the table's blanks."""
    row = _row_of_each_link(table, bus_links)
    listed = np.flatnonzero(row >= 0)
    if not len(listed):
        raise FeederError(
            "link_table: none of its rows matches a bus street, by link_id or by line. "
            "Start from the links layer of a result for these same streets."
        )
    row = row[listed]
    helpers = modelled.iloc[listed].groupby(row).mean()
    measured = pd.DataFrame(table.iloc[helpers.index]).select_dtypes("number").dropna(axis=1, how="all")
    filled, flags = fill_blanks(measured.rename(columns=KEPT_AS), helpers, imputer)

    links = links.copy()
    for name in filled.columns:
        links.loc[listed, name] = filled[name].loc[row].to_numpy()
    links.loc[listed, "imputed"] = flags.loc[row].to_numpy()
    if "td" in filled:  # A line that spans several links shares its trips among them.
        metres = bus_links.length_m.to_numpy()[listed]
        links.loc[listed, "td"] *= metres / np.bincount(row, metres)[row]
    links["s_m"] = links.s_m.clip(lower=CELL_M / 2)
    how = " by our reconstruction of DRFLLS" if imputer == "drflls" else ""
    note = (
        f"The link table gives values for {len(listed):,} of {len(links):,} links; any others keep modelled ones. "
        f"{int(measured.isna().to_numpy().sum()):,} blanks were imputed{how}; "
        f"{len(table) - len(helpers):,} rows match no bus street."
    )
    return links, note


def _row_of_each_link(table: gpd.GeoDataFrame, bus_links: gpd.GeoDataFrame) -> np.ndarray:
    row = np.full(len(bus_links), -1)
    if "link_id" in table:
        rows = pd.Series(np.arange(len(table)), index=table.link_id)
        row = rows[~rows.index.duplicated()].reindex(bus_links.link_id, fill_value=-1).to_numpy(copy=True)
        # Where a link has been cut differently since the table was made, its line tells more than its id.
        row[np.abs(shapely.length(table.geometry.to_numpy()[row]) - bus_links.length_m.to_numpy()) > 1] = -1
    by_line = np.setdiff1d(np.flatnonzero(table.geometry.notna()), row)
    lines, drawn = bus_links.geometry.to_numpy(), table.geometry.to_numpy()[by_line]
    middles = shapely.line_interpolate_point(lines, 0.5, normalized=True)
    link, line = shapely.STRtree(drawn).query_nearest(middles, max_distance=MATCH_M, all_matches=False)
    # A side street that only touches the line runs away from it, or does not move along it.
    ends = np.column_stack([shapely.get_point(lines[link], end) for end in (0, -1)])
    moved = np.ptp(shapely.line_locate_point(drawn[line, None], ends), axis=1)
    along = shapely.dwithin(drawn[line, None], ends, 2 * MATCH_M).all(axis=1) & (
        moved >= 0.6 * shapely.length(lines[link])
    )
    fresh = along & (row[link] < 0)
    row[link[fresh]] = by_line[line[fresh]]
    return row
