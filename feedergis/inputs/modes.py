"""Transit modes: their names, their GTFS codes and how strongly each draws trips."""

from __future__ import annotations

import re

from feedergis.inputs.formats.numerals import name_key

MODE_WEIGHTS = {
    "metro": 3.0,
    "rail": 3.0,
    "light_rail": 2.0,
    "brt": 1.5,
    "tram": 1.0,
    "bus": 1.0,
    "other": 1.0,
}

_SYNONYMS = {
    "metro": ("subway", "underground", "u-bahn", "mrt", "monorail", "مترو", "tube", "heavy rail", "метро", "地铁"),
    "rail": ("train", "railway", "s-bahn", "commuter rail", "قطار", "rer", "tren", "trem", "treno", "railroad"),
    "light_rail": ("lrt", "light railway", "light metro", "stadtbahn", "vlt", "tren ligero", "dlr"),
    "brt": ("bus rapid transit", "بی آر تی", "busway", "metrobus", "rapid bus", "bhns", "اتوبوس تندرو"),
    "tram": ("tramway", "streetcar", "straßenbahn", "tranvía", "tranvia"),
    "bus": ("coach", "trolleybus", "bus station", "اتوبوس", "autobús", "ônibus"),
    "other": ("ferry", "funicular", "cable car", "gondola"),
}
LONGEST_MODE_WORDS = 3
_MODES = {name_key(word): mode for mode, words in _SYNONYMS.items() for word in (mode, *words)}
_BASIC_TYPES = {0: "tram", 1: "metro", 2: "rail", 3: "bus", 5: "tram", 11: "bus", 12: "metro"}
_EXTENDED_TYPES = {
    1: "rail",
    2: "bus",
    3: "rail",
    4: "metro",
    5: "metro",
    6: "metro",
    7: "bus",
    8: "bus",
    9: "tram",
}
RESTRICTED_TYPES = (712, 715)
"""School buses, and buses that come only when booked."""
# Tourist railways, and trains that carry cars and lorries.
_NOT_TRANSIT_TYPES = (104, 107, 112, 115)


def mode_named(word: str) -> str | None:
    return _MODES.get(name_key(word))


def mode_in(text: str, codes: bool = False) -> str | None:
    """The heaviest mode in words such as "Metro station" or "bus; light rail". `codes` admits GTFS route types."""
    if codes and text.isdecimal():
        return mode_of_route_type(int(text))
    found = []
    for phrase in re.split(r"[,;/+&|]", text):
        words = re.findall(r"[^\W\d_]+", phrase)
        while words:
            # The longest phrase wins, so that "light rail" is not rail.
            size = next((n for n in range(LONGEST_MODE_WORDS, 0, -1) if mode_named("".join(words[:n]))), 1)
            found.append(mode_named("".join(words[:size])))
            words = words[size:]
    return max(filter(None, found), key=MODE_WEIGHTS.__getitem__, default=None)


def mode_of_route_type(code: int) -> str:
    """The mode of a basic or an extended GTFS route type. Extended types go by the hundred."""
    if code in (*_NOT_TRANSIT_TYPES, *RESTRICTED_TYPES):
        return "other"
    return (_BASIC_TYPES.get(code) if code < 100 else _EXTENDED_TYPES.get(code // 100)) or "other"
