"""The command that finds where feeders are needed."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

import feedergis as fg
from feedergis.cli import printing
from feedergis.cli.delivery import check_outputs
from feedergis.cli.flags import INPUTS, Out, with_study
from feedergis.study.settings import Study

if TYPE_CHECKING:
    from feedergis.api.needs import Needs

app = typer.Typer()
MOST_LISTED = 10


@app.command()
@with_study(main=(*INPUTS, "zones", "count_existing_buses", "closed_stations", "closed_area"))
def needs(
    study: Study,
    out: Out,
    area_km2: Annotated[float, typer.Option(help="Size of the areas to find, if there are no zones.")] = 5.0,
) -> None:
    """Map a city's minutes to a station, and rank its areas by the time that feeders could save. No search."""

    check_outputs(study, out)
    found = fg.needs(study, area_km2=area_km2, progress=True)
    found.save(out)
    _totals(found, study)
    _areas(found, out)
    printing.notes(found.notes)
    print(f"Open {out / 'needs.html'} in a browser, or {out / 'needs.qgz'} in QGIS.")


def _totals(found: Needs, study: Study) -> None:
    from feedergis.export.style.wording import figure

    summary, has_buses = found.summary, found.existing_routes is not None
    how = f"with today's buses ({figure(summary['walk_min'], 1)} on foot)" if has_buses else "on foot"
    print(
        f"A trip to or from a station takes {figure(summary['clock_min'], 1)} min {how}, and feels like "
        f"{figure(summary['perceived_min'], 1)}. Feeders everywhere could save about {summary['could_save_min']:.1f} "
        f"of those.\n{summary['gap_share']:.1%} of {'the area lies' if summary['people'] is None else 'people live'} "
        f"over {study.walk_m:g} m from a {'stop or ' * has_buses}station."
    )
    if "lost_min" in summary:
        print(f"Against a normal day, the mean trip feels {figure(summary['lost_min'], 1)} min longer.")
        if summary["people"] is not None:
            losing, cut_off = summary["losing_people"], summary["newly_cut_off_people"]
            print(f"{losing:,.0f} people lose over a minute, and {cut_off:,.0f} more lose every way to a station.")


def _areas(found: Needs, out: Path) -> None:
    from feedergis.export.needs.folder import COMMANDS

    if found.areas.empty:
        return
    minutes, counted = found.summary["ranked_by"], found.summary["people"] is not None
    verb = "win back" if minutes == "could_regain_min" else "save"
    columns = {"rank": ("Rank", "d"), "name": ("Area", "")} | ({"people": ("People", ",.0f")} if counted else {})
    columns |= {minutes: (f"Min to {verb}", ".1f"), "need_share": ("Of all", ".1%"), "stations": ("Nearest", "")}
    printing.table(found.areas.head(MOST_LISTED), columns)
    if (out / COMMANDS).is_file():
        first = (out / COMMANDS).read_text(encoding="utf-8").splitlines()[0]
        fleet = "" if found.summary["settings"]["max_buses"] else " Add --max-buses if you know the fleet."
        print(f"To design for the first area, run this.{fleet}\n\n{first}\n")
        print(f"{out / COMMANDS} has the command for each area.")
