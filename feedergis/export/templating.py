"""The package's templates. Every value that goes into one is escaped."""

from __future__ import annotations

import contextlib
import functools
import re
from importlib import resources
from pathlib import Path
from typing import Any

import jinja2
from jinja2.bccache import Bucket
from markupsafe import Markup, escape

from feedergis.export.languages import speech
from feedergis.kernels.sources import source_digest
from feedergis.study.cache import private_folder, read_private, write_private

# XML cannot hold these even when they are escaped.
FORBIDDEN = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


def render(template: str, /, **values: Any) -> str:
    return FORBIDDEN.sub("", _environment().get_template(template).render(values))


def template_text(name: str) -> str:
    return (resources.files("feedergis.export") / "templates" / name).read_text(encoding="utf-8")


class _Compiled(jinja2.BytecodeCache):
    """Compiling the templates takes longer than filling them in. Jinja notices a change to one, or to Python."""

    def __init__(self) -> None:
        self.version = f"{jinja2.__version__}-{source_digest(Path(__file__))[:12]}"

    def load_bytecode(self, bucket: Bucket) -> None:
        with contextlib.suppress(Exception):  # A damaged file can raise anything, and the cure is to compile afresh.
            bucket.bytecode_from_string(read_private(self._path(bucket)))

    def dump_bytecode(self, bucket: Bucket) -> None:
        with contextlib.suppress(OSError), write_private(self._path(bucket)) as file:
            file.write(bucket.bytecode_to_string())

    def _path(self, bucket: Bucket) -> Path:
        return private_folder("templates") / f"{bucket.key[:12]}-{self.version}"


@functools.cache
def _environment() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.FunctionLoader(template_text),
        bytecode_cache=_Compiled(),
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
