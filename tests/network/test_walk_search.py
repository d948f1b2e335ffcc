import numpy as np
import pytest
from scipy.sparse import csgraph

from feedergis.network.walk import Snapped, WalkNetwork, undirected_graph


@pytest.mark.parametrize("seed", range(5))
def test_walks_are_those_that_scipy_finds_and_the_first_of_equal_targets_wins(seed):
    """Whole metres make many ties. Some edges are far longer than a round, and some nodes are cut off."""
    rng, count = np.random.default_rng(seed), 120
    a, b = rng.integers(0, count, (2, 170))
    graph = undirected_graph(a[a != b], b[a != b], rng.choice([1.0, 2, 20, 300], (a != b).sum()), count)
    walk = WalkNetwork(graph, None, None, None, None)
    places = Snapped(np.arange(count), rng.choice([0, 3, np.inf], count))
    targets = Snapped(rng.integers(0, count, 30), rng.choice([0, 1, 500, np.inf], 30))
    true = csgraph.dijkstra(graph)[:, targets.node] + places.step_m[:, None] + targets.step_m
    metres, nearest = walk.nearest(places, targets)
    assert metres.tolist() == true.min(axis=1).tolist()
    assert nearest.tolist() == np.where(np.isfinite(metres), true.argmin(axis=1), -1).tolist()
    assert walk.within(places, targets, 42).toarray() == pytest.approx(np.where(true <= 42, true.clip(1e-3), 0))
