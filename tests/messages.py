"""The messages of the pages. `python -m tests.messages` brings the template and the catalogues up to date."""

import io
import re
from pathlib import Path

from babel.messages import Catalog
from babel.messages.extract import extract_from_file
from babel.messages.pofile import read_po, write_po

import feedergis
from feedergis.study.declared.publishing import CATALOGUES, TEMPLATE

EXPORT = Path(feedergis.__file__).parent / "export"
METHODS = {".py": "python", ".js": "javascript", ".html": "jinja2.ext:babel_extract"}
KEYWORDS = {"_": None, "N_": None, "say": None, "ngettext": (1, 2)}
HEADER = "# The web map and timetables of feedergis. Keep each {placeholder} as it is, and move it where it belongs."


def read(path):
    return read_po(io.BytesIO(path.read_bytes()))


def extracted():
    found = Catalog(project="feedergis", version="", header_comment=HEADER, fuzzy=False, charset="utf-8")
    for path in sorted(path for path in EXPORT.rglob("*") if path.suffix in METHODS):
        for _, message, _, _ in extract_from_file(METHODS[path.suffix], path, KEYWORDS, options={"silent": "false"}):
            found.add(message, locations=[(path.name, None)])
    return found


def write(catalogue, path):
    """Without Babel's stand-ins for names and addresses, or dates that would change at every run."""
    file = io.BytesIO()
    write_po(file, catalogue, width=120, ignore_obsolete=True, include_lineno=False)
    path.write_bytes(
        re.sub(rb'(?m)^"(Report-|POT?-|Language-Team|Generated|Last-Translator: FULL).*\n', b"", file.getvalue())
    )


if __name__ == "__main__":
    template = extracted()
    write(template, TEMPLATE)
    for path in CATALOGUES.glob("*.po"):
        catalogue = read(path)
        catalogue.update(template, no_fuzzy_matching=True)
        write(catalogue, path)
