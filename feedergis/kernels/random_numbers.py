"""Random numbers whose state is an array, so that a chain draws the same ones on any thread."""

from __future__ import annotations

import numpy as np

from feedergis.kernels.compiled import hot


def generator(*seeds: int) -> np.ndarray:
    return np.random.SeedSequence(seeds).generate_state(1, np.uint64) | np.uint64(1)


@hot
def uniform(rng: np.ndarray) -> float:
    """In [0, 1), by xorshift64*."""
    x = rng[0]
    x ^= x >> np.uint64(12)
    x ^= x << np.uint64(25)
    x ^= x >> np.uint64(27)
    rng[0] = x
    return np.int64((x * np.uint64(0x2545F4914F6CDD1D)) >> np.uint64(11)) * 2.0**-53


@hot
def below(rng: np.ndarray, limit: int) -> int:
    return int(uniform(rng) * limit)


@hot
def smallish(rng: np.ndarray, limit: int) -> int:
    """Below the limit, and more often low than high."""
    return int(uniform(rng) * uniform(rng) * limit)
