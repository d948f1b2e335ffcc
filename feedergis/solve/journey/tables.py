"""A journey problem packed for the kernels.

Cells are grouped into tiles of 32 neighbours, and minutes are counted in whole ticks, so that a tile's journeys of
one kind are one row of small integers. The four kinds are two walkers by two trips.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from feedergis.kernels.compiled import aligned
from feedergis.rules import journey
from feedergis.solve.journey.outlines import Outlines, outlines_of, u_turns
from feedergis.solve.journey.problem import JourneyProblem
from feedergis.solve.journey.rows import WIDTH
from feedergis.solve.packed.legs import AWKWARD, KM, MINUTES, leg_table
from feedergis.solve.packed.rewards import pack_rewards

MOST_TICKS_A_MIN = 32.0
"""There are fewer where some journeys are too long to be counted so finely."""
FAR = 10_900
"""The ticks of the longest journey. A walk, a ride and a wait of this size must together fit in an int16."""
WALKERS, TRIPS = len(journey.WALKERS), len(journey.TRIPS)
HEAVIEST = 32_000
LEAST_APPEAL = 300.0
"""As a power of 1/e. The product of two must not round to 0."""


class Tables(NamedTuple):
    head: np.ndarray
    """By leg: the waypoint where it ends."""
    minutes: np.ndarray
    """By leg, with the dwell time of its share of the stops."""
    km: np.ndarray
    """By leg."""
    stops: np.ndarray
    """By leg: its share of the stops."""
    charge: np.ndarray
    """By leg: what its minor streets and turns cost a design, in bus minutes."""
    xy: np.ndarray
    """By waypoint, in km."""
    outlines: Outlines
    junctions: int
    ticks_a_min: float
    station_min: np.ndarray
    """Walkers by waypoints."""
    early_min: np.ndarray
    """By waypoint."""
    first_tile: np.ndarray
    """By waypoint: its range in `tile`."""
    tile: np.ndarray
    """The tiles that have someone who might walk to each waypoint."""
    walk: np.ndarray
    """A row for each entry of `tile` and each walker: the perceived ticks of that walk."""
    before: np.ndarray
    """A row for each tile and kind of journey: its perceived ticks without the new routes."""
    weight: np.ndarray
    """As `before`: how many make that journey."""
    trips: np.ndarray
    """A row for each tile and walker: the trips to a station. It has no rows where they are not known."""
    appeal: np.ndarray
    """By ticks: the weight of so long a journey in a logit choice."""
    first_word: np.ndarray
    """By leg: its range in `word` and `mask`, which hold the places that it covers as bits."""
    word: np.ndarray
    mask: np.ndarray
    covers: np.ndarray
    """By waypoint: whether its link covers any place that counts."""
    place_weight: np.ndarray
    """Words by bits, in units of what a minute of driving usually covers."""
    headways: np.ndarray
    """By station: those allowed, shortest first, with the longest repeated to fill the row."""
    required: np.ndarray
    """Sets by stations: of each set, one must have a route."""


class Units(NamedTuple):
    saved_min: float
    """The minutes saved, as a mean over all journeys, that one weighted tick stands for."""
    covered: float
    """The weight of places that one unit of `place_weight` stands for."""


def tables_of(problem: JourneyProblem) -> tuple[Tables, Units]:
    limits, felt, graph = problem.limits, problem.perception, problem.limits.graph
    legs, places = leg_table(graph), pack_rewards(limits)
    ticks_a_min = min(MOST_TICKS_A_MIN, FAR / max(problem.before_min.max(), 1e-9))

    def ticks(minutes: np.ndarray) -> np.ndarray:
        return np.minimum(np.round(minutes * ticks_a_min), FAR)

    pairs = problem.walk_min.tocoo()
    cells = _in_tiles(np.unique(pairs.col), problem.position)
    tiles = max(-(-len(cells) // WIDTH), 1)
    number = np.zeros(len(problem.weight), np.int64)
    number[cells] = np.arange(len(cells))
    tile, place = np.divmod(number[pairs.col], WIDTH)
    entries, entry = np.unique(pairs.row.astype(np.int64) * tiles + tile, return_inverse=True)
    walk = np.full((len(entries), WALKERS, WIDTH), FAR, np.int16)
    walk[entry, :, place] = ticks(pairs.data[:, None] * np.array(felt.walk_weights))

    def in_rows(by_kind: np.ndarray, dtype: type = np.int16) -> np.ndarray:
        padded: np.ndarray = np.zeros((len(by_kind), tiles * WIDTH), dtype)
        padded[:, : len(cells)] = by_kind[:, cells]
        return aligned(padded.reshape(-1, tiles, WIDTH).transpose(1, 0, 2)).reshape(-1, WIDTH)

    weight = felt.kind_shares[:, None] * problem.weight
    lightest = weight.max() / HEAVIEST
    longest = max(map(len, problem.headways))
    stops, street_charge = (
        np.add.reduceat(by_arc[legs.arcs], legs.first_arc[:-1]) for by_arc in (problem.stops, problem.street_charge)
    )
    covers = np.zeros(len(graph.waypoints), bool)
    if limits.cover is not None:
        covers = limits.cover[graph.link[graph.waypoints]] @ limits.weight > 0
    trips, appeal = np.zeros((0, WIDTH)), np.zeros(0)
    if (crowding := problem.crowding) is not None:
        trips = in_rows(np.outer(felt.shares, crowding.trips), float)
        appeal = np.exp(-np.minimum(crowding.choice_scale * np.arange(FAR + 1) / ticks_a_min, LEAST_APPEAL))
    charges = problem.charges
    charge = charges.street * street_charge + charges.awkward * legs.sums[:, AWKWARD]
    tables = Tables(
        head=legs.head,
        minutes=legs.sums[:, MINUTES].copy(),
        km=legs.sums[:, KM].copy(),
        stops=stops,
        charge=charge + charges.u_turn * u_turns(problem, legs) if charges.u_turn else charge,
        xy=graph.position[graph.waypoints] / 1000,
        outlines=outlines_of(problem, legs),
        ticks_a_min=float(ticks_a_min),
        junctions=int(graph.junction.max()) + 1,
        station_min=np.array(problem.station_min, float, order="C"),
        early_min=np.array(problem.early_min, float),
        first_tile=np.searchsorted(entries, np.arange(len(graph.waypoints) + 1) * tiles).astype(np.uint32),
        tile=(entries % tiles).astype(np.uint32),
        walk=aligned(walk.reshape(-1, WIDTH)),
        before=in_rows(ticks(problem.before_min)),
        weight=in_rows(np.round(weight / lightest)),
        trips=trips,
        appeal=appeal,
        first_word=places.masks.first_word,
        word=places.masks.word,
        mask=places.masks.mask,
        covers=covers,
        place_weight=places.weight,
        headways=np.array(
            [np.pad(allowed, (0, longest - len(allowed)), "edge") for allowed in problem.headways], float
        ),
        required=places.required,
    )
    return tables, Units(lightest / ticks_a_min, places.weight_unit)


def _in_tiles(cells: np.ndarray, position: np.ndarray) -> np.ndarray:
    """The cells in an order in which each run of `WIDTH` lies close together."""
    if len(cells) <= WIDTH:
        return cells
    cells = cells[np.argsort(position[cells, np.ptp(position[cells], axis=0).argmax()], kind="stable")]
    half = -(-len(cells) // WIDTH) // 2 * WIDTH
    return np.r_[_in_tiles(cells[:half], position), _in_tiles(cells[half:], position)]
