import numpy as np
import pytest

from feedergis.compiled import hot
from feedergis.solve.search.words import CACHE_LINE_BYTES, step, weigh, zero_rows, zeros


@hot
def stepped(counts, weight, bits, up):
    step(counts, 0, 1, bits, up)
    return zeros(counts, 1), weigh(weight, 1, bits)


@pytest.mark.parametrize("up", [True, False])
def test_a_word_is_counted_and_weighed_as_its_places_are_one_by_one(up):
    rng, counts, weight = np.random.default_rng(0), zero_rows(2, np.uint8), zero_rows(2, np.float64)
    for chosen in (np.zeros(64, bool), np.ones(64, bool), np.arange(64) == 63, *(rng.random((20, 64)) < 0.5)):
        before, weight[:] = rng.choice(np.array([0, 1, 2, 255], np.uint8), 64), rng.random((2, 64))
        counts[0] = before
        empty, total = stepped(counts, weight, np.packbits(chosen, bitorder="little").view("<u8")[0], up)
        after = before + chosen if up else before - chosen
        assert counts.tolist() == [before.tolist(), after.tolist()]
        assert empty == sum(1 << place for place in np.flatnonzero(after == 0).tolist())
        assert total == pytest.approx(weight[1, chosen].sum())


@pytest.mark.parametrize("words", [1, 3, 140])
def test_rows_start_on_a_cache_line(words):
    rows = zero_rows(words, np.float64)
    assert rows.shape == (words, 64) and rows.ctypes.data % CACHE_LINE_BYTES == 0 and not rows.any()
