import numpy as np
import pytest

from feedergis.kernels.compiled import CACHE_LINE_BYTES, aligned, hot
from feedergis.solve.packed.words import step, weigh, zeros


@hot
def stepped(counts, weight, bits, up):
    step(counts, 0, 1, bits, up)
    return zeros(counts, 1), weigh(weight, 1, bits)


@pytest.mark.parametrize("up", [True, False])
def test_a_word_is_counted_and_weighed_as_its_places_are_one_by_one(up):
    rng, counts, weight = np.random.default_rng(0), np.zeros((2, 64), np.uint8), np.zeros((2, 64))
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
    values = np.arange(64.0 * words).reshape(64, words).T
    rows = aligned(values)
    assert np.array_equal(rows, values) and rows.flags.c_contiguous and rows.ctypes.data % CACHE_LINE_BYTES == 0
