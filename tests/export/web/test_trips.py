"""A resident's trip, in Chromium. What a page says is held against the journeys table."""

import dataclasses
import re

import geopandas as gpd
import numpy as np
import pytest
import shapely

import feedergis as fg
from feedergis.export.web.degrees import Degrees
from feedergis.export.web.design import web_map
from tests.export.conftest import HOSTILE
from tests.towns import ORIGIN

PIXEL = """([lat, lon]) => {
  const { x, y } = map_feedergis.latLngToContainerPoint([lat, lon]);
  return { x, y };
}"""
ENDS = """(line) => [0, line.getTotalLength()].map((along) => {
  const { x, y } = line.getPointAtLength(along);
  const { lng, lat } = map_feedergis.layerPointToLatLng([x, y]);
  return [lng, lat];
})"""
FAR_EAST, BY_THE_STATION = (1850, 150), (150, 150)


def journey(result, place, trip="to_station", walker="ordinary"):
    cell = result.grid.index[result.grid.intersects(shapely.Point(ORIGIN + place))][0]
    return result.journeys.set_index(["cell", "trip", "walker"]).loc[cell, trip, walker]


def position(page, result, place):
    point = gpd.GeoSeries([shapely.Point(ORIGIN + place)], crs=result.grid.crs).to_crs(4326)[0]
    return page.evaluate(PIXEL, [point.y, point.x])


def click(page, result, place):
    page.locator(".map").click(position=position(page, result, place))


def text(locator):
    return " ".join(locator.inner_text().split())


def ride_misses_m(page, result, row):
    """How far the ends of the drawn ride are from the journey's two stops."""
    ends = gpd.GeoSeries(shapely.points(page.locator(".ride").evaluate(ENDS)), crs=4326).to_crs(result.grid.crs)
    stops = result.stops.set_index("stop_id").geometry[[row.board_stop_id, row.alight_stop_id]]
    return ends.distance(stops, align=False).max()


def test_a_click_tells_and_draws_both_trips_as_evaluate_found_them(evaluated, evaluated_folder, visit):
    result, page = evaluated[0], visit(evaluated_folder / "map.html")
    found = result.summary["journeys"]
    headline = [f"{found['saved_min']:.1f} min", f"{found['ride_share']:.0%}"]
    assert page.locator(".headline strong:visible").all_inner_texts()[:2] == headline
    assert f"{found['clock_saved_min']:.1f} min quicker" in text(page.locator(".headline"))
    assert "East\u200e every 4 min" in text(page.locator(".legend"))

    click(page, result, FAR_EAST)
    for number, (trip, label) in enumerate({"to_station": "To the station", "home": "Home again"}.items()):
        row, leg = journey(result, FAR_EAST, trip), page.locator(".leg").nth(number)
        assert text(leg.locator(".total")) == f"{row.clock_min:.0f} min by bus East"
        steps = [int(value) for value in re.findall(r"(?:Walk|Wait|Ride) (\d+) min", text(leg))]
        assert sum(steps) == round(row.clock_min)
        assert (row.board_name if trip == "to_station" else row.alight_name) in text(leg)
        assert f"Walking all the way takes {row.walk_only_min:.0f} min" in text(leg)
        assert f"feels like {row.perceived_min:.0f} min, against {row.perceived_before_min:.0f} min" in text(leg)
        page.get_by_label(label).check()
        assert ride_misses_m(page, result, row) < 40

    click(page, result, BY_THE_STATION)
    assert "on foot" in text(page.locator(".total").first) and page.locator(".ride").count() == 0
    click(page, result, (-150, 1000))
    assert text(page.locator(".trip h2")) == "Outside the district"

    rides = result.journeys[result.journeys.trip == "to_station"].pivot(index="cell", columns="walker").route_id
    place = result.grid.centroid.get_coordinates()[rides.ordinary.isna() & rides.limited.notna()].iloc[0] - ORIGIN
    click(page, result, tuple(place))
    assert "Someone who finds walking hard would take East" in text(page.locator(".leg").first)
    page.get_by_label("I find walking hard").check()
    hard = journey(result, tuple(place), walker="limited")
    assert text(page.locator(".total").first) == f"{hard.clock_min:.0f} min by bus East"

    page.get_by_label("Trip time").check()
    page.get_by_label("By the clock").check()
    page.get_by_label("Before").check()
    assert "without the feeders, by the clock" in text(page.locator(".legend"))


def test_the_keyboard_alone_finds_a_street_or_any_place(evaluated_folder, visit):
    page = visit(evaluated_folder / "map.html")
    for _ in range(3):
        page.keyboard.press("Tab")
    page.keyboard.type("nowhere")
    assert "Nothing in the district" in text(page.locator(".search p"))
    page.keyboard.press("ControlOrMeta+a")
    page.keyboard.type("AVÉNUE")
    page.keyboard.press("ArrowDown")
    chosen = page.locator("[aria-selected=true] > bdi").inner_text()
    page.keyboard.press("Enter")
    assert text(page.locator(".trip h2")) == f"Near {chosen}"
    middle = text(page.locator(".legs"))
    page.keyboard.press("Tab")
    page.keyboard.press("Home")
    assert text(page.locator(".legs")) != middle
    page.keyboard.press("Escape")
    assert page.locator(".trip").is_hidden() and page.locator(".here").count() == 0

    page.get_by_label("As it feels").focus()
    page.keyboard.press("Tab")
    assert page.locator(".aim").is_visible()
    page.keyboard.press("Enter")
    assert "To the station:" in page.locator(".finder .unseen").text_content()


def test_on_a_phone_a_tap_shows_the_map_and_the_answer_together_and_it_prints(evaluated, evaluated_folder, visit):
    page = visit(evaluated_folder / "map.html", 360, 740, has_touch=True)
    page.locator(".map").tap(position=position(page, evaluated[0], FAR_EAST))
    assert page.evaluate("document.documentElement.scrollWidth") == 360
    assert page.locator(".map").bounding_box()["y"] == pytest.approx(0, abs=1)
    assert page.locator(".verdict").first.bounding_box()["y"] < 740
    assert 1 <= len(re.findall(rb"/Type /Page\b", page.pdf(format="A4"))) <= 2


def test_an_existing_bus_a_cut_off_place_and_hostile_names(evaluated, visit, tmp_path):
    result = evaluated[0]
    rides, cut_off = result.journeys.route_id.notna(), result.journeys.cell == 210
    journeys = result.journeys.assign(existing_bus=rides, board_stop_id=None, alight_stop_id=None)
    journeys.loc[rides, ["route_id", "board_name"]] = HOSTILE
    journeys.loc[cut_off, ["clock_min", "perceived_min"]] = np.nan
    streets = result.streets.assign(name=result.streets.name + HOSTILE)
    web_map(dataclasses.replace(result, journeys=journeys, streets=streets)).save(tmp_path / "map.html")
    page = visit(tmp_path / "map.html")
    click(page, result, FAR_EAST)
    assert f"by today's bus {HOSTILE}" in text(page.locator(".total").first)
    assert "The feeders do not change this trip" in text(page.locator(".leg").first)
    click(page, result, (1050, 1050))
    assert "no way to walk from here" in text(page.locator(".leg").first)
    page.get_by_role("combobox").fill("onerror")
    assert page.get_by_role("option").count() == 7 and page.locator("img").count() == 0


def test_a_shared_wait_and_a_slower_station_are_told(evaluated, visit, tmp_path):
    result, row = evaluated[0], journey(evaluated[0], FAR_EAST)
    more = {"onward_min": 4.0, "walk_only_onward_min": 6.0, "clock_min": result.journeys.clock_min + 4}
    journeys = result.journeys.assign(other_routes=HOSTILE, **more)
    web_map(dataclasses.replace(result, journeys=journeys)).save(tmp_path / "map.html")
    page = visit(tmp_path / "map.html")
    click(page, result, FAR_EAST)
    told = text(page.locator(".leg").first)
    assert f"or {HOSTILE}, whichever comes first: one every 4 min" in told
    assert "The train takes 4 min longer" in told
    assert sum(map(int, re.findall(r"(?:Walk|Wait|Ride) (\d+) min", told))) == round(row.clock_min)
    assert f"takes {row.walk_only_min + 6:.0f} min, counting 6 min more on the train" in told


def test_a_comparison_tells_the_trip_with_each_design(evaluated, visit, tmp_path):
    fg.compare(*evaluated, names=("Today", "<b>Plan</b>")).save(tmp_path)
    page = visit(tmp_path / "comparison.html")
    click(page, evaluated[0], FAR_EAST)
    today, plan = (round(journey(result, FAR_EAST).clock_min) for result in evaluated)
    leg = page.locator(".leg").first
    assert [text(total) for total in leg.locator(".total").all()] == [
        f"Today: {today} min by bus East",
        f"<b>Plan</b>: {plan} min on foot",
    ]
    assert f"{plan - today} min slower by the clock" in text(leg.locator(".verdict"))
    assert page.locator(".ride").count() == 1
    page.get_by_label("<b>Plan</b>").check()
    assert page.locator(".ride").count() == 0


def test_a_result_with_no_routes_still_tells_the_walk(evaluated, visit, tmp_path):
    result = evaluated[0]
    summary = result.summary | {"route_count": 0}
    tables = {name: getattr(result, name).iloc[:0] for name in ("routes", "stops", "two_way")}
    dataclasses.replace(result, summary=summary, **tables).save(tmp_path)
    page = visit(tmp_path / "map.html")
    click(page, result, BY_THE_STATION)
    assert text(page.locator("header p")) == "No feeder routes"
    assert "Walk to South West" in text(page.locator(".leg").first)


def test_the_pages_grid_is_right_to_a_metre_across_a_northern_city():
    corners = np.array([[370_000.0, 6_660_000], [399_900, 6_689_900]])
    grid = gpd.GeoDataFrame(geometry=shapely.box(*corners.T, *(corners + 100).T), crs=32635)
    degrees = Degrees(grid.crs)
    data = degrees.grid(grid)
    x, y = degrees.of(np.array([[373_370.0, 6_661_250]]))[0] - data["origin"]
    assert np.dot(data["from_degrees"], [1, x, y, x * x, x * y, y * y]) == pytest.approx([33.7, 287.5], abs=0.01)
