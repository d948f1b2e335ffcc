import numpy as np
import pandas as pd
import pytest

from feedergis.demand.drflls import local_least_squares
from feedergis.demand.imputation import fill_blanks, impute


def test_local_least_squares_reads_a_plane_but_does_not_leave_its_neighbours():
    x = np.tile([[0.0, 0], [10, 0], [0, 10], [10, 10]], (2, 1, 1))
    y = 1 + x @ [2, 3]
    assert local_least_squares(x, y, np.array([[2.0, 5], [-40, 0]])) == pytest.approx([20, 1], abs=0.01)


@pytest.mark.parametrize("imputer", ["drflls", "trees"])
@pytest.mark.slow
def test_a_curved_relation_is_recovered_far_better_than_by_the_mean(imputer):
    rng = np.random.default_rng(0)
    a, b = rng.uniform(0, 10, (2, 500))
    truth = pd.DataFrame({"a": a, "b": b, "product": a * b, "bend": np.abs(a - 5), "sum": a + b})
    hidden = rng.random(truth.shape) < 0.15
    filled = impute(truth.mask(hidden), imputer)
    assert filled.mask(hidden).equals(truth.mask(hidden))
    assert (filled >= 0).all(axis=None)
    assert ((filled - truth).where(hidden).abs().mean() < 0.4 * (truth - truth.mean()).abs().mean()).all()


@pytest.mark.parametrize("imputer", ["drflls", "trees"])
def test_each_filled_value_is_flagged_even_in_a_tiny_table(imputer):
    table = pd.DataFrame({"td": [1.0, np.nan, 3.0], "s_m": [np.nan, np.nan, 5.0]})
    filled, flags = fill_blanks(table, imputer=imputer)
    assert filled.to_numpy().tolist() == [[1, 5], [2, 5], [3, 5]]
    assert flags.tolist() == ["s_m", "td, s_m", ""]
