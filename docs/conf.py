"""The manual as a site that needs no network or server: sphinx-build -W docs out/manual."""

import re
from importlib import metadata
from pathlib import Path
from typing import Any

from sphinx.application import Sphinx

DOCS = Path(__file__).resolve().parent
LINK = re.compile(r"\[([^\]]+)\]\((?!https?:)([^)#]+)[^)]*\)")

project, release = "feedergis", metadata.version("feedergis")
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
myst_heading_anchors = 3
default_role = "literal"
autodoc_typehints = "none"
autodoc_member_order = "bysource"
napoleon_custom_sections = [("Attributes", "params_style")]  # The usual style garbles several names on one line.
napoleon_use_rtype = False
html_theme = "furo"
html_title = f"feedergis {release}"
html_show_copyright = html_copy_source = False


def navigation(index: str) -> str:
    """A group in the sidebar for each section of the index, with the pages that it links to."""
    groups = re.findall(r"^## (.*)\n((?:(?!## ).*\n)*)", index, re.M)
    pages = {caption: "\n".join(path for _, path in LINK.findall(table)) for caption, table in groups}
    return "".join(f"\n```{{toctree}}\n:hidden:\n:caption: {name}\n\n{paths}\n```\n" for name, paths in pages.items())


def for_the_site(app: Sphinx, page: str, source: list[str]) -> None:
    """The site holds only this folder, so a link to another part of the project becomes its path."""

    def as_text(link: re.Match[str]) -> str:
        target = ((DOCS / page).parent / link[2]).resolve()
        if target.is_relative_to(DOCS) or not target.exists():
            return link[0]
        return f"{link[1]} (the project's `{target.relative_to(DOCS.parent).as_posix()}`)"

    source[0] = LINK.sub(as_text, source[0]) + (navigation(source[0]) if page == "index" else "")


def without_constructor(app: Sphinx, what: str, *rest: Any) -> tuple[str, None] | None:
    """The results' constructors are private, and a study's would list every setting twice."""
    return ("", None) if what == "class" else None


def setup(app: Sphinx) -> None:
    app.connect("source-read", for_the_site)
    app.connect("autodoc-process-signature", without_constructor)
