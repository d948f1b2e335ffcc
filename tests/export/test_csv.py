import codecs
import csv

import pandas as pd
import pytest

from feedergis.export.tables import write_csv


def rows(path):
    with path.open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def test_text_that_looks_like_a_formula_stays_text_and_numbers_stay_numbers(tmp_path):
    names = ["=1+1", "+x", "-x", "@x", "\t=x", "a=b", None]
    write_csv(pd.DataFrame({"=name": names, "change": -1.5}), tmp_path / "t.csv")
    found = rows(tmp_path / "t.csv")
    assert [row["'=name"] for row in found] == ["'=1+1", "'+x", "'-x", "'@x", "'\t=x", "a=b", ""]
    assert {row["change"] for row in found} == {"-1.5"}


def test_stops_are_marked_as_utf8_and_carry_degrees(design, saved):
    assert (saved / "stops.csv").read_bytes().startswith(codecs.BOM_UTF8)
    stops = rows(saved / "stops.csv")
    assert [stop["name"] for stop in stops[:3]] == [*design.stops.name[:2], "'@Market"]
    # 30.1 km east of the zone's meridian at 51 degrees, where a degree is about 90.5 km.
    assert float(stops[0]["lon"]) == pytest.approx(51.3327, abs=0.001)
    assert "geometry" not in stops[0]


def test_the_papers_tables(saved):
    table2 = [[row[c] for c in ("route_id", "length_km", "stops", "pd")] for row in rows(saved / "table2.csv")]
    assert table2 == [["R1", "2.2", "3", "1200.5"], ["'=1+1", "2.6", "3", "800.25"]]
    assert [list(row.values()) for row in rows(saved / "table4.csv")] == [
        ["1", "0.25"],
        ["2", "0"],
        ["3", "0.75"],
    ]
