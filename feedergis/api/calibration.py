"""Fitting a district's bus speeds to a timetable, and testing the fit on routes that it did not see."""

from __future__ import annotations

import os
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from feedergis.api.prepared import district_and_graph
from feedergis.demand.district import District
from feedergis.errors import FeederError
from feedergis.evaluate.drawn.loops import drawn_loops
from feedergis.evaluate.drawn.speeds import SPEED_LIMITS_KMH, STRETCH_M, Speeds, Timed, fit_speeds, timed_stretches
from feedergis.inputs.checksums import checksums
from feedergis.inputs.formats.files import label_of
from feedergis.inputs.notes import some
from feedergis.inputs.routes.read import read_bus_trips
from feedergis.inputs.routes.round_trips import LEFT_OUT
from feedergis.study.settings import Study
from feedergis.study.values import Feeds

FEW_ROUTES = 4
LITTLE_KM = 2.0


@dataclass(frozen=True, repr=False, eq=False)
class Calibration:
    """Bus speeds that fit a timetable, and how well they predict it.

    Attributes
    ----------
    settings
        main_speed_kmh and minor_speed_kmh, to pass on as `study.replace(**calibration.settings)`.
    routes
        A row for each route, about its part in the district and its margin: `km`; `feed_min`, its time in the feed;
        `before_min`, at the study's speeds; and `after_min`, at speeds fitted to the other routes alone.
    notes
        What was left out, and what the fit cannot tell.
    """

    settings: dict[str, float]
    routes: pd.DataFrame
    notes: list[str]

    @property
    def error_before(self) -> float:
        """The mean error of a route's time at the study's speeds, as a share of its time in the feed."""
        return float((self.routes.before_min / self.routes.feed_min - 1).abs().mean())

    @property
    def error_after(self) -> float:
        """The same at fitted speeds, each route having been left out of its own fit. NaN with only one route."""
        return float((self.routes.after_min / self.routes.feed_min - 1).abs().mean())

    def __repr__(self) -> str:
        main, minor = self.settings.values()
        return f"<{main:g} and {minor:g} km/h; error {self.error_before:.0%} before, {self.error_after:.0%} after>"


def calibrate_speeds(
    study: Study,
    feed: str | os.PathLike[str] | Sequence[str | os.PathLike[str]] | None = None,
    *,
    route_ids: str | Sequence[str] = (),
) -> Calibration:
    """Fit the study's two bus speeds to the running times in a GTFS feed.

    The times are those of the study's `service_date` and `period`, in the district and its margin. To test the
    fit, each route in turn is left out of it, and its time is predicted from the others.

    Parameters
    ----------
    study
        The district, and the speeds to start from. Its `dwell_s` is kept.
    feed
        The path of the feed, or a list of them. The study's `gtfs`, if not given.
    route_ids
        The routes to fit to, as a list or as "A,B". If not given, the bus routes that stop in the district; of
        very many, those with the most stops there.

    Returns
    -------
    Calibration
        `settings` to use, a table of `routes`, `error_before`, `error_after` and `notes`.

    Raises
    ------
    FeederError
        If there is no feed, or no route in it has running times in the district.

    Examples
    --------
    A design's own feed gives back the speed that it was designed with:

    >>> import feedergis as fg, tempfile
    >>> study = fg.demo_study().replace(effort="quick")
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     fg.design(study).save(folder)
    ...     found = fg.calibrate_speeds(study.replace(main_speed_kmh=22), f"{folder}/gtfs.zip")
    >>> round(found.settings["main_speed_kmh"])
    25
    """
    source = study.gtfs if feed is None else study.replace(gtfs=feed).gtfs
    if source is None:
        raise FeederError("Calibration needs a timetable. Give a GTFS feed, or set gtfs.")
    district, _ = district_and_graph(study, checksums(study))
    timed, notes = _timed_routes(district, source, study.replace(keep_route_ids=route_ids).keep_route_ids, study)
    start = study.main_speed_kmh, study.minor_speed_kmh
    speeds = fit_speeds(timed, start)
    rows = []
    for route in timed:
        others = [other for other in timed if other is not route]
        after = route.model_min(fit_speeds(others, start)).sum() if others else np.nan
        rows.append((route.route_id, route.km(), route.feed_min.sum(), route.model_min(start).sum(), after))
    table = pd.DataFrame(rows, columns=["route_id", "km", "feed_min", "before_min", "after_min"])
    settings = {"main_speed_kmh": speeds[0], "minor_speed_kmh": speeds[1]}
    return Calibration(settings, table, notes + _cautions(timed, speeds))


def _timed_routes(
    district: District, feed: Path | Feeds, ids: tuple[str, ...], study: Study
) -> tuple[list[Timed], list[str]]:
    drawn = read_bus_trips(feed, study, district.inputs.crs, district.inputs.boundary, ids)
    loops, matching_notes = drawn_loops(district, drawn, label_of(feed), study)
    running = set(drawn.routes.route_id[np.isfinite(drawn.routes.feed_headway_min)])
    found = {
        loop.route_id: timed_stretches(district, loop, study) if loop.route_id in running else None for loop in loops
    }
    timed = [route for route in found.values() if route is not None]
    too_little = f"under {STRETCH_M / 1000:g} km of timed running in the district and its margin in {study.period}"
    if not timed:
        raise FeederError(f"{label_of(feed)}: each route has {too_little}. Choose other routes, or set period.")
    notes = [*drawn.notes, *(text for text in matching_notes if text.startswith(LEFT_OUT))]
    if unused := [name for name, route in found.items() if route is None]:
        notes.append(f"{LEFT_OUT}{some(unused)}, with {too_little}.")
    return timed, notes


def _cautions(timed: list[Timed], speeds: Speeds) -> list[str]:
    notes = []
    if len(timed) == 1:
        notes.append("With one route, none can be left out to test the fit.")
    elif len(timed) < FEW_ROUTES:
        notes.append(f"With only {len(timed)} routes, the accuracy of the fitted speeds is known only roughly.")
    minor_km = sum(route.km(minor_only=True) for route in timed)
    for kind, km in (("minor streets", minor_km), ("main roads", sum(route.km() for route in timed) - minor_km)):
        if km < LITTLE_KM:
            notes.append(f"The routes run {km:.1f} km on {kind}, so that speed mostly follows from the other.")
    if set(speeds) & set(SPEED_LIMITS_KMH):
        notes.append("A speed is at the limit of its setting, so the feed's times do not suit dwell_s. Change that.")
    return notes
