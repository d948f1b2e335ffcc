"""Demand, traffic and other measurements that the analyst has for links."""

from __future__ import annotations

from dataclasses import replace

import geopandas as gpd
import pandas as pd
import shapely

from feedergis.errors import FeederError
from feedergis.inputs.amounts.columns import note_if_no_count
from feedergis.inputs.amounts.repeats import categories, note_added, rows_to_add
from feedergis.inputs.area import Area
from feedergis.inputs.formats.coordinates import WKT_NAMES
from feedergis.inputs.formats.layers import LINES, keep_kinds, locate, read_features, to_area
from feedergis.inputs.formats.tables import Table, is_sheet, read_table
from feedergis.inputs.notes import note, some
from feedergis.study.settings import Study

ID_NAMES = ("link_id", "link", "id")
MEASURES = {
    "td": ("td", "demand", "trips", "daily_trips"),
    "traffic": ("traffic", "traffic_level", "traffic_factor", "congestion"),
    "s_m": ("s_m", "s"),
    "l_m": ("l_m", "l"),
    "d": ("d",),
    "population_density": ("population_density", "pop_density"),
    "mean_age": ("mean_age", "average_age", "age"),
    "housing_density": ("housing_density",),
}
COUNTS = ("td", "d")
"""Over the rows of one link these add up, and the other measures are averaged."""
TRAFFIC_WORDS = {"free": 1.0, "free flow": 1.0, "light": 1.2, "low": 1.2, "medium": 1.5, "moderate": 1.5}
TRAFFIC_WORDS |= {"heavy": 2.0, "high": 2.0, "severe": 3.0}


def read_link_table(study: Study, area: Area) -> gpd.GeoDataFrame:
    source, layer, named = study.link_table, study.link_table_layer, _named_columns(study)
    if is_sheet(source):
        expect = (*named.values(), *ID_NAMES, *WKT_NAMES, *MEASURES)
        table = read_table(source, study, sheet=layer, expect=expect, setting="link_table_layer")
    else:
        table = read_features(source, study, layer=layer, kinds=[LINES], setting="link_table_layer")
    named = {name: table.require(column, cure="Use those in link_table_columns.") for name, column in named.items()}
    id_column = named.get("link_id") or table.find(*ID_NAMES)
    if table.find(*WKT_NAMES):
        table = to_area(keep_kinds(locate(table, study), [LINES]), area)
        if not area.reaches(table.frame.geometry).any():
            raise area.missed(table.label, "links", table.frame.total_bounds, area.crs)
        geometry = table.frame.geometry
        links = pd.Series(shapely.to_wkb(shapely.normalize(geometry.to_numpy())), index=geometry.index)
    elif id_column is None:
        raise table.error("it has neither a link_id column nor lines. Start from the links layer of a result.")
    else:
        geometry = gpd.GeoSeries([None] * len(table), index=table.frame.index, crs=area.crs)
        links = table.text(id_column)
        table.refuse(id_column, links.eq(""), "is blank or repeated. Give each link one row.")
    columns = {name: column for name, names in MEASURES.items() if (column := named.get(name) or table.find(*names))}
    if not columns:
        raise table.error(
            f"it has none of the columns {', '.join(MEASURES)}. Name those that it has in link_table_columns."
        )
    if "td" in columns:
        note_if_no_count(table, columns["td"], "daily trips", "link_table_columns", daily=True)
    link = pd.Series(pd.factorize(links)[0], index=links.index)
    values = _by_link(table, columns, link, id_column if geometry.isna().all() else None)
    ids_given = {"link_id": table.text(id_column)[values.index]} if id_column else {}
    return gpd.GeoDataFrame(ids_given | dict(values), geometry=geometry[values.index]).reset_index(drop=True)


def _by_link(table: Table, columns: dict[str, str], link: pd.Series, id_column: str | None) -> pd.DataFrame:
    """The measures of each link, at its first row. An id may repeat only for a reason, such as the hour."""
    values = pd.DataFrame(
        {name: _traffic(table, held) if name == "traffic" else table.numbers(held) for name, held in columns.items()}
    )
    main = next(iter(columns))
    amounts = values[main].fillna(0).rename(columns[main])
    keep = rows_to_add(table, link, amounts, None, None)
    table, link, amounts, values = table.rows(keep), link[keep], amounts[keep], values[keep]
    if not link.duplicated().any():
        return values
    if id_column and not set(categories(table, link, amounts)) - set(columns.values()):
        table.refuse(id_column, link.duplicated(), "is blank or repeated. Give each link one row.")
    groups, counts = values.groupby(link), [name for name in COUNTS if name in columns]
    if counts:
        note_added(table, link, values[counts[0]].rename(columns[counts[0]]), None, None, "a link")
    if averaged := [held for name, held in columns.items() if name not in COUNTS]:
        note(f"{table.label}: {some(averaged)} was averaged over the rows of each link.")
    values = groups.transform("mean").assign(**{name: groups[name].transform("sum", min_count=1) for name in counts})
    return values[~link.duplicated()]


def _named_columns(study: Study) -> dict[str, str]:
    named = {name.strip(): column.strip() for name, _, column in (n.partition("=") for n in study.link_table_columns)}
    if not all(column and name in ("link_id", *MEASURES) for name, column in named.items()):
        raise FeederError(
            f"link_table_columns cannot be '{','.join(study.link_table_columns)}'. Write each as ours=yours, such as "
            f"td=AADT, where ours is link_id, {', '.join(MEASURES)}."
        )
    return named


def _traffic(table: Table, column: str) -> pd.Series:
    worded = table.text(column).str.lower().str.replace(r"[-_]", " ", regex=True).map(TRAFFIC_WORDS).astype(float)
    numeric = replace(table, frame=table.frame.assign(**{column: table.frame[column].where(worded.isna())}))
    factors = numeric.numbers(column).fillna(worded)
    table.refuse(column, factors.eq(0), "is zero. Traffic multiplies travel time, so free flow is 1.")
    return factors
