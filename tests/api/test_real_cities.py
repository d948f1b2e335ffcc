import json
import subprocess
import sys

import pytest

import feedergis as fg
from benchmarks.cities import studies


@pytest.mark.parametrize("city", ["tehran", "heidelberg", "milan", "kathmandu", "sao_paulo"])
def test_the_independent_audit_finds_no_fault(shared, tmp_path, city):
    study = studies(shared / "cities")[city].replace(effort="quick")
    result = fg.design(study)
    result.save(tmp_path)
    command = [sys.executable, shared / "tools" / "check_design.py", tmp_path, "--streets", study.streets]
    audit = subprocess.run(command, capture_output=True, text=True, check=False)
    assert audit.returncode == 0, audit.stdout + audit.stderr
    figures = json.loads(audit.stdout)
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
