from unittest import mock

import pandas as pd
import pytest
import shapely

import feedergis as fg
from feedergis.solve.search.effort import EFFORT_MOVES

BLOCK = [(100, 0), (800, 0), (800, 800), (0, 800), (0, 0), (100, 0)]


@pytest.fixture(scope="module")
def study():
    return fg.demo_study().replace(effort="quick")


@pytest.fixture(scope="module")
def designed(study):
    """Any design of real streets will do, so the search is short."""
    with mock.patch.dict(EFFORT_MOVES, quick=30_000):
        return fg.design(study)


@pytest.fixture(scope="module")
def saved(designed, tmp_path_factory):
    folder = tmp_path_factory.mktemp("designed")
    designed.save(folder)
    return folder


@pytest.mark.parametrize("with_stops", [True, False])
def test_a_designs_own_routes_reproduce_its_figures(study, designed, saved, with_stops):
    again = fg.evaluate_routes(study, saved / "design.gpkg" if with_stops else designed.routes)
    for table in ("routes", "stops"):
        ours, theirs = (pd.DataFrame(getattr(r, table).drop(columns="geometry")) for r in (designed, again))
        pd.testing.assert_frame_equal(ours, theirs, atol=0.02, check_dtype=False)
    pd.testing.assert_frame_equal(again.coverage_table(), designed.coverage_table())
    assert not any("drawn" in note for note in again.notes)


def test_simplified_routes_match_back(study, designed):
    again = fg.evaluate_routes(study, designed.routes.assign(geometry=designed.routes.simplify(20)))
    assert again.routes.length_km.tolist() == pytest.approx(designed.routes.length_km.tolist(), rel=0.02)


def test_a_feeds_route_is_scored_with_its_own_stops(study, designed, saved):
    (route,) = fg.evaluate_routes(study, saved / "gtfs.zip", route_ids="R1").routes.itertuples()
    assert route.length_km == pytest.approx(designed.routes.length_km[0], rel=0.005)
    assert route.stops == designed.routes.stops[0]


def test_a_feeds_route_without_a_shape_takes_the_streets_between_its_stops(town):
    calls = {"A": (100, 5), "B": (795, 500), "C": (300, 795)}
    stops = [f"{name},{name},{lon},{lat}" for name, xy in calls.items() for lon, lat in [town.lonlat(*xy)]]
    times = [f"b1,7:0{n}:00,7:0{n}:00,{stop},{n}" for n, stop in enumerate("ABCA")]
    tables = town.feed(
        stops="\n".join(["stop_id,stop_name,stop_lon,stop_lat", *stops]),
        stop_times="\n".join(["trip_id,arrival_time,departure_time,stop_id,stop_sequence", *times]),
    )
    result = fg.evaluate_routes(town.grid(), town.zip("feed.zip", tables), route_ids="7")
    assert result.routes.length_km[0] == pytest.approx(3.2, abs=1e-3)
    assert result.stops.name.tolist() == ["A", "B", "C"]


def test_a_saved_result_loads_whole(designed, saved):
    loaded = fg.load_result(saved)
    assert loaded.summary == designed.summary
    assert loaded.routes.geom_equals_exact(designed.routes, 1e-6).all()


def test_a_rough_open_line_is_matched_and_turned_to_start_at_its_station(town):
    rough = shapely.LineString([(790, 420), (825, 790), (-20, 815), (15, -25), (785, 20), (810, 300)])
    (route,) = fg.evaluate_routes(town.grid(), town.layer([rough])).routes.itertuples()
    assert (route.station_id, route.length_km) == ("SW", pytest.approx(3.2, abs=1e-3))
    assert town.xy(route.geometry)[0] == pytest.approx([100, 0], abs=12)
    assert shapely.is_ccw(route.geometry)


def test_a_stretch_against_a_one_way_street_is_named_and_driven_round(town):
    study = town.grid()
    text = study.streets.read_text().replace(
        '<tag k="name" v="Street 1"/>', '<tag k="name" v="Street 1"/><tag k="oneway" v="yes"/>'
    )
    study.streets.write_text(text)
    line = shapely.LineString(
        [
            (100, 0),
            (1600, 0),
            (1600, 800),
            (800, 800),
            (800, 400),
            (400, 400),
            (400, 800),
            (0, 800),
            (0, 0),
            (100, 0),
        ]
    )
    result = fg.evaluate_routes(study, town.layer([line], route_id=["A"]))
    assert "Route A cannot be driven as drawn: it runs against a one-way street" in result.notes[-1]
    assert "by Street 1 at latitude 35.68" in result.notes[-1]
    # The 5.6 km drawn, and a block down to Street 0 and back.
    assert result.routes.length_km[0] == pytest.approx(6.4, abs=1e-3)


@pytest.mark.parametrize(
    ("points", "message"),
    [
        ([(9000, 0), (9400, 0), (9400, 400), (9000, 0)], "no nearer to the district than 7.0 km"),
        ([(130, 130), (270, 130), (270, 270), (130, 270), (130, 130)], "no bus street"),
    ],
)
def test_a_line_that_is_no_route_is_refused(town, points, message):
    with pytest.raises(fg.FeederError, match=message):
        fg.evaluate_routes(town.grid(), town.layer([shapely.LineString(points)]))


@pytest.mark.slow
def test_kept_routes_stay_and_the_rest_is_designed_round_them(town):
    kept = town.layer([shapely.LineString(BLOCK)], route_id=["R1"])
    result = fg.design(town.grid(keep_routes=kept, max_routes=2))
    assert result.routes.route_id.tolist() == ["R1", "R2"]
    assert result.routes.geometry[0].hausdorff_distance(kept.geometry[0]) < 0.1
    assert result.summary["target"]["met"]
    assert len(fg.design(town.grid(keep_routes=kept, max_routes=1, paper_reports=True, bound_s=1)).routes) == 1
    with pytest.raises(fg.FeederError, match="kept routes alone"):
        fg.design(town.grid(keep_routes=kept, max_km=2))


@pytest.mark.slow
def test_the_pd_bound_allows_for_a_new_route_outbidding_a_kept_one(town):
    kept = town.layer([shapely.LineString([(100, 0), (400, 0), (400, 400), (0, 400), (0, 0), (100, 0)])])
    study = town.grid(1, keep_routes=kept, max_routes=2, objective="potential", require_stations="NE", bound_s=600)
    bound = fg.design(study).summary["bound"]["pd_all_streets"]
    assert bound["bound"] >= bound["value"] > 0


def test_a_result_shows_itself_and_plots_as_geopandas_does(designed):
    import folium
    from matplotlib.figure import Figure

    ax, base = Figure().subplots(), folium.Map(tiles=None)
    assert designed.plot("length_km", ax=ax, linewidth=5) is ax
    assert list(ax.collections[0].get_linewidths()) == [5]
    plain, shown = designed.plot(), designed._repr_html_()
    assert plain.get_legend() or plain.figure.legends
    assert designed.explore("route_id", m=base) is base
    assert designed.routes.station_name[0] in shown
    assert "<iframe" in shown


@pytest.mark.slow
def test_bounds_hold_where_kept_routes_leave_nothing_to_design(town):
    kept = town.layer([shapely.LineString(BLOCK)], route_id=["R1"])
    summary = fg.design(town.grid(keep_routes=kept, max_routes=2, coverage_target=0.1, bound_s=600)).summary
    assert len(summary["bound"]) == 5
    for found in summary["bound"].values():
        assert found["bound"] == pytest.approx(found["value"], rel=1e-4), found["statement"]
        assert "cut short" not in found["statement"]
