"""Forecasting who rides the buses of a feed, and holding that against counts."""

from __future__ import annotations

import os
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from feedergis.api.prepared import district_and_graph
from feedergis.demand.district import District
from feedergis.errors import FeederError
from feedergis.evaluate import layers
from feedergis.evaluate.ridership import fitting
from feedergis.evaluate.ridership.day import TRIPS_PER_PERSON, period_shares
from feedergis.evaluate.ridership.today import AT_A_STATION_M, Forecast, Today
from feedergis.inputs.boardings import read_boardings
from feedergis.inputs.checksums import checksums
from feedergis.inputs.formats.containers import Kind
from feedergis.inputs.formats.files import check_exists, label_of
from feedergis.inputs.notes import gather_notes, note
from feedergis.inputs.stations.sources import stations_kind
from feedergis.study.settings import Study

if TYPE_CHECKING:
    from matplotlib.axes import Axes

FEWEST_COUNTS = 15


@dataclass(frozen=True, repr=False, eq=False)
class Ridership(Forecast):
    """The riders that a district's residents give the buses of a feed, in one period.

    `ridership` makes one. docs/reference/passengers.md describes the model and every column.

    Attributes
    ----------
    stops
        A point for each stop in reach, with its `boardings` and `alightings`. With counts, also `counted`, and
        `left_out`: its boardings by a fit that did not see its count.
    routes
        Each route's `riders` and `peak_load`.
    loads
        A line for each route from each stop to the next, with its `riders` and the `load` of a mean bus.
    boundary, stations, streets
        The inputs, as they were understood.
    summary
        The totals, the errors of any fit, the settings and the notes: ridership.json.

    Examples
    --------
    >>> import feedergis as fg
    >>> found = fg.ridership(fg.Study.from_file("study.toml", gtfs="gtfs.zip"))  # doctest: +SKIP
    >>> found.stops.nlargest(10, "boardings")  # doctest: +SKIP
    """

    @property
    def notes(self) -> list[str]:
        """What was assumed, and warnings about the inputs, as sentences."""
        return list(self.summary["notes"])

    @property
    def settings(self) -> dict[str, float]:
        """The settings that were fitted to counts, for `Study.replace`. Empty if there were no counts."""
        return dict(self.summary["fit"]["settings"]) if self.summary["fit"] else {}

    def plot(self, *, ax: Axes | None = None) -> Axes:
        """Draw the boardings at each stop, and the riders on each stretch.

        Parameters
        ----------
        ax
            The axes to draw on; new ones if not given.

        Returns
        -------
        matplotlib.axes.Axes
        """
        from feedergis.export.figures.ridership import plot_ridership

        return plot_ridership(self, ax)

    def save(self, folder: str | os.PathLike[str]) -> None:
        """Write boardings.csv, riders.csv, loads.csv, a GeoPackage, the summary and the pictures.

        Parameters
        ----------
        folder
            It is made if need be. An earlier forecast in it stays whole unless this succeeds.

        Raises
        ------
        FeederError
            If the folder cannot be written to, or another program holds one of its files open.
        """
        from feedergis.export.ridership import write_ridership

        write_ridership(self, Path(folder))

    def __repr__(self) -> str:
        found = self.summary
        return f"<{found['boardings']:,.0f} boardings on {len(self.routes)} routes, {found['settings']['period']}>"


def ridership(
    study: Study, counts: Any = None, *, counts_column: str | None = None, counts_where: str | None = None
) -> Ridership:
    """Forecast the boardings, riders and loads of the buses in a study's `gtfs`, for its `period`.

    Parameters
    ----------
    study
        The district, with `gtfs`, and with `population` or a trip table.
    counts
        A table, as a path or a DataFrame, with the feed's stop_id and the boardings counted in the period of one
        day. The trip rates, `choice_scale` and `fare_min` are then fitted to it.
    counts_column
        Its column of boardings, if the name does not show it.
    counts_where
        The rows of it to use, as "column=value".

    Returns
    -------
    Ridership

    Raises
    ------
    FeederError
        If an input cannot be used, no bus runs in reach in the period, or too few stops are counted.

    Examples
    --------
    Fit the model, and use it for the loads of a design:

    >>> import feedergis as fg
    >>> study = fg.Study.from_file("study.toml", gtfs="gtfs.zip", period="06:00-09:00")  # doctest: +SKIP
    >>> fitted = fg.ridership(study, "counts.csv").settings  # doctest: +SKIP
    >>> fg.design(study.replace(**fitted)).routes.peak_load  # doctest: +SKIP
    """
    if isinstance(counts, str | os.PathLike):
        check_exists(counts := Path(counts).expanduser())
    elif counts is None and (counts_column or counts_where):
        raise FeederError("counts_column and counts_where describe a table of counts, and there is none. Set counts.")
    district = _district(study)
    today, fit = Today(district, study), None
    stops = today.stops.copy()
    with gather_notes() as notes:
        if counts is not None:
            stops["counted"] = read_boardings(counts, counts_column, counts_where, stops.stop_id, study)
            stops["left_out"], fit = _fitted(today, stops, label_of(counts))
            study = study.replace(**fit["settings"])
        _note_basis(district, study, is_fitted=fit is not None)
    riders = today.riders(study)
    stops.insert(3, "boardings", today.by_stop(riders[0]))
    stops.insert(4, "alightings", today.by_stop(riders[1]))
    loads = today.stretches(riders)
    summary = {
        "boardings": float(stops.boardings.sum()),
        "fit": fit,
        "streets_from_osm": district.inputs.streets.from_osm,
        "settings": study.to_dict(),
        "notes": [*district.notes, *notes],
    }
    around = layers.boundary_layer(district), layers.station_layer(district), layers.street_layer(district)
    stops = stops[[*stops.columns.drop("geometry"), "geometry"]]
    return Ridership(stops, today.routes(riders, loads), loads, *around, summary)


def _district(study: Study) -> District:
    if study.gtfs is None and stations_kind(study) is not Kind.GTFS:
        raise FeederError("Ridership is forecast for the buses of a feed. Set gtfs.")
    if study.population is None and study.od is None and study.station_trips is None:
        raise FeederError("Ridership needs people or their trips. Set population, od or station_trips.")
    if not period_shares(study).any():
        raise FeederError(
            f"The usual day has no trips {study.period}. Set period_share to the share that is made then."
        )
    study = study.replace(count_existing_buses=True)
    district = district_and_graph(study, checksums(study))[0]
    if district.inputs.whole_lines is None or district.inputs.whole_lines.empty:
        raise FeederError(
            f"{label_of(study.gtfs or study.stations)}: no bus of it calls in reach {study.period}. "
            "Check period, service_date and replace_routes."
        )
    return district


def _fitted(today: Today, stops: pd.DataFrame, label: str) -> tuple[pd.Series, dict[str, Any]]:
    used = (stops.comparable & stops.counted.notna()).to_numpy()
    which = f"in the district and over {AT_A_STATION_M:g} m from a station"
    if used.sum() < FEWEST_COUNTS:
        raise FeederError(
            f"{label}: it counts {used.sum()} stops {which}, and a fit needs {FEWEST_COUNTS}. Count more, or leave "
            "out counts and set trips_per_person."
        )
    counted = stops.counted.to_numpy()[used]
    forecasts = {shape: columns[used] for shape, columns in today.forecasts().items()}
    fit = fitting.best_fit(forecasts, today.usual, counted, np.ones(len(counted), bool))
    if not fit.rates.any():
        raise FeederError(
            f"{label}: nobody was counted at any stop where the model has riders. Check counts_column and the ids."
        )
    if rest := int(stops.counted.notna().sum() - used.sum()):
        note(
            f"{label}: the fit uses the {used.sum()} counted stops {which}. At the other {rest}, many who board "
            "live elsewhere, and are not forecast."
        )
    fold = np.random.default_rng(today.study.seed).permutation(len(counted)) % fitting.FOLDS
    left_out = fitting.left_out(forecasts, today.usual, counted, fold)
    figures = {
        "stops": len(counted),
        "settings": today.settings(fit),
        "before": fitting.errors(today.by_stop(today.riders(today.study)[0])[used], counted),
        "left_out": fitting.errors(left_out, counted),
    }
    return pd.Series(left_out, stops.index[used]), figures


def _note_basis(district: District, study: Study, is_fitted: bool) -> None:
    outward, home = period_shares(study)
    usual = "as in three towns of Singapore" if study.period_share is None else "from period_share"
    when = f"{outward:.0%} of the trips from home and {home:.0%} of those back are made {study.period}, {usual}."
    if district.inputs.trips is not None:
        note(f"Trips are those of the trip table. {when}")
    elif is_fitted or study.trips_per_person:
        whose = "as fitted to the counts" if is_fitted else "from trips_per_person"
        note(f"Each resident makes {study.trips_per_person:g} trips a day to a station, {whose}. {when}")
    else:
        note(
            f"The trip rate is that of three towns of Singapore in 2020, where few have cars: {TRIPS_PER_PERSON:g} "
            f"trips a day to a station by each resident. Give counts, or set trips_per_person, for your own. {when}"
        )
    note("Only the district's own trips are counted, so buses that come from elsewhere carry more than these loads.")
