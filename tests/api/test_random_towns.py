"""On random streets, every route is closed, legal and within its limits, judged from the raw tags alone."""

import itertools

import numpy as np
import pytest
import shapely

import feedergis as fg

SIZE, BLOCK_M = 8, 220
QUICK_SEEDS = (0, 5, 7, 18, 22)
"""Between them, these have every objective and every coverage measure."""


def random_town(town, rng):
    """A shaken lattice of one-block ways. Gives the study's inputs, node positions, legal steps and bans."""
    number = np.arange(SIZE * SIZE).reshape(SIZE, SIZE) + 1
    xy = {int(n): np.array(at) * BLOCK_M + rng.uniform(-45, 45, 2) for at, n in np.ndenumerate(number)}
    blocks = np.r_[np.c_[number[:-1].ravel(), number[1:].ravel()], np.c_[number[:, :-1].ravel(), number[:, 1:].ravel()]]
    kinds = [
        ({}, "both", 0.56),
        ({"oneway": "yes"}, "forward", 0.14),
        ({"oneway": "-1"}, "backward", 0.08),
        ({"oneway": "yes", "oneway:bus": "no"}, "both", 0.04),
        ({"access": "private"}, "none", 0.05),
        ({"motor_vehicle": "no", "psv": "yes"}, "both", 0.04),
        ({"highway": "footway"}, "none", 0.05),
        ({"bridge": "yes"}, "both", 0.04),
    ]
    ways, steps = {}, {}
    for way, (a, b) in enumerate(blocks.tolist(), 1):
        tags, open_to, _ = kinds[rng.choice(len(kinds), p=[kind[2] for kind in kinds])]
        ways[way] = [a, b], {"highway": str(rng.choice(["secondary", "residential"]))} | tags
        steps |= dict.fromkeys(
            {"both": [(a, b), (b, a)], "forward": [(a, b)], "backward": [(b, a)], "none": []}[open_to], way
        )

    relations, banned = "", []
    for relation in range(40):
        path = list(list(steps)[rng.integers(len(steps))])
        for _ in range(1 + relation % 2):
            onward = [b for a, b in steps if a == path[-1] and b not in path]
            path += [int(rng.choice(onward))] if onward else []
        if len(path) > 2:
            first, *via, last = (steps[step] for step in itertools.pairwise(path))
            middle = f'type="way" ref="{via[0]}"' if via else f'type="node" ref="{path[1]}"'
            relations += (
                f'<relation id="{relation + 1}"><member type="way" ref="{first}" role="from"/>'
                f'<member {middle} role="via"/>'
                f'<member type="way" ref="{last}" role="to"/><tag k="type" v="restriction"/>'
                '<tag k="restriction" v="no_left_turn"/></relation>'
            )
            banned.append(tuple(path))
    side = (SIZE - 1) * BLOCK_M
    inputs = {
        "streets": town.osm(xy, ways, relations),
        "boundary": town.layer([shapely.box(0, 0, side, side)]),
        "stations": town.layer(shapely.points(rng.uniform(200, side - 200, (3, 2))), id=list("ABC")),
    }
    return inputs, xy, steps, banned


@pytest.mark.parametrize(
    "seed", [seed if seed in QUICK_SEEDS else pytest.param(seed, marks=pytest.mark.slow) for seed in range(24)]
)
def test_routes_are_closed_legal_and_within_limits(town, hasty, seed):
    rng = np.random.default_rng(seed)
    inputs, xy, steps, banned = random_town(town, rng)
    study = fg.Study(
        **inputs,
        objective=("balanced", "potential", "coverage")[seed % 3] if seed < 18 else "journey",
        max_buses=None if seed < 18 else 6,
        coverage_measure=("route", "stop", "walk")[seed // 3 % 3],
        solver="ga" if seed in (4, 9, 14) else "search",
        generations=300,
        max_routes=int(rng.integers(1, 5)),
        max_cycle_min=float(rng.integers(14, 35)),
        coverage_target=0.9,
        effort="quick",
        seed=seed,
    )
    result = fg.design(study)
    assert 1 <= len(result.routes) <= study.max_routes
    ids, places = np.array(list(xy)), np.array(list(xy.values()))
    for route in result.routes.itertuples():
        assert route.geometry.is_closed
        assert route.cycle_min <= study.max_cycle_min
        assert route.length_km == pytest.approx(route.geometry.length / 1000)
        apart = np.linalg.norm(np.array(town.xy(route.geometry))[:-1, None] - places, axis=2)
        passed = ids[apart.argmin(axis=1)[apart.min(axis=1) < 0.2]].tolist()
        lap = passed + passed[:3]
        assert set(itertools.pairwise(lap)) <= set(steps)
        straight = sum(np.hypot(*(xy[a] - xy[b])) for a, b in itertools.pairwise(lap[: len(passed) + 1]))
        assert straight == pytest.approx(route.geometry.length, rel=1e-3)
        assert all(a != c for a, c in zip(lap, lap[2:], strict=False))
        assert not {tuple(lap[i : i + n]) for i in range(len(passed)) for n in (3, 4)} & set(banned)

        stops = result.stops[result.stops.route_id == route.route_id]
        assert len(stops) >= 3
        assert np.diff([*stops.distance_m, route.geometry.length]).min() >= 200
        assert stops.distance(route.geometry).max() < 0.01
        station = result.stations.set_index("station_id").geometry[route.station_id]
        assert station.distance(shapely.Point(route.geometry.coords[0])) <= 250
    target = result.summary["target"]
    assert target["met"] == (result.summary["coverage"][study.coverage_measure]["after"]["area"] >= 0.9)
    assert (target["limited_by"] is None) == (target["met"] or study.objective == "potential")
