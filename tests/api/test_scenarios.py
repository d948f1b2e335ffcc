import dataclasses

import numpy as np
import pytest
import shapely
from matplotlib.figure import Figure

import feedergis as fg
from feedergis.api import scenarios
from tests.towns import Town


@pytest.fixture(scope="module")
def town(tmp_path_factory):
    return Town(tmp_path_factory.mktemp("town"))


@pytest.fixture(scope="module")
def study(town):
    return town.grid(objective="journey", coverage_target=0)


@pytest.fixture(scope="module")
def fleets(study):
    return fg.frontier(study, fleets=[4, 2])


@pytest.fixture(scope="module")
def loop(town, study):
    line = shapely.LineString([(100, 0), (2000, 0), (2000, 400), (0, 400), (0, 0), (100, 0)])
    return fg.evaluate_routes(study, town.layer([line]))


def figures(comparison):
    return comparison.table.set_index("figure")


@pytest.mark.slow
def test_more_buses_save_more_minutes(fleets):
    table = fleets.table
    assert table.max_buses.tolist() == [2, 4] and (table.buses <= table.max_buses).all()
    assert table.saved_min.tolist() == [result.summary["journeys"]["saved_min"] for result in fleets.results]
    assert 0 < table.saved_min[0] < table.saved_min[1]
    ax = fleets.plot(ax=Figure().add_subplot())
    assert ax.lines[0].get_xydata().tolist() == table[["max_buses", "saved_min"]].to_numpy().tolist()


def test_targets_share_the_fleet_of_the_highest_and_one_failure_costs_only_its_row(study, fleets, monkeypatch):
    asked = []

    def designed(study, report):
        asked.append((study.coverage_target, study.max_buses))
        if study.coverage_target == 0.5:
            raise fg.FeederError("No route fits.")
        summary = fleets.results[1].summary
        target = summary["target"] | {"share": study.coverage_target}
        return dataclasses.replace(fleets.results[1], summary=summary | {"buses": 7, "target": target})

    monkeypatch.setattr(scenarios, "designed", designed)
    found = fg.frontier(study, [0, 0.01, 0.5, 0.9])
    assert asked == [(0.9, None), (0.5, 7), (0, 7)]
    assert "7 buses" in found.notes[0] and "No route fits." in found.notes[1]
    labels = found.plot(ax=Figure().add_subplot()).get_xticklabels()
    assert [label.get_text() for label in labels] == ["none", "90%"]
    with pytest.raises(fg.FeederError, match="No route fits"):
        fg.frontier(study, [0.5])


def test_fleets_need_the_journey_objective_and_whole_buses(study):
    with pytest.raises(fg.FeederError, match="--objective journey"):
        fg.frontier(study.replace(objective="balanced", coverage_target=0.9), fleets=[2, 4])
    with pytest.raises(fg.FeederError, match="max_buses"):
        fg.frontier(study, fleets=[0, 4])


def test_gains_and_losses_add_up_to_the_change_in_the_mean_trip(loop, fleets):
    second = fleets.results[1]
    found = fg.compare(loop, second)
    cells, saved = found.cells, [result.summary["journeys"]["saved_min"] for result in (loop, second)]
    assert np.average(cells.change_min, weights=cells.people) == pytest.approx(saved[0] - saved[1])
    assert figures(found).change["Mean trip, perceived min"] == pytest.approx(saved[0] - saved[1], abs=0.01)
    gainers = cells.people[second.grid.after_min < loop.grid.after_min - 1].sum()
    assert figures(found).second["People over a minute better off with this one"] == pytest.approx(gainers)
    assert gainers > 0
    (note,) = found.notes
    assert note.startswith("Trips that do not go to a station are not compared, as First has no figures")


def test_the_same_trips_after_are_no_change_however_they_were_before(loop):
    grid = loop.grid.assign(before_min=loop.grid.after_min, saved_min=0.0)
    found = fg.compare(loop, dataclasses.replace(loop, grid=grid))
    assert set(found.cells.minutes_outcome) == {"about the same"}
    assert "Saved on a trip, perceived min" not in figures(found).index
    assert "existing buses" in found.notes[0]


def test_other_weights_are_pointed_out(loop):
    summary = loop.summary | {"settings": loop.summary["settings"] | {"walk_weight": 3}}
    assert "walk_weight" in fg.compare(loop, dataclasses.replace(loop, summary=summary)).notes[0]


@pytest.mark.parametrize(
    ("settings", "slower", "told"),
    [
        ({"timetable": True}, 2.0, "feedergis calibrate"),
        ({"timetable": True}, 1.1, None),
        ({"main_speed_kmh": 23}, 1.1, "They differ in main_speed_kmh"),
        ({}, 2.0, None),
    ],
)
def test_other_speeds_are_pointed_out(loop, settings, slower, told):
    changes = {"settings": loop.summary["settings"] | settings, "bus_min": slower * loop.summary["bus_min"]}
    notes = fg.compare(dataclasses.replace(loop, summary=loop.summary | changes), loop).notes
    assert [told in note for note in notes if "km/h" in note] == ([True] if told else [])


def test_a_result_of_format_1_is_compared_by_coverage_alone(loop, tmp_path):
    grid = loop.grid.drop(columns=[name for name in loop.grid if name.endswith("_min")])
    old = dataclasses.replace(loop, grid=grid, journeys=None, two_way=None, summary=loop.summary | {"journeys": None})
    found = fg.compare(old, loop, names=("Today", "Proposal"))
    assert "change_min" not in found.cells
    with pytest.raises(fg.FeederError, match=r"Today came from feedergis 1\.0.*feedergis evaluate"):
        found.plot_minutes()
    (tmp_path / "comparison_minutes.png").write_bytes(b"of an earlier comparison")
    found.save(tmp_path)
    assert not (tmp_path / "comparison_minutes.png").exists()
    assert "Only coverage is compared" in (tmp_path / "comparison.html").read_text(encoding="utf-8")


@pytest.mark.parametrize("names", ["AB", ["Today"], ["Plan", "Plan"], ["Today", " "]])
def test_names_must_be_two_and_differ(loop, names):
    with pytest.raises(fg.FeederError, match="two different names"):
        fg.compare(loop, loop, names=names)


def test_two_designs_are_compared_on_other_trips_too(fleets):
    row = figures(fg.compare(*fleets.results)).loc["Other local trips, perceived min"]
    after = [result.summary["other_trips"]["after_min"] for result in fleets.results]
    assert [row["first"], row["second"]] == pytest.approx(after, abs=0.005)
    assert row.change < 0, "four buses serve them better than two"
