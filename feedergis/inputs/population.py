"""People, as points or whole polygons with counts."""

from __future__ import annotations

from dataclasses import replace

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from feedergis.errors import FeederError
from feedergis.inputs.amounts.columns import SHARE, by_size, named_like, note_if_no_count
from feedergis.inputs.area import Area
from feedergis.inputs.formats.containers import Kind, kind_of, open_content
from feedergis.inputs.formats.counts import NODATA_CODES, density_unit_m2, nodata_codes, note_head_counts, says_density
from feedergis.inputs.formats.files import label_of
from feedergis.inputs.formats.layers import POINTS, POLYGONS, points_of, read_input
from feedergis.inputs.formats.tables import Table
from feedergis.inputs.notes import note, some
from feedergis.inputs.people import lattice
from feedergis.inputs.people.checks import check_people
from feedergis.inputs.people.overlaps import counted_once
from feedergis.inputs.people.parts import joined_parts
from feedergis.study.settings import Study

COUNT_NAMES: tuple[str, ...] = ("population", "people", "pop", "total_population", "pop_total", "total_pop", "tot_pop")
COUNT_NAMES += ("residents", "inhabitants", "persons", "einwohner", "población", "população", "popolazione")
COUNT_NAMES += ("habitantes", "جمعیت", "population_total", "pop_tot", "tot_p", "einwohnerzahl", "aantal_inwoners")
DENSITY_NAMES = ("density", "population_density", "pop_density", "تراکم")
MOST_NEGATIVE_CODES = 4
"""A column with more kinds of negative value than this holds changes, not counts and codes."""
_WITHHELD = r"(?i)\*+|\.|\.\.\.|…|:|/|[xcs]|\([xcsd]\)|[<≤]=? ?\d{1,2}"


def read_population(study: Study, area: Area) -> gpd.GeoDataFrame | None:
    source = study.population
    groups = list(dict.fromkeys([*study.groups, *dict(study.group_weights)]))
    is_raster = kind_of(source, (Kind.RASTER, Kind.VECTOR, Kind.TABLE), "population data") is Kind.RASTER
    if groups and (source is None or is_raster or isinstance(source, float)):
        raise FeederError(
            f"The groups ({some(groups)}) are columns of the population data. "
            "Set population to points or polygons that have them."
        )
    if source is None:
        return None
    if isinstance(source, float):
        people = source * area.boundary.area / 1e6 if study.population_is_density else source
        found = gpd.GeoDataFrame({"people": [people]}, geometry=[area.boundary], crs=area.crs)
        check_people(found, "population", area, typed=True)
        return found
    if is_raster:
        from feedergis.inputs.formats.raster import read_raster

        content = open_content(source, [Kind.RASTER], name=study.population_layer, setting="population_layer")
        found = read_raster(content, study, area)
    else:
        found = _read_counts(study, area, groups)
    label = label_of(source)
    if says_density(label) and not study.population_is_density and not found.attrs.pop("from_density", False):
        note_head_counts(label)
    check_people(found, label, area)
    return found.reset_index(drop=True)


def _read_counts(study: Study, area: Area, groups: list[str]) -> gpd.GeoDataFrame:
    table = read_input(study, "population", area, kinds=(POINTS, POLYGONS), near_only=True)
    column = _count_column(table, study)
    columns = {"people": column} | {name: table.require(name, cure="Use those in groups.") for name in groups}
    unit_m2 = _density_unit(table, column, study)
    extent = table.frame.total_bounds
    # The far side of the world has no place in the district's projection.
    table = table.rows(np.isfinite(table.frame.bounds).all(axis=1))
    if not len(table):
        raise area.missed(table.label, "population", extent, area.crs)
    table = _as_areas(table if unit_m2 else joined_parts(table, column), area, always=bool(unit_m2))
    if not table.frame.intersects(area.boundary).any():
        raise area.missed(table.label, "population", extent, area.crs)
    # Rows elsewhere are not parsed, so a fault in another town stops nothing.
    table = table.rows(area.reaches(table.frame.geometry))
    shares = {name: share for name in groups if (share := _group_share(table, columns[name])) is not None}
    columns = {name: held for name, held in columns.items() if name not in shares}
    counts = pd.DataFrame({name: _counts(table, held, not unit_m2) for name, held in columns.items()})
    if blanks := counts["people"].isna().sum():
        note(f"{table.label}: {blanks:,} rows near the district have no {column} and count as nobody.")
    counts = counts.fillna(0)
    if unit_m2:
        if table.frame.area.eq(0).any():
            raise table.error(
                "a density needs polygons or a regular grid, but it holds scattered points. "
                "Give a column of head counts, and unset population_is_density."
            )
        for name, held in columns.items():
            # Beside a column that is a density only by its name, the others are what their own names say.
            own_unit = density_unit_m2(held) or (unit_m2 if study.population_is_density else None)
            counts[name] *= table.frame.area / own_unit if own_unit else 1
    counts = counts.assign(**{name: counts["people"] * share for name, share in shares.items()})[["people", *groups]]
    table = counted_once(table, counts["people"].rename(column), area, study.population_where, join_parts=not unit_m2)
    found = gpd.GeoDataFrame(counts.loc[table.frame.index], geometry=table.frame.geometry)
    found.attrs["from_density"] = bool(unit_m2)
    return found


def _count_column(table: Table, study: Study) -> str:
    cure = "Set population_column to the one that holds the head count."
    names = DENSITY_NAMES + COUNT_NAMES if study.population_is_density else COUNT_NAMES
    dated = table.frame.columns[table.frame.columns.str.fullmatch(r"(?i)pop(ulation)?[ _]?\d{2,4}")]
    names = (study.population_column,) if study.population_column else (*names, *(dated if len(dated) == 1 else ()))
    return table.find(*names) or replace(table, frame=table.frame[by_size(table)]).require(*names, cure=cure)


def _group_share(table: Table, column: str) -> pd.Series | None:
    """Each row's share of its people, if a group is given as percentages or fractions."""
    written = table.text(column)
    has_sign = written.str.contains("[%٪]").any()
    if has_sign:
        table = replace(table, frame=table.frame.assign(**{column: written.str.strip("%٪ ")}))
    if has_sign or named_like(column) == SHARE:
        values = _counts(table, column, whole=False).fillna(0)
        if has_sign:
            table.refuse(column, values > 100, "is over 100%. Correct it, or give numbers of people.")
        if values.max() <= 100:
            whole, kind = (100, "percentages") if has_sign or values.max() > 1 else (1, "fractions (1 is everyone)")
            note(f"{table.label}: the group {column} was read as {kind} of each row's people.")
            return values / whole
    note_if_no_count(table, column, "numbers of people", "groups")
    return None


def _density_unit(table: Table, column: str, study: Study) -> float | None:
    """The area in m2 that the column counts people by, or None if it holds head counts."""
    unit_m2 = density_unit_m2(column)
    if unit_m2 and not (study.population_is_density and unit_m2 == 1e6):
        note(f"{table.label}: {column} was read as a density, in the unit that its name gives.")
    if unit_m2 or study.population_is_density:
        return unit_m2 or 1e6
    if says_density(column):
        raise table.error(
            f"its column {column} is named like a density. Set population_is_density if it holds people per km2, "
            "or rename it if it holds head counts."
        )
    note_if_no_count(table, column, "head counts", "population_column")
    return None


def _as_areas(table: Table, area: Area, always: bool) -> Table:
    """The centres of a coarse grid become its cells, as do those of any grid if `always`."""
    shapes = table.frame.geometry
    is_point = shapely.get_dimensions(shapes.to_numpy()) == POINTS
    shapes = shapes.mask(is_point, points_of(table.frame))
    if is_point.all():
        xy = np.column_stack([shapes.x, shapes.y])
        cell = lattice.cell_of(xy, shapely.get_coordinates(area.boundary.centroid)[0], always)
        if cell is not None:
            note(
                f"{table.label}: its points are the centres of a grid with cells of {cell.area / 1e6:.2g} km2, "
                "so the people of each were spread over its cell."
            )
            near = area.reaches(shapes) | shapely.dwithin(area.reach, shapes.to_numpy(), cell.length)
            table = table.rows(near)
            shapes = gpd.GeoSeries(lattice.around(cell, xy[near]), index=shapes.index[near], crs=area.crs)
    return replace(table, frame=table.frame.set_geometry(shapes))


def _counts(table: Table, column: str, whole: bool) -> pd.Series:
    """The numbers of a column, with 0 for the marks and codes by which a census withholds a value."""
    cells, written = table.frame[column], table.text(column)
    withheld = written.str.fullmatch(_WITHHELD)
    if withheld.any():
        table = replace(table, frame=table.frame.assign(**{column: cells.mask(withheld)}))
    values = table.numbers(column, people=whole, negative=True)
    negative = values[values < 0]
    if negative.nunique() > MOST_NEGATIVE_CODES or (negative % 1 != 0).any():
        table.refuse(column, values < 0, "is negative, as no head count is. Check population_column.")
    suspect = values.isin(NODATA_CODES)
    size = table.frame.area[suspect].max() if whole and table.frame.area.gt(0).all() else np.inf
    codes = nodata_codes(values[suspect].unique(), values[~suspect].max(), size)
    withheld |= values.lt(0) | values.isin(codes)
    if withheld.any():
        note(
            f"{table.label}: {withheld.sum():,} rows near the district have a code for no value in {column} "
            f"({some(written[withheld].unique(), 4)}) and count as nobody."
        )
    return values.mask(withheld, 0)
