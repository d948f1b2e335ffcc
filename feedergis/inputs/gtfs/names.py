"""Which of a feed's route ids a name picks, and which of them are one route to the public."""

from __future__ import annotations

import itertools
from collections.abc import Mapping, Sequence
from difflib import SequenceMatcher

import numpy as np
import pandas as pd

from feedergis.errors import FeederError
from feedergis.inputs.clusters import components
from feedergis.inputs.formats.numerals import name_key
from feedergis.inputs.modes import MODE_WEIGHTS
from feedergis.inputs.notes import note, some
from feedergis.inputs.routes.round_trips import OPEN_ENDS_M, apart, is_loop, return_gap_m

BY_ID = "id:"
"""Written before a name, it picks a route by its route_id alone."""
Paths = Sequence[np.ndarray]
"""The places of the stops of each pattern, in metres."""


def picked(routes: pd.DataFrame, names: Sequence[str], setting: str, label: str, *, trunk: bool) -> pd.Series:
    """The route_ids that the names pick, by short name, else id, else long name, each with its name.

    A name that several modes share picks the bus, or for the `trunk` the heaviest mode.
    """
    found: dict[str, str] = {}
    columns = [routes[column] for column in ("route_short_name", "own_id", "route_long_name")]
    rank = routes["mode"].map(MODE_WEIGHTS) + (routes["mode"].ne("bus") / 10 if trunk else routes["mode"].eq("bus") * 9)
    for name in names:
        matches = [column.eq(name) for column in columns] + [(BY_ID + routes["route_id"]).eq(name)]
        matches += [column.map(name_key).eq(name_key(name)) for column in columns]
        match = next((match for match in matches if match.any()), None)
        if match is None:
            known = some(columns[0].mask(columns[0].eq(""), columns[1]).unique(), 15)
            raise FeederError(f"{label}: it has no route '{name}'. Set {setting} to some of {known}.")
        if name in routes.index and not match[name]:
            note(
                f"{label}: '{name}' fits two routes. The one that the public knows as {name} was taken. "
                f"For the one with that route_id, known as {routes['name'][name]}, write {BY_ID}{name}."
            )
        mode = routes["mode"][rank[match].idxmax()]
        ids, others = (routes.index[match & is_it] for is_it in (routes["mode"].eq(mode), routes["mode"].ne(mode)))
        if len(others):
            modes = some(routes["mode"][others].unique())
            note(f"{label}: '{name}' was taken as the {mode} route. For the {modes} one, write {some(BY_ID + others)}.")
        if len(ids) > 1:
            note(
                f"{label}: '{name}' fits {len(ids)} route ids, and all were taken. For one, write {some(BY_ID + ids)}."
            )
        found |= dict.fromkeys(ids, name.removeprefix(BY_ID) if match is matches[3] else name)
    return pd.Series(found, dtype=str)


def public_routes(routes: pd.DataFrame, paths: Mapping[str, Paths]) -> list[list[str]]:
    """The route_ids of `paths`, grouped into the routes that the public knows. Ids of different modes never join.

    1. Ids with one name join if they share a hop from stop to stop, or if one is the other's way back. So operators,
       directions and branches join, and lines that share only a name do not.
    2. A route that still has no way back joins another such that is its way back, as 7N and 7S are.
    """
    ids = list(paths)
    own, names, modes = list(paths.values()), routes["name"][ids].tolist(), routes["mode"][ids].tolist()
    hops = [{hop for xy in some_xy for hop in itertools.pairwise(map(tuple, xy.round(-1)))} for some_xy in own]
    alike = pd.Series(range(len(ids))).groupby([modes, list(map(name_key, names))])
    pairs = [
        (a, b)
        for _, numbers in alike
        for a, b in itertools.combinations(numbers, 2)
        if hops[a] & hops[b] or _returns(own[a], own[b])
    ]
    groups = _groups(len(ids), pairs)
    whole = {group[0]: [xy for number in group for xy in own[number]] for group in groups}
    one_way = [first for first, all_xy in whole.items() if not (any(map(is_loop, all_xy)) or _returns(all_xy, all_xy))]
    halves = [
        (a, b) for a, b in itertools.combinations(one_way, 2) if modes[a] == modes[b] and _returns(whole[a], whole[b])
    ]
    taken: set[int] = set()
    for a, b in sorted(halves, key=lambda pair: -SequenceMatcher(None, names[pair[0]], names[pair[1]]).ratio()):
        if taken.isdisjoint((a, b)):
            taken |= {a, b}
            pairs.append((a, b))
    return [[ids[number] for number in group] for group in _groups(len(ids), pairs)]


def labelled(routes: pd.DataFrame, groups: Sequence[Sequence[str]], names: pd.Series) -> list[str]:
    """A different name for each group. Lines that share a name are told apart by long name, or else by id."""
    labels = pd.Series(["/".join(names[list(group)].unique()) for group in groups], dtype=str)
    for column in ("route_long_name", "route_id"):
        more = pd.Series(routes[column][[group[0] for group in groups]].to_numpy(), dtype=str)
        longer = (labels + " " + more).str.strip()
        labels = labels.mask(labels.duplicated(keep=False) & ~longer.duplicated(keep=False) & more.ne(labels), longer)
    return labels.tolist()


def _groups(count: int, pairs: list[tuple[int, int]]) -> list[list[int]]:
    group = components(count, np.array(pairs, int).reshape(-1, 2))
    return [np.flatnonzero(group == number).tolist() for number in pd.unique(group)]


def _returns(some_xy: Paths, others: Paths) -> bool:
    return any(
        return_gap_m(out, back) < min(2 * OPEN_ENDS_M, apart(out[0], out[-1]))
        for out in some_xy
        if not is_loop(out)
        for back in others
    )
