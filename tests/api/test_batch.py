import json
import os
import pickle
import re
import subprocess
import sys
import threading

import pytest
import shapely

import feedergis as fg
from feedergis.api import batch
from feedergis.api import cluster as clusters

distributed = pytest.importorskip("distributed")


@pytest.fixture
def study(town):
    """Two halves with a station each, a corner with none in reach, and a sliver that cannot be a district."""
    shapes = [(0, 0, 1000, 1200), (1000, 800, 2000, 2000), (0, 1700, 400, 2000), (100, 0, 105, 5)]
    names = ["west/../a", "east", "corner", "sliver"]
    town.layer([shapely.box(*box) for box in shapes], name=names, people=["100", "12,000", "", "1"]).to_file(
        town.folder / "d.gpkg"
    )
    return town.grid(boundary=town.folder / "d.gpkg", coverage_target=0.8, decimal=".")


def without_dask(function, studies, *_):
    return enumerate(map(function, studies))


@pytest.mark.parametrize("runner", [without_dask, pytest.param(clusters.outcomes, marks=pytest.mark.slow)])
def test_failures_stop_nothing_and_a_second_run_does_only_what_is_missing(
    study, tmp_path, unpainted, monkeypatch, runner
):
    monkeypatch.setattr(batch, "outcomes", runner)
    out = tmp_path / "out!"
    runs = fg.run_batch(study, out, population_from="people", workers=1)
    assert runs.status.tolist() == ["done", "done", "no station", "failed"]
    assert runs.population[:2].tolist() == pytest.approx([100, 12_000])
    assert {path.name for path in out.iterdir() if path.is_dir()} == {"west-..-a", "east"}
    assert (out / "batch.html").is_file()
    saved = json.loads((out / "east" / "summary.json").read_bytes())["journeys"]["saved_min"]
    assert runs.saved_min[1] == saved > 0

    written = (out / "east" / "summary.json").stat().st_mtime_ns
    (out / "west-..-a" / "design.gpkg").unlink()
    monkeypatch.setattr(batch, "outcomes", without_dask)
    assert fg.run_batch(study, out, population_from="people", workers=1).equals(runs)
    assert (out / "east" / "summary.json").stat().st_mtime_ns == written
    assert (out / "west-..-a" / "design.gpkg").is_file()


def test_a_district_that_cannot_be_saved_costs_only_its_row(study, tmp_path, monkeypatch, hasty):
    monkeypatch.setattr(batch, "outcomes", without_dask)
    monkeypatch.setattr(fg.Result, "save", lambda *_: 1 / 0)
    runs = fg.run_batch(study, tmp_path / "out", population_from="people", workers=1)
    assert runs.message[:2].tolist() == ["ZeroDivisionError: division by zero"] * 2


def test_one_number_is_not_every_districts_population(study, tmp_path):
    with pytest.raises(fg.FeederError, match="population_from"):
        fg.run_batch(study, tmp_path / "out")


@pytest.mark.slow
def test_a_cluster_finishes_the_grid_though_a_worker_is_ended_mid_run(study, tmp_path, unpainted):
    local = {
        "host": "127.0.0.1",
        "dashboard_address": "127.0.0.1:0",
        "scheduler_kwargs": {"dashboard": False},
    }
    with distributed.LocalCluster(n_workers=0, **local) as cluster, distributed.Client(cluster) as client:
        command = [
            sys.executable,
            "-m",
            "distributed.cli.dask_worker",
            cluster.scheduler_address,
            "--host",
            "127.0.0.1",
        ]
        command += ["--no-nanny", "--no-dashboard", "--dashboard-address", "127.0.0.1:0", "--nthreads", "1"]
        workers = [subprocess.Popen([*command, "--name", name], stderr=subprocess.DEVNULL) for name in "ab"]
        finished = threading.Event()

        def end_a_busy_worker():
            while not finished.wait(0.02):
                if any(worker.name == "a" and worker.processing for worker in list(cluster.scheduler.workers.values())):
                    return workers[0].kill()

        try:
            client.wait_for_workers(2, timeout=600)
            threading.Thread(target=end_a_busy_worker, daemon=True).start()
            grid = {"max_routes": [1, 2], "seed": [0, 1]}
            runs = fg.run_batch(
                study.replace(boundary_where="name=east"),
                tmp_path,
                vary=grid,
                scheduler=cluster.scheduler_address,
            )
            assert [worker.poll() is None for worker in workers] == [False, True]
        finally:
            finished.set()
            for worker in workers:
                worker.kill()
                worker.wait()
    assert runs.status.tolist() == ["done"] * 4
    settings = [json.loads((tmp_path / run / "summary.json").read_bytes())["settings"] for run in runs.run]
    assert [(s["max_routes"], s["seed"]) for s in settings] == [(1, 0), (1, 1), (2, 0), (2, 1)]


def test_paths_mean_what_they_do_outside_a_batch(study, town, monkeypatch):
    monkeypatch.chdir(town.folder)
    (town.folder / "link.gpkg").symlink_to(town.write("store/4f2a", b"x"))
    [run] = batch._runs(study.replace(boundary_where="name=east"), None, None, {"zones": ["link.gpkg"]})
    assert run.study.zones == town.folder / "link.gpkg"
    with pytest.raises(fg.FeederError, match="boundary_where cannot be varied"):
        batch._runs(study, None, "people", {"boundary_where": ["name=east"]})


def test_a_cluster_needs_workers_but_its_scheduler_needs_no_feedergis(monkeypatch):
    monkeypatch.setattr(clusters, "NO_WORKER_SECONDS", 0.3)
    local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "scheduler_kwargs": {"dashboard": False}}
    sent, submit = [], distributed.Client.submit
    monkeypatch.setattr(
        distributed.Client, "submit", lambda _, *call, **kw: sent.append(call) or submit(_, *call, **kw)
    )
    with distributed.LocalCluster(n_workers=0, **local) as cluster, pytest.raises(fg.FeederError, match="no workers"):
        list(clusters.outcomes(fg.design, [fg.Study()], [0], cluster.scheduler_address, None))
    [(function, argument)] = sent
    assert (function, type(argument)) == (pickle.loads, bytes)


def test_a_district_that_needs_no_routes_is_done(study, tmp_path, monkeypatch, unpainted):
    monkeypatch.setattr(batch, "outcomes", without_dask)
    runs = fg.run_batch(study.replace(boundary_where="name=east", coverage_target=0.01), tmp_path / "out")
    assert runs[["status", "route_count", "buses", "saved_min"]].to_numpy().tolist() == [["done", 0, 0, 0]]
    assert (tmp_path / "out" / "batch.html").is_file()


@pytest.mark.slow
def test_a_batch_for_journeys_gives_each_district_the_fleet(study, town, tmp_path, monkeypatch, unpainted):
    monkeypatch.setattr(batch, "write_overview", lambda *_: None)
    monkeypatch.setattr(batch, "outcomes", without_dask)
    town.layer([shapely.box(0, 0, 1000, 1200), shapely.box(1000, 800, 2000, 2000)], name=["a", "b"]).to_file(
        town.folder / "two.gpkg"
    )
    two = study.replace(boundary=town.folder / "two.gpkg", population=None, objective="journey", max_buses=3)
    runs = fg.run_batch(two, tmp_path / "out")
    assert runs.status.tolist() == ["done", "done"]
    assert runs.buses.between(1, 3).all() and (runs.saved_min > 0).all()
    for name, saved in zip("ab", runs.saved_min, strict=True):
        summary = json.loads((tmp_path / "out" / name / "summary.json").read_bytes())
        assert summary["solver"]["modelled_saved_min"] > 0 and summary["journeys"]["saved_min"] == saved


def test_a_script_with_no_main_guard_is_told_of_it_once(tmp_path):
    script = tmp_path / "unguarded.py"
    script.write_text("from feedergis.api.cluster import outcomes\nlist(outcomes(abs, [1, 2], [0, 0], None, 2))\n")
    ended = subprocess.run([sys.executable, script], capture_output=True, text=True, timeout=600)
    assert ended.stderr.count("Traceback") == 1
    assert re.search(r'FeederError: .*under `if __name__ == "__main__":`.$', ended.stderr)


@pytest.mark.skipif(not hasattr(os, "sched_setaffinity"), reason="only Linux confines a process to some cores")
def test_a_batch_starts_a_worker_for_each_core_that_it_may_use(monkeypatch):
    def refuse(scheduler, workers):
        raise LookupError(workers)

    monkeypatch.setattr(clusters, "_client", refuse)
    monkeypatch.setattr(os, "cpu_count", lambda: 64)
    allowed = os.sched_getaffinity(0)
    os.sched_setaffinity(0, {min(allowed)})
    try:
        with pytest.raises(LookupError, match=r"^1$"):
            list(clusters.outcomes(abs, range(8), range(8), None, None))
    finally:
        os.sched_setaffinity(0, allowed)
