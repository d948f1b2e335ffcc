"""Where a bus can stop: sites along the links, and the kerbs of each station."""

from __future__ import annotations

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from scipy.spatial import KDTree

from feedergis.network.bus import BusNetwork
from feedergis.network.pieces import counting

SITE_SPACING_M = 20.0
JUNCTION_CLEARANCE_M = 15.0
KERB_REACH_M = 245.0
KERB_SLACK_M = 100.0
MINOR_KERB_HANDICAP_M = 60.0
KERBS_A_STATION = 12


def stop_sites(bus: BusNetwork) -> pd.DataFrame:
    """Points clear of junctions where boarding is possible: link, offset_m, x, y; sorted by link."""
    links = bus.links
    length = links.length_m.to_numpy()
    # An odd number puts one in the middle, which on a short block is the only place clear of both corners.
    count = (np.ceil(length / SITE_SPACING_M).astype(np.int64) | 1) * (links.boardable & ~links.roundabout)
    link, rank = counting(count.to_numpy())
    offset = (rank + 0.5) / count.to_numpy()[link] * length[link]
    xy = shapely.get_coordinates(shapely.line_interpolate_point(links.geometry.to_numpy()[link], offset))
    clear = KDTree(bus.junctions.reshape(-1, 2)).query(xy)[0] >= JUNCTION_CLEARANCE_M
    sites = pd.DataFrame({"link": link, "offset_m": offset, "x": xy[:, 0], "y": xy[:, 1]})
    return sites[clear].reset_index(drop=True)


def station_kerbs(bus: BusNetwork, sites: pd.DataFrame, stations: gpd.GeoDataFrame) -> pd.DataFrame:
    """The nearest site on each link near a station: station (a row number), site, link, distance_m, terminus.

    `terminus` marks those where a route may start: the closest few, main roads first.
    """
    xy, at = sites[["x", "y"]].to_numpy(), shapely.get_coordinates(stations.geometry)
    near = KDTree(xy).query_ball_point(at, KERB_REACH_M)
    station = np.repeat(np.arange(len(at)), [len(found) for found in near])
    site = np.concatenate([np.array(found, np.int64) for found in near])
    kerbs = pd.DataFrame({"station": station, "site": site, "link": sites.link.to_numpy()[site]})
    kerbs["distance_m"] = np.hypot(*(xy[site] - at[station]).T)
    kerbs["rank"] = kerbs.distance_m + MINOR_KERB_HANDICAP_M * ~bus.links.main.to_numpy()[kerbs.link]
    kerbs = kerbs.sort_values(["station", "rank", "site"]).drop_duplicates(["station", "link"])
    by_station = kerbs.groupby("station")["rank"]
    close = kerbs["rank"] <= by_station.transform("min") + KERB_SLACK_M
    kerbs["terminus"] = close & (by_station.cumcount() < KERBS_A_STATION)
    return kerbs.drop(columns="rank").reset_index(drop=True)
