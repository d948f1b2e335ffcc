"""Commands that design routes."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated

import typer

import feedergis as fg
from feedergis.cli import printing
from feedergis.cli.commands.scenarios import print_comparison
from feedergis.cli.delivery import check_outputs, deliver
from feedergis.cli.flags import AIMS, INPUTS, Out, with_study
from feedergis.errors import FeederError
from feedergis.study.bundled import demo_study
from feedergis.study.settings import PREPARED_SECTIONS, Study, section_of

app = typer.Typer()
DEMO = {"objective": "journey", "max_buses": 10, "route_shape": "two-way", "coverage_target": 0.9}


@app.command()
@with_study(
    [name for name in Study.model_fields if section_of(name) not in PREPARED_SECTIONS],
    demo_study,
    main=(*AIMS, "week", "language"),
)
def demo(study: Study, out: Out) -> None:
    """Design routes for the bundled district of La Serena, offline.

    It designs two-way lines for 10 buses and 90% coverage, unless a flag asks for what only another objective has.
    """
    is_plain = study.solver == "search" and not (study.bound_s or study.paper_reports or study.keep_routes)
    if is_plain and not {"objective", "headway_min"} & study.model_fields_set:
        study = study.replace(**{name: value for name, value in DEMO.items() if name not in study.model_fields_set})
    deliver(study, out, lambda: fg.design(study, progress=True), designs=True)


@app.command()
@with_study(main=(*INPUTS, *AIMS, "week", "language"))
def design(study: Study, out: Out) -> None:
    """Design routes for a district."""
    deliver(study, out, lambda: fg.design(study, progress=True), designs=True)


@app.command()
@with_study(main=(*INPUTS, "replace_routes", "period", "max_routes", "route_shape", "effort"))
def propose(study: Study, out: Out) -> None:
    """Redesign today's routes (--gtfs, --replace-routes) with the same buses, and compare the two."""
    check_outputs(study, out)
    found = fg.propose(study, progress=True)
    for name, result in (("today", found.first), ("proposal", found.second)):
        print(f"{name.title()}:")
        result.save(out / name)
        printing.result(result, out / name)
    found.save(out)
    print_comparison(found, out)


@app.command()
def init(path: Annotated[Path, typer.Argument(metavar="[STUDY.toml]")] = Path("study.toml")) -> None:
    """Write a starter study file with every setting explained."""
    from feedergis.study.reference import starter_text

    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with path.open("x", encoding="utf-8") as file:
            file.write(starter_text())
    except OSError as error:
        raise FeederError(f"{path}: it cannot be created ({error.strerror}). Choose another name.") from None
    print(f"Wrote {path}. Fill in its inputs, then run: feedergis check {path} --out DIR")
