import math

import numpy as np
import pandas as pd
import pytest

import feedergis as fg

SOLVERS = ["exact", "search", pytest.param("ga", marks=pytest.mark.slow)]
"""The genetic algorithm takes half a minute to compile."""


def triangle():
    """Station A on a triangle of 1 km links, and station B 2 km beyond stop 2."""
    nodes = pd.DataFrame({"id": ["1", "A", "2", "B"], "kind": ["stop", "station", "stop", "station"]})
    links = pd.DataFrame({"from": list("A122"), "to": list("12AB"), "minutes": [4, 4, 4, 8], "length_km": [1, 1, 1, 2]})
    demand = pd.DataFrame({"from": list("A21"), "to": list("112"), "station": list("AAB"), "d": [9, 7, 1]})
    return nodes, links.assign(td=[100, 200, 300, 400], s_m=100), demand


@pytest.mark.parametrize("solver", SOLVERS)
def test_pd_and_the_best_loop_worked_out_on_paper(solver):
    study = fg.Study(solver=solver, max_routes=1, max_cycle_min=12, generations=200, effort="quick")
    result = fg.solve_tables(*triangle(), study)
    # A-1 and 1-2 send most trips to A (g = 3), and 2-A has none (g = 1). A loop may also be out and back.
    expected = [1 * 500 * math.e**3, 2 * 1500 * math.e**3, 3 * 500 * math.e]
    assert result.links.query("station_id == 'A'").pd.tolist()[:3] == pytest.approx(expected)
    assert result.summary["potential_demand"] == pytest.approx(sum(expected))
    assert result.summary["g_shares"] == pytest.approx({"1": 1 / 3, "2": 0, "3": 2 / 3})
    assert result.routes[["length_km", "stops"]].to_numpy().tolist() == [[3, 2]]


@pytest.mark.parametrize("solver", SOLVERS)
def test_pd_may_be_given_directly_and_no_prize_buys_overtime(solver):
    nodes, links, demand = triangle()
    demand = demand[["from", "to"]].assign(station="A", pd=[1, 1e6, np.nan]).dropna()
    study = fg.Study(solver=solver, max_routes=1, max_cycle_min=11.99, generations=200, effort="quick")
    found = fg.solve_tables(nodes, links.drop(columns=["td", "s_m"]), demand, study)
    assert (found.summary["potential_demand"], found.routes.nodes[0]) == (2, ("A", "1", "A"))


def test_blanks_are_imputed_and_flagged():
    nodes, links, demand = map(pd.read_csv, fg.example_tables())
    links.loc[3, "td"], demand.loc[5, "d"] = np.nan, np.nan
    found = fg.solve_tables(nodes, links, demand, fg.Study(effort="quick", max_routes=1)).links
    assert found.imputed[found.imputed != ""].to_dict() == {5: "d"} | dict.fromkeys(range(12, 16), "td")
    assert (found[["td", "d", "pd"]] >= 0).all(axis=None)


@pytest.mark.slow
def test_the_papers_reports(tmp_path):
    study = fg.Study(solver="ga", generations=100, paper_reports=True, max_routes=3, max_cycle_min=30)
    result = fg.solve_tables(*fg.example_tables(), study)
    result.save(tmp_path)
    table3 = pd.read_csv(tmp_path / "table3.csv")
    assert table3.parents.tolist() == [15, 10, 30, 15]
    assert table3.pd[2] == pytest.approx(result.summary["potential_demand"])
    assert pd.read_csv(tmp_path / "table2.csv").pd.sum() == pytest.approx(result.summary["potential_demand"])
    assert all((tmp_path / name).stat().st_size > 10_000 for name in ("figure3.png", "convergence.png", "network.png"))


@pytest.mark.parametrize(
    ("table", "column", "value", "message"),
    [
        (0, "id", "A", "repeated"),
        (0, "kind", "depot", "not station or stop"),
        (1, "to", "Z", "no node"),
        (1, "minutes", 0, "blank or zero"),
        (1, "s_m", 0, "divides"),
        (2, "station", "1", "no station"),
        (2, "to", "B", "begins no link"),
    ],
)
def test_a_faulty_cell_is_named(table, column, value, message):
    tables = triangle()
    tables[table].loc[0, column] = value
    with pytest.raises(fg.FeederError, match=message):
        fg.solve_tables(*tables)


def test_the_imputer_setting_chooses_what_fills_blanks():
    nodes, links, demand = (pd.read_csv(path) for path in fg.example_tables())
    links.loc[0, "td"] = None
    study = fg.Study(max_routes=1, max_cycle_min=15, effort="quick")
    filled = [fg.solve_tables(nodes, links, demand, study.replace(imputer=name)).links for name in ("drflls", "trees")]
    assert [table.imputed[0] for table in filled] == ["td", "td"]
    assert filled[0].td[0] != filled[1].td[0]
    assert all(links.td.min() <= table.td[0] <= links.td.max() for table in filled)
