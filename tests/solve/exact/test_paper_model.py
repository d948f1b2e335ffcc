import itertools

import numpy as np
import pytest

import feedergis as fg
from feedergis.solve.exact.paper_model import Instance, as_problem, solve_model
from feedergis.solve.search.genetic import genetic
from feedergis.solve.search.solver import search


def tiny(seed):
    rng = np.random.default_rng(seed)
    stations = int(rng.integers(1, 4))
    nodes = stations + int(rng.integers(2, 5))
    pairs = [(i, j) for i in range(nodes) for j in range(nodes) if i != j and max(i, j) >= stations]
    extra = [pairs[i] for i in rng.permutation(len(pairs))[:11]]
    tail, head = np.array(sorted({(0, stations), (stations, 0), *extra})).T
    minutes = rng.integers(1, 6, len(tail)).astype(float)
    pd = rng.integers(0, 50, (len(tail), stations)).astype(float)
    return Instance(
        nodes,
        stations,
        tail,
        head,
        minutes,
        minutes / 4,
        pd,
        int(rng.integers(1, 4)),
        float(rng.integers(6, 25)),
    )


def labels_exist(instance, x):
    """(6), (7) and (9): some b has b_j = b_i + 1 on every arc used that ends at a stop."""
    used = [(i, j) for i, j, on in zip(instance.tail, instance.head, x.any(axis=1), strict=True) if on]
    stops = instance.nodes - instance.stations
    b = np.c_[
        np.zeros(((stops + 1) ** stops, instance.stations)),
        list(itertools.product(range(stops + 1), repeat=stops)),
    ]
    fits = np.ones(len(b), bool)
    for i, j in used:
        fits &= (j < instance.stations) | (b[:, j] - b[:, i] - 1 == 0)
    return fits.any()


def allowed_for(instance, s, x):
    """(2), (3) and (5), for each row of x."""
    nodes = np.arange(instance.nodes)
    balance = (instance.tail[:, None] == nodes).astype(int) - (instance.head[:, None] == nodes)
    foreign = (instance.head < instance.stations) & (instance.head != s)
    return (x @ foreign == 0) & ~(x @ balance).any(axis=-1) & (x @ instance.minutes <= instance.max_minutes)


def feasible(instance, x):
    each = all(allowed_for(instance, s, x[:, s]) for s in range(instance.stations))
    routes = x[instance.head < instance.stations].sum()
    return each and x.max() <= 1 and routes <= instance.max_routes and labels_exist(instance, x)


def brute_force(instance):
    arcs = len(instance.tail)
    every = (np.arange(2**arcs)[:, None] >> np.arange(arcs)) & 1
    options = [every[allowed_for(instance, s, every)] for s in range(instance.stations)]
    designs = sorted(map(np.column_stack, itertools.product(*options)), key=lambda x: -(x * instance.pd).sum())
    return next((x * instance.pd).sum() for x in designs if feasible(instance, x))


def as_x(instance, solution):
    x = np.zeros(instance.pd.shape, int)
    for route in solution.routes:
        np.add.at(x[:, route.station], route.arcs, 1)
    return x


@pytest.mark.parametrize("block", range(4))
@pytest.mark.slow
def test_exact_equals_enumeration_and_no_heuristic_exceeds_it(block, town, monkeypatch):
    monkeypatch.setattr("feedergis.solve.search.genetic.REPORTS", 1)  # The same generations, with no chart of them.
    earning = 0
    for seed in range(50 * block, 50 * block + 50):
        instance = tiny(seed)
        best, exact = brute_force(instance), solve_model(instance, time_limit_s=600)
        assert (instance.value(exact.routes), exact.facts["optimal"]) == (best, True), seed
        problem = as_problem(instance)
        searched, bred = search(problem, effort="quick"), genetic(problem, generations=50, parents=6)
        assert all(feasible(instance, as_x(instance, found)) for found in (exact, searched, bred)), seed
        assert instance.value(bred.routes) <= instance.value(searched.routes) == best, seed
        earning += best > 0
    assert earning > 40


@pytest.mark.slow
def test_search_reaches_the_proven_optimum_of_the_example():
    study = fg.Study(max_routes=3, max_cycle_min=27)
    exact, found = (fg.solve_tables(*fg.example_tables(), study.replace(solver=s)) for s in ("exact", "search"))
    assert exact.summary["solver"]["optimal"]
    assert found.summary["potential_demand"] == pytest.approx(exact.summary["solver"]["bound"])
    assert (len(found.nodes), found.nodes.is_station.sum()) == (25, 4)
