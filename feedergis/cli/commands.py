"""The commands."""

from __future__ import annotations

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

import feedergis as fg
from feedergis.cli import printing
from feedergis.cli.flags import with_study
from feedergis.errors import FeederError
from feedergis.study.bundled import demo_study
from feedergis.study.settings import PREPARED_SECTIONS, TABLE_SETTINGS, Study, section_of

if TYPE_CHECKING:
    from feedergis.api.result import Result

app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)
Out = Annotated[Path, typer.Option(help="Folder to write to.", metavar="DIR", show_default=False)]


def _version(asked: bool) -> None:
    if asked:
        print(f"feedergis {fg.__version__}")
        raise typer.Exit


@app.callback()
def _main(
    version: Annotated[bool, typer.Option("--version", callback=_version, help="Print the version.")] = False,
) -> None:
    """Design circular feeder-bus routes to metro and BRT stations."""


def _deliver(study: Study, out: Path, make: Callable[[], Result]) -> None:
    from feedergis.export.folder import check_writable
    from feedergis.export.tiles import tile_source

    check_writable(out)
    if study.tiles:
        tile_source(study.tiles)
    result = make()
    result.save(out)
    printing.result(result, out)


@app.command()
@with_study([name for name in Study.model_fields if section_of(name) not in PREPARED_SECTIONS], demo_study)
def demo(study: Study, out: Out) -> None:
    """Design routes for the bundled district of La Serena, offline."""
    _deliver(study, out, lambda: fg.design(study, progress=True))


@app.command()
@with_study()
def design(study: Study, out: Out) -> None:
    """Design routes for a district."""
    _deliver(study, out, lambda: fg.design(study, progress=True))


@app.command()
@with_study()
def evaluate(
    study: Study,
    routes: Annotated[Path, typer.Option(help="A line layer, an earlier result or a GTFS feed.", metavar="FILE")],
    out: Out,
    route_ids: Annotated[str, typer.Option(help="Which of its routes; all if not given.", metavar="A,B")] = "",
) -> None:
    """Score routes that were drawn or edited elsewhere."""
    _deliver(study, out, lambda: fg.evaluate_routes(study, routes, route_ids=route_ids, progress=True))


@app.command()
def init(path: Annotated[Path, typer.Argument(metavar="[STUDY.toml]")] = Path("study.toml")) -> None:
    """Write a starter study file with every setting explained."""
    from feedergis.study.file import starter_text

    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with path.open("x", encoding="utf-8") as file:
            file.write(starter_text())
    except OSError as error:
        raise FeederError(f"{path}: it cannot be created ({error.strerror}). Choose another name.") from None
    print(f"Wrote {path}. Fill in its inputs, then run: feedergis check {path} --out DIR")


@app.command()
@with_study()
def check(study: Study, out: Out) -> None:
    """Check the inputs and draw the usable bus network, without solving."""
    prepared = fg.prepare(study)
    prepared.save(out)
    columns = {
        "station_id": ("Station", ""),
        "name": ("Name", ""),
        "mode": ("Mode", ""),
        "terminus": ("Can start a route", ""),
    }
    printing.table(prepared.stations, columns)
    print(f"{repr(prepared).strip('<>')}.")
    printing.notes(prepared.notes)
    print(f"The inputs are usable. See {out / 'bus_network.png'} and {out / 'bus_network.gpkg'}.")


@app.command()
@with_study()
def frontier(
    study: Study,
    out: Out,
    targets: Annotated[str, typer.Option(help="Coverage targets; from 0.5 to 0.98 if not given.", metavar="A,B")] = "",
) -> None:
    """Show what each level of coverage costs in km and buses."""
    from feedergis.api.choices import TARGETS

    shares = [study.replace(coverage_target=text).coverage_target for text in targets.split(",") if text]
    found = fg.frontier(study, shares or TARGETS, progress=True)
    found.save(out)
    columns = {
        "target": ("Target", ".1%"),
        "coverage": ("Reached", ".1%"),
        "met": ("Met", ""),
        "walk_coverage": ("On foot", ".1%"),
    }
    printing.table(
        found.table,
        columns
        | {
            "route_count": ("Routes", "d"),
            "total_km": ("km", ".1f"),
            "bus_min": ("Bus min", ".0f"),
            "buses": ("Buses", "d"),
        },
    )
    print(f"See {out / 'frontier.png'} and {out / 'frontier.csv'}.")


@app.command()
def compare(
    first: Annotated[Path, typer.Argument(help="A result's folder.")],
    second: Annotated[Path, typer.Argument(help="Another, for the same district.")],
    out: Out,
) -> None:
    """Compare two results, with a map of who gains and who loses."""
    found = fg.compare(fg.load_result(first), fg.load_result(second))
    found.save(out)
    columns = {
        "figure": ("", ""),
        "first": ("First", ",.1f"),
        "second": ("Second", ",.1f"),
        "change": ("Change", "+,.1f"),
    }
    printing.table(found.table, columns)
    print(f"Open {out / 'comparison.html'} in a browser.")


@app.command()
@with_study()
def batch(
    study: Study,
    out: Out,
    name_column: Annotated[str | None, typer.Option(help="The boundary's column of district names.")] = None,
    population_from: Annotated[str | None, typer.Option(help="The boundary's column of head counts.")] = None,
    vary: Annotated[
        list[str] | None, typer.Option(help="Values to try; may be repeated.", metavar="SETTING=A,B")
    ] = None,
    scheduler: Annotated[str | None, typer.Option(help="Address of a running Dask scheduler.")] = None,
    workers: Annotated[int | None, typer.Option(help="Local processes; one a core if not given.", min=1)] = None,
) -> None:
    """Design every polygon of the boundary layer, for every combination of settings. Run again to resume."""
    pairs = [text.partition("=") for text in vary or ()]
    if not all(values for _, _, values in pairs):
        raise FeederError("--vary takes a setting and its values, such as --vary max_cycle_min=30,45.")
    grid = {name.strip().replace("-", "_"): values.split(",") for name, _, values in pairs}
    runs = fg.run_batch(
        study,
        out,
        name_column=name_column,
        population_from=population_from,
        vary=grid,
        scheduler=scheduler,
        workers=workers,
        progress=True,
    )
    columns = {
        "run": ("Run", ""),
        "status": ("Status", ""),
        "route_count": ("Routes", ".0f"),
        "total_km": ("km", ".1f"),
    }
    printing.table(runs, columns | {"coverage_before": ("Before", ".1%"), "coverage_after": ("After", ".1%")})
    printing.notes(f"{run.run}: {run.message}" for run in runs[runs.status != "done"].itertuples())
    print(f"Open {out / 'batch.html'} in a browser.")
    if not (runs.status == "done").any():
        raise FeederError("No run succeeded; the notes above say why.")


@app.command()
@with_study(TABLE_SETTINGS)
def solve(
    study: Study,
    nodes: Annotated[Path, typer.Option(help="id, kind (station or stop).", metavar="FILE")],
    links: Annotated[Path, typer.Option(help="from, to, minutes, length_km, td, s_m.", metavar="FILE")],
    demand: Annotated[Path, typer.Option(help="from, to, station, d.", metavar="FILE")],
    out: Out,
) -> None:
    """Solve the paper's literal model on plain tables, with no GIS data."""
    found = fg.solve_tables(nodes, links, demand, study)
    found.save(out)
    columns = {name: how for name, how in printing.ROUTES.items() if name in found.routes}
    printing.table(
        found.routes.assign(nodes=found.routes.nodes.str.join(" ")),
        columns | {"pd": ("Pd", ",.0f"), "nodes": ("Nodes", "")},
    )
    print(f"Sum of Pd: {found.summary['potential_demand']:,.1f}.")
    printing.proof(found.summary["solver"])
    printing.notes(found.summary["notes"])
    print(f"See {out / 'network.png'} and {out / 'table2.csv'}.")
