import json

import openpyxl
import pandas as pd
import pytest
import shapely

from feedergis.errors import FeederError
from feedergis.inputs.formats.angles import angle_of
from feedergis.inputs.stations.table import read_stations


@pytest.mark.parametrize(
    ("text", "degrees"),
    [
        ("50°30'36\"N", 50.51),
        ("S 50º 30′ 36,0″", -50.51),
        ("50°30.6'W", -50.51),
        ("-0°30'36''", -0.51),
        ("50:30:36", 50.51),
        ("50 30 36 e", 50.51),
        ("50d30m36s", 50.51),
        ("50d30m36sS", -50.51),
        ("50.51° S", -50.51),
        ("50°75'N", None),
        ("50.5°30'", None),
        ("-50°30'N", None),
        ("North", None),
    ],
)
def test_angles(text, degrees):
    angle = angle_of(text)
    assert angle is None if degrees is None else angle.degrees == pytest.approx(degrees)


def sexagesimal(degrees, side):
    minutes, seconds = divmod(degrees * 3600, 60)
    return f"{minutes // 60:.0f}°{minutes % 60:02.0f}'{seconds:.4f}\"{side}"


FORMS = {
    "longer names": lambda x, y: {"Station Latitude": y, "Station Longitude": x, "max": 1, "may": 2},
    "run together": lambda x, y: {"INTPTLAT20": f"+{y}", "INTPTLON20": f"+0{x}"},
    "degrees before metres": lambda x, y: {"x_mp": 5, "y_mp": 6, "lat_wgs84": y, "lon_wgs84": x},
    "minutes and seconds": lambda x, y: {"lat": sexagesimal(y, "N"), "lon": sexagesimal(x, "E")},
    "lat, lon": lambda x, y: {"Geo Point": f"{y}, {x}"},
    "lon, lat": lambda x, y: {"coordinates": f"[{x},{y}]"},
    "decimal commas": lambda x, y: {"GPS": f"{y}; {x}".replace(".", ",")},
    "address": lambda x, y: {"Location": f"1 High Street\n({y}, {x})"},
    "two angles": lambda x, y: {"place": f"{sexagesimal(y, 'N')} {sexagesimal(x, 'E')}"},
    "GeoJSON": lambda x, y: {"a": f"{y}, {x}", "b": json.dumps({"type": "Point", "coordinates": [x, y]})},
    "WKT": lambda x, y: {"Georeference": f"POINT ({x} {y})"},
    "WKT with a CRS": lambda x, y: {"geom": "SRID=32639;POINT (532100 3949200)"},
    "WKB": lambda x, y: {"geom": shapely.Point(x, y).wkb_hex},
}


@pytest.mark.parametrize("form", FORMS)
def test_a_place_is_found_however_it_is_written(town, read, form):
    text = pd.DataFrame([{"name": "A"} | FORMS[form](*town.lonlat(100, 200))]).to_csv(index=False)
    stations, notes = read(read_stations, stations=town.write("s.csv", text))
    assert town.xy(stations.geometry) == [[100, 200]] and not notes


def test_columns_that_leave_a_doubt_must_be_named(town, read):
    (x, y), (far_x, far_y) = town.lonlat(100, 200), town.lonlat(900, 900)
    frame = pd.DataFrame([{"stop lon": x, "exit lon": far_x, "exit lat": far_y, "stop lat": y}])
    frame = frame.rename(columns=lambda name: name.replace("stop", "hall"))
    with pytest.raises(FeederError, match=r"several pairs of coordinates .* Set x_column and y_column"):
        read(read_stations, stations=frame)
    stations, _ = read(read_stations, stations=frame, x_column="E,hall lon", y_column="N,hall lat")
    assert town.xy(stations.geometry) == [[100, 200]]
    with pytest.raises(FeederError, match="hemisphere of the other"):
        read(read_stations, stations=pd.DataFrame([{"lon": sexagesimal(y, "N"), "lat": sexagesimal(x, "E")}]))


def test_merged_cells_and_a_header_in_two_rows(town, read):
    book = openpyxl.Workbook()
    rows = [["Stations of 2024"], ["Station", "Mode", "Coordinates", None], [None, None, "Lon", "Lat"]]
    rows += [["West", "Metro", *town.lonlat(0, 0)], ["East", None, *town.lonlat(900, 0)]]
    rows += [["North", "BRT", *town.lonlat(0, 900)], ["Far", None, *town.lonlat(900, 900)]]
    for row in rows:
        book.active.append(row)
    for cells in ("A1:D1", "A2:A3", "B2:B3", "C2:D2", "B4:B5", "B6:B7"):
        book.active.merge_cells(cells)
    book.save(town.folder / "s.xlsx")
    stations, notes = read(read_stations, stations=town.folder / "s.xlsx")
    assert dict(zip(stations["name"], stations["weight"], strict=True)) == {
        "West": 3,
        "East": 3,
        "North": 1.5,
        "Far": 1.5,
    }
    assert not notes
    # Saved as CSV, the merged cells are blank.
    text = "\n".join(",".join(str(cell or "") for cell in row) for row in rows)
    stations, notes = read(read_stations, stations=town.write("s.csv", text))
    assert stations["name"].tolist() == ["West", "East", "North", "Far"] and "no known mode (blank)" in notes


def test_places_in_json_gpx_and_untidy_exports(town, read):
    x, y = town.lonlat(100, 200)
    row, point = {"name": "A", "lon": x, "lat": y}, f'lat="{y}" lon="{x}"'
    quoted = {"type": "Point", "coordinates": [str(x), str(y)]}
    files = [
        f"name,lon,lat\nA\0\0,{x},{y}\n",
        json.dumps({"type": "Feature", "properties": {"name": "A"}, "geometry": quoted}),
        json.dumps([row]),
        json.dumps({"total_count": 1, "results": [{"name": "A", "geo": row}]}),
        json.dumps({"type": "FeatureCollection", "features": [{"type": "Feature", "properties": row}]}),
        f"<gpx><wpt {point}><name>A</name></wpt><trk><trkseg><trkpt {point}/><trkpt {point}/></trkseg></trk></gpx>",
    ]
    for text in files:
        stations, _ = read(read_stations, stations=town.write("download", text))
        assert stations["name"].tolist() == ["A"] and town.xy(stations.geometry) == [[100, 200]]
    with pytest.raises(FeederError, match="cut the download short"):
        read(read_stations, stations=town.write("s.json", json.dumps({"total_count": 9, "results": [row]})))


def test_a_kml_file_is_read_in_the_code_page_that_it_declares(town, read):
    place = "<Placemark><name>Вокзал</name><Point><coordinates>51.36,35.69</coordinates></Point></Placemark>"
    path = town.write("s.kml", f'<?xml version="1.0" encoding="windows-1251"?><kml>{place}</kml>', "cp1251")
    assert read(read_stations, stations=path)[0]["name"].tolist() == ["Вокзал"]
