import ast
import json
import shutil
from pathlib import Path

import pytest

import feedergis as fg
from benchmarks import audits
from benchmarks.audited import NOT_AUDITED, audited, described, disagreement, main, save_for_audit
from benchmarks.audits import check_counts, check_shape
from tests.towns import Town


@pytest.fixture(scope="module")
def block(tmp_path_factory):
    """A study, a route drawn round its whole edge, and the folder where that is saved."""
    town = Town(tmp_path_factory.mktemp("audited"))
    study = town.grid(3, stations=town.layer(["POINT (100 20)"], id=["SW"]), headway_min=5)
    result = fg.evaluate_routes(study, town.layer(["LINESTRING (100 0, 1200 0, 1200 1200, 0 1200, 0 0, 100 0)"]))
    save_for_audit(result, town.folder)
    return study, result, town.folder


def test_the_audits_import_only_outside_libraries():
    files = sorted(Path(audits.__file__).parent.rglob("*.py"))
    imported = set()
    for node in (node for path in files for node in ast.walk(ast.parse(path.read_bytes()))):
        if isinstance(node, ast.Import):
            imported |= {alias.name.partition(".")[0] for alias in node.names}
        elif isinstance(node, ast.ImportFrom):
            imported.add("benchmarks" if node.level else node.module.partition(".")[0])
    assert "osmium" in imported
    assert not imported & {"feedergis", "benchmarks", "tests", "importlib"}


def test_a_benchmarks_minutes_are_the_audits(block):
    study, result, _ = block
    figures = audited(result, study, legality=False)
    assert figures.saved == pytest.approx(figures.saved_on_one_route, abs=0.002)  # There is no other route.
    assert figures.saved > 1
    assert figures.saved + figures.difference == pytest.approx(result.summary["journeys"]["saved_min"], abs=0.001)
    assert described([figures])["Audit faults"] == NOT_AUDITED


def test_the_command_passes_a_true_result_and_names_each_fault_of_a_false_one(block, tmp_path, capsys):
    study, result, folder = block
    assert main([str(folder), str(study.streets)]) == 0

    shutil.copy(folder / "design.gpkg", tmp_path)
    summary = json.loads((folder / "summary.json").read_text("utf-8"))
    summary["journeys"]["saved_min"] += 1
    summary["settings"] |= {"route_shape": "two-way", "max_cycle_min": result.routes.cycle_min[0] - 1}
    (tmp_path / "summary.json").write_text(json.dumps(summary))
    one_way = tmp_path / "one_way.osm"
    one_way.write_text(study.streets.read_text().replace("</way>", '<tag k="oneway" v="yes"/></way>'))
    assert main([str(tmp_path), str(one_way)]) == 1
    said = capsys.readouterr().out
    for fault in ("drives way 203 in a direction closed", ": takes ", "with no way back", "evaluate gives"):
        assert fault in said


@pytest.mark.parametrize(
    ("saved", "difference", "agrees"), [(2, 0.24, True), (2, -0.26, False), (20, -0.99, True), (20, 1.01, False)]
)
def test_minutes_agree_within_a_twentieth_or_a_quarter_of_a_minute(saved, difference, agrees):
    assert (not disagreement({"saved_combined": saved, "difference": difference})) == agrees


def test_a_square_has_four_turns_and_a_detour_of_root_two(block):
    figures = check_shape.audit(block[2])[1]
    assert (figures["detour"][0], figures["turns_a_km"]) == pytest.approx((2**0.5, 4 / 4.8), abs=0.02)


def test_counts_judge_the_pattern_apart_from_the_total_and_leave_out_stations(tmp_path):
    (tmp_path / "forecast.csv").write_text("stop_id,boardings\n01,20\n02,60\n03,5")
    (tmp_path / "counts.csv").write_text(
        "stop_id,boardings_am,buses_per_hour,station_m,inside\n01,10,6,400,1\n02,30,6,900,1\n03,900,6,50,1"
    )
    figures = check_counts.audit(tmp_path / "forecast.csv", tmp_path / "counts.csv")
    assert figures == {"stops": 2, "r2": 1, "error": 0, "total": 1, "r2_of_frequency": 0}
