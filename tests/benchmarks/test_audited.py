import feedergis as fg
from benchmarks.audited import NOT_AUDITED, audited, described


def test_figures_that_no_audit_checked_say_so(town, tmp_path):
    study = town.grid().replace(effort="quick")
    result = fg.design(study)
    row = described([audited(result, study, tmp_path / "cities")])
    assert row["Audit faults"] == row["Evaluate less audit"] == NOT_AUDITED
    assert row["Minutes saved"] == f"{result.summary['journeys']['saved_min']:.2f}"
