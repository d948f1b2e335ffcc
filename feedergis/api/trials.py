"""The trial designs by which a batch shares a fleet. Their figures are kept in fleet.csv, so that it can resume."""

from __future__ import annotations

import hashlib
import json
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from feedergis.api.design import design
from feedergis.api.fleet import Trial, share_fleet
from feedergis.errors import FeederError, NoStationError
from feedergis.export.staging import staged
from feedergis.export.tables import write_csv
from feedergis.inputs.checksums import checksums
from feedergis.rules.objectives import OBJECTIVES
from feedergis.study.periods import read_period
from feedergis.study.settings import Study

FILE = "fleet.csv"
COLUMNS = ["run", "max_buses", "buses", "saved_h", "fingerprint"]
Outcomes = Callable[[Callable[[Study], Any], list[Study], list[float]], Iterable[tuple[int, Any]]]


def fingerprint_of(study: Study, sums: dict[str, str]) -> str:
    return hashlib.sha256(json.dumps([study.to_dict(), sums]).encode()).hexdigest()


def for_time_saved(study: Study, total_buses: int, varied: Iterable[str]) -> Study:
    """The study whose designs can share a fleet."""
    if total_buses < 1 or total_buses != int(total_buses):
        raise FeederError(f"total_buses cannot be {total_buses!r}: it should be a whole number, from 1.")
    given = study.model_fields_set
    if "objective" in varied or ("objective" in given and not OBJECTIVES[study.objective].most_minutes_saved):
        raise FeederError("total_buses is shared for the most time saved. Set objective to journey, or leave it out.")
    for name in ("time_limit_s", "keep_routes"):
        if name in varied or getattr(study, name) is not None:
            why = "needs its buses whatever they save" if name == "keep_routes" else "gives other routes each time"
            raise FeederError(f"total_buses cannot be shared with {name}, which {why}. Leave one of them out.")
    return study.replace(
        objective="journey", coverage_target=study.coverage_target if "coverage_target" in given else 0
    )


def with_share(study: Study, buses: int) -> Study:
    """The study of a district that gets these buses. A period that asks for as many, or more, runs as designed."""
    periods = map(read_period, study.week)
    week = [str(period if (period.buses or 0) < buses else replace(period, buses=None)) for period in periods]
    return study.replace(max_buses=buses, week=week)


class Trials:
    def __init__(self, folder: Path, outcomes: Outcomes) -> None:
        self._folder, self._outcomes = folder, outcomes
        self._rows: dict[str, tuple[Any, ...]] = {}
        try:
            table = pd.read_csv(folder / FILE, dtype={"fingerprint": str}, encoding="utf-8-sig")
            self._known = {
                row.fingerprint: Trial(int(row.buses), float(row.saved_h))
                for row in table[COLUMNS].dropna().itertuples()
            }
        except (OSError, ValueError, KeyError):
            self._known = {}

    def share(self, studies: dict[str, Study], total: int) -> dict[str, int | BaseException]:
        """For each run, by name: its buses, or else the error, if that may be why it gets none."""
        errors: dict[str, BaseException] = {}
        names, designed = list(studies), set()
        sums = {name: checksums(study) for name, study in studies.items()}

        def attempt(wanted: list[tuple[int, int]]) -> Sequence[Trial]:
            # The week changes neither the routes nor the minutes saved.
            trials = [(names[row], studies[names[row]].replace(max_buses=buses, week=())) for row, buses in wanted]
            keys = [fingerprint_of(study, sums[name]) for name, study in trials]
            new = [number for number, key in enumerate(keys) if key not in self._known]
            new = [number for number in new if not isinstance(errors.get(trials[number][0]), NoStationError)]
            sizes = [float(wanted[number][1]) for number in new]
            try:
                for row, outcome in self._outcomes(_trial, [trials[number][1] for number in new], sizes):
                    if isinstance(outcome, Trial):
                        self._known[keys[new[row]]] = outcome
                    else:
                        errors[trials[new[row]][0]] = outcome
            finally:
                for (name, study), key in zip(trials, keys, strict=True):
                    if key in self._known:
                        self._rows[key] = (name, study.max_buses, *self._known[key], key)
                        designed.add(name)
                self._save()
            return [self._known.get(key, Trial(0, 0.0)) for key in keys]

        shares = share_fleet(len(names), total, studies[names[0]].max_buses or total, attempt)
        # A fleet may be too small for any design, which is no fault if a larger one is not.
        faults = {
            name: error for name, error in errors.items() if name not in designed or not isinstance(error, FeederError)
        }
        return {name: buses or faults.get(name, 0) for name, buses in zip(names, shares, strict=True)}

    def _save(self) -> None:
        with staged(self._folder) as scratch:
            write_csv(pd.DataFrame(sorted(self._rows.values()), columns=COLUMNS), scratch / FILE)


def _trial(study: Study) -> Trial | FeederError:
    """The hours are for one trip by each resident, as the objective weighs them. With no people, a hectare is one."""
    try:
        result = design(study)
    except FeederError as error:
        return error
    people, members = result.grid.people.sum(), dict(zip(result.groups.group, result.groups.people, strict=True))
    favour = 1 + sum((weight - 1) * members[group] / people for group, weight in study.group_weights)
    trips = result.grid.trips.sum() if study.journeys_of == "trips" or not people else people
    hours = result.summary["journeys"]["weighted_saved_min"] * favour * trips / 60
    # As it is saved, so that a batch that resumes shares alike.
    return Trial(result.summary["buses"], float(f"{hours:.8g}"))
