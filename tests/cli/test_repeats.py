import pytest

import feedergis as fg
from feedergis.cli.commands import app


class SeenError(Exception):
    pass


@pytest.fixture
def run(monkeypatch, tmp_path):
    """The study, routes and route ids that `evaluate` is called with."""

    def stop(study, routes, route_ids, progress):
        raise SeenError(study, routes, route_ids)

    def evaluate(*flags):
        with pytest.raises(SeenError) as seen:
            app(["evaluate", "--routes", "a.zip", "--out", str(tmp_path / "out"), *flags], standalone_mode=False)
        return seen.value.args

    monkeypatch.setattr(fg, "evaluate_routes", stop)
    return evaluate


def test_feeds_and_lists_add_up(run):
    flags = "--gtfs a.zip --gtfs=b.zip --routes b.zip --groups old --groups young,poor --route-ids 1 --route-ids=2"
    study, routes, ids = run(*flags.split())
    assert [path.name for path in study.gtfs] == [path.name for path in routes] == ["a.zip", "b.zip"]
    assert (study.groups, ids) == (("old", "young", "poor"), "1,2")


def test_two_files_for_one_input_are_refused(run):
    with pytest.raises(fg.FeederError, match=r"--stations is given more than once \(a.csv, b.csv\)"):
        run("--stations", "a.csv", "--stations", "b.csv")


def test_of_two_values_the_last_counts_with_a_note(run, capsys):
    study, *_ = run("--seed", "1", "--timetable", "--seed", "2", "--no-timetable", "--title", "--seed")
    assert (study.seed, study.timetable, study.title) == (2, False, "--seed")
    told = capsys.readouterr().err
    assert "--seed is given more than once, and only the last counts: 2." in told and "counts: --no-timetable" in told
