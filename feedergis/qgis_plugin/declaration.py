"""The plugin's algorithms and their parameters as JSON values, made from the declaration of `Study`."""

from __future__ import annotations

import html
import textwrap
import typing
from collections.abc import Mapping, Sequence
from typing import Annotated, Any, Literal

from feedergis.qgis_plugin import dialogs
from feedergis.study.settings import Study, section_of

Declared = dict[str, Any]
LARGEST = 2**31 - 1
"""Of a spin box's values."""
LABEL_CHARACTERS = 56
"""QGIS does not wrap a label, and a long one pushes every browse button out of sight."""


def algorithms(options: Mapping[str, Sequence[Declared]]) -> list[Declared]:
    """`options` has, for each command, the name, help and kind of the flags that are no settings."""
    settings = {name: _setting(name) for name in Study.model_fields}
    found = []
    for name, dialog in dialogs.DIALOGS.items():
        own = {option["name"]: _labelled(option, option["name"]) for option in options.get(name, ())}
        shown = {key: declared for key, declared in settings.items() if dialog.shows(key)} | own
        known = shown | {key: {"name": key, **declared} for key, declared in dialogs.OWN.items()}
        main = [_up_front(known[key], dialog) for key in dialog.main if key in known]
        rest = [known[key] | {"advanced": True} for key in (*dialog.more, *own, *shown) if key not in dialog.main]
        parameters = {declared["name"]: declared for declared in (*main, *rest)}
        found.append(
            {"name": name, "title": dialog.title, "group": dialog.group, "summary": dialog.paragraphs[0]}
            | {"package": dialog.package, "page": dialog.page, "layers": dialog.layers, "help": _help(dialog, main)}
            | {"parameters": [_escaped(declared) for declared in parameters.values()]}
            | {"settings": {key: declared["kind"] for key, declared in settings.items()}}
        )
    return found


def _up_front(declared: Declared, dialog: dialogs.Dialog) -> Declared:
    name = declared["name"]
    label = str(dialogs.LABELS.get(name, declared["label"])).replace("{default}", declared.get("default", ""))
    declared = declared | {"label": label, "help": dialogs.HELP.get(name, declared["help"]), "advanced": False}
    if name in dialog.suggested:
        value, meaning = dialog.suggested[name], Study.model_fields[name].description
        cleared = f"Not selected, it is that of the study or earlier result, or with neither, {value}."
        declared |= {"suggested": value, "opens_with": value, "help": f"{meaning} {cleared}"}
    if name in dialog.opens_with:
        declared |= {"opens_with": dialog.opens_with[name]}
    return declared


def _setting(name: str) -> Declared:
    field = Study.model_fields[name]
    parts = [*_parts(field.annotation), *field.metadata]
    choices = [choice for part in parts if typing.get_origin(part) is Literal for choice in typing.get_args(part)]
    declared: Declared = {"name": name, "kind": "text", "help": str(field.description)}
    if name in dialogs.FILES:
        declared |= {"kind": "file", "filter": dialogs.FILES[name]}
    elif field.annotation is Any:
        kind, *shapes = dialogs.LAYERS.get(name, ("layer", "any"))
        declared |= {"kind": kind, "shapes": shapes}
    elif name in dialogs.COLUMNS:
        declared |= {"kind": "column", "of": dialogs.COLUMNS[name]}
    elif bool in parts:
        # Not a tick box, which could not tell "no" from "as the study says".
        declared |= {"kind": "yes or no", "choices": ["yes", "no"]}
    elif choices and not any("," in choice for choice in choices):  # QGIS splits a choice at its commas.
        declared |= {"kind": "choice", "choices": choices}
    elif int in parts or float in parts:
        declared |= {"kind": "integer" if int in parts else "number"}
        declared |= {"minimum": _limit(parts, "ge", "gt", -LARGEST), "maximum": _limit(parts, "le", "lt", LARGEST)}
    default = {True: "yes", False: "no"}[field.default] if isinstance(field.default, bool) else field.default
    shown = "" if default in (None, ()) else f"{default:g}" if isinstance(default, float) else str(default)
    declared = _labelled(declared, f"{section_of(name)} › {name}" + (f" = {shown}" if shown else ""))
    extras = [
        "Separate several with commas." if default == () else "",
        f"One of {' or '.join(map(repr, choices))}." if choices and declared["kind"] == "text" else "",
        f"Default: {shown}." if shown else "",
    ]
    return declared | {"default": shown, "help": " ".join(filter(None, [declared["help"], *extras]))}


def _labelled(declared: Declared, name: str) -> Declared:
    return declared | {"label": textwrap.fill(f"{name}: {declared['help'].removesuffix('.')}", LABEL_CHARACTERS)}


def _parts(annotation: Any) -> list[Any]:
    """An annotation, and every type and constraint inside it."""
    inner = [] if typing.get_origin(annotation) is Literal else typing.get_args(annotation)
    if typing.get_origin(annotation) is Annotated:
        inner = [*inner, *(limit for part in inner for limit in getattr(part, "metadata", ()))]
    return [annotation, *(part for each in inner for part in _parts(each))]


def _limit(parts: Sequence[Any], closed: str, open_: str, otherwise: float) -> float:
    """A spin box has no open ends, so feedergis refuses such an end's own value."""
    ends = (getattr(part, name, None) for part in parts for name in (closed, open_))
    return min(next((end for end in ends if end is not None), otherwise), LARGEST)


def _help(dialog: dialogs.Dialog, main: Sequence[Declared]) -> str:
    text = [f"<p>{html.escape(paragraph)}</p>" for paragraph in dialog.paragraphs]
    text += [f"<p><b>{html.escape(each['label'])}.</b> {html.escape(each['help'])}</p>" for each in main]
    return "".join(text)


def _escaped(declared: Declared) -> Declared:
    """A tooltip is HTML."""
    return declared | {"help": html.escape(declared["help"], quote=False)}
