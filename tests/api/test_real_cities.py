import pytest

import feedergis as fg
from benchmarks.audited import audit_folder, save_for_audit
from benchmarks.audits import check_design
from benchmarks.cities import studies


@pytest.mark.parametrize("city", ["tehran", "heidelberg", "milan", "kathmandu", "sao_paulo"])
@pytest.mark.slow
def test_the_independent_audit_finds_no_fault(cities, tmp_path, request, city):
    if city != "tehran":  # Only there is the design's quality judged.
        request.getfixturevalue("hasty")
    study = studies(cities)[city].replace(effort="quick")
    result = fg.design(study)
    save_for_audit(result, tmp_path)
    faults, figures = check_design.audit(tmp_path, study.streets)
    assert not faults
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


@pytest.mark.slow
def test_a_journey_design_passes_both_audits(cities, tmp_path, hasty):
    study = studies(cities)["heidelberg"]
    result = fg.design(study.replace(objective="journey", max_buses=13, coverage_target=0.9, effort="quick"))
    save_for_audit(result, tmp_path)
    (faults, audited), ours = audit_folder(tmp_path, study.streets), result.summary["journeys"]
    assert not faults
    assert audited["buses"] <= 13
    assert ours["saved_min"] == pytest.approx(audited["saved_combined"], rel=0.02)
    assert ours["ordinary"]["clock_after_min"] == pytest.approx(audited["clock_after"], abs=0.25)
    assert ours["ordinary"]["ride_both_ways"] == pytest.approx(audited["ride_both_ways"], abs=0.02)
