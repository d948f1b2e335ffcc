from types import SimpleNamespace

import pytest

from feedergis.evaluate.queries import SPARE
from feedergis.evaluate.shape import ONE_WAY
from feedergis.export.web.points import _query
from feedergis.rules.shape import SHAPES


@pytest.mark.parametrize(
    ("kind", "told"),
    [(ONE_WAY, "R1 runs 6.8 km with no way back within 200 m"), (SPARE, "R1 stands for 7 min more than its layover")],
)
def test_a_query_is_told_from_its_amount_whatever_its_text_was_edited_to(kind, told):
    query = SimpleNamespace(route_id="R1", kind=kind, what="checked on 3 May", amount=6.79)
    assert _query(query, SHAPES["two-way"]) == told
