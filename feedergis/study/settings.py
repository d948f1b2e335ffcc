"""A study: every input and setting of one design. The study file, flags and reference derive from it."""

from __future__ import annotations

import difflib
import inspect
import json
import os
import typing
from collections.abc import Iterator
from pathlib import Path
from typing import Any, Literal, Self

from pydantic import ConfigDict, ValidationError

from feedergis.errors import FeederError
from feedergis.study.declared.buses import BusSettings
from feedergis.study.declared.closures import ClosureSettings
from feedergis.study.declared.data import DataSettings
from feedergis.study.declared.design import DesignSettings
from feedergis.study.declared.passengers import PassengerSettings
from feedergis.study.declared.streets import StreetSettings
from feedergis.study.declared.timetable import TimetableSettings
from feedergis.study.declared.week import WeekSettings
from feedergis.study.file import read_study_file
from feedergis.study.values import Feeds, paths_of, plain

# These sections decide the prepared district, and so its cache key.
PREPARED_SECTIONS: tuple[str, ...] = ("Streets", "District", "Stations", "People", "Trips", "Files", "Overrides")
PREPARED_SECTIONS += ("Buses", "Timetable", "Closures", "Destinations")
# The settings that the paper's model on plain tables takes.
TABLE_SETTINGS: tuple[str, ...] = (
    "max_routes",
    "max_cycle_min",
    "solver",
    "effort",
    "time_limit_s",
    "seed",
    "generations",
    "parents",
)
TABLE_SETTINGS += ("paper_reports", "encoding", "decimal", "imputer")
ORDERED = (("min_stop_spacing_m", "stop_spacing_m"), ("min_headway_min", "max_headway_min"))
"""Pairs of settings of which the first may not exceed the second."""


# pydantic lists the fields of the last base first.
class Study(
    WeekSettings,
    PassengerSettings,
    DesignSettings,
    ClosureSettings,
    TimetableSettings,
    BusSettings,
    DataSettings,
    StreetSettings,
):
    """The inputs and settings of one design. It cannot be changed: `replace` gives a changed copy.

    Each setting is a keyword, and is also a key of the study file and a flag of the commands. An input is a path,
    or the GeoDataFrame or DataFrame itself. A list may be given as "A,B". Most studies need only `streets`,
    `boundary`, `population`, `objective="journey"` and `max_buses`.

    Parameters
    ----------
    {settings}

    Raises
    ------
    FeederError
        If a setting does not exist or cannot have that value. Files are not opened until the study is used.

    Examples
    --------
    >>> import feedergis as fg
    >>> study = fg.Study(streets="city.osm.pbf", boundary="district.geojson", population=50_000)
    >>> study.replace(objective="journey", max_buses=12).max_buses
    12
    """

    model_config = ConfigDict(defer_build=False)

    def __init__(self, **settings: Any) -> None:
        try:
            super().__init__(**settings)
        except ValidationError as error:
            raise FeederError(" ".join(map(_explain, error.errors()))) from None
        for low, high in ORDERED:
            if getattr(self, low) > getattr(self, high):
                raise FeederError(f"{low} is more than {high}. Lower the first or raise the second.")

    @classmethod
    def from_file(cls, path: str | os.PathLike[str], **overrides: Any) -> Self:
        """Read a study file, such as `feedergis init` writes.

        Parameters
        ----------
        path
            A TOML file. The paths in it are relative to it.
        **overrides
            Settings that replace the file's. Paths among them are left as they are.

        Returns
        -------
        Study

        Raises
        ------
        FeederError
            If the file cannot be read, is from a later release, or has a bad setting.
        """
        path = Path(path)
        settings = read_study_file(path, [name for name, field in cls.model_fields.items() if field.annotation is Any])
        settings = {name: value for name, value in settings.items() if name not in overrides}
        # A blame for the file must not fall on a flag, nor the reverse; these are valid only together.
        paired = {name: overrides[name] for pair in ORDERED for name in pair if name in overrides}
        try:
            study = cls(**settings, **paired)
        except FeederError as error:
            raise FeederError(f"{path.name}: {error}") from None
        folder = path.absolute().parent
        paths: dict[str, Any] = {}
        for name, value in study:
            if found := [folder / str(file).replace("\\", "/") for file in paths_of(value)]:
                paths[name] = found if isinstance(value, Feeds) else found[0]
        return study.replace(**paths | overrides)

    def replace(self, **changes: Any) -> Self:
        """Make a copy with some settings changed.

        Parameters
        ----------
        **changes
            Settings and their new values.

        Returns
        -------
        Study

        Raises
        ------
        FeederError
            If a setting does not exist or cannot have that value.
        """
        return type(self)(**{name: getattr(self, name) for name in self.model_fields_set} | changes)

    def to_dict(self) -> dict[str, Any]:
        """List the settings as JSON values.

        Returns
        -------
        dict
            Every setting by name. A file appears by its name alone, and data in memory by its type.
        """
        return {name: plain(value) for name, value in self}


def meaning_of(name: str) -> str:
    """A setting's description, with its choices if it has any."""
    choices = ", ".join(map(json.dumps, choices_of(name)))
    return f"{Study.model_fields[name].description}" + (f" One of {choices}." if choices else "")


def choices_of(name: str) -> list[str]:
    annotation = Study.model_fields[name].annotation
    literals = [kind for kind in (annotation, *typing.get_args(annotation)) if typing.get_origin(kind) is Literal]
    return [choice for literal in literals for choice in typing.get_args(literal)]


def _parameters() -> Iterator[str]:
    for name, field in Study.model_fields.items():
        default = "" if field.default is None or field.default == () else f" Default: {json.dumps(field.default)}."
        yield f"{name}\n    {meaning_of(name)}{default}"


Study.__doc__ = inspect.cleandoc(Study.__doc__ or "").replace("{settings}", "\n".join(_parameters()))


def section_of(name: str) -> str:
    extra = Study.model_fields[name].json_schema_extra
    assert isinstance(extra, dict)
    return str(extra["section"])


def _explain(error: Any) -> str:
    name = str(error["loc"][0])
    if error["type"] == "extra_forbidden":
        nearest = difflib.get_close_matches(name.lower(), Study.model_fields, n=1, cutoff=0)[0]
        return f"There is no setting '{name}'. Did you mean '{nearest}'?"
    cause = error["msg"].removeprefix("Value error, ").replace("Input should", "it should")
    if error["type"] == "less_than_equal" and error["ctx"]["le"] == 1:
        cause += ". Write a share, such as 0.98 for 98%"
    return f"{name} cannot be {error['input']!r}: {cause}."
