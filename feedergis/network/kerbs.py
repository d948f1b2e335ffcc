"""Where a bus can stop: sites along the links, and the kerbs of each station."""

from __future__ import annotations

import numpy as np
import pandas as pd
import shapely
from scipy.spatial import KDTree

from feedergis.inputs.data import Inputs
from feedergis.network.bus import BusNetwork
from feedergis.network.pieces import counting
from feedergis.network.stops import BAY_REACH_M, SAME_STOP_M, heading_along
from feedergis.network.walk import Snapped, WalkNetwork

SITE_SPACING_M = 20.0
JUNCTION_CLEARANCE_M = 15.0
LAYOVER_CLEARANCE_M = 25.0
"""A bus that stands for minutes keeps further from a junction than one that only calls."""
SPARE_M = 0.5
"""Streets bend, so a site lies this much further along than its clearance."""
KERB_REACH_M = 245.0
KERB_SLACK_M = 100.0
MINOR_KERB_HANDICAP_M = 60.0
KERBS_A_STATION, QUICKEST_KERBS = 12, 2
AT_STATION_M = 120.0
"""A stop this near to a way into a station is at it."""
PASSAGE = "a bus stop that adjoins the station"
"""The source of an entrance that stands for a path which the map lacks."""
BAY, TODAYS_STOP, CLEAR, NEAR_JUNCTION, BY_ENTRANCE = range(5)


def stop_sites(bus: BusNetwork, stops: pd.DataFrame) -> pd.DataFrame:
    """Where boarding is possible: points clear of junctions, and after them today's `stops` in order.

    The columns are link, offset_m, x and y; kerb_x and kerb_y, where people stand; `stop`, a row of `stops` or -1;
    `direction`, as a stop has it; and that direction as a vector, east and north, which is 0 for both.
    """
    links = bus.links
    length = links.length_m.to_numpy()
    junctions = KDTree(bus.junctions.reshape(-1, 2))
    ends = [junctions.query(shapely.get_coordinates(shapely.get_point(links.geometry, end)))[0] for end in (0, -1)]
    free_m = np.maximum(JUNCTION_CLEARANCE_M + SPARE_M - np.array(ends), SITE_SPACING_M / 4)
    link, offset = _offsets(length * (links.boardable & ~links.roundabout).to_numpy(), free_m)
    xy = shapely.get_coordinates(shapely.line_interpolate_point(links.geometry.to_numpy()[link], offset))
    clear = junctions.query(xy)[0] >= JUNCTION_CLEARANCE_M
    sites = pd.DataFrame({"link": link, "offset_m": offset, "x": xy[:, 0], "y": xy[:, 1]})
    sites = sites.assign(kerb_x=sites.x, kerb_y=sites.y, direction=0, stop=-1)[clear]
    if len(stops):
        sites = pd.concat([sites, stops.assign(stop=stops.index)[sites.columns].astype(sites.dtypes)])
    sites, lines = sites.reset_index(drop=True).assign(east=0.0, north=0.0), links.geometry.to_numpy()
    sided = sites[sites.direction != 0]
    heading = heading_along(lines[sided.link], sided.offset_m.to_numpy())
    sites.loc[sided.index, ["east", "north"]] = heading * sided.direction.to_numpy()[:, None]
    return sites


def _offsets(length_m: np.ndarray, free_m: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The link and the metres along it of each site, in order. A link of no length has none.

    People come by the side streets, so there is a site as near to each end as a call may be, which is
    `free_m` from it, and one as near as a layover may be.
    """
    layover_m = LAYOVER_CLEARANCE_M + SPARE_M
    between_m = (length_m - 2 * layover_m).clip(0)
    # An even number of gaps puts one in the middle, which on a short block is the only place clear of both corners.
    gaps = 2 * np.ceil(between_m / SITE_SPACING_M / 2).astype(np.int64) * (between_m > SITE_SPACING_M)
    link, rank = counting((gaps + 1) * (length_m > 0))
    offset = length_m[link] / 2 + between_m[link] * (rank - gaps[link] / 2) / np.maximum(gaps[link], 1)
    roomy = np.flatnonzero(length_m > 2 * layover_m)
    link, offset = np.r_[link, roomy, roomy], np.r_[offset, free_m[0, roomy], (length_m - free_m[1])[roomy]]
    order = np.lexsort((offset, link))
    return link[order], offset[order]


def station_doors(inputs: Inputs) -> pd.DataFrame:
    """station (a row number), x, y and is_passage for every way in: its entrances, or else its own point."""
    stations, entrances = inputs.stations, inputs.entrances
    doors = pd.DataFrame(shapely.get_coordinates(stations.geometry), columns=["x", "y"]).reset_index(names="station")
    doors["is_passage"] = False
    if entrances is None:
        return doors
    listed = entrances.get_coordinates().assign(station=pd.Index(stations.station_id).get_indexer(entrances.station_id))
    listed["is_passage"] = entrances.source == PASSAGE
    return pd.concat([doors[~doors.station.isin(listed.station)], listed], ignore_index=True)


def snapped_doors(walk: WalkNetwork, doors: pd.DataFrame, stations: pd.DataFrame) -> Snapped:
    off_road = ~stations["mode"].isin(("bus", "brt")).to_numpy()[doors.station]
    return walk.snap_to_street(doors[["x", "y"]].to_numpy(), off_road)


def station_kerbs(
    bus: BusNetwork,
    sites: pd.DataFrame,
    stops: pd.DataFrame,
    inputs: Inputs,
    doors: pd.DataFrame,
    walk: WalkNetwork,
    use_today: bool,
) -> pd.DataFrame:
    """The best site on each link and side near a station: station, site, link, direction, distance_m, terminus, kind.

    The best has the shortest walk to a station, and `distance_m` is its straight line to a way in.
    `terminus` marks a few of the best `kind` that the station has: the closest,
    main roads first, and those of the shortest walk.
    The kinds are `BAY`, `TODAYS_STOP`, `CLEAR` of junctions, `NEAR_JUNCTION`, and `BY_ENTRANCE`,
    which is no bay and too far from the station's own point for a route to start.
    """
    xy, centres = sites[["x", "y"]].to_numpy(), shapely.get_coordinates(inputs.stations.geometry)
    near = KDTree(doors[["x", "y"]]).sparse_distance_matrix(KDTree(xy), 2 * KERB_REACH_M, output_type="ndarray")
    kerbs = pd.DataFrame({"station": doors.station.to_numpy()[near["i"]], "site": near["j"], "distance_m": near["v"]})
    kerbs = kerbs.sort_values("distance_m", kind="stable").drop_duplicates(["station", "site"])
    kerbs = kerbs.join(sites[["link", "direction", "stop"]], on="site")
    bay_of = stops.bay_of.reindex(kerbs.stop).to_numpy()
    kinds = {
        BAY: (bay_of == inputs.stations.station_id.to_numpy()[kerbs.station])
        & ~np.isin(bay_of, _cut_off(inputs, stops)),
        BY_ENTRANCE: np.hypot(*(xy[kerbs.site] - centres[kerbs.station]).T) > KERB_REACH_M,
        TODAYS_STOP: (kerbs.stop >= 0) & use_today,
        CLEAR: KDTree(bus.junctions.reshape(-1, 2)).query(xy[kerbs.site])[0] >= LAYOVER_CLEARANCE_M,
    }
    kerbs["kind"] = np.select(list(kinds.values()), list(kinds), NEAR_JUNCTION)
    kerbs = kerbs[(kerbs.kind != BY_ENTRANCE) | (kerbs.distance_m <= AT_STATION_M)]
    walk_m = walk.nearest(
        walk.snap_to_street(sites[["kerb_x", "kerb_y"]].to_numpy()[kerbs.site]),
        snapped_doors(walk, doors, inputs.stations),
    )[0]
    is_minor = ~bus.links.main.to_numpy()[kerbs.link] & (kerbs.kind != BAY)
    kerbs = kerbs.assign(rank=kerbs.distance_m + MINOR_KERB_HANDICAP_M * is_minor, walk_m=walk_m.round())
    kerbs = kerbs.sort_values(["station", "kind", "walk_m", "rank"]).drop_duplicates(["station", "link", "direction"])
    kerbs = kerbs.sort_values(["station", "kind", "rank", "site"])
    by_station = kerbs.groupby("station")
    close = (kerbs["rank"] <= by_station["rank"].transform("first") + KERB_SLACK_M) | (kerbs.kind == BAY)
    is_best = (kerbs.kind == by_station.kind.transform("first")) & (kerbs.kind != BY_ENTRANCE)
    # The nearest in a straight line may be across a railway, or round a long block.
    quickest = kerbs.walk_m.where(is_best).groupby(kerbs.station).rank(method="first") <= QUICKEST_KERBS
    kerbs["terminus"] = (close & is_best & (by_station.cumcount() < KERBS_A_STATION)) | quickest
    return kerbs.drop(columns=["rank", "walk_m", "stop"]).reset_index(drop=True)


def _cut_off(inputs: Inputs, stops: pd.DataFrame) -> list[str]:
    """The stations with bays that no street leads to. A lone kerb that is left cannot stand for a whole bus station."""
    if inputs.bus_stops is None or (reached := stops[stops.bay_of != ""]).empty:
        return []
    bays = inputs.bus_stops[inputs.bus_stops.bay_of != ""]
    return bays.bay_of[
        KDTree(reached[["x", "y"]]).query(bays.get_coordinates())[0] > BAY_REACH_M + SAME_STOP_M
    ].tolist()
