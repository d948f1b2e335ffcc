"""The riders of a feed's buses, and their fit to counts."""

import json

import pandas as pd
import pytest
import shapely
from matplotlib.figure import Figure
from typer.testing import CliRunner

import feedergis as fg
from feedergis.cli.commands import app
from tests.inputs.gtfs.feeds import every, timetable
from tests.towns import Town

STEPS = range(400, 2001, 400)
PLACES = {"hub": (100, 0), "far": (9000, 0)} | {f"0{x // 400}{y // 400}": (x, y) for x in STEPS for y in STEPS[:4]}


@pytest.fixture(scope="module")
def town(tmp_path_factory):
    return Town(tmp_path_factory.mktemp("ridership"))


@pytest.fixture(scope="module")
def study(town):
    """Four routes along streets to the hub by the station, where one more leaves for a place far off."""
    trips = [*every(10, "X week hub 0 far 15", "5:00"), *every(10, "X week far 0 hub 15", "5:00")]
    for row, headway in zip("1234", (5, 10, 15, 30), strict=True):
        stops = [*(f"0{column}{row}" for column in "54321"), "hub"]
        for way in (stops, stops[::-1]):
            trips += every(headway, f"{row} week " + " ".join(f"{stop} {2 * n}" for n, stop in enumerate(way)), "5:00")
    files = {"boundary": shapely.box(0, 0, 2000, 2000), "stations": shapely.Point(100, 0)}
    for name, shape in files.items():
        town.layer([shape]).to_file(town.folder / f"{name}.gpkg")
    files = {name: town.folder / f"{name}.gpkg" for name in files}
    return town.grid(gtfs=town.zip("feed.zip", timetable(town, PLACES, trips)), period="06:00-09:00", **files)


def test_the_legend_of_a_forecast_of_next_to_nobody_stays_small(study):
    ax = fg.ridership(study.replace(trips_per_person=1e-8)).plot(ax=Figure(figsize=(9, 9)).add_subplot())
    keys = ax.get_legend().get_lines()
    assert len(keys) > 2 and all(key.get_markersize() < 20 and key.get_linewidth() < 10 for key in keys)


def test_every_rider_is_counted_once_by_stop_route_and_stretch(study):
    only = {"local_trips_ratio": 0, "far_trips_ratio": 0, "choice_scale": 2, "fare_min": 0, "boarding_min": 0}
    found = fg.ridership(study.replace(trips_per_person=1, wait_weight=0, walk_weight=10, limited_share=0, **only))
    hub, loads = found.stops.set_index("stop_id").loc["hub"], found.loads
    # All but those who live round the station ride: 36% of them to it in these hours, and 12% home.
    assert 0.9 < hub.alightings / (0.36 * 40_000) < 1 and hub.boardings == pytest.approx(hub.alightings / 3)
    assert found.stops.boardings.sum() == pytest.approx(found.stops.alightings.sum())
    assert found.routes.riders.sum() == pytest.approx(found.summary["boardings"])
    last = loads[loads.to_stop_id == "hub"].set_index("route_id")
    assert last.riders.sum() == pytest.approx(hub.alightings) and last.buses[list("1234")].tolist() == [36, 18, 12, 6]
    assert found.routes.set_index("route_id").peak_load["4"] == pytest.approx(last.riders["4"] / 6)


def test_people_change_buses_for_a_far_place_and_the_rate_is_said_to_be_borrowed(study):
    found = fg.ridership(study)
    assert "Singapore in 2020" in " ".join(found.notes) and found.settings == {}
    with_far, without = (
        each.routes.set_index("route_id").riders for each in (found, fg.ridership(study.replace(far_trips_ratio=0)))
    )
    assert without["X"] == 0 and 0.7 < (with_far - without).drop("X").sum() / with_far["X"] < 1


def test_a_fit_finds_the_settings_that_made_the_counts_and_the_command_reports_it(study, town):
    true = {
        "choice_scale": 0.15,
        "fare_min": 5,
        "trips_per_person": 0.2,
        "local_trips_ratio": 2,
        "far_trips_ratio": 0.5,
    }
    made = fg.ridership(study.replace(**true)).stops
    counts = pd.DataFrame({"stop_id": made.stop_id, "boardings_am": made.boardings.round(4), "boardings_pm": 1})
    counts.loc[counts.stop_id == "hub", "boardings_am"] = 99_999
    counts.to_csv(town.folder / "counts.csv", index=False)
    given = [
        f"--{name}={getattr(study, name)}"
        for name in ("streets", "boundary", "stations", "population", "gtfs", "period")
    ]
    out = town.folder / "out"
    done = CliRunner().invoke(app, ["ridership", *given, f"--counts={town.folder / 'counts.csv'}", f"--out={out}"])
    assert "trips_per_person = 0.2\n" in done.output and "forecasts it: R2 1.00" in done.output
    fit = json.loads((out / "ridership.json").read_bytes())["fit"]
    assert fit["settings"] == pytest.approx(true) and fit["stops"] == 20 and fit["before"]["error"] > 0.1
    written = pd.read_csv(out / "boardings.csv", dtype={"stop_id": str}).set_index("stop_id").boardings
    assert written.to_dict() == pytest.approx(made.set_index("stop_id").boardings.to_dict(), abs=0.01)
    assert (out / "ridership.png").exists() and (out / "ridership_counts.png").exists()


def test_a_stop_has_no_say_in_the_fit_that_it_is_left_out_of(study):
    counts = pd.DataFrame(fg.ridership(study).stops[["stop_id", "boardings"]])
    true = counts.boardings[7]
    counts.loc[7, "boardings"] *= 30
    stop = fg.ridership(study, counts).stops.loc[7]
    assert stop.left_out == pytest.approx(true, rel=0.01) and stop.boardings > 1.2 * true


@pytest.mark.parametrize(
    ("changes", "counts", "cause"),
    [
        ({"gtfs": None}, None, "Set gtfs"),
        ({"population": None}, None, "Set population"),
        ({"period": "01:00-03:00"}, None, "Set period_share"),
        ({}, {"stop_id": ["a", "b"], "boardings": 5}, "Give each count the feed's stop_id"),
        ({}, {"stop_id": ["011", "012"], "boardings": 5}, "a fit needs 15"),
        ({}, {"stop_id": list(PLACES), "boardings": 0}, "nobody was counted"),
        ({}, {"stop_id": list(PLACES), "boardings_pm": 5, "boardings_day": 9}, "Set counts_column"),
    ],
)
def test_what_cannot_be_forecast_or_fitted_is_refused(study, changes, counts, cause):
    with pytest.raises(fg.FeederError, match=cause):
        fg.ridership(study.replace(**changes), counts and pd.DataFrame(counts))
