"""The kinds of value that a setting takes, each accepted as typed in a flag, a file or Python."""

from __future__ import annotations

import math
import numbers
import os
import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

from pydantic import BeforeValidator


@dataclass(frozen=True)
class Feeds:
    """Several GTFS feeds that are read together. Iterate over it for their paths."""

    paths: tuple[Path, ...]
    label: str

    def __iter__(self) -> Iterator[Path]:
        return iter(self.paths)

    def __len__(self) -> int:
        return len(self.paths)


def paths_of(value: Any) -> tuple[Path, ...]:
    """The files that a setting names."""
    return tuple(value) if isinstance(value, Feeds) else (value,) if isinstance(value, Path) else ()


def one_or_more(value: Any) -> Any:
    """A source, or `Feeds` for a list of several paths."""
    if not isinstance(value, list | tuple):
        return _source(value)
    if not all(isinstance(part, str | os.PathLike) for part in value):
        raise ValueError("it should be the path of a file, or a list of such paths")
    paths = tuple(dict.fromkeys(map(_source, value)))
    return Feeds(paths, " and ".join(path.name for path in paths)) if len(paths) > 1 else next(iter(paths), None)


def _source(value: Any) -> Any:
    if isinstance(value, str | os.PathLike):
        return Path(value).expanduser()
    if isinstance(value, bool | numbers.Number | list | dict):
        raise ValueError("it should be the path of a file")
    return value


def _boundary(value: Any) -> Any:
    if isinstance(value, str) and re.fullmatch(r"[-+\d.\s]+(,[-+\d.\s]+)+", value):
        value = value.split(",")
    if isinstance(value, list | tuple) or type(value).__name__ == "ndarray":
        box = tuple(float(part) for part in value)
        if len(box) != 4 or not (box[0] < box[2] and box[1] < box[3]):
            raise ValueError("a box is four numbers, west,south,east,north, with west < east and south < north")
        return box
    return _source(value)


def _population(value: Any) -> Any:
    if isinstance(value, str):
        text = value.strip().replace("٬", ",")
        if re.fullmatch(r"\d{1,3}([, _']\d{3})+|\d{1,3}(\.\d{3}){2,}", text):
            value = float(re.sub(r"\D", "", text))
        elif re.fullmatch(r"\d{1,3}\.\d{3}", text):
            raise ValueError("the point could mark thousands or decimals, so write the number without it")
        elif re.fullmatch(r"-?\d+(\.\d*)?([eE]\+?\d+)?", text):
            value = float(text)
    if isinstance(value, numbers.Real) and not isinstance(value, bool):
        if not 0 < float(value) < math.inf:
            raise ValueError("a number of people should be more than 0")
        return float(value)
    return _source(value)


def _ids(value: Any) -> Any:
    if isinstance(value, str):
        value = value.split(",")
    elif not hasattr(value, "__iter__"):
        value = [value]
    return tuple(text for part in value if (text := str(part).strip()))


def _weights(value: Any) -> Any:
    if isinstance(value, dict):
        value = value.items()
    elif isinstance(value, str):
        value = _ids(value)
    try:
        pairs = (item.rsplit("=", 1) if isinstance(item, str) else item for item in value)
        weights = tuple((str(name).strip(), float(weight)) for name, weight in pairs)
    except (TypeError, ValueError):
        raise ValueError("write each weight as column=number, such as elderly=3") from None
    if not all(1 <= weight < math.inf for _, weight in weights):
        raise ValueError("a weight should be 1 or more")
    return weights


Source = Annotated[Any, BeforeValidator(_source)]
Sources = Annotated[Any, BeforeValidator(one_or_more)]
Boundary = Annotated[Any, BeforeValidator(_boundary)]
Population = Annotated[Any, BeforeValidator(_population)]
Ids = Annotated[tuple[str, ...], BeforeValidator(_ids)]
Weights = Annotated[tuple[tuple[str, float], ...], BeforeValidator(_weights)]


def plain(value: Any) -> Any:
    """A setting as a JSON value that reveals nothing of the folders it came from."""
    if isinstance(value, Path):
        return value.name
    if isinstance(value, tuple | Feeds):
        return [plain(part) for part in value]
    if value is None or isinstance(value, str | int | float):
        return value
    return f"<{type(value).__name__}>"
