import itertools

import numpy as np
import pandas as pd
import pytest
import shapely

import feedergis as fg
from feedergis.api import batch
from feedergis.api.fleet import Trial, share_fleet


@pytest.mark.parametrize("seed", range(5))
def test_the_sharing_is_within_a_hair_of_the_best_of_all(seed):
    size, scale = np.random.default_rng(seed).uniform((10, 2), (100, 12), (3, 2)).T

    def saved(district, buses):
        return size[district] * (1 - np.exp(-max(buses - 1, 0) / scale[district]))

    asked = []
    shares = share_fleet(3, 24, 24, lambda wanted: asked.extend(wanted) or [Trial(n, saved(d, n)) for d, n in wanted])
    best = max(sum(map(saved, range(3), way)) for way in itertools.product(range(25), repeat=3) if sum(way) == 24)
    assert sum(shares) <= 24 and sum(map(saved, range(3), shares)) > 0.99 * best
    assert len(set(asked)) == len(asked) <= 18


def test_buses_that_a_district_cannot_use_go_to_another_up_to_the_most():
    def attempt(wanted):
        return [Trial(min(n, 2), 50 * min(n, 2)) if district else Trial(n, n) for district, n in wanted]

    assert share_fleet(2, 10, 10, attempt)[0] == 8
    assert share_fleet(2, 10, 6, attempt)[0] == 6
    assert share_fleet(2, 1, 6, attempt) == [0, 1]


@pytest.mark.slow
def test_a_batch_gives_its_fleet_to_those_who_gain_and_resumes_with_no_design(town, tmp_path, monkeypatch, unpainted):
    made = []
    monkeypatch.setattr(
        batch, "outcomes", lambda call, studies, *_: made.extend(studies) or enumerate(map(call, studies))
    )
    monkeypatch.setattr(batch, "write_overview", lambda *_: None)
    shapes = [shapely.box(*box) for box in ((0, 0, 1600, 400), (400, 1600, 2000, 2000), (0, 1700, 300, 2000))]
    study = town.grid(
        boundary=town.layer(shapes, name=["many", "few", "far"], people=[20_000, 20, 500]), population=None
    )
    runs = fg.run_batch(study, tmp_path / "out", population_from="people", total_buses=2)
    assert runs.status.tolist() == ["done", "no buses", "no station"]
    trials = pd.read_csv(tmp_path / "out" / "fleet.csv").query("run == 'many'")
    assert runs.buses[0] == 2
    assert runs.saved_min[0] * 20_000 / 60 == pytest.approx(trials.saved_h.max())
    made.clear()
    assert fg.run_batch(study, tmp_path / "out", population_from="people", total_buses=2).equals(runs)
    assert {study.title for study in made} == {"far"}
    with pytest.raises(fg.FeederError, match="Set objective to journey"):
        fg.run_batch(study.replace(objective="coverage"), tmp_path / "out", total_buses=2)
