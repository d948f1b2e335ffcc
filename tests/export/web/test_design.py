import html

import folium
import pytest

from feedergis.errors import FeederError
from feedergis.export.style import palette
from feedergis.export.style.drawing import Drawing
from feedergis.export.web.design import page_of, web_map
from feedergis.export.web.tiles import tile_source

COLOUR_AT = """([lat, lon]) => new Promise((done) => requestAnimationFrame(() => requestAnimationFrame(() => {
  const canvas = document.querySelector(".map canvas"), box = canvas.getBoundingClientRect();
  const map = map_feedergis.getContainer().getBoundingClientRect();
  const at = map_feedergis.latLngToContainerPoint([lat, lon]).add([map.x - box.x, map.y - box.y]);
  const copy = new OffscreenCanvas(1, 1).getContext("2d");
  copy.drawImage(canvas, -Math.round(at.x), -Math.round(at.y));
  done([...copy.getImageData(0, 0, 1, 1).data].slice(0, 3));
})))"""


@pytest.fixture
def colour_at(design):
    """The colour of the map's background at the middle of the cell with this index."""
    points = design.grid.centroid.to_crs(4326)
    return lambda page, cell: page.evaluate(COLOUR_AT, [points.y[cell], points.x[cell]])


def headline(page):
    return page.locator(".headline strong:visible").inner_text()


def test_water_parks_and_a_closed_area_are_drawn_and_named_in_the_pages_language(watered, tmp_path, visit, colour_at):
    page_of(Drawing(watered)).save(tmp_path / "map.html")
    page = visit(tmp_path / "map.html")
    assert colour_at(page, 25) == list(bytes.fromhex(palette.WATER[1:]))
    red, green, blue = colour_at(page, 27)
    assert green > max(red, blue) and max(colour_at(page, 65)) < 190
    assert all(page.get_by_text(name, exact=True).is_visible() for name in ("Agua", "Parque o bosque", "Zona cerrada"))


def test_the_switches_change_the_figures_and_the_map(saved, visit, colour_at):
    page, at_750_m, at_950_m = visit(saved / "map.html"), 27, 29
    assert headline(page) == "90.0%"
    assert page.locator(".route-line").count() == 2
    assert page.locator(".stop").count() == 6 + 1
    assert max(colour_at(page, at_950_m)) < 60 and min(colour_at(page, at_750_m)) > 200

    page.get_by_label("Walk to a stop").check()
    assert headline(page) == "60.0%"
    assert max(colour_at(page, at_750_m)) < 60
    page.get_by_label("Off").check()
    assert colour_at(page, at_750_m) == [255, 255, 255]

    page.get_by_label("Before").check()
    assert headline(page) == "10.0%"
    assert page.locator(".route-line").count() == 0
    page.get_by_label("Demand", exact=True).check()
    assert "People per hectare" in page.locator(".legend").inner_text()
    assert colour_at(page, 78)[2] < 100 < colour_at(page, 3)[2]
    for view, title in (("Street demand", "Potential demand (Pd)"), ("Walk", "Walk to a stop or station, before")):
        page.get_by_label(view, exact=True).check()
        assert title in page.locator(".legend").inner_text()


def test_a_click_on_a_card_or_on_the_map_highlights_one_route(saved, visit):
    page = visit(saved / "map.html")
    page.get_by_label("Before").check()
    page.locator(".card button").nth(1).click()
    assert page.locator(".route-line:not(.dimmed)").get_attribute("stroke") == "#d55e00"
    assert "Vehicle-km a day\n31" in page.locator(".card.picked").inner_text()
    page.keyboard.press("Escape")
    assert page.locator(".dimmed").count() == 0
    page.locator(".card button").first.click()
    page.keyboard.press("Escape")
    page.locator(".pin.route bdi", has_text="R1").click()
    assert page.locator(".card.picked .badge").inner_text() == "R1"


def test_hostile_names_stay_text(design, saved, visit):
    page, (hostile, persian) = visit(saved / "map.html"), design.stations.name
    assert page.title() == page.locator("h1").inner_text() == hostile
    assert page.locator(".pin.terminus bdi").text_content() == hostile
    assert page.locator(".notes li").first.inner_text() == f"Mind {hostile}"
    assert page.locator("img").count() == 0
    assert page.locator(".pin bdi", has_text=persian).evaluate("name => name.matches(':dir(rtl)')")
    page.locator(".stop").nth(1).dispatch_event("mouseover")
    assert page.locator(".leaflet-tooltip bdi").first.text_content() == hostile


def test_the_panel_is_frank_about_the_target_and_potential_demand(saved, visit):
    page = visit(saved / "map.html")
    text = page.locator("aside").inner_text()
    assert "is not met: the routes reach 90.0%. The limit is the number of routes allowed." in text
    assert "not a ridership forecast" in text
    assert "OpenStreetMap" in page.locator(".leaflet-control-attribution").inner_text()
    assert page.locator(".leaflet-control-scale").inner_text().endswith(" m")


def test_a_phone_gets_the_whole_width_and_no_sideways_scroll(saved, visit):
    page = visit(saved / "map.html", 360, 740)
    assert page.locator(".map").bounding_box()["width"] == 360
    assert page.evaluate("document.documentElement.scrollWidth") == 360


def test_printing_opens_the_lists_of_stops_and_puts_the_view_back(saved, visit):
    page = visit(saved / "map.html")
    zoom = page.evaluate("map_feedergis.getZoom()")
    page.evaluate("addEventListener('beforeprint', () => window.plans = document.querySelectorAll('[open]').length)")
    assert page.pdf().startswith(b"%PDF")
    assert page.evaluate("[window.plans, map_feedergis.getZoom()]") == [2, zoom]
    assert page.locator("details[open]").count() == 0


def test_with_no_population_the_shares_are_of_area(bare, visit, tmp_path):
    web_map(bare).save(tmp_path / "map.html")
    text = visit(tmp_path / "map.html").locator("body").inner_text()
    assert "of the area within 300 m" in text
    assert "OpenStreetMap" not in text and "nan" not in text


def test_a_gap_where_nobody_lives_is_pale(lakeside, visit, colour_at, tmp_path):
    web_map(lakeside).save(tmp_path / "map.html")
    page = visit(tmp_path / "map.html")
    assert max(colour_at(page, 19)) < 60 and min(colour_at(page, 59)) > 140
    assert "Gap where nobody lives" in page.locator(".legend").inner_text()
    assert page.locator(".finder").count() == 0 and "feedergis evaluate" in page.locator(".notes").inner_text()


def test_a_notebook_shows_the_same_page_as_the_file(design, saved, visit, tmp_path):
    cell = web_map(design)._repr_html_()
    assert "".join(html.escape((saved / "map.html").read_bytes().decode()).split()) in "".join(cell.split())
    (tmp_path / "notebook.html").write_text(f'<meta charset="utf-8">{cell}', encoding="utf-8")
    frame = visit(tmp_path / "notebook.html").frame_locator("iframe")
    assert frame.locator(".route-line").count() == 2


def test_folium_layers_can_be_added(design, visit, tmp_path):
    page = web_map(design)
    folium.GeoJson(design.zones[["geometry"]], style_function=lambda _: {"color": "#123456"}).add_to(page)
    page.save(tmp_path / "map.html")
    assert visit(tmp_path / "map.html").locator("path[stroke='#123456']").count() == 1


def test_tiles_come_from_a_url_or_a_providers_name():
    assert tile_source("https://tiles.example/{z}/{x}/{y}.png")["options"]["attribution"].endswith("tiles.example")
    assert "opentopomap.org/{z}/{x}/{y}" in tile_source("opentopomap")["url"]
    with pytest.raises(FeederError, match="needs a key"):
        tile_source("MapBox")


def test_tiles_from_a_folder_can_be_switched_off(changed, browser, tmp_path):
    web_map(changed(settings={"tiles": "tiles/{z}/{x}/{y}.png"})).save(tmp_path / "map.html")
    page = browser.new_page(offline=True)
    page.goto((tmp_path / "map.html").as_uri())
    assert page.locator("img.leaflet-tile").first.get_attribute("src").startswith("tiles/1")
    page.get_by_label("Streets").check()
    assert page.locator("img.leaflet-tile").count() == 0
    page.close()


def test_an_unknown_provider_costs_only_the_background(changed):
    page = web_map(changed(settings={"tiles": "Nowhere"})).get_root().render()
    assert "There is no background map" in page
    assert '"tiles":null' in page


def test_a_new_stop_is_one_dot_and_only_the_panel_scrolls(design, changed, tmp_path, visit):
    stops = design.stops.assign(is_new=design.stops.index == 1)
    page_of(Drawing(changed(stops=stops))).save(tmp_path / "map.html")
    page = visit(tmp_path / "map.html", 1300, 950)
    assert page.locator(".stop").count() == 6 + 1 and page.locator(f'.stop[fill="{palette.ORANGE}"]').count() == 1
    assert page.locator(".legend").get_by_text("New stop").is_visible()
    assert page.evaluate("document.documentElement.scrollHeight") == 950
    page.locator("aside section").last.scroll_into_view_if_needed()
    assert page.evaluate("document.querySelector('.page').scrollTop") > 0
