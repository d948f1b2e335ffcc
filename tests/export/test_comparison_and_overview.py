import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely
from matplotlib.figure import Figure
from PIL import Image

from feedergis.export.comparison import write_comparison
from feedergis.export.figures.comparison import plot_coverage
from feedergis.export.overview import write_overview
from feedergis.export.style.pair import Pair

NAMES = ("First", "Second")


@pytest.fixture(scope="module")
def cells(design):
    """The cell with 1 person loses, and those with 79 and 80 gain."""
    outcome = ["loses", *["covered in both"] * 77, "gains", "gains"]
    return design.grid[["people", "geometry"]].assign(
        outcome=outcome,
        covered_first=[float(o != "gains") for o in outcome],
        covered_second=[float(o != "loses") for o in outcome],
        walk_change_m=np.r_[np.nan, np.linspace(200, -200, 79)],
    )


@pytest.fixture(scope="module")
def compared(design, changed, cells, tmp_path_factory):
    folder = tmp_path_factory.mktemp("compared")
    table = pd.DataFrame({"figure": ["Routes", "Length, km"], "first": [2, 4.8], "second": [1, 2.2]})
    second = changed(routes=design.routes.iloc[:1])
    write_comparison(Pair((design, second), NAMES, cells), table.assign(change=[-1, -2.6]), [], folder)
    return folder


def test_a_comparison_is_written_in_five_forms(compared):
    assert sorted(path.suffix for path in compared.iterdir()) == [".csv", ".gpkg", ".html", ".png", ".qgz"]
    assert pd.read_csv(compared / "comparison.csv").change.tolist() == [-1, -2.6]
    assert (gpd.read_file(compared / "comparison.gpkg", layer="cells").outcome == "gains").sum() == 2


def test_the_comparison_figure_counts_who_gains_and_loses(design, cells):
    ax = plot_coverage(Pair((design, design), NAMES, cells), Figure().add_subplot())
    assert "Gain coverage: 159 people · Lose it: 1 person" in [text.get_text() for text in ax.texts]


def test_the_comparison_page_switches_between_the_designs(compared, visit):
    page = visit(compared / "comparison.html")
    assert page.locator("tbody tr").all_inner_texts() == ["Routes\t2\t1\t−1", "Length, km\t4.8\t2.2\t−2.6"]
    assert page.locator(".route-line").count() == 3
    page.get_by_label("Second").check()
    assert page.locator(".route-line").count() == 1
    page.get_by_label("Walk to a stop").check()
    assert "Over 150 m shorter" in page.locator(".legend").inner_text()


@pytest.fixture(scope="module")
def batch(design):
    here = design.boundary.geometry[0]
    runs = {
        "run": ["a #1", "b", "a2", "b2"],
        "district": [design.stations.name[0], "=East"] * 2,
        "scenario": ["max_routes=2"] * 2 + ["max_routes=1"] * 2,
        "status": ["done", "no station", "done", "failed"],
        "message": ["", "No station is near.", "", "<b>Broken</b>"],
        "route_count": [2, np.nan, 1, np.nan],
        "total_km": [4.8, np.nan, 2.2, np.nan],
        "buses": [4, np.nan, 2, np.nan],
        "coverage_before": [0.2, np.nan, 0.2, np.nan],
        "coverage_after": [0.99, np.nan, 0.6, np.nan],
        "saved_min": [6.24, np.nan, 3.5, np.nan],
        "target_met": [True, np.nan, False, np.nan],
    }
    shapes = [here, shapely.affinity.translate(here, 1000)] * 2
    districts = gpd.GeoDataFrame(runs, geometry=shapes, crs=design.boundary.crs)
    routes = design.routes.iloc[[0, 1, 0]].assign(run=["a #1", "a #1", "a2"])
    return [layer.to_crs(4326) for layer in (districts, routes, design.stations)]


def test_an_overview_switches_between_scenarios_and_links_to_each_map(batch, tmp_path, visit):
    write_overview(*batch, "City", tmp_path)
    assert pd.read_csv(tmp_path / "batch.csv").district[1] == "'=East"
    assert gpd.read_file(tmp_path / "batch.gpkg", layer="routes")["run"].tolist() == ["a #1", "a #1", "a2"]
    assert np.asarray(Image.open(tmp_path / "batch.png")).shape[1] == 2 * 1620
    page = visit(tmp_path / "batch.html")
    assert page.locator(".route-line").count() == 2
    page.locator("tr button").first.click()
    assert page.locator("aside a:visible").get_attribute("href") == "./a%20%231/map.html"
    page.get_by_label("max_routes=1").check()
    assert page.locator(".route-line").count() == 1
    assert "60.0%*\t3.5" in page.locator("aside").inner_text()
    page.locator("tr button:visible").last.click()
    assert page.locator(".more:visible").inner_text().strip() == "<b>Broken</b>"


@pytest.mark.slow
def test_a_batch_in_which_nothing_succeeded_still_has_an_overview(batch, tmp_path, visit):
    districts, routes, stations = batch
    write_overview(districts.iloc[[1]].assign(scenario=""), routes.iloc[:0], stations.iloc[:0], "City", tmp_path)
    page = visit(tmp_path / "batch.html")
    assert page.locator("header p").inner_text() == "0 of 1 district designed · 0 routes · 0.0 km · 0 buses"
    assert page.locator("td.missed").inner_text() == "no station"
