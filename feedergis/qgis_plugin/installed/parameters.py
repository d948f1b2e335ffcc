"""Processing parameters from their declaration, and the values that were given for them."""

from __future__ import annotations

import difflib
import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from qgis import core

from . import enums
from .errors import RunError

YES_NO = {"true": "yes", "1": "yes", "false": "no", "0": "no"}
NUMBERS = re.compile(r"[-+\d.][-+\d.,\s_'eE]*")
"""A head count or a box, which some settings take in place of a layer."""


def definition(declared: Mapping[str, Any]) -> Any:
    """No setting has a default here. One that is left alone is not passed on, and feedergis decides."""
    kind, named = declared["kind"], (declared["name"], declared["label"])
    optional = not declared.get("required")
    shapes = [enums.SHAPES[shape] for shape in declared.get("shapes", ())]
    if kind in enums.NUMBERS:
        made = core.QgsProcessingParameterNumber(*named, enums.NUMBERS[kind], optional=True)
        made.setMinimum(declared["minimum"])
        made.setMaximum(declared["maximum"])
        made.setMetadata({"widget_wrapper": {"decimals": 3}})
    elif kind in ("choice", "yes or no"):
        made = core.QgsProcessingParameterEnum(*named, declared["choices"], optional=True, usesStaticStrings=True)
    elif kind in ("layer", "table", "routes"):
        made = core.QgsProcessingParameterFeatureSource(*named, shapes, optional=optional)
    elif kind == "result":
        made = core.QgsProcessingParameterVectorLayer(*named, shapes, optional=optional)
    elif kind == "column":
        made = core.QgsProcessingParameterField(*named, parentLayerParameterName=declared["of"], optional=True)
    elif kind == "file":
        made = core.QgsProcessingParameterFile(*named, optional=True, fileFilter=declared["filter"])
    elif kind == "tick":
        made = core.QgsProcessingParameterBoolean(*named, defaultValue=False)
    else:
        plain = {"text": "String", "raster": "RasterLayer", "extent": "Extent"}[kind]
        made = getattr(core, f"QgsProcessingParameter{plain}")(*named, optional=True)
    made.setHelp(declared["help"])
    if declared["advanced"]:
        made.setFlags(made.flags() | enums.ADVANCED)
    if "opens_with" in declared:
        made.setGuiDefaultValueOverride(declared["opens_with"])
    return made


def given(declarations: Sequence[Mapping[str, Any]], parameters: Mapping[str, Any], context: Any) -> dict[str, Any]:
    """The parameters that were filled in, with any expressions worked out. feedergis checks the values."""
    known = {declared["name"]: declared for declared in declarations}
    found = {}
    setters: dict[str, str] = {}
    for name, value in parameters.items():
        if name == "OUTPUT":
            continue
        if name not in known:
            nearest = difflib.get_close_matches(name.lower(), [*known, "OUTPUT"], n=1, cutoff=0)[0]
            nearest = "OUTPUT" if name.lower() in ("out", "output") else nearest
            raise RunError(f"There is no parameter '{name}'. Did you mean '{nearest}'?")
        if isinstance(value, core.QgsProperty):
            value = value.value(context.expressionContext())[0]
        if not is_blank(value):
            found[name] = _normal(known[name], value)
            other = setters.setdefault(known[name].get("sets", name), name)
            if other != name:
                labels = " and ".join(f"“{known[either]['label']}”" for either in (other, name))
                raise RunError(f"Both {labels} are given. Clear one of them.")
    for name, declared in known.items():
        if declared.get("required") and name not in found:
            raise RunError(f"“{declared['label']}” is needed: give the parameter {name}.")
    return found


def is_blank(value: Any) -> bool:
    """Qt 5 has a null of its own beside None."""
    if isinstance(value, (str, list)):
        return not (value.strip() if isinstance(value, str) else value)
    return value is None or (type(value).__name__ == "QVariant" and value.isNull())


def _normal(declared: Mapping[str, Any], value: Any) -> Any:
    """Text for the command line, except for the kinds that stand for layers."""
    kind = declared["kind"]
    if kind in ("layer", "table", "routes", "result", "raster", "extent"):
        return str(value) if isinstance(value, (int, float, Path)) else value
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    text = ",".join(map(str, value)) if isinstance(value, (list, tuple)) else str(value)
    if kind in ("yes or no", "tick"):
        text = YES_NO.get(text.lower(), text.lower())
        if text not in ("yes", "no"):
            raise RunError(f"{declared['name']} cannot be '{value}'. Give yes or no.")
    elif kind == "choice" and text not in declared["choices"]:
        # Most algorithms take a choice by its number.
        if not (text.isdecimal() and int(text) < len(declared["choices"])):
            raise RunError(f"{declared['name']} cannot be '{text}'. Choose from {', '.join(declared['choices'])}.")
        text = declared["choices"][int(text)]
    elif kind == "file" or (declared["name"] == "language" and text.lower().endswith(".po")):
        text = str(Path(text).expanduser().absolute())
    return text
