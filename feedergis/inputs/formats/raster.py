"""A population raster as one polygon a pixel, read only where it covers the area."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import geopandas as gpd
import numpy as np
import pyproj
import rasterio
import shapely
from rasterio.windows import Window

from feedergis.errors import FeederError
from feedergis.inputs.area import Area
from feedergis.inputs.formats.containers import Content
from feedergis.inputs.formats.counts import NODATA_CODES, density_unit_m2, nodata_codes, note_head_counts, says_density
from feedergis.inputs.formats.files import reading
from feedergis.inputs.formats.layers import likely_crs
from feedergis.inputs.formats.offline import GDAL_OPTIONS, linked_files
from feedergis.inputs.formats.quiet import quietly
from feedergis.inputs.limits import MAX_PIXELS
from feedergis.inputs.notes import note, some
from feedergis.study.settings import Study

_DRIVERS = {"tif": "GTiff", "vrt": "VRT", "asc": "AAIGrid", "img": "HFA", "nc": "netCDF"}
_STRIP_PIXELS = 4_000_000
LEAST_NOTED_SHARE = 0.01
HUGE = 1e9
"""No pixel holds this many people."""


def read_raster(content: Content, study: Study, area: Area) -> gpd.GeoDataFrame:
    """Pixels with no value are kept, with nobody in them."""
    label = content.label
    with _opened(content) as raster:
        crs, band = _crs(raster, label, study), _band(raster, label, study)
        unit_m2 = _density_unit(raster, band, label, study)
        window = _window(raster, crs, area, label)
        block = math.ceil(math.sqrt(window.width * window.height / MAX_PIXELS))
        rows, columns = np.indices((-(-window.height // block), -(-window.width // block))).reshape(2, -1)
        # Blocks on the far edges hold fewer pixels, and end where the window does.
        left, right = (window.col_off + np.minimum((columns + step) * block, window.width) for step in (0, 1))
        top, bottom = (window.row_off + np.minimum((rows + step) * block, window.height) for step in (0, 1))
        pixels = gpd.GeoSeries(shapely.box(left, top, right, bottom), crs=crs)
        a, b, d, e, x0, y0 = raster.transform.to_shapely()
        shapes = pixels.transform(lambda xy: xy @ np.array([[a, d], [b, e]]) + (x0, y0)).to_crs(area.crs)
        pixel_m2 = shapes.area.to_numpy() / ((right - left) * (bottom - top))
        codes = _undeclared_codes(raster, band, window, unit_m2 or float(np.median(pixel_m2)), label)
        sums, valid = _block_sums(raster, band, window, block, codes, label)
    empty = shapely.contains_xy(area.boundary, shapes.centroid.x, shapes.centroid.y) & ~valid.ravel()
    if (share := min(1, shapes.area[empty].sum() / area.boundary.area)) >= LEAST_NOTED_SHARE:
        note(
            f"{label}: its pixels are empty (nodata) in {share:.0%} of the district, and count as nobody. That is "
            "right if it maps only built-up land, and wrong if it was cut to a smaller area."
        )
    people = sums.ravel() * (pixel_m2 / unit_m2 if unit_m2 else 1)
    found = gpd.GeoDataFrame({"people": people}, geometry=shapes)[area.reaches(shapes)]
    found.attrs["from_density"] = bool(unit_m2)
    return found


@contextmanager
def _opened(content: Content) -> Iterator[Any]:
    with reading(content, "a raster"), quietly(), rasterio.Env(**GDAL_OPTIONS):
        if content.format == "vrt":
            linked_files(content.path, content.label)
        with rasterio.open(content.path, driver=_DRIVERS.get(content.format, "EHdr")) as raster:
            yield raster


def _crs(raster: Any, label: str, study: Study) -> pyproj.CRS:
    if raster.transform.is_identity:
        raise FeederError(f"{label}: it is a picture with no place on the map. Give a georeferenced raster.")
    own = pyproj.CRS(raster.crs.to_wkt()) if raster.crs else None
    if (crs := likely_crs(own, study, in_degrees=max(map(abs, raster.bounds)) <= 361)) is None:
        raise FeederError(f"{label}: it states no CRS that places it on Earth. Set input_crs, such as EPSG:32639.")
    return crs


def _band(raster: Any, label: str, study: Study) -> int:
    colours = [colour.name for colour in raster.colorinterp]
    if "palette" in colours or ("red" in colours and raster.dtypes[0] == "uint8" and not any(raster.descriptions)):
        raise FeederError(
            f"{label}: it is a coloured picture, whose values are colours and not people. Download the data that it "
            "was drawn from, or in QGIS export it as raw data rather than as a rendered image."
        )
    if raster.count == 1:
        return 1
    for band, description in enumerate(raster.descriptions, 1):
        if study.population_column and study.population_column in (str(band), description):
            return band
    names = some(filter(None, raster.descriptions))
    raise FeederError(
        f"{label}: it has {raster.count} bands{f' ({names})' if names else ''}. Set population_column to the number "
        "or name of the one with the head count."
    )


def _density_unit(raster: Any, band: int, label: str, study: Study) -> float | None:
    """The area in m2 that the band counts people by, or None if it holds head counts."""
    tags = raster.tags() | raster.tags(band)
    units = [raster.units[band - 1], *(text for name, text in tags.items() if re.search(r"(?i)(^|#)unit", name))]
    said = [text for text in (*units, raster.descriptions[band - 1]) if text]
    for text in said:
        if unit_m2 := density_unit_m2(text):
            if not (study.population_is_density and unit_m2 == 1e6):
                note(f"{label}: its values were read as densities, because it gives their unit as '{text}'.")
            return unit_m2
    if study.population_is_density and (per_pixel := [text for text in said if re.search(r"(?i)pixel|cell", text)]):
        note(f"{label}: it gives its unit as '{per_pixel[0]}'. Check that population_is_density should be set.")
    elif not study.population_is_density and any(map(says_density, said)):
        note_head_counts(label)
    return 1e6 if study.population_is_density else None


def _window(raster: Any, crs: pyproj.CRS, area: Area, label: str) -> Window:
    corners = shapely.get_coordinates(shapely.box(*area.box(crs)))
    a, b, d, e, x0, y0 = (~raster.transform).to_shapely()
    pixels = corners @ np.array([[a, d], [b, e]]) + (x0, y0)
    size = (raster.width, raster.height)
    start, stop = np.clip([np.floor(pixels.min(axis=0)), np.ceil(pixels.max(axis=0))], 0, size)
    if not (stop > start).all():
        raise area.missed(label, "pixels", raster.bounds, crs)
    return Window(*map(int, start), *map(int, stop - start))


def _strips(raster: Any, band: int, window: Window, block: int = 1) -> Iterator[np.ndarray]:
    """The stored values, NaN where they are declared nodata, some whole blocks at a time to bound memory."""
    strip = block * max(1, _STRIP_PIXELS // (block * window.width))
    for row in range(0, window.height, strip):
        part = Window(window.col_off, window.row_off + row, window.width, min(strip, window.height - row))
        yield raster.read(band, window=part, masked=True).astype(float).filled(np.nan)


def _undeclared_codes(raster: Any, band: int, window: Window, pixel_m2: float, label: str) -> list[float]:
    """Files often lose their nodata tag when they are cut or converted."""
    present, largest = set(), 0.0
    for values in _strips(raster, band, window):
        suspect = np.isin(values, NODATA_CODES)
        present |= set(np.unique(values[suspect]))
        largest = max(largest, values[~suspect & (values < HUGE)].max(initial=0))
    kind = np.dtype(raster.dtypes[band - 1])
    codes = nodata_codes(sorted(present), largest, pixel_m2, np.iinfo(kind).max if kind.kind in "iu" else 0)
    if codes:
        note(f"{label}: the value {some(map(int, codes))}, which it does not declare as nodata, was taken as nodata.")
    return codes


def _block_sums(
    raster: Any, band: int, window: Window, block: int, codes: list[float], label: str
) -> tuple[np.ndarray, np.ndarray]:
    """The sum of each block of pixels, and whether any is valid."""
    sums, valid = [], []
    for stored in _strips(raster, band, window, block):
        values = np.where(np.isin(stored, codes), np.nan, stored) * raster.scales[band - 1] + raster.offsets[band - 1]
        usable = (values >= 0) & (values < HUGE)
        if (~usable & ~np.isnan(values)).any():
            note(f"{label}: negative or huge values that it does not declare as nodata were taken as nodata.")
        rows, columns = (np.arange(0, length, block) for length in values.shape)
        sums.append(np.add.reduceat(np.add.reduceat(np.where(usable, values, 0), rows), columns, axis=1))
        valid.append(np.logical_or.reduceat(np.logical_or.reduceat(usable, rows), columns, axis=1))
    return np.vstack(sums), np.vstack(valid)
