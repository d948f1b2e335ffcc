"""Compiling on two cores, for the first design after installing.

numba compiles one kernel at a time, and only when it is called. So while the search is compiled, the process that will
draw the maps calls the kernels that come before and after it, on a town of one block. The command then finds them on
disk, and compiles any that it does not. The journey search takes far the longest, so a process begins on it at once.
"""

from __future__ import annotations

import contextlib
import gc
import importlib
from collections.abc import Iterator
from pathlib import Path

from feedergis.export.painter import painter_ready
from feedergis.kernels import ahead
from feedergis.kernels.cores import usable_cores
from feedergis.kernels.folders import cache_folder
from feedergis.kernels.sources import PACKAGE
from feedergis.rules.objectives import OBJECTIVES

BLOCK_M = 800


@contextlib.contextmanager
def helped(objective: str) -> Iterator[None]:
    """As `painter_ready`, for a command that designs routes."""
    is_ahead = OBJECTIVES[objective].most_minutes_saved and usable_cores() > 1 and _is_uncompiled("journey/anneal")
    first = _calling(f"{__name__}.rehearse", objective) if is_ahead or _is_uncompiled("packed/legs") else ""
    with contextlib.ExitStack() as stack:

        def when_idle() -> None:
            stack.enter_context(painter_ready(first))
            for module in ("folder", "timetables", "web.design"):
                importlib.import_module(f"feedergis.export.{module}")

        search = _calling("feedergis.solve.journey.signature.compile_search")
        stack.enter_context(ahead.compiling(search, when_idle) if is_ahead else painter_ready(first))
        yield


def _is_uncompiled(module: str) -> bool:
    """Of a module of the solvers. False too where kernels cannot be kept."""
    kept = cache_folder(PACKAGE / "solve" / f"{module}.py")
    return kept is not None and not any(Path(kept).iterdir())


def _calling(function: str, *arguments: str) -> str:
    module = function.rpartition(".")[0]
    return f"import gc; gc.set_threshold{gc.get_threshold()}; import {module}; {function}(*{arguments!r}); "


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
