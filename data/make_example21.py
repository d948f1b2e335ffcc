"""Make the invented example of 21 stops and 4 stations: python data/make_example21.py"""

from pathlib import Path

import numpy as np
import pandas as pd
from scipy.spatial import Delaunay

STATIONS = np.array([[0.0, 0.0], [4.0, 0.2], [3.8, 3.6], [0.2, 3.4]])
KM_A_MINUTE = 0.25
LONGEST_LINK_KM = 1.45


def example(seed: int) -> tuple[pd.DataFrame, pd.DataFrame, pd.DataFrame]:
    """Nodes, links and demand: stops on a shaken lattice, with a station at each corner."""
    rng = np.random.default_rng(seed)
    lattice = [(i, j) for j in range(5) for i in range(5) if not (i in (0, 4) and j in (0, 4))]
    xy = np.r_[STATIONS, np.array(lattice) * [1.0, 0.9] + rng.uniform(-0.22, 0.22, (21, 2))].round(2)
    ids = np.array([*"ABCD", *map(str, range(1, 22))])
    nodes = pd.DataFrame({"id": ids, "kind": ["station"] * 4 + ["stop"] * 21, "x": xy[:, 0], "y": xy[:, 1]})

    corners = Delaunay(xy).simplices
    a, b = np.unique(np.sort(np.r_[corners[:, :2], corners[:, 1:], corners[:, ::2]]), axis=0).T
    km = np.hypot(*(xy[a] - xy[b]).T)
    a, b, km = (column[km <= LONGEST_LINK_KM] for column in (a, b, km))
    links = pd.DataFrame({"from": ids[a], "to": ids[b], "length_km": km.round(2)})
    links["minutes"] = (km / KM_A_MINUTE * rng.uniform(1, 1.3, len(km))).round(1)
    links["td"], links["s_m"] = rng.integers(200, 2000, len(km)), rng.integers(100, 400, len(km))

    trips = rng.dirichlet(np.full(4, 2.0), len(km)) * links.td.to_numpy()[:, None]
    demand = links[["from", "to"]].merge(pd.DataFrame({"station": ids[:4]}), how="cross")
    return nodes, links, demand.assign(d=trips.round().astype(int).ravel())


if __name__ == "__main__":
    for name, table in zip(("nodes", "links", "demand"), example(0), strict=True):
        table.to_csv(Path(__file__).parent / "example21" / f"{name}.csv", index=False, lineterminator="\n")
