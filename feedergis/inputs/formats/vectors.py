"""Vector files through GDAL and Arrow: choosing the layer, and legacy encodings."""

from __future__ import annotations

import html
import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import geopandas as gpd
import pandas as pd
import pyogrio

from feedergis.errors import FeederError
from feedergis.inputs.area import Area
from feedergis.inputs.formats.containers import Content, Kind, contents, is_named, plain_path, rewritten
from feedergis.inputs.formats.encodings import code_page, decode_xml
from feedergis.inputs.formats.files import reading
from feedergis.inputs.formats.json_layers import read_json_layer
from feedergis.inputs.formats.numerals import name_key
from feedergis.inputs.formats.offline import linked_files, remote_error, vectors_offline
from feedergis.inputs.formats.recognise import KINDS
from feedergis.inputs.notes import note, some
from feedergis.study.settings import Study
from feedergis.study.text import decode_unicode

_DIMENSIONS = {"Point": 0, "Line": 1, "Curve": 1, "Polygon": 2, "Surface": 2}
_READ_WHOLE = ("geojson", "geojsonl", "geoparquet", "parquet")
_GPX_VERTICES = ("route_points", "track_points")
LARGE_LAYER = 20_000
"""Features, above which only those near the area are read."""


@dataclass(frozen=True)
class _Layer:
    content: Content
    name: str
    geometry: str | None
    """GDAL's name for its type of geometry, or None for a plain table."""

    def may_hold(self, kinds: Sequence[int]) -> bool:
        """No kinds at all asks for a plain table."""
        if self.geometry is None or not kinds:
            return self.geometry is None and not kinds
        return all(dimension in kinds for word, dimension in _DIMENSIONS.items() if word in self.geometry)


def layer_names(path: Path) -> list[str]:
    """The layers of a vector file, or of all those in an archive or a folder."""
    with vectors_offline():
        return [layer.name for content in contents(path, [Kind.VECTOR]) for layer in _layers(content, Study())]


def read_vector(
    found: Sequence[Content],
    study: Study,
    layer: str | None,
    kinds: Sequence[int],
    near: Area | None,
    setting: str | None = None,
) -> tuple[Any, str]:
    """The rows of the layer that is named, or else of the only one that fits `kinds`, and its label.

    `setting` is the one that gives `layer`. Of several layers that fit, one named after its input is taken.
    """
    # GDAL warns of what is mended later (open rings, measures) or does not matter (repeated ids).
    with vectors_offline():
        chosen = _choose([one for content in found for one in _layers(content, study)], found, layer, kinds, setting)
        frames = [_read(one, study, layer, near) for one in chosen]
    if len(frames) > 1:
        frames = [frame.assign(kml_folder=one.name) for frame, one in zip(frames, chosen, strict=True)]
    return pd.concat(frames, ignore_index=True) if len(frames) > 1 else frames[0], chosen[0].content.label


def _layers(content: Content, study: Study) -> list[_Layer]:
    if content.format in _READ_WHOLE:
        return [_Layer(content, content.path.stem, "Unknown")]
    with reading(content, "a GIS layer"):
        _check_parts(content)
        if content.format == "kml":
            plain = _clean_kml(content, study)
        else:
            # A VRT finds its sources from where it lies, and a schema beside a GML file may include others by URL.
            plain = content if content.format == "ogrvrt" else plain_path(content, alone=content.format == "gml")
        layers = [_Layer(plain, str(name), kind) for name, kind in pyogrio.list_layers(plain.path)]
        if content.format == "gpx":
            # GDAL lists five layers whatever the file holds.
            layers = [one for one in layers if len(pyogrio.read_dataframe(plain.path, layer=one.name, max_features=1))]
        if content.format in ("shp", "dbf", "tab", "mif"):
            return [_Layer(plain, content.path.stem, one.geometry) for one in layers]
        return layers


def _check_parts(content: Content) -> None:
    if content.format == "ogrvrt":
        linked_files(content.path, content.label)
    elif content.path.suffix.lower() == ".shx":
        raise FeederError(f"{content.label}: it is only the index of a Shapefile. Give the .shp file.")
    elif content.format == "shp" and ".shx" not in _parts(content.path):
        raise FeederError(f"{content.label}: its .shx file is missing. Keep all the files of a Shapefile together.")


def _clean_kml(content: Content, study: Study) -> Content:
    """libkml reads only UTF-8 and Latin-1."""
    text = decode_xml(content.path.read_bytes(), content.label, study)
    if link := re.search(r"(?s)<NetworkLink\b.*?<href>\s*(?:<!\[CDATA\[)?\s*(https?://[^<\]\s]+)", text):
        if "Placemark" not in text:
            raise remote_error(content.label, html.unescape(link[1]))
        note(f"{content.label}: its links to maps on the web were not followed. Only what it holds was read.")
    return rewritten(content, text)


def _choose(
    layers: list[_Layer], found: Sequence[Content], asked: str | None, kinds: Sequence[int], setting: str | None
) -> list[_Layer]:
    label = found[0].label if len(found) == 1 else found[0].label.rpartition(" in ")[2]
    if not layers:
        raise FeederError(f"{label}: it has no features. Check that it is the right file.")
    if asked is not None and not (len(layers) == 1 and found[0].format in _READ_WHOLE):
        chosen = (
            [one for one in layers if one.name == asked]
            or [one for one in layers if name_key(one.name) == name_key(asked)]
            or [one for one in layers if is_named(one.content, asked)]
        )
    elif all(content.format == "kml" for content in found):
        # A KML file's layers are only the folders that its author sorted things into.
        return layers
    else:
        whole = [one for one in layers if one.content.format != "gpx" or one.name not in _GPX_VERTICES]
        chosen = [one for one in whole if one.may_hold(kinds)] or [one for one in whole if one.geometry] or layers
        if len(chosen) > 1 and setting and (likely := _likeliest(chosen, setting)):
            note(f"{label} has several layers; '{likely.name}' was read. Set {setting} to read another.")
            return [likely]
    if len(chosen) != 1:
        names = [one.name for one in chosen or layers]
        if len(set(names)) < len(names):
            names = [one.content.label.removesuffix(f" in {label}") for one in chosen or layers]
        cause = "it has several layers" if chosen else f"it has no layer '{asked}'"
        how = setting or "the input's layer setting, such as boundary_layer"
        raise FeederError(
            f"{label}: {cause}. Choose one of {some(names)} with {how}, or save that layer as a file of its own."
        )
    return chosen


def _likeliest(layers: list[_Layer], setting: str) -> _Layer | None:
    """The layer that is named after its input, a GPX file's waypoints, or the best of one layer's formats."""
    named = [one for one in layers if name_key(f"{one.name}_layer") == name_key(setting)]
    named = named or [one for one in layers if (one.content.format, one.name) == ("gpx", "waypoints")] or layers
    formats = [one.content.format for one in named]
    if len({one.name for one in named}) > 1 or len(set(formats)) < len(formats):
        return None
    return min(named, key=lambda one: list(KINDS).index(one.content.format))


def _read(layer: _Layer, study: Study, asked: str | None, near: Area | None) -> Any:
    content = layer.content
    with reading(content, "a GIS layer"):
        if content.format in ("parquet", "geoparquet"):
            with content.path.open("rb") as file:
                return gpd.read_parquet(file) if content.format == "geoparquet" else pd.read_parquet(file)
        if content.format in _READ_WHOLE:
            return read_json_layer(content, study, None if is_named(content, asked) else asked)
        options: dict[str, Any] = {"layer": None if content.format in ("shp", "dbf", "tab", "mif") else layer.name}
        if content.format in ("shp", "dbf"):
            options["encoding"] = _dbf_encoding(content, study)
        info = pyogrio.read_info(content.path, **options)
        if near is not None and info["crs"] and info["features"] > LARGE_LAYER:
            frame = pyogrio.read_dataframe(content.path, bbox=near.box(info["crs"]), on_invalid="fix", **options)
            if not frame.empty:
                return frame
        return pyogrio.read_dataframe(content.path, on_invalid="fix", **options)


def _parts(path: Path) -> dict[str, Path]:
    return {part.suffix.lower(): part for part in path.parent.iterdir() if part.stem == path.stem}


def _dbf_encoding(content: Content, study: Study) -> str | None:
    """The encoding of a Shapefile with no .cpg, which GDAL would take for Latin-1 whatever it holds."""
    parts = _parts(content.path)
    if ".cpg" in parts or ".dbf" not in parts:
        return None
    with parts[".dbf"].open("rb") as file:
        raw = file.read(2_000_000)
    # Byte 29 names a code page, except that 0 and 87 ("ANSI") are written for anything.
    if raw[29] not in (0, 87) and not study.encoding:
        return None
    records = raw[int.from_bytes(raw[8:10], "little") :].replace(b"\0", b" ").rpartition(b" ")[0]
    return "utf-8" if decode_unicode(records) is not None else code_page(records, content.label, study)
