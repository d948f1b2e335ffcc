"""Many designs in one go, on Dask: one for each polygon of a layer and each combination of settings."""

from __future__ import annotations

import itertools
import json
import os
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import geopandas as gpd
import pandas as pd

from feedergis.api.cluster import outcomes
from feedergis.api.design import design
from feedergis.api.progress import Report, progress_bar
from feedergis.api.result import Result
from feedergis.api.trials import Trials, fingerprint_of, for_time_saved, with_share
from feedergis.errors import FeederError, NoStationError
from feedergis.export.geopackage import readable
from feedergis.export.overview import write_overview
from feedergis.export.staging import check_writable
from feedergis.inputs.boundary import read_districts
from feedergis.inputs.checksums import checksums
from feedergis.inputs.formats.files import label_of
from feedergis.inputs.formats.tables import Table, numbered
from feedergis.study.settings import Study
from feedergis.study.values import Feeds

FIGURES = ("population", "route_count", "total_km", "buses", "potential_demand")
JOURNEY_FIGURES = ("saved_min", "clock_saved_min", "riders")
DISTRICT_SETTINGS = ("boundary", "boundary_where", "boundary_layer", "place")


@dataclass(frozen=True)
class Run:
    folder: str
    district: str
    scenario: str
    study: Study
    shape: Any

    @cached_property
    def fingerprint(self) -> str:
        return fingerprint_of(self.study, checksums(self.study))


def run_batch(
    study: Study,
    folder: str | os.PathLike[str],
    *,
    name_column: str | None = None,
    population_from: str | None = None,
    vary: Mapping[str, Sequence[Any]] | None = None,
    total_buses: int | None = None,
    scheduler: str | None = None,
    workers: int | None = None,
    progress: bool = False,
) -> gpd.GeoDataFrame:
    """Design every polygon of `study.boundary`, for every combination of the values in `vary`.

    Each run is saved in a subfolder. Calling this again makes only the runs that are missing or whose inputs or
    settings have changed. A run that fails stops no other. Needs the `batch` extra, which brings Dask.

    Parameters
    ----------
    study
        The settings that all runs share. Each polygon of its boundary layer is a district.
    folder
        Where the runs go, with a table and maps of them all.
    name_column
        The boundary's column of district names.
    population_from
        The boundary's column of head counts, in place of `study.population`.
    vary
        The values to try for each setting, such as `{"max_cycle_min": [30, 45]}`.
    total_buses
        One fleet for the districts to share, for the most time saved; each scenario has the whole of it. Several
        fleets are tried in each district, so it takes several times as long. `max_buses` is then the most for one,
        and so is the fleet of a period in `week`.
    scheduler
        The address of a running Dask cluster. Its workers need feedergis, and the input files at the same paths.
    workers
        How many local processes to start if there is no `scheduler`; one for each usable core if not given.
    progress
        Whether to show a progress bar.

    Returns
    -------
    runs
        A row for each run, with its district's polygon: `status` ("done", "no station", "no buses" or "failed"),
        `message`, and figures such as `route_count`, `buses`, `coverage_after` and `saved_min`.

    Raises
    ------
    FeederError
        If the boundary or `vary` is faulty, the folder cannot be written to, or the cluster has no workers.

    Examples
    --------
    >>> import feedergis as fg
    >>> runs = fg.run_batch(fg.demo_study(), "out/fleet", vary={"max_buses": [6, 12]})  # doctest: +SKIP
    """
    out = Path(folder)
    check_writable(out)
    if total_buses is not None:
        study = for_time_saved(study, total_buses, vary or {})
    runs = _runs(study, name_column, population_from, vary or {})
    failures: dict[str, tuple[str, str]] = {}
    with progress_bar(progress) as report:
        if total_buses is not None:
            trials = Trials(out, lambda call, studies, sizes: outcomes(call, studies, sizes, scheduler, workers))
            runs, failures = _with_fleet_shared(runs, int(total_buses), trials, report)
        waiting = [run for run in runs if run.folder not in failures and _saved_summary(out, run) is None]
        report("Starting the workers", 1 - len(waiting) / len(runs))
        # The largest go first, so that no worker is left alone with one at the end.
        sizes = [run.shape.area * 1e6 for run in waiting]
        ended = outcomes(_attempt, [run.study for run in waiting], sizes, scheduler, workers)
        # Results come back to be saved here, so a worker that dies leaves nothing half written.
        for number, (row, outcome) in enumerate(ended, len(runs) - len(waiting) + 1):
            run = waiting[row]
            if isinstance(outcome, Result):
                outcome.summary["batch_fingerprint"] = run.fingerprint
                try:
                    outcome.save(out / run.folder)
                except Exception as error:  # One district's fault must not cost the others.
                    failures[run.folder] = _failure(error)
            else:
                failures[run.folder] = _failure(outcome)
            report(f"Finished {run.folder}", number / len(runs))
    return _overview(out, runs, failures, study)


def _failure(error: BaseException) -> tuple[str, str]:
    if isinstance(error, FeederError):
        return "no station" if isinstance(error, NoStationError) else "failed", str(error)
    return "failed", f"{type(error).__name__}: {error}"


def _with_fleet_shared(
    runs: list[Run], total: int, trials: Trials, report: Report
) -> tuple[list[Run], dict[str, tuple[str, str]]]:
    """The runs, each with its buses; and the status and message of those that get none."""
    fleets: dict[str, int] = {}
    failures: dict[str, tuple[str, str]] = {}
    for scenario in dict.fromkeys(run.scenario for run in runs):
        report("Trying fleets in each district", 0.0)
        studies = {run.folder: run.study for run in runs if run.scenario == scenario}
        counted = {name: study for name, study in studies.items() if study.population is not None} or studies
        failures |= dict.fromkeys(studies.keys() - counted, ("no buses", "It has no people to save time for."))
        for name, share in trials.share(counted, total).items():
            if isinstance(share, BaseException):
                failures[name] = _failure(share)
            elif share:
                fleets[name] = share
            else:
                failures[name] = "no buses", "No bus would save as much time here as in other districts."
    shared = [
        run if run.folder in failures else replace(run, study=with_share(run.study, fleets[run.folder])) for run in runs
    ]
    return shared, failures


def _runs(
    study: Study, name_column: str | None, population_from: str | None, vary: Mapping[str, Sequence[Any]]
) -> list[Run]:
    districts = read_districts(study, name_column)
    people = None
    if population_from is not None:
        table = Table(numbered(districts), label_of(study.boundary), study.decimal)
        people = table.numbers(table.require(population_from, cure="Correct population_from."), people=True).tolist()
    elif isinstance(study.population, float) and len(districts) > 1:
        raise FeederError("One number cannot be the population of every district. Set population_from, or give a file.")
    if empty := [name for name, values in vary.items() if not len(values)]:
        raise FeederError(f"vary has no values for {empty[0]}. Give some, or leave it out.")
    for name in (*DISTRICT_SETTINGS, *(["population"] if people else [])):
        if name in vary:
            raise FeederError(f"{name} cannot be varied, because each district sets it. Run a batch for each value.")
    runs: dict[str, Run] = {}
    for row, values in itertools.product(range(len(districts)), itertools.product(*vary.values())):
        district, changes = districts.iloc[row], dict(zip(vary, values, strict=True))
        scenario = ", ".join(f"{name}={value}" for name, value in changes.items())
        label = ", ".join(filter(None, (district["name"], scenario)))
        changes |= {
            "boundary": districts.iloc[[row]][["geometry"]],
            "boundary_where": None,
            "boundary_layer": None,
        }
        if people is not None:  # A district with no count is designed by area, and shows no population.
            changes["population"] = people[row] if people[row] > 0 else None
        folder = re.sub(r"[^\w=.]+", "-", label).strip("-.")[:100] or "district"
        while folder.casefold() in runs:
            folder += "-"
        own = study.replace(**{"title": label} | changes)
        # Workers may run in another folder. A link keeps its own name, by which its companion files are found.
        own = own.replace(**{name: value.absolute() for name, value in own if isinstance(value, Path)})
        own = own.replace(
            **{name: [path.absolute() for path in value] for name, value in own if isinstance(value, Feeds)}
        )
        runs[folder.casefold()] = Run(folder, district["name"], scenario, own, district.geometry)
    return list(runs.values())


def _saved_summary(out: Path, run: Run) -> dict[str, Any] | None:
    try:
        summary: dict[str, Any] = json.loads((out / run.folder / "summary.json").read_bytes())
    except (OSError, ValueError):
        return None
    whole = (out / run.folder / "design.gpkg").is_file()
    return summary if whole and summary.get("batch_fingerprint") == run.fingerprint else None


def _attempt(study: Study) -> Result | FeederError:
    """Bad input is an outcome like any other, and no reason for Dask to log a failed task."""
    try:
        return design(study)
    except FeederError as error:
        return error


def _overview(out: Path, runs: list[Run], failures: dict[str, tuple[str, str]], study: Study) -> gpd.GeoDataFrame:
    rows, routes, stations, from_osm = [], [], [], False
    for run in runs:
        summary = None if run.folder in failures else _saved_summary(out, run)
        status, message = ("done", " ".join(summary["notes"])) if summary else failures[run.folder]
        row: dict[str, Any] = {
            "run": run.folder,
            "district": run.district,
            "scenario": run.scenario,
            "status": status,
            "message": message,
        }
        if summary:
            coverage = summary["coverage"][summary["coverage_measure"]]
            row |= {name: summary[name] for name in FIGURES} | {"target_met": summary["target"]["met"]}
            row |= {f"coverage_{stage}": coverage[stage]["people"] for stage in coverage}
            from_osm |= summary["streets_from_osm"]
            row |= {name: (summary.get("journeys") or {}).get(name) for name in JOURNEY_FIGURES}
            with readable(out / run.folder / "design.gpkg") as package:
                routes.append(gpd.read_file(package, layer="routes").to_crs(4326).assign(run=run.folder))
                stations.append(gpd.read_file(package, layer="stations").to_crs(4326))
        rows.append(row)
    columns = [
        "run",
        "district",
        "scenario",
        "status",
        "message",
        *FIGURES,
        "coverage_before",
        "coverage_after",
        "target_met",
        *JOURNEY_FIGURES,
    ]
    table = gpd.GeoDataFrame(pd.DataFrame(rows, columns=columns), geometry=[run.shape for run in runs], crs=4326)
    table = table.astype(dict.fromkeys(JOURNEY_FIGURES, float))
    all_routes = _joined(routes, ["run", "route_id", "length_km", "cycle_min", "headway_min"])
    write_overview(
        table,
        all_routes,
        _joined(stations, ["station_id", "name"]).drop_duplicates(["station_id", "name"]),
        study.title,
        out,
        from_osm,
    )
    return table


def _joined(layers: list[gpd.GeoDataFrame], columns: list[str]) -> gpd.GeoDataFrame:
    empty = gpd.GeoDataFrame(columns=columns, geometry=[], crs=4326)
    filled = [layer.reindex(columns=[*columns, "geometry"]) for layer in layers if len(layer)]
    return pd.concat(filled, ignore_index=True) if filled else empty
