"""Proposals against the feeders that run today, on equal terms.

Both sides have the stations' entrances, today's stops and the town's other buses. Today's routes run to their
timetable, and the proposal has their fleet, their coverage and speeds fitted to them.
"""

from __future__ import annotations

import math
import statistics
import tempfile
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

import feedergis as fg
from benchmarks.audited import audit_folder, save_for_audit
from benchmarks.cities import fair_studies
from benchmarks.report import table
from feedergis.api.prepared import district_and_graph
from feedergis.evaluate.difference import LONGER_MIN
from feedergis.evaluate.shape import MID_LOOP, SPUR
from feedergis.inputs.checksums import checksums
from feedergis.rules.shape import ShapeLimits

LIMITED_SHARES = (0.0, 0.05, 0.15, 0.3)
KEPT = 2


def run(cities: Path, seeds: int = 1, only: Sequence[str] | None = None) -> None:
    studies = {
        town: with_bays_as_doors(study) for town, study in fair_studies(cities).items() if not only or town in only
    }
    found = {town: (study, _proposals(study, seeds)) for town, study in studies.items()}
    table(row for town, (study, runs) in found.items() for row in _sides(town, study, runs))
    table(_leads(town, runs) for town, (_, runs) in found.items())


def with_bays_as_doors(study: fg.Study) -> fg.Study:
    """Today's routes end at bus stations up to 255 m from the trains. They are charged no walk for that."""
    inputs = district_and_graph(study, checksums(study))[0].inputs
    stations, doors = inputs.stations, inputs.entrances
    bays = inputs.bus_stops.query("bay_of != ''").rename(columns={"bay_of": "station_id"})
    unlisted = stations if doors is None else stations[~stations.station_id.isin(doors.station_id)]
    tables = [table[["station_id", "name", "geometry"]] for table in (doors, unlisted, bays) if table is not None]
    return study.replace(entrances=pd.concat(tables, ignore_index=True))


def _proposals(study: fg.Study, seeds: int) -> list[fg.Comparison]:
    return [fg.propose(study.replace(seed=seed)) for seed in range(seeds)]


def middle(runs: list[fg.Comparison]) -> fg.Comparison:
    return sorted(runs, key=lambda run: run.second.summary["journeys"]["saved_min"])[(len(runs) - 1) // 2]


def _sides(town: str, study: fg.Study, runs: list[fg.Comparison]) -> Iterator[dict[str, object]]:
    """Each proposal is that of the median seed.

    If other trips lose by the first, another has the same room for its shape as today's routes. Where most of those
    keep the limit on one-way running, it keeps the longest of them instead.
    """
    found = middle(runs)
    today, proposal = found.first, found.second
    yield _row(town, "Today", today, today)
    yield _row(town, "Proposal", proposal, today) | {"Audit faults": _faults(proposal, study)}
    if proposal.summary["other_trips"]["after_min"] <= today.summary["other_trips"]["after_min"] + LONGER_MIN:
        return
    if today.routes.one_way_km.median() > ShapeLimits.of(study).max_one_way_km:
        km, detour = (math.ceil(10 * today.routes[name].max()) / 10 for name in ("one_way_km", "detour"))
        looser = middle(_proposals(study.replace(max_one_way_km=km, max_detour=detour), len(runs))).second
        row = _row(town, f"Proposal with up to {km:g} km one way and a detour of {detour:g}", looser, today)
        yield row | {"Audit faults": _faults(looser, study)}
    else:
        kept = today.routes.nlargest(KEPT, "length_km").route_id.tolist()
        speeds = {name: proposal.summary["settings"][name] for name in ("main_speed_kmh", "minor_speed_kmh")}
        others = [route for route in study.replace_routes if route not in kept]
        fewer = middle(_proposals(study.replace(replace_routes=others, **speeds), len(runs)))
        buses = today.summary["buses"] - fewer.first.summary["buses"] + fewer.second.summary["buses"]
        row = _row(town, f"Proposal that keeps {' and '.join(kept)}", fewer.second, today)
        yield row | {"Buses": buses, "Audit faults": _faults(fewer.second, study)}


def _faults(result: fg.Result, study: fg.Study) -> int:
    """Of streets, turns, stops and shape, by the usual limits of `simple` even where the study widens them.

    The audit cannot judge coverage, as it knows nothing of the other buses.
    """
    with tempfile.TemporaryDirectory() as out:
        save_for_audit(result, Path(out))
        return sum(not fault.endswith(" coverage") for fault in audit_folder(Path(out), study.streets)[0])


def _row(town: str, name: str, result: fg.Result, today: fg.Result) -> dict[str, object]:
    """Minutes are saved against the town with none of today's feeders."""
    summary, routes = result.summary, result.routes

    def saved(trips: str, clock: str = "") -> str:
        return f"{today.summary[trips][f'{clock}before_min'] - summary[trips][f'{clock}after_min']:.2f}"

    return {
        "Town": town,
        "Design": name,
        "Routes": len(routes),
        "Buses": summary["buses"],
        "To a station, as felt": saved("journeys"),
        "By the clock": saved("journeys", "clock_"),
        "Other trips, as felt": saved("other_trips"),
        "Those by the clock": saved("other_trips", "clock_"),
        "Covered on foot": f"{summary['coverage']['walk']['after']['people']:.0%}",
        "Fullest bus": f"{routes.peak_load.max():.0f} of {summary['settings']['bus_capacity']}",
        "One-way km a route": f"{statistics.median(routes.one_way_km):.1f}",
        "U-turns and hairpins": int(routes.u_turns.sum() + routes.hairpins.sum()),
        "Loops in mid-route": int(result.queries.kind.eq(MID_LOOP).sum()),
        "Spurs": int(result.queries.kind.eq(SPUR).sum()),
        "Audit faults": "",
    }


def _leads(town: str, runs: list[fg.Comparison]) -> dict[str, object]:
    """The routes stay those that were designed for the usual share of people who find walking hard."""
    usual = [_lead(run, run.second.summary["settings"]["limited_share"]) for run in runs]
    by_share = {f"{share:.0%} find walking hard": f"{_lead(middle(runs), share):+.0%}" for share in LIMITED_SHARES}
    return {"Town": town, "Lead over the seeds": f"{min(usual):+.0%} to {max(usual):+.0%}"} | by_share


def _lead(found: fg.Comparison, limited_share: float) -> float:
    def saved(journeys: dict[str, Any]) -> float:
        return (1 - limited_share) * journeys["ordinary"]["saved_min"] + limited_share * journeys["limited"][
            "saved_min"
        ]

    return saved(found.second.summary["journeys"]) / saved(found.first.summary["journeys"]) - 1
