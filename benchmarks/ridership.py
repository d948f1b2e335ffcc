"""Forecast boardings against counted ones, in three towns of Singapore."""

from __future__ import annotations

import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

import feedergis as fg
from benchmarks.cities import singapore_towns
from benchmarks.report import flags, table, timed
from feedergis.evaluate.ridership import fitting
from feedergis.evaluate.ridership.today import Today


def run(cities: Path, seeds: int = 1) -> None:
    """Nothing in the model is random, so `seeds` has no effect."""
    studies = {
        town: study.replace(gtfs=study.bus_stops, bus_stops=None, period="06:00-09:00", count_existing_buses=True)
        for town, study in singapore_towns(cities).items()
    }
    if not studies:
        print("There is no data for Singapore.")
        return
    counts = {town: _counts(cities / "singapore" / town / "counts.csv") for town in studies}
    models = {town: Today(fg.prepare(study)._district, study) for town, study in studies.items()}
    each = [_at_counted_stops(models[town], counts[town]) for town in studies]
    forecasts = {shape: np.vstack([own[shape] for own in each]) for shape in each[0]}
    counted = np.concatenate([own.boardings_am for own in counts.values()])
    town = np.repeat(list(counts), [len(own) for own in counts.values()])
    # With no usual mix to lean on, as the defaults have seen every town.
    left_out = fitting.left_out(forecasts, None, counted, town)
    table(_row(name, studies[name], counts[name], left_out[town == name]) for name in studies)
    fit = fitting.best_fit(forecasts, None, counted, np.ones(len(counted), bool))
    print(f"Fitted to all the towns: {next(iter(models.values())).settings(fit)}\n")
    table(_times(studies))


def _counts(path: Path) -> pd.DataFrame:
    """The stops in the town and away from its stations, where those who board are mostly residents."""
    counts = pd.read_csv(path, dtype={"stop_id": str}, index_col="stop_id")
    return counts.query("inside == 1 and station_m > 300 and boardings_am.notna()")


def _at_counted_stops(model: Today, counts: pd.DataFrame) -> dict[fitting.Shape, np.ndarray]:
    return {
        shape: pd.DataFrame(columns, model.stops.stop_id).reindex(counts.index, fill_value=0).to_numpy()
        for shape, columns in model.forecasts().items()
    }


def _row(town: str, study: fg.Study, counts: pd.DataFrame, left_out: np.ndarray) -> dict[str, object]:
    def boardings(study: fg.Study) -> pd.Series:
        return fg.ridership(study).stops.set_index("stop_id").boardings.reindex(counts.index, fill_value=0)

    def told(forecast: object, column: str = "boardings_am") -> str:
        """The R2 of the pattern, which is the forecast scaled to the counted total; and how far that total was off."""
        values, wanted = np.asarray(forecast, float), counts[column].fillna(0).to_numpy(float)
        r2 = fitting.errors(values * wanted.sum() / values.sum(), wanted)["r2"]
        return f"{r2:.2f}, {values.sum() / wanted.sum() - 1:+.0%}"

    return {
        "Town": town,
        "Stops": len(counts),
        "Buses an hour alone": told(counts.buses_per_hour.fillna(0)).split(",")[0],
        "Defaults: R2, total": told(boardings(study)),
        "Fitted to the other towns": told(left_out),
        "No short cuts on foot": told(boardings(study.replace(longest_walk_ratio=100))),
        "17:00-20:00": told(boardings(study.replace(period="17:00-20:00")), "boardings_pm"),
    }


def _times(studies: dict[str, fg.Study]) -> Iterator[dict[str, object]]:
    for town, study in studies.items():
        given = [flag for flag in flags(study) if not flag.startswith(("--bus-stops", "--count-existing"))]
        with tempfile.TemporaryDirectory() as out:
            seconds = {f"{command}, s": timed(command, *given, "--out", out)[0] for command in ("check", "ridership")}
        yield {"Town": town} | {name: f"{value:.1f}" for name, value in seconds.items()}
