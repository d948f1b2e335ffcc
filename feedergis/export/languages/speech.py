"""Writing in the language of the page that is being made. Outside `speaking`, that is English.

A message is a whole sentence or label, with {placeholders}. A translation is only ever text: never markup or a format.
"""

from __future__ import annotations

import contextlib
import functools
import gettext
import io
import re
from collections.abc import Iterator, Mapping
from contextvars import ContextVar
from dataclasses import dataclass, field
from decimal import Decimal
from typing import TYPE_CHECKING, Any

from feedergis.errors import FeederError
from feedergis.export.languages.catalogue import PLACEHOLDER, parsed
from feedergis.study.declared.publishing import CATALOGUES, LANGUAGES

if TYPE_CHECKING:
    from babel import Locale
    from babel.messages import Catalog

ZEROS = {"arab": 0x660, "arabext": 0x6F0, "nkoo": 0x7C0, "deva": 0x966, "beng": 0x9E6, "tibt": 0xF20, "mymr": 0x1040}
"""Babel names a language's digits, but writes Latin ones. Unicode has each set in order from its zero."""


@dataclass(frozen=True)
class Language:
    code: str = "en"
    translations: gettext.NullTranslations = field(default_factory=gettext.NullTranslations)
    messages: Mapping[str, str] = field(default_factory=dict)
    """Those with no plural, for scripts."""
    by_model: bool = False
    """Whether it is one of our own translations, which a language model made."""

    @functools.cached_property
    def locale(self) -> Locale:
        from babel import Locale

        return Locale.parse(self.code)

    @property
    def tag(self) -> str:
        return self.code.replace("_", "-")

    @property
    def direction(self) -> str:
        return "ltr" if self.code == "en" else self.locale.text_direction

    @functools.cached_property
    def numbering(self) -> str:
        usual = "latn" if self.code == "en" else self.locale.default_numbering_system
        return usual if usual in ZEROS else "latn"

    @functools.cached_property
    def digits(self) -> dict[int, int]:
        """For `str.translate`."""
        return {ord("0") + digit: ZEROS.get(self.numbering, ord("0")) + digit for digit in range(10)}

    def number(self, english: str) -> str:
        """A number such as 1,234.50 or 12%, with the same places and the language's own signs and digits."""
        if self.code == "en" or not (found := re.fullmatch(r"(-?[\d,]+(?:\.(\d+))?)(%?)", english)):
            return english
        from babel.numbers import format_decimal

        whole = self.locale.decimal_formats[None].pattern.partition(".")[0] if "," in english else "0"
        pattern = whole + (f".{'0' * len(found[2])}" if found[2] else "")
        text = format_decimal(Decimal(found[1].replace(",", "")), pattern, self.locale, numbering_system=self.numbering)
        if found[3]:
            sign = self.locale.number_symbols[self.numbering].get("percentSign", "%")
            text = re.sub("[#,0]+", text, self.locale.percent_formats[None].pattern.partition(";")[0])
            text = text.replace("%", sign)
        return text.translate(self.digits)


ENGLISH = Language()
_current = ContextVar("language", default=ENGLISH)
current = _current.get


@contextlib.contextmanager
def speaking(summary: Mapping[str, Any]) -> Iterator[Language]:
    """Within the block, messages and numbers are in the language of that design."""
    token = _current.set(_language(str(summary["settings"].get("language", "en")), summary.get("catalogue")))
    try:
        yield current()
    finally:
        _current.reset(token)


@functools.lru_cache(8)
def _language(code: str, own: str | None) -> Language:
    if own:
        return from_catalogue(parsed(own, "summary.json's catalogue"), "summary.json's catalogue")
    base = code.partition("_")[0]
    if base not in LANGUAGES or code.lower().endswith(".po"):  # A user's file that could not be read.
        return ENGLISH
    if base == "en":
        return Language(code)
    path = CATALOGUES / f"{base}.po"
    found = from_catalogue(parsed(path.read_text("utf-8"), path.name), path.name)
    return Language(code, found.translations, found.messages, by_model=True)


def from_catalogue(catalogue: Catalog, label: str) -> Language:
    from babel.messages.mofile import write_mo

    compiled = io.BytesIO()
    write_mo(compiled, catalogue)
    try:
        translations = gettext.GNUTranslations(io.BytesIO(compiled.getvalue()))
        for count in range(200):
            translations.plural(count)  # type: ignore[attr-defined]
    except (ValueError, ArithmeticError) as error:
        raise FeederError(
            f"{label}: its Plural-Forms cannot be used ({error}). Correct that line or delete it."
        ) from None
    messages = {
        str(message.id): str(message.string) for message in catalogue if message.id and not message.pluralizable
    }
    return Language(str(catalogue.locale), translations, messages)


def filled(message: str, values: Mapping[str, Any]) -> str:
    return PLACEHOLDER.sub(lambda name: str(values.get(name[1], name[0])), message)


def _(message: str, /, **values: Any) -> str:
    """The message in the current language, with its placeholders filled."""
    return filled(current().translations.gettext(message), values) if message else ""


def ngettext(one: str, many: str, count: int, /, **values: Any) -> str:
    """As `_`, in the form that suits {count}."""
    return filled(current().translations.ngettext(one, many, int(count)), {"count": number(count)} | values)


def N_(message: str) -> str:
    """Marks a message that `_` will be given later."""
    return message


def number(value: float, form: str = ",.0f") -> str:
    """As `format`, in the current language."""
    return current().number(format(value, form))


def digits(text: str) -> str:
    """For a time of day."""
    return text.translate(current().digits)
