"""What a design's QGIS project shows: its groups, their layers from top to bottom, and each layer's style."""

from __future__ import annotations

from collections.abc import Iterable

from feedergis.evaluate.design import Design
from feedergis.export.qgis.symbols import (
    HIGHEST,
    Groups,
    Labels,
    Layer,
    Rule,
    Style,
    arrowed,
    fill,
    graduated,
    hatched,
    line,
    marker,
    plain,
    signed,
    wash,
)
from feedergis.export.style import palette, themes, wording
from feedergis.export.style.lanes import fixed_lanes
from feedergis.export.style.palette import INK, MUTED, PAPER

ROUTE_MM = 0.9
QUERY_YELLOW = "#f0e442"
"""No route has it."""
KERB_LANES = 0.8
BOTH_WAYS_MM = 5.0
"""The band under a stretch that runs both ways is wide enough to show beside the two directions."""
BOUNDARY = Layer("boundary", "Boundary", plain(fill(None, INK, 0.4, dashed=True)))
EMPTY_LAND = Layer("empty_land", wording.NOBODY, plain(hatched()))
"""It lies over the minutes, so that a lake does not seem to save any."""
STREETS = Layer(
    "streets",
    "Streets",
    Style(
        [
            Rule("Main road", line(palette.MAIN_STREET, 0.35), "true"),
            Rule("Minor street", line(palette.MINOR_STREET, 0.16)),
        ],
        "if(\"main\", 'true', 'false')",
        draw_order=["main"],
    ),
)
WATER = Layer("water", wording.WATER, plain(fill(palette.WATER, palette.SHORE, 0.12)))
PARKS = Layer("parks", wording.PARK, plain(wash(palette.PARK, palette.PARK_OPACITY)))
CLOSED_AREA = Layer("closed_area", wording.CLOSED_AREA, plain(fill(palette.CLOSED, INK)))
LOAD_SHARES = Style(
    [
        Rule("up to 25% of places", line("#9ecae1", 0.8), span=(0, 0.25)),
        Rule("25–50%", line("#4292c6", 1.3), span=(0.25, 0.5)),
        Rule("50–75%", line("#08519c", 1.8), span=(0.5, 0.75)),
        Rule("75–100%", line(palette.ORANGE, 2.3), span=(0.75, 1)),
        Rule("more than a bus holds", line("#b2182b", 2.8), span=(1, HIGHEST)),
    ],
    "load_share",
    draw_order=["load_share"],
)
"""Where directions or routes share a street, the fullest shows."""


def layer_groups(design: Design) -> Groups:
    """Every layer that a design may have. The project leaves out those whose table is not there."""
    summary, demand = design.summary, themes.demand_theme(design)
    chosen = summary["coverage_measure"]
    walks = [themes.walk_theme(design, stage) for stage in ("after", "before")]
    potential = graduated(themes.potential_theme(design), lambda colour: line(colour, 0.6))
    # With no coverage to aim at, gaps are no fault, and the map opens on the minutes saved.
    by_coverage = summary["target"]["share"] > 0 or summary.get("journeys") is None
    return {
        "Design": [
            Layer("stations", "Stations", station_style(design.routes.station_id.dropna().unique())),
            Layer(
                "entrances", "Entrances", plain(marker("square", 1.4, INK, PAPER), Labels("name", 7, up_to_scale=4000))
            ),
            Layer(
                "queries",
                "To query",
                plain(signed("?", 4.4, QUERY_YELLOW), Labels("what", 8, up_to_scale=12000)),
            ),
            Layer("stops", "Stops", _stops(design)),
            Layer("loads", "Load of a bus at the peak", LOAD_SHARES, shown=False),
            Layer("routes", "Routes", _routes(design)),
            *_both_ways(design),
            Layer("must_serve", "Must serve", plain(marker("star", 5, palette.DEMAND[3]), Labels("name", 8))),
            Layer(
                "existing_stops",
                "Existing bus stops",
                plain(marker("circle", 1.4, MUTED, PAPER), Labels("name", 7, up_to_scale=6000)),
            ),
            Layer(
                "existing_routes",
                "Existing bus routes",
                plain(line(palette.EXISTING, 0.5), Labels("route_id", 7.5, along_line=True, up_to_scale=15000)),
            ),
            CLOSED_AREA,
            Layer("empty_gaps", wording.EMPTY_GAP, plain(hatched()), by_coverage),
            Layer("gaps", "Gaps", _gaps(design), by_coverage),
        ],
        "District": [BOUNDARY, Layer("links", "Potential demand (Pd)", potential, shown=False), STREETS, WATER],
        "People": [
            *_zones(design),
            Layer("grid", demand.title, graduated(demand, fill), shown=False),
            *(Layer("grid", walk.title, graduated(walk, fill), shown=False) for walk in walks),
        ],
        "Minutes": _minutes(design, shown=not by_coverage),
        "Parks": [PARKS],
        "Coverage": [
            Layer(
                "coverage",
                wording.within(summary, measure).capitalize(),
                _coverage(measure),
                shown=by_coverage and measure == chosen,
                subset=f"\"measure\" = '{measure}'",
            )
            for measure in sorted(summary["coverage"], key=lambda measure: measure != chosen)
        ],
    }


def station_style(served_ids: Iterable[str] = ()) -> Style:
    rules = [
        Rule("Terminus", marker("diamond", 5.5, INK, PAPER), "served"),
        Rule("Possible terminus", marker("square", 3, INK, PAPER), "true"),
        Rule("Other station", marker("square", 2.4, PAPER)),
    ]
    served = [*map(quoted, served_ids)]
    kind = f"if(\"station_id\" IN ({', '.join(['NULL', *served])}), 'served', if(\"terminus\", 'true', 'false'))"
    return Style(rules if served else rules[1:], kind, Labels("name", 9, bold=True))


def quoted(text: str) -> str:
    """As a string in a QGIS expression."""
    return "'" + str(text).replace("\\", "\\\\").replace("'", "''") + "'"


def _stops(design: Design) -> Style:
    labels, usual = Labels("name", 7.5, up_to_scale=9000), marker("circle", 1.8, PAPER)
    if "is_new" not in design.stops:
        return plain(usual, labels)
    rules = [Rule("New stop", marker("circle", 2.4, palette.VERMILION), "new"), Rule("Today's stop", usual)]
    return Style(rules, "if(\"is_new\", 'new', 'today')", labels)


def _routes(design: Design) -> Style:
    """Where any route runs both ways, all are moved toward the kerb, so that each direction has its own line."""
    routes, side = design.routes, 1 if design.summary["traffic_side"] == "right" else -1
    kerb = KERB_LANES if _both_ways(design) else 0
    colours = palette.route_colours(routes.route_id)
    rules = [
        Rule(
            ": ".join(filter(None, [name, wording.every(headway_min)])),
            arrowed(colours[name], ROUTE_MM, side * ROUTE_MM * (lane + kerb)),
            name,
        )
        for name, headway_min, lane in zip(routes.route_id, routes.headway_min, fixed_lanes(routes), strict=True)
    ]
    rules.append(Rule("Newly drawn", arrowed(MUTED, ROUTE_MM, 0)))
    return Style(rules, "route_id", Labels("route_id", 10, bold=True, along_line=True))


def _both_ways(design: Design) -> list[Layer]:
    """A pale band under the routes, which hides nothing of a route that is being dragged."""
    if design.two_way is None or design.two_way.empty:
        return []
    rules = [
        Rule(name, line(palette.tint(colour, 0.3), BOTH_WAYS_MM), name)
        for name, colour in palette.route_colours(design.routes.route_id).items()
        if name in set(design.two_way.route_id)
    ]
    return [Layer("two_way", wording.BOTH_WAYS, Style(rules, "route_id"))] if rules else []


def _gaps(design: Design) -> Style:
    """`empty_gaps` hatches the empty parts of gaps. A gap with nobody at all is hatched without its help."""
    black = Rule(wording.gap_label(design.summary), fill(palette.GAP), "people")
    if design.summary["population"] is None or (design.gaps.people > 0).all():
        return Style([black], "'people'")
    return Style([black, Rule(wording.EMPTY_GAP, hatched())], "if(\"people\" > 0, 'people', 'nobody')")


def _minutes(design: Design, shown: bool) -> list[Layer]:
    if design.summary.get("journeys") is None:
        return []
    shadings = [themes.minutes_theme(design, stage) for stage in ("saved", "after", "before")]
    shadings.append(themes.minutes_theme(design, "saved", clock=True))
    return [
        EMPTY_LAND,
        *(
            Layer("grid", theme.title, graduated(theme, fill), shown=theme is shadings[0], group_shown=shown)
            for theme in shadings
        ),
    ]


def _coverage(measure: str) -> Style:
    """Filtered by its style too, because the default style meets all three measures in one layer."""
    rules = [
        Rule("Covered already", fill(palette.COVERED_BEFORE), f"{measure} before"),
        Rule("Covered by the feeders", fill(palette.COVERED), f"{measure} after"),
    ]
    return Style(rules, '"measure" || \' \' || "stage"', draw_order=["stage"])


def _zones(design: Design) -> list[Layer]:
    if design.zones is None:
        return []
    column = f"{design.summary['coverage_measure']}_after"
    theme = themes.share_theme("Zones, by share covered", column, design.zones[column])
    style = graduated(theme, lambda colour: fill(colour, MUTED), Labels("name", 9))
    return [Layer("zones", theme.title, style, shown=False)]
