"""The package's templates. Every value that goes into one is escaped."""

from __future__ import annotations

import functools
import re
from importlib import resources
from typing import Any

import jinja2
from markupsafe import Markup, escape

from feedergis.export.languages import speech

# XML cannot hold these even when they are escaped.
FORBIDDEN = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


def render(template: str, /, **values: Any) -> str:
    return FORBIDDEN.sub("", _environment().get_template(template).render(values))


def template_text(name: str) -> str:
    return (resources.files("feedergis.export") / "templates" / name).read_text(encoding="utf-8")


@functools.cache
def _environment() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.FunctionLoader(template_text),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.globals.update(
        _=lambda message, /, **values: _marked_up(speech._(message), values),
        ngettext=lambda one, many, count, /, **values: _marked_up(speech.ngettext(one, many, count), values),
        number=speech.number,
        digits=speech.digits,
        language=speech.current,
    )
    return environment


def _marked_up(message: str, values: dict[str, Any]) -> Markup:
    """A translation is text, but a macro's markup may fill its placeholders."""
    return Markup(speech.filled(str(escape(message)), {name: escape(value) for name, value in values.items()}))
