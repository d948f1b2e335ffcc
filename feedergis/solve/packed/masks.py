"""The places that each leg covers, as bits of 64-bit `words`."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import sparse

from feedergis.kernels.compiled import kernel
from feedergis.solve.packed.legs import LegTable
from feedergis.solve.packed.words import WORD_BITS, word_count


class Masks(NamedTuple):
    """A set of places for each leg. Only the words in which a leg covers something are listed."""

    first_word: np.ndarray
    """By leg: where its range in `word` and `mask` starts."""
    word: np.ndarray
    """The number of a word."""
    mask: np.ndarray
    """The bits of that word that the leg covers."""


def leg_masks(table: LegTable, cover: sparse.csr_array, wanted: np.ndarray) -> Masks:
    """What each leg covers, given links by places, and by place whether it counts."""
    is_wanted = np.zeros(word_count(len(wanted)) * WORD_BITS, bool)
    is_wanted[: len(wanted)] = wanted
    wanted_bits = np.packbits(is_wanted, bitorder="little").view("<u8")
    word, bit = np.divmod(cover.indices.astype(np.int64), WORD_BITS)
    one_each = np.arange(len(word) + 1), word, np.uint64(1) << bit.astype(np.uint64)
    by_link = _union(cover.indptr.astype(np.int64), np.arange(len(word)), one_each, wanted_bits)
    first_word, word, mask = _union(
        table.first_arc.astype(np.int64), table.links.astype(np.int64), by_link, wanted_bits
    )
    return Masks(first_word.astype(np.uint32), word.astype(np.uint32), mask)


@kernel
def _union(
    first: np.ndarray, members: np.ndarray, sets: tuple[np.ndarray, np.ndarray, np.ndarray], wanted: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """For each range of `members`, the union of those sets, less the places that are not wanted."""
    set_first, set_word, set_mask = sets
    seen_at = np.full(len(wanted), -1)
    starts = np.zeros(len(first), np.int64)
    words, masks = [0], [np.uint64(0)]
    for group in range(len(first) - 1):
        for member in members[first[group] : first[group + 1]]:
            for i in range(set_first[member], set_first[member + 1]):
                word, mask = set_word[i], set_mask[i] & wanted[set_word[i]]
                if seen_at[word] > starts[group]:
                    masks[seen_at[word]] |= mask
                elif mask:
                    seen_at[word] = len(words)
                    words.append(word)
                    masks.append(mask)
        starts[group + 1] = len(words) - 1
    return starts, np.array(words)[1:], np.array(masks)[1:]
