import matplotlib
import numpy as np
import pytest
import shapely
from matplotlib.figure import Figure
from PIL import Image

from feedergis.errors import FeederError
from feedergis.export.figures import lettering
from feedergis.export.figures.maps import plot_gaps, plot_minutes, plot_network, save_bus_network
from feedergis.export.figures.page import save_png
from feedergis.export.style import gaps, palette, themes
from feedergis.export.style.lanes import Ribbon, badge_places, fixed_lanes, ribbons
from feedergis.export.style.wording import percent

# What the collector finds during one of these tests may have been left by any earlier one.
pytestmark = pytest.mark.filterwarnings(
    "error", "default::ResourceWarning", "ignore:Conversion of an array with ndim:DeprecationWarning"
)


def words(ax):
    return [text.get_text() for text in (*ax.texts, *ax.get_legend().get_texts())]


def new_axes():
    return Figure(figsize=(9, 9)).add_subplot()


def pixels_of(path, colour):
    return (np.asarray(Image.open(path)) == list(bytes.fromhex(colour[1:]))).all(axis=2).sum()


def test_the_network_has_a_legend_a_scale_a_north_arrow_and_its_credit(design):
    found = words(plot_network(design, new_axes()))
    assert {"N", "200 m", "R1", "=1+1", "Stop", "Buses run one way", "Existing bus stop"} <= set(found)
    assert "\u200eR1\u200e: every 10 min, 2.2 km" in found and "Buses run both ways" not in found
    assert "2 routes · 4.8 km · 6 stops · 4 buses" in found
    assert "Streets © OpenStreetMap contributors · Made with feedergis" in found


def test_water_parks_and_a_closed_area_are_in_the_legend_only_if_they_are_on_the_sheet(watered, changed):
    assert {"Water", "Park or wood", "Closed area"} <= set(words(plot_network(watered, new_axes())))
    far = changed(water=watered.water.set_geometry(watered.water.translate(5000)))
    assert "Water" not in words(plot_network(far, new_axes()))


def test_a_design_with_no_people_gaps_or_osm_says_so(bare):
    found = " ".join(words(plot_gaps(bare, new_axes())))
    assert "No gaps" in found and "90.0% of the area" in found
    assert "OpenStreetMap" not in found


def test_gaps_are_black_and_a_tenth_of_the_district(saved):
    shades = [pixels_of(saved / "gaps.png", colour) for colour in ("#000000", "#e1eef6", "#b4d3e7")]
    assert shades[0] / sum(shades) == pytest.approx(0.1, abs=0.01)
    assert pixels_of(saved / "network.png", "#000000") == 0


def test_two_routes_on_the_same_streets_are_both_seen(design, changed, tmp_path):
    twins = design.routes.set_geometry([design.routes.geometry[0]] * 2, crs=design.routes.crs)
    save_png(plot_network(changed(routes=twins), new_axes()).figure, tmp_path / "map.png")
    first, second = (pixels_of(tmp_path / "map.png", colour) for colour in ("#0072b2", "#d55e00"))
    assert first > 7_000
    assert second == pytest.approx(first, rel=0.25)


@pytest.mark.parametrize(("side", "south"), [("right", 1), ("left", -1)])
def test_a_later_route_takes_the_outer_lane_only_where_it_shares_the_street(design, side, south):
    first, second = ribbons(design.routes, side, 1)
    assert first.at(np.array([200.0])).shift.tolist() == [[0, -0.5 * south]]
    assert second.at(np.array([200.0, 700.0])).shift.tolist() == [[0, -1.5 * south], [0.5 * south, 0]]
    assert fixed_lanes(design.routes) == [0, 1]


def test_a_stop_on_a_street_driven_both_ways_goes_to_its_own_pass(design):
    routes = design.routes.iloc[:1].set_geometry([shapely.LineString([(0, 0), (600, 0), (0, 0)])])
    stops = design.stops.iloc[:2].set_geometry(shapely.points([(150, 0)] * 2)).assign(distance_m=[150, 1050])
    assert ribbons(routes, "right", 1)[0].along(stops, 1200).tolist() == [150, 1050]


def test_a_route_that_comes_back_is_one_line_with_arrows_only_on_its_loop(design):
    lollipop = shapely.LineString([(0, 0), (600, 0), (900, 0), (900, 300), (600, 300), (600, 0), (0, 0)])
    first, second = ribbons(design.routes.set_geometry([lollipop] * 2), "right", 1)
    assert first.at(np.array([200.0, 2200])).moved(10).tolist() == [[200, -5]] * 2
    assert second.at(np.array([200.0, 2200])).moved(10).tolist() == [[200, 5]] * 2
    assert first.reached_m[first.stretches(both_ways=False)].tolist() == [[600, 1800]]


def test_the_labels_of_two_routes_on_the_same_streets_keep_apart(design):
    twins = ribbons(design.routes.set_geometry([design.routes.geometry[0]] * 2, crs=design.routes.crs), "right", 1)
    first, second = (badge.xy[0] for badge in badge_places(twins, np.zeros((0, 2)), np.zeros((0, 2))))
    assert np.hypot(*(first - second)) > 400


def test_a_label_goes_between_the_last_stops_and_not_on_the_one_at_the_far_end():
    line, stops = Ribbon(np.array([[0.0, 0], [2000, 0]]), np.zeros((2, 2))), np.c_[np.arange(0, 2001, 400), np.zeros(6)]
    assert badge_places([line], stops[:1], stops)[0].xy.tolist() == [[1800, 0]]


def test_the_two_carriageways_of_a_boulevard_merge_into_one_line(design):
    boulevard = shapely.LineString([(0, 0), (900, 0), (900, 20), (0, 20), (0, 0)])
    (ribbon,) = ribbons(design.routes.iloc[:1].set_geometry([boulevard]), "right", 1)
    out, back = ribbon.at(np.array([450.0, 1370])).moved(20)
    assert abs(out[1] - back[1]) < 20 and all(ribbon.both_ways)


def test_a_gap_is_black_only_where_people_live(lakeside, bare, design):
    parts = gaps.gap_parts(lakeside)
    assert (parts.lived_in.tolist(), parts.area.tolist()) == ([True, False], [40_000, 40_000])
    assert parts.centroid.y.is_monotonic_increasing
    found = words(plot_gaps(lakeside, new_axes()))
    assert {"Gap where people live", "Gap where nobody lives"} <= set(found)
    assert "1 gap · 0.08 km², of which 0.04 km² has no homes · 360 people" in found
    assert gaps.lived_in(bare.grid).all()
    assert gaps.lived_in(design.grid.assign(people=0.2)).all()


def test_the_land_between_widely_spaced_points_of_population_is_lived_in(design):
    points = design.grid.assign(people=design.grid.index.isin([11, 14, 41, 44]) * 500.0)
    lived_in = gaps.lived_in(points).reshape(8, 10)
    assert lived_in[:7, :7].all() and not lived_in[:, 8:].any()


def test_a_name_on_a_gap_gets_a_white_box(design, changed):
    ax = plot_gaps(changed(gaps=design.gaps.set_geometry(design.boundary.geometry)), new_axes())
    assert next(text for text in ax.texts if text.get_text() == design.stations.name[1]).get_bbox_patch()


def test_the_minutes_map_shades_what_each_cell_saves(evaluated, evaluated_folder, design):
    theme = themes.minutes_theme(evaluated[0], "saved")
    shades = np.array([pixels_of(evaluated_folder / "minutes.png", colour) for colour in palette.SAVED])
    assert shades / shades.sum() == pytest.approx(np.bincount(theme.classes, minlength=6) / 400, abs=0.03)
    assert pixels_of(evaluated_folder / "minutes.png", palette.COVERED_BEFORE) < 50
    with pytest.raises(FeederError, match="feedergis evaluate"):
        plot_minutes(design)


def test_dollars_stay_text_and_a_name_that_no_font_has_gives_way_to_the_id(design, changed, tmp_path):
    stations = design.stations.assign(name=["$\\frac$", "Gate \U0010fffd"])
    ax = plot_network(changed(stations=stations), new_axes())
    save_png(ax.figure, tmp_path / "map.png")
    assert {"$\\frac$", "S2"} <= set(words(ax))


@pytest.mark.parametrize(("can_shape", "shown"), [(True, "آزادی"), (False, "S2")])
def test_persian_is_drawn_only_where_matplotlib_can_join_it(monkeypatch, can_shape, shown):
    monkeypatch.setattr(lettering, "CAN_SHAPE", can_shape)
    monkeypatch.setattr(lettering, "_font_for", lettering._font_for.__wrapped__)
    assert lettering.legible("آزادی", "S2") == shown


def test_the_bus_network_tells_main_roads_from_minor_streets_and_changes_no_setting(design, tmp_path):
    before, path = matplotlib.rcParams.copy(), tmp_path / "check.png"
    save_bus_network(design.boundary, design.streets, design.links, design.stations, "Check", True, path)
    assert pixels_of(path, "#0072b2") > 3000
    assert np.asarray(Image.open(path)).shape[1] == 1620
    assert matplotlib.rcParams.copy() == before


def test_a_share_is_never_rounded_up_to_everyone():
    assert [percent(share) for share in (0.9996, 1.0, 0.1234)] == ["99.9%", "100.0%", "12.3%"]
