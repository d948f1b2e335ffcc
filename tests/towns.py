"""A small town laid out in metres, and ways to write it as the files that analysts have."""

from __future__ import annotations

import zipfile
from xml.sax.saxutils import quoteattr

import geopandas as gpd
import numpy as np
import pandas as pd
import pyproj
import pytest
import shapely
import shapely.affinity

from feedergis.errors import FeederError
from feedergis.inputs.boundary import read_area
from feedergis.inputs.data import Inputs, Streets
from feedergis.inputs.load import load_inputs
from feedergis.inputs.notes import gather_notes
from feedergis.inputs.streets.read import read_streets
from feedergis.study.settings import Study

UTM = 32639
ORIGIN = np.array([532_000.0, 3_949_000.0])
_CRS = pyproj.CRS(UTM)
_TO_DEGREES = pyproj.Transformer.from_crs(UTM, 4326, always_xy=True)


def node(point):
    return (int(point[0]) + 10_000) * 100_000 + int(point[1]) + 10_000


class Town:
    """A district of 1 km by 1 km. Positions are metres east and north of its south-west corner."""

    def __init__(self, folder):
        self.folder = folder

    def lonlat(self, x, y):
        return _TO_DEGREES.transform(*(ORIGIN + np.array([x, y])))

    def layer(self, shapes, **columns):
        shapes = [shapely.from_wkt(shape) if isinstance(shape, str) else shape for shape in shapes]
        moved = [shapely.affinity.translate(shape, *ORIGIN) if shape else shape for shape in shapes]
        return gpd.GeoDataFrame(columns, geometry=gpd.array.from_shapely(moved, _CRS))

    def xy(self, shapes):
        """Coordinates back in the town's metres, to the nearest decimetre."""
        return (shapely.get_coordinates(shapes) - ORIGIN).round(1).tolist()

    def write(self, name, content, encoding="utf-8"):
        path = self.folder / name
        path.parent.mkdir(exist_ok=True)
        path.write_bytes(content if isinstance(content, bytes) else content.encode(encoding))
        return path

    def zip(self, name, members):
        with zipfile.ZipFile(self.folder / name, "w", zipfile.ZIP_DEFLATED) as archive:
            for member, content in members.items():
                archive.writestr(member, content)
        return self.folder / name

    def osm(self, nodes, ways, extra="", name="town.osm"):
        """nodes: id -> (x, y) or (x, y, tags). ways: id -> (node ids, tags)."""

        def tags_of(tags):
            return "".join(f"<tag k={quoteattr(key)} v={quoteattr(value)}/>" for key, value in tags.items())

        lines = []
        for number, (x, y, *tags) in nodes.items():
            lon, lat = self.lonlat(x, y)
            lines.append(f'<node id="{number}" lon="{lon:.7f}" lat="{lat:.7f}">{tags_of(dict(*tags))}</node>')
        for number, (refs, tags) in ways.items():
            members = "".join(f'<nd ref="{ref}"/>' for ref in refs)
            lines.append(f'<way id="{number}">{members}{tags_of(tags)}</way>')
        body = "\n".join(lines)
        return self.write(name, f'<?xml version="1.0"?>\n<osm version="0.6">\n{body}{extra}\n</osm>')

    def ring(self, nodes=None, ways=None, **options):
        """An OSM file with a main road round the district, and whatever is added."""
        corners = {1: (0, 0), 2: (1000, 0), 3: (1000, 1000), 4: (0, 1000)}
        roads = {1: ([1, 2, 3, 4, 1], {"highway": "primary"}), 2: ([1, 3], {"highway": "residential"})}
        return self.osm(corners | (nodes or {}), roads | (ways or {}), **options)

    def streets(self, *ways, restrictions=(), barriers=None):
        """Streets at exact positions. A way is (points, tags or class); ids count from 1; see `node`."""
        tags = [{"highway": way[1]} if isinstance(way[1], str) else way[1] for way in ways]
        layer = self.layer([shapely.LineString(way[0]) for way in ways], way_id=range(1, len(ways) + 1), tags=tags)
        nodes = np.array([node(point) for way in ways for point in way[0]])
        return Streets(layer, nodes, tuple(restrictions), {node(at): tags for at, tags in (barriers or {}).items()})

    def inputs(self, streets, stations=((0, 0),), boundary=None, **more):
        """What the inputs stage would hand on. Stations are S0, S1 and so on."""
        ids = [f"S{n}" for n in range(len(stations))]
        points = self.layer(shapely.points(stations), station_id=ids, name=ids, mode="metro", weight=1.0)
        area = self.layer([boundary or shapely.box(0, 0, 1000, 1000)]).geometry[0]
        return Inputs(points.crs, area, streets, points, **more)

    def grid(self, blocks=5, block_m=400, **settings):
        """A study of a square of main roads, with stations by two corners. Street x=400 is "Avenue 1"."""
        size, steps = blocks * block_m, range(blocks + 1)
        nodes = {node((i * block_m, j * block_m)): (i * block_m, j * block_m) for i in steps for j in steps}
        ways = {}
        for i in steps:
            ways[100 + i] = [node((i * block_m, j * block_m)) for j in steps], {"name": f"Avenue {i}"}
            ways[200 + i] = [node((j * block_m, i * block_m)) for j in steps], {"name": f"Street {i}"}
        ways = {number: (refs, tags | {"highway": "tertiary"}) for number, (refs, tags) in ways.items()}
        corners = shapely.points([(100, 20), (size - 100, size - 20)])
        defaults = {
            "streets": self.osm(nodes, ways, name="grid.osm"),
            "boundary": self.layer([shapely.box(0, 0, size, size)]),
            "stations": self.layer(corners, id=["SW", "NE"], name=["South West", "North East"]),
            "population": 40_000,
            "effort": "quick",
        }
        return Study(**defaults | settings)

    def study(self, **settings):
        lon, lat = self.lonlat(500, 500)
        defaults = {
            "boundary": self.layer([shapely.box(0, 0, 1000, 1000)]),
            "streets": self.ring(name="ring.osm"),
            "stations": pd.DataFrame({"id": ["S"], "name": ["Centre"], "lon": [lon], "lat": [lat]}),
        }
        return Study(**defaults | settings)

    def load(self, **settings):
        return load_inputs(self.study(**settings))

    def load_streets(self, **settings):
        """As `load`, without the stations and all that follows them."""
        study = self.study(**settings)
        with gather_notes():
            return read_streets(study, read_area(study))[0]

    def refusal(self, **settings):
        with pytest.raises(FeederError) as caught:
            self.load(**settings)
        return str(caught.value)

    def connected(self, streets, first, second):
        """Whether two ways, by way_id, share a node."""
        owner = streets.ways["way_id"].to_numpy()[shapely.get_coordinates(streets.ways.geometry, return_index=True)[1]]
        return bool(set(streets.nodes[owner == first]) & set(streets.nodes[owner == second]))

    def feed(self, **changes):
        """A metro A-B-C, B with two platforms, and a bus from X to Y and back. The calendar has expired."""
        places = {"A": (100, 500), "B": (500, 500), "B1": (500, 490), "B2": (500, 510), "C": (5000, 500)}
        places |= {"X": (200, 900), "Y": (800, 900)}
        stops = ["stop_id,stop_name,stop_lon,stop_lat,parent_station"]
        for name, place in places.items():
            lon, lat = self.lonlat(*place)
            stops.append(f"{name},Stop {name},{lon:.8f},{lat:.8f},{'B' if name in ('B1', 'B2') else ''}")
        times = ["trip_id,arrival_time,departure_time,stop_id,stop_sequence"]
        runs = {
            "m1": "A 8:00 B1 8:02 C 8:10",
            "m2": "A 8:10 B1 8:13 C 8:21",
            "m3": "A 8:20 B1 8:29 C 8:37",
            "m4": "C 24:50 B2 24:58 A 25:00",
            "sunday": "A 9:00 B1 9:30 C 9:59",
            "b1": "X 7:00 Y 7:04",
            "b2": "Y 7:10 X 7:14",
        }
        for trip, text in runs.items():
            words = text.split()
            calls = zip(words[::2], words[1::2], strict=True)
            times += [f"{trip},{time}:00,{time}:00,{stop},{5 * n + 5}" for n, (stop, time) in enumerate(calls)]
        trips = [
            f"{'bus' if trip[0] == 'b' else 'metro'},{'sun' if trip == 'sunday' else 'week'},{trip}" for trip in runs
        ]
        tables = {
            "stops": "\n".join(stops),
            "stop_times": "\n".join(times),
            "routes": "route_id,route_short_name,route_type\nmetro,M1,1\nbus,7,3",
            "trips": "\n".join(["route_id,service_id,trip_id", *trips]),
            "calendar": "service_id,monday,tuesday,wednesday,thursday,friday,saturday,sunday,"
            "start_date,end_date\n"
            "week,1,1,1,1,1,0,0,20150101,20151231\nsun,0,0,0,0,0,0,1,20150101,20151231",
        }
        return {f"{name}.txt": text for name, text in (tables | changes).items() if text is not None}
