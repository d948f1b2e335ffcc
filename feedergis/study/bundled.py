"""The data that comes with feedergis."""

from __future__ import annotations

from pathlib import Path

from feedergis.study.settings import Study


def _data() -> Path:
    """Inside the package in a wheel, and beside it in a checkout."""
    package = Path(__file__).resolve().parents[1]
    return package / "data" if (package / "data").is_dir() else package.parent / "data"


def demo_study() -> Study:
    """A district of La Serena, Chile: real streets, population and trunk bus stops."""
    return Study.from_file(_data() / "demo" / "study.toml")


def example_tables() -> tuple[Path, Path, Path]:
    """The nodes, links and demand of an example with 21 stops and 4 stations, for `solve_tables`."""
    folder = _data() / "example21"
    return folder / "nodes.csv", folder / "links.csv", folder / "demand.csv"
