"""The command that checks a study's inputs."""

from __future__ import annotations

from typing import TYPE_CHECKING

import typer

import feedergis as fg
from feedergis.cli import printing
from feedergis.cli.flags import INPUTS, Out, with_study
from feedergis.study.settings import Study

if TYPE_CHECKING:
    from feedergis.api.prepared import Prepared

app = typer.Typer()
WHOLE_CELL = 0.5
"""A cell that the boundary cuts to less than this share is too small to give a density."""


@app.command()
@with_study(main=(*INPUTS, "margin_m"))
def check(study: Study, out: Out) -> None:
    """Check the inputs, say what was understood of them and draw the usable bus network, without solving."""
    prepared = fg.prepare(study)
    prepared.save(out)
    printing.notes(prepared.notes)
    print(f"\n{repr(prepared).strip('<>')}.")
    _people(prepared, study)
    _stations(prepared)
    _streets(prepared, study)
    print(f"The inputs are usable. See {out / 'bus_network.png'}, or {out / 'bus_network.qgz'} in QGIS.")


def _people(prepared: Prepared, study: Study) -> None:
    grid = prepared.grid
    if study.population is None or not grid.people.sum():
        print("People: none were given, so coverage is measured by area.")
        return
    cells = grid[grid.area_m2 >= WHOLE_CELL * grid.area_m2.max()]
    density = cells.people / cells.area_m2 * 1e6
    peak = cells.centroid.loc[[density.idxmax()]].to_crs(4326).iloc[0]
    mean = grid.people.sum() / grid.area_m2.sum() * 1e6
    if density.max() < 1.01 * mean:
        print(f"People: {grid.people.sum():,.0f}, spread evenly at {mean:,.0f} per km2, which is also the peak.")
    else:
        print(
            f"People: {grid.people.sum():,.0f}, or {mean:,.0f} per km2. The peak is {density.max():,.0f} per km2, "
            f"in the cell at longitude {peak.x:.4f}, latitude {peak.y:.4f}."
        )


def _stations(prepared: Prepared) -> None:
    columns = {
        "station_id": ("Station", ""),
        "name": ("Name", ""),
        "mode": ("Mode", ""),
        "terminus": ("Terminus", ""),
        "source": ("Source", ""),
    }
    stations = prepared.stations
    printing.table(stations.assign(terminus=stations.terminus.map({True: "yes", False: "no"})), columns)


def _streets(prepared: Prepared, study: Study) -> None:
    links, closed, barriers = prepared.links, prepared.closed_streets, prepared.closed_barriers
    km = links.length_m / 1000
    print(
        f"Streets, to {study.margin_m:g} m past the boundary: buses can use {km.sum():,.1f} km, of which "
        f"{km[links.main].sum():,.1f} km are main roads and {km[links.oneway].sum():,.1f} km are one-way. "
        f"Turning places: {len(prepared.turning_places)}."
    )
    for layer, heading, amounts, column in (
        (closed, "Streets left out", closed.length_m / 1000, ("km", ",.1f")),
        (barriers, "Barriers that stop buses", 1, ("Number", "d")),
    ):
        if len(layer):
            by_tag = layer.assign(amount=amounts).groupby(["reason", "tag"], as_index=False).amount.sum()
            reasons = by_tag.sort_values("amount", ascending=False).groupby("reason", as_index=False)
            totals = reasons.agg({"amount": "sum", "tag": "first"}).sort_values("amount", ascending=False)
            printing.table(totals, {"reason": (heading, ""), "amount": column, "tag": ("Most often", "")})
