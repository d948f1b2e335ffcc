"""What publishers write in place of a head count: densities, and codes for a value that is missing."""

from __future__ import annotations

import re
from collections.abc import Iterable

import numpy as np
from numpy.typing import ArrayLike

from feedergis.inputs.notes import note

HECTARE_M2 = 1e4
MOST_IN_A_HECTARE = 5_000
"""People. A hectare of residential towers holds about this many."""
CROWDING_POWER = 0.75
"""Larger areas cannot stay as dense. This gives 158,000 people for 1 km2, and 5 million for 100 km2."""
NODATA_CODES = (255, 999, 9_999, 32_767, 65_535, 99_999, 999_999, 9_999_999, 99_999_999, 999_999_999)
"""The largest values of integer types, and rows of nines."""
FAR_ABOVE = 10
"""How many times the largest other value a code must be, where it could also be a true count."""
_UNITS_M2 = (
    (r"km ?(\^|\*\*)?-?2|km²|(sq|square) ?(km|kilomet)|km ?sq|\b[qs]km\b|\bkmq\b|psqkm", 1e6),
    (r"\bha\b|hectare|hektar", HECTARE_M2),
    (r"(sq|square) ?mi|\bmi ?\^?2|mi²", 2_589_988.11),
    (r"\bacres?\b", 4_046.856),
    (r"(/|\bper) ?(m ?\^?2\b|m²|(sq|square) ?m(et(er|re)s?)?\b)|\bm(\^|\*\*)?-2", 1.0),
)
_DENSITY = re.compile(r"(?i)densi|(\b|pop)dens\b|dichte|dichtheid|تراکم|\bpd\b")


def most_people(area_m2: ArrayLike) -> np.ndarray:
    """More than this are not known to live in an area of this size. Less than a hectare counts as one."""
    return MOST_IN_A_HECTARE * np.maximum(np.divide(area_m2, HECTARE_M2), 1) ** CROWDING_POWER


def density_unit_m2(text: str) -> float | None:
    """The area that a unit or a column's name counts people by, as in "persons/km2" or "pop_per_ha"."""
    words = words_of(text)
    # "Population of the 1 km2 cell" is a count.
    if re.search(r"pixel|cell|grid", words) or re.search(r"(?<![/\d])\b\d{1,3} ?(km|ha|m)", words):
        return None
    return next((area for pattern, area in _UNITS_M2 if re.search(pattern, words)), None)


def says_density(text: str) -> bool:
    return _DENSITY.search(words_of(text)) is not None


def note_head_counts(label: str) -> None:
    """For a file that `says_density` and gives no unit."""
    note(f"{label}: its values were read as head counts. If they are densities, set population_is_density.")


def words_of(text: str) -> str:
    """A name such as popDensity or pop_density as words in lower case."""
    return re.sub(r"(?<=[a-z]{2})(?=[A-Z])|[_.]", " ", text).lower()


def nodata_codes(present: Iterable[float], largest_other: float, area_m2: float, type_max: float = 0) -> list[float]:
    """Which of the NODATA_CODES that are `present` stand so far from the other values that they are no counts."""
    return [
        code
        for code in present
        if (code == type_max and code > 1.25 * largest_other)
        or (code > 2 * largest_other and code > most_people(area_m2))
        or (code > 255 and code > FAR_ABOVE * largest_other > 0)
    ]
