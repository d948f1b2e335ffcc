"""The package's templates. Every value that goes into one is escaped."""

from __future__ import annotations

import functools
import re
from importlib import resources
from typing import Any

import jinja2

# XML cannot hold these even when they are escaped.
FORBIDDEN = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


def render(template: str, /, **values: Any) -> str:
    return FORBIDDEN.sub("", _environment().get_template(template).render(values))


def template_text(name: str) -> str:
    return (resources.files("feedergis.export") / "templates" / name).read_text(encoding="utf-8")


@functools.cache
def _environment() -> jinja2.Environment:
    return jinja2.Environment(
        loader=jinja2.FunctionLoader(template_text),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
