import shapely

import feedergis as fg


def test_a_stop_is_named_after_a_street_that_crosses_and_not_one_alongside(town):
    ring = {1: (0, 0), 2: (500, 0), 3: (1500, 0), 4: (1500, 600), 5: (0, 600)}
    nodes = ring | {6: (0, -15), 7: (1500, -15), 8: (500, -300)}
    ways = {
        1: ([1, 2, 3], {"highway": "primary", "name": "Quay"}),
        2: ([3, 4, 5, 1], {"highway": "primary"}),
        3: ([1, 6, 7, 3], {"highway": "footway", "name": "Towpath"}),
        4: ([2, 8], {"highway": "footway", "name": "Mill Lane"}),
    }
    study = fg.Study(
        streets=town.osm(nodes, ways),
        boundary=town.layer([shapely.box(0, 0, 1500, 600)]),
        stations=town.layer([shapely.Point(700, 610)], id=["S"]),
        stop_spacing_m=100,
        min_stop_spacing_m=50,
    )
    route = town.layer([shapely.LineString([(700, 600), (0, 600), (0, 0), (1500, 0), (1500, 600), (700, 600)])])
    stops = fg.evaluate_routes(study, route).stops
    middle = town.layer([shapely.box(200, -5, 1300, 5)]).to_crs(stops.crs).geometry[0]
    assert set(stops.name[stops.within(middle)]) == {"Quay", "Quay / Mill Lane"}
