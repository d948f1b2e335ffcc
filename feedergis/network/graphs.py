"""The bus network for users of osmnx and networkx."""

from __future__ import annotations

import networkx as nx
import numpy as np
import pandas as pd
import shapely

from feedergis.network.bus import BusNetwork


def to_networkx(bus: BusNetwork, extra: pd.DataFrame) -> nx.MultiDiGraph:
    """An edge for each direction that a bus may drive, with the columns of `extra` (by link)."""
    arcs = bus.arcs.take(np.unique(2 * bus.arcs.link + bus.arcs.forward, return_index=True)[1])
    links = bus.links.join(extra).iloc[arcs.link]
    lines = np.where(arcs.forward, links.geometry, shapely.reverse(links.geometry.to_numpy()))
    edges = pd.DataFrame(links[["link_id", "name", "highway", "main", "boardable", *extra.columns]]).assign(
        osmid=links.way_id.to_numpy(),
        oneway=(links.forward != links.backward).to_numpy(),
        reversed=~arcs.forward,
        length=links.length_m.to_numpy(),
        travel_time=links.run_min.to_numpy() * 60,
        geometry=lines,
    )
    graph = nx.MultiDiGraph(crs=bus.links.crs, simplified=True)
    starts = shapely.get_coordinates(shapely.get_point(lines, 0)).tolist()
    graph.add_nodes_from((node, {"x": x, "y": y}) for node, (x, y) in zip(arcs.tail.tolist(), starts, strict=True))
    graph.add_edges_from(zip(arcs.tail.tolist(), arcs.head.tolist(), edges.to_dict("records"), strict=True))
    return graph
