import json
import subprocess
import sys

import pytest

import feedergis as fg
from benchmarks.cities import studies
from feedergis.export.geopackage import tables_of, write_layers
from feedergis.export.summary import write_summary


def audit(shared, tool, folder, study):
    command = [sys.executable, shared / "tools" / tool, folder, "--streets", study.streets]
    found = subprocess.run(command, capture_output=True, text=True, check=False)
    *faults, figures = found.stdout.splitlines() or [found.stderr]
    assert not faults, found.stdout
    return json.loads(figures)


def save_layers(result, folder):
    write_layers(tables_of(result), folder / "design.gpkg")
    write_summary(result.summary, folder / "summary.json")


@pytest.mark.parametrize("city", ["tehran", "heidelberg", "milan", "kathmandu", "sao_paulo"])
def test_the_independent_audit_finds_no_fault(shared, tmp_path, city):
    study = studies(shared / "cities")[city].replace(effort="quick")
    result = fg.design(study)
    save_layers(result, tmp_path)
    figures = audit(shared, "check_design.py", tmp_path, study)
    if city == "tehran":
        assert figures["route_coverage"] >= 0.98
        assert figures["km"] < 24.2
        assert figures["minor_street_share"] <= 0.1
    if city == "sao_paulo":
        total, *parts = result.summary["trips"].values()
        assert sum(parts) == pytest.approx(total)
        assert result.links.td.sum() == pytest.approx(result.summary["trips"]["to_stations"])
    rough = fg.evaluate_routes(study, result.routes.assign(geometry=result.routes.simplify(20)))
    assert rough.routes.length_km.tolist() == pytest.approx(result.routes.length_km.tolist(), rel=0.02)


def test_a_journey_design_passes_both_audits(shared, tmp_path):
    study = studies(shared / "cities")["heidelberg"]
    result = fg.design(study.replace(objective="journey", max_buses=13, coverage_target=0.9, effort="quick"))
    save_layers(result, tmp_path)
    audit(shared, "check_design.py", tmp_path, study)
    audited, ours = audit(shared, "check_journeys.py", tmp_path, study), result.summary["journeys"]
    assert audited["buses"] <= 13
    assert ours["saved_min"] == pytest.approx(audited["saved"], rel=0.02)
    assert ours["ordinary"]["clock_after_min"] == pytest.approx(audited["clock_after"], abs=0.25)
    assert ours["ordinary"]["ride_both_ways"] == pytest.approx(audited["ride_both_ways"], abs=0.02)
