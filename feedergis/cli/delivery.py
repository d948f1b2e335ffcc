"""Making a result, saving it and reporting it."""

from __future__ import annotations

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING

from feedergis.cli import printing
from feedergis.cli.rehearsal import helped
from feedergis.export.painter import painter_ready
from feedergis.study.settings import Study

if TYPE_CHECKING:
    from feedergis.api.result import Result


def check_outputs(study: Study, out: Path) -> None:
    """Refuse, before any work is done, what could not be written."""
    from feedergis.export.languages.catalogue import supplied
    from feedergis.export.staging import check_writable
    from feedergis.export.web.tiles import tile_source

    check_writable(out)
    if study.tiles:
        tile_source(study.tiles)
    if isinstance(study.language, Path):
        supplied(study.language)


def deliver(study: Study, out: Path, make: Callable[[], Result], designs: bool = False) -> None:
    with helped(study.objective) if designs else painter_ready():
        check_outputs(study, out)
        result = make()
        result.save(out)
    printing.result(result, out)
