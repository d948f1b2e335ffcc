"""A small design made by hand, with names that break careless exporters; and an evaluated one, with journeys."""

import copy
import dataclasses
import shutil

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely

import feedergis as fg
from feedergis.evaluate.design import FORMAT_VERSION, Design
from feedergis.export.folder import write_design
from feedergis.study.settings import Study
from tests.towns import Town

CRS, ORIGIN = "EPSG:32639", (530_000, 3_950_000)
HOSTILE = "</script><img src=x onerror=\"alert(1)\">`${x}` {{7*7}} {% raw %} \\n '$a^$' &amp;"
PERSIAN = "میدان آزادی"
FORMULA = "=1+1"
BROWSER_FLAGS = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]


def layer(shapes, **columns):
    """Shapes are in metres from the district's south-west corner."""
    placed = gpd.GeoSeries(list(shapes), crs=CRS).translate(*ORIGIN)
    return gpd.GeoDataFrame(columns, geometry=placed)


def routes_and_stops():
    """An anticlockwise rectangle, and a figure of eight that shares its first 400 m."""
    box = shapely.LineString([(100, 100), (500, 100), (900, 100), (900, 400), (100, 400), (100, 100)])
    eight = shapely.LineString(
        [(100, 100), (500, 100), (500, 700), (700, 700), (700, 550), (0, 550), (0, 100), (100, 100)]
    )
    routes = layer(
        [box, eight],
        route_id=["R1", FORMULA],
        station_id="S1",
        station_name=HOSTILE,
        length_km=[2.2, 2.6],
        minor_km=[0.0, 0.4],
        cycle_min=[11.0, 13.0],
        stops=3,
        pd=[1200.5, 800.25],
        layover_min=3.0,
        headway_min=10.0,
        buses=2,
        daily_trips=12,
        daily_vehicle_km=[26.4, 31.2],
        daily_vehicle_h=4.0,
        daily_cost=[146.4, 151.2],
        people_served=[3100.0, 1900.0],
        ride_to_station_min=4.0,
        ride_from_station_min=5.0,
        door_to_station_min=12.0,
        walk_to_station_min=[14.0, np.nan],
        peak_load=np.nan,
        peak_load_share=np.nan,
    )
    metres = np.array([0.0, 600, 1500, 0, 800, 1800])
    stops = layer(
        shapely.line_interpolate_point([box] * 3 + [eight] * 3, metres),
        stop_id=[f"{route}-0{n}" for route in routes.route_id for n in (1, 2, 3)],
        route_id=routes.route_id.repeat(3).tolist(),
        sequence=[1, 2, 3] * 2,
        name=[HOSTILE, PERSIAN, "@Market", HOSTILE, "Mill, Upper", "-Quay"],
        station_id=["S1", None, None] * 2,
        distance_m=metres,
        minute=metres / 200,
    )
    return routes, stops


def summary_of(shares):
    return {
        "format_version": FORMAT_VERSION,
        "route_count": 2,
        "stop_count": 6,
        "total_km": 4.8,
        "minor_km": 0.4,
        "bus_min": 24.0,
        "buses": 4,
        "daily_cost": 297.6,
        "potential_demand": 2000.75,
        "g_shares": {"1": 0.25, "2": 0.0, "3": 0.75},
        "area_km2": 0.8,
        "population": 3240.0,
        "coverage_measure": "route",
        "coverage": shares,
        "target": {"share": 0.98, "reached": 0.9, "met": False, "limited_by": "max_routes"},
        "trips": None,
        "journeys": None,
        "timezone": "Asia/Tehran",
        "traffic_side": "right",
        "streets_from_osm": True,
        "settings": Study(title=HOSTILE, first_bus_h=23, service_h=2).to_dict(),
        "notes": [f"Mind {HOSTILE}"],
        "bound": None,
    }


@pytest.fixture(scope="session")
def design():
    """1,000 m by 800 m. Each measure covers a strip from the west edge; the cells hold 1 to 80 people."""
    routes, stops = routes_and_stops()
    x, y = (axis.ravel() for axis in np.meshgrid(np.arange(10) * 100.0, np.arange(8) * 100.0))
    reach = {("route", "before"): 200, ("route", "after"): 900, ("stop", "before"): 200}
    reach |= {("stop", "after"): 800, ("walk", "before"): 100, ("walk", "after"): 600}
    shares = {measure: {} for measure, _ in reach}
    for (measure, stage), metres in reach.items():
        shares[measure][stage] = {"area": metres / 1000, "people": metres / 1000}
    equity = {f"{measure}_{stage}": [metres / 2000] for (measure, stage), metres in reach.items()}
    streets = [shapely.LineString([(0, north), (1000, north)]) for north in (100, 400, 700)]
    return Design(
        boundary=layer([shapely.box(0, 0, 1000, 800)], area_km2=[0.8]),
        stations=layer(
            shapely.points([(80, 60), (820, 620)]),
            station_id=["S1", "S2"],
            name=[HOSTILE, PERSIAN],
            terminus=[True, False],
        ),
        routes=routes,
        stops=stops,
        links=layer(
            streets, main=[True, True, False], boardable=True, oneway=[True, False, False], pd=[900.0, 50, 0]
        ).assign(route_id=["R1", "R1", None]),
        grid=layer(
            shapely.box(x, y, x + 100, y + 100),
            area_m2=1e4,
            people=np.arange(1.0, 81),
            trips=np.arange(1.0, 81) / 2,
            walk_before_m=np.r_[np.nan, (x + y)[1:]],
            walk_after_m=np.r_[np.nan, x[1:] / 2],
            covered_share=(x < 900) * 1.0,
            covered=x < 900,
        ),
        coverage=layer(
            [shapely.MultiPolygon([shapely.box(0, 0, metres, 800)]) for metres in reach.values()],
            measure=[measure for measure, _ in reach],
            stage=[stage for _, stage in reach],
        ),
        gaps=layer([shapely.box(900, 0, 1000, 800)], rank=[1], area_km2=[0.08], people=[360.0]),
        streets=layer(streets, name=[PERSIAN, "", HOSTILE], main=[True, True, False]),
        groups=pd.DataFrame({"group": ["+65"], "people": [500.0]} | equity),
        summary=summary_of(shares),
        zones=layer([shapely.MultiPolygon([shapely.box(0, 0, 500, 800)])], name=[HOSTILE], **equity),
        existing_stops=layer([shapely.Point(300, 700)], name=["Old stop"]),
        must_serve=layer([shapely.Point(300, 250)], name=["Clinic"], covered=[True]),
    )


@pytest.fixture(scope="session")
def changed(design):
    """A copy of the design with other tables, summary values or settings."""

    def change(summary=None, settings=None, **tables):
        values = copy.deepcopy(design.summary) | (summary or {})
        values["settings"] |= settings or {}
        return dataclasses.replace(design, summary=values, **tables)

    return change


@pytest.fixture(scope="session")
def bare(design, changed):
    """No population, no gaps, no optional layers, and streets that are not from OpenStreetMap."""
    return changed(
        summary={"population": None, "streets_from_osm": False, "notes": []},
        grid=design.grid.assign(people=0.0, trips=1.0),
        gaps=design.gaps.iloc[:0],
        groups=design.groups.iloc[:0],
        zones=None,
        existing_stops=None,
        must_serve=None,
    )


@pytest.fixture(scope="session")
def evaluated(tmp_path_factory):
    """Two results with journeys, for a 2 km grid of streets with stations by its south-west and north-east corners.

    The first has a route along the south edge, out and back between a loop at each end. The second's goes north.
    """
    town = Town(tmp_path_factory.mktemp("town"))
    study = town.grid(headway_min=4, objective="journey", coverage_target=0)
    east = [(100, 0), (2000, 0), (2000, 400), (1600, 400), (1600, 0), (400, 0), (400, 400), (0, 400), (0, 0), (100, 0)]
    north = [(100, 0), (400, 0), (400, 2000), (0, 2000), (0, 0), (100, 0)]
    lines = town.layer([shapely.LineString(east), shapely.LineString(north)], route_id=["East", "North"])
    return fg.evaluate_routes(study, lines.iloc[:1]), fg.evaluate_routes(study, lines.iloc[1:])


@pytest.fixture(scope="session")
def evaluated_folder(evaluated, tmp_path_factory):
    path = tmp_path_factory.mktemp("evaluated")
    evaluated[0].save(path)
    return path


@pytest.fixture(scope="session")
def lakeside(design, changed):
    """Nobody lives in the northern half of the design's one gap."""
    people = design.grid.people.mask(design.grid.index.isin([49, 59, 69, 79]), 0.1)
    return changed(grid=design.grid.assign(people=people))


@pytest.fixture(scope="session")
def watered(changed):
    """A pond, a park and a closed area, each on one cell: 25, 27 and 65. Route R1 is half full, and then over full."""
    pond, park, closed = (layer([shapely.box(x, y, x + 100, y + 100)]) for x, y in ((500, 200), (700, 200), (500, 600)))
    loads = layer(
        [shapely.LineString([(100, 100), (700, 100)]), shapely.LineString([(700, 100), (900, 100)])],
        route_id="R1",
        from_name="",
        from_km=[0, 0.6],
        to_km=[0.6, 0.8],
        **{name: [20.0, 60.0] for name in ("load", "from_home_load", "to_home_load")},
        load_share=[0.4, 1.2],
    )
    return changed(settings={"language": "es"}, water=pond, parks=park, closed_area=closed, loads=loads)


@pytest.fixture(scope="session")
def saved(design, tmp_path_factory):
    """The design's folder. Tests that change it take `folder`."""
    path = tmp_path_factory.mktemp("saved") / "résultat ۱"
    write_design(design, path)
    return path


@pytest.fixture
def folder(saved, tmp_path):
    return shutil.copytree(saved, tmp_path / "moved ü")


@pytest.fixture(scope="module")
def browser(missing):
    program = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
    if program is None:
        missing("Chromium")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program, args=BROWSER_FLAGS)


@pytest.fixture
def visit(browser):
    """Open a file. Any request for anything else, console message, error or dialog fails the test."""
    faults, pages = [], []

    def open_page(path, width=1300, height=850, **device):
        page, address = (
            browser.new_page(viewport={"width": width, "height": height}, offline=True, **device),
            path.as_uri(),
        )
        page.set_default_timeout(120_000)
        page.on("request", lambda request: request.url == address or faults.append(request.url))
        page.on("console", lambda message: faults.append(message.text))
        page.on("pageerror", lambda error: faults.append(error.stack))
        page.on("dialog", lambda dialog: (faults.append(dialog.message), dialog.dismiss()))
        page.goto(address)
        pages.append(page)
        return page

    yield open_page
    for page in pages:
        page.close()
    assert faults == []
