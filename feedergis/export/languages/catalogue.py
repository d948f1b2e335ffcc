"""Reading a gettext catalogue, ours or a user's."""

from __future__ import annotations

import io
import re
from pathlib import Path
from typing import TYPE_CHECKING

from feedergis.errors import FeederError
from feedergis.study.declared.publishing import TEMPLATE
from feedergis.study.text import decode_unicode

if TYPE_CHECKING:
    from babel.messages import Catalog, Message

PLACEHOLDER = re.compile(r"\{(\w+)\}")


def parsed(text: str, label: str) -> Catalog:
    """The finished translations in the text of a .po file. Blank and fuzzy ones are left out."""
    from babel import UnknownLocaleError
    from babel.messages.pofile import PoFileError, read_po

    # The text is Unicode by now, whatever its header says.
    text = re.sub(r"(?i)(text/plain; *charset=)[\w-]+", r"\1UTF-8", text, count=1)
    try:
        catalogue = read_po(io.BytesIO(text.encode()), abort_invalid=True)
    except (PoFileError, ValueError, LookupError, UnknownLocaleError) as error:
        raise FeederError(
            f"{label}: it is not a sound .po file ({error}). Correct it in an editor such as Poedit."
        ) from None
    if catalogue.locale is None:
        raise FeederError(f'{label}: it names no known language. Give its header a line such as "Language: de\\n".')
    for message in [message for message in catalogue if message.id]:
        if message.fuzzy or not all(_forms(message.string)):
            catalogue.delete(message.id, message.context)
        else:
            _check(message, label)
    return catalogue


def supplied(path: Path) -> tuple[str, list[str]]:
    """The text of a user's catalogue, once it is known to work, and a note if it is not whole."""
    from babel.messages.pofile import read_po

    from feedergis.export.languages.speech import from_catalogue

    try:
        text = decode_unicode(path.read_bytes())
    except OSError as error:
        raise FeederError(f"{path}: the translation cannot be opened ({error.strerror}). Check the path.") from None
    if text is None:
        raise FeederError(f"{path.name}: it is not Unicode text. Save it as UTF-8.")
    catalogue = parsed(text, path.name)
    from_catalogue(catalogue, path.name)
    wanted = [message.id for message in read_po(io.BytesIO(TEMPLATE.read_bytes())) if message.id]
    if not (lacking := [_forms(message)[0] for message in wanted if message not in catalogue]):
        return text, []
    return text, [
        f"{path.name} has no finished translation of {len(lacking)} of the {len(wanted)} messages, such as "
        f"'{lacking[0]}', so those stay in English. {TEMPLATE.name} lists them all."
    ]


def _forms(text: object) -> list[str]:
    return list(text) if isinstance(text, list | tuple) else [str(text or "")]


def _check(message: Message, label: str) -> None:
    """A translation that lost or misspelt a placeholder would drop a figure in silence."""
    wanted = set(PLACEHOLDER.findall(" ".join(_forms(message.id))))
    # A plural form may spell its number out.
    optional = {"count"} if message.pluralizable else set()
    for form in _forms(message.string):
        if not wanted - optional <= set(PLACEHOLDER.findall(form)) <= wanted:
            names = ", ".join(f"{{{name}}}" for name in sorted(wanted))
            cure = f"Keep {names} as in the English, and put nothing else in braces." if names else "Remove its braces."
            raise FeederError(f"{label}, line {message.lineno}: '{form}' has the wrong placeholders. {cure}")
