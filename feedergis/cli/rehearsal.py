"""Compiling on two cores, for the first design after installing.

numba compiles one kernel at a time, and only when it is called. So while the command reads its district and
compiles the search, the second process calls the kernels that come before and after the search, on a town of one
block. The command then finds them on disk, and compiles any that it does not.
"""

from __future__ import annotations

import gc
from pathlib import Path

from feedergis.kernels.folders import cache_folder
from feedergis.kernels.sources import PACKAGE

BLOCK_M = 800


def rehearsal(objective: str) -> str:
    """Python that calls `rehearse`; or none, if a search has run before or kernels cannot be kept."""
    kept = cache_folder(PACKAGE / "solve" / "packed" / "legs.py")
    if kept is None or any(Path(kept).iterdir()):
        return ""
    return f"import gc, {__name__}; gc.set_threshold{gc.get_threshold()}; {__name__}.rehearse({objective!r}); "


def rehearse(objective: str) -> None:
    """Pack the town's streets for a search, and place the stops of a route round it. No district is cached."""
    import geopandas as gpd
    import numpy as np
    import shapely
    from scipy import sparse

    from feedergis.demand.district import build_district
    from feedergis.evaluate.assess import Assessment
    from feedergis.evaluate.drawn.loops import drawn_loops
    from feedergis.formulate.graph import solver_graph
    from feedergis.inputs.load import load_inputs
    from feedergis.inputs.routes.read import read_routes
    from feedergis.network.build import build_network
    from feedergis.network.walk import walk_network
    from feedergis.solve.packed.legs import leg_table
    from feedergis.solve.packed.masks import leg_masks
    from feedergis.study.settings import Study

    def layer(shape: shapely.Geometry, **columns: str) -> gpd.GeoDataFrame:
        return gpd.GeoDataFrame([columns], geometry=gpd.GeoSeries([shape]).translate(500_000, 1_000_000), crs=32632)

    block = shapely.box(0, 0, BLOCK_M, BLOCK_M)
    ring = layer(shapely.LineString(block.exterior), highway="primary")
    station = layer(shapely.Point(BLOCK_M / 2, 10), id="S")
    study = Study(boundary=layer(block), streets=ring, stations=station, population=10_000, objective=objective)
    inputs = load_inputs(study)
    # The search's kernels are needed soonest, so they do not wait for the demand's.
    network = build_network(inputs, study, walk_network(inputs.streets))
    legs = leg_table(solver_graph(network, inputs.boundary, study))
    leg_masks(legs, sparse.csr_array(np.ones((len(network.bus.links), 1), bool)), np.ones(1, bool))
    district = build_district(inputs, study)
    loops, _ = drawn_loops(district, read_routes(ring, study, inputs.crs), "the block", study)
    Assessment(district, loops, study).stops  # noqa: B018
