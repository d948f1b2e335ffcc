"""Whole commands, timed against earlier releases in the same run.

Each part can be run alone, as in `python -m benchmarks.speed CITIES district first-demo`. It needs a Unix, a git
checkout that holds releases 1.0 and 1.1, and an otherwise quiet machine. Times are by the clock, with no district
cached but in `edit`.
"""

from __future__ import annotations

import argparse
import math
import os
import statistics
import subprocess
import sys
import tarfile
import tempfile
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from pathlib import Path
from unittest import mock

import feedergis as fg
from benchmarks.cities import MILAN_100_KM2, SINGAPORE_CENTRE, main_study, singapore_towns, studies
from benchmarks.report import flags, summary_in, table
from feedergis.qgis_plugin.installed import child

RELEASES = {"1.0": "87ccaa8", "1.1": "3288ee3"}
CHECKOUT = Path(__file__).resolve().parents[1]
SEEDS = 5
"""Each case is run once for each seed, in turn with the case that it is compared with."""
PAUSE_S = 5.0
DISTRICT_BUSES, CITY_BUSES, CITY_ROUTES = 10, 100, 50
COMPARED_BUSES = 9
"""What the default objective needs in District 10."""


@dataclass(frozen=True)
class Timing:
    seconds: float
    cpu_seconds: float
    gigabytes: float
    summary: dict


@dataclass(frozen=True)
class Version:
    """A tree of the code, with a folder of its own for compiled kernels."""

    code: Path
    kernels: Path

    def run(self, *words: str, cache: Path | None = None) -> Timing:
        with tempfile.TemporaryDirectory() as scratch:
            folders = {"PYTHONPATH": self.code, "NUMBA_CACHE_DIR": self.kernels, "FEEDERGIS_CACHE": cache or scratch}
            environment = os.environ | {name: str(folder) for name, folder in folders.items()}
            command = [sys.executable, "-m", "feedergis", *words, "--out", "result"]
            began = time.perf_counter()
            process = subprocess.Popen(command, cwd=scratch, env=environment, stdout=subprocess.DEVNULL)
            _, status, usage = os.wait4(process.pid, 0)
            seconds, process.returncode = time.perf_counter() - began, status
            if status:
                raise RuntimeError(f"{' '.join(command)} failed in {self.code}")
            gigabytes = usage.ru_maxrss / (1e9 if sys.platform == "darwin" else 1e6)
            return Timing(seconds, usage.ru_utime + usage.ru_stime, gigabytes, summary_in(Path(scratch, "result")))

    def run_in_waiting(self, *words: str, cache: Path) -> Timing:
        """In the process that ran the last command, after a pause for an edit. CPU and memory are not measured."""
        folders = {"NUMBA_CACHE_DIR": str(self.kernels), "FEEDERGIS_CACHE": str(cache)}
        with tempfile.TemporaryDirectory() as out, mock.patch.dict(os.environ, folders):
            python, began = child.Interpreter(Path(sys.executable), str(self.code)), time.perf_counter()
            child.run(python, [*words, "--out", out], lambda _: None, lambda *_: None, lambda: False, may_stay=True)
            timing = Timing(time.perf_counter() - began, math.nan, math.nan, summary_in(Path(out)))
        time.sleep(PAUSE_S)
        return timing

    def design(self, study: fg.Study) -> Timing:
        return self.run("design", *flags(study))

    def compile_for(self, study: fg.Study) -> None:
        self.design(study.replace(effort="quick"))


@dataclass
class Bench:
    cities: Path | None
    seeds: int
    scratch: Path

    @cached_property
    def now(self) -> Version:
        return Version(CHECKOUT, self.scratch / "kernels")

    @cached_property
    def before(self) -> Version:
        return self.release("1.1")

    def release(self, name: str) -> Version:
        archive, code, commit = self.scratch / "release.tar", self.scratch / name, RELEASES[name]
        if subprocess.run(["git", "archive", "--output", archive, commit], cwd=CHECKOUT, check=False).returncode:
            raise SystemExit(f"Release {name} (commit {commit}) is not in this checkout. Fetch the whole history.")
        with tarfile.open(archive) as files:
            files.extractall(code, filter="data")
        # Installing a package compiles its Python, so neither version is timed doing that.
        subprocess.run(
            [sys.executable, "-m", "compileall", "-q", code / "feedergis", CHECKOUT / "feedergis"], check=True
        )
        return Version(code, self.scratch / f"kernels-{name.replace('.', '-')}")

    def in_turn(self, cases: dict[str, tuple[Version, fg.Study]], seeds: int) -> None:
        for version, study in cases.values():
            # The kernels are the same for any area, so a city's are compiled on a district.
            version.compile_for(study if study.max_routes < CITY_ROUTES else next(iter(cases.values()))[1])
        timings: dict[str, list[Timing]] = {name: [] for name in cases}
        for seed in range(seeds):
            for name, (version, study) in cases.items():
                timings[name].append(version.design(study.replace(seed=seed)))
        _compare(timings)


def _compare(timings: dict[str, list[Timing]]) -> None:
    """A row of medians for each case, with its time as a share of the first's."""

    def median(runs: list[Timing], figure: Callable[[Timing], float]) -> float:
        return statistics.median(map(figure, runs))

    def measured(figure: float, form: str) -> str:
        return "" if math.isnan(figure) else form.format(figure)

    first = median(next(iter(timings.values())), lambda run: run.seconds)
    table(
        {
            "Case": name,
            "Runs": len(runs),
            "Whole command": f"{median(runs, lambda run: run.seconds):.1f} s",
            "Ratio": f"{median(runs, lambda run: run.seconds) / first:.2f}",
            "Search": f"{median(runs, lambda run: (run.summary['solver'] or {}).get('seconds', 0)):.1f} s",
            "CPU": measured(median(runs, lambda run: run.cpu_seconds), "{:.1f} s"),
            "Peak memory": measured(median(runs, lambda run: run.gigabytes), "{:.2f} GB"),
            "Routes": f"{median(runs, lambda run: run.summary['route_count']):g}",
            "km": f"{median(runs, lambda run: run.summary['total_km']):.2f}",
            "Worst km": f"{max(run.summary['total_km'] for run in runs):.2f}",
            "Coverage": f"{median(runs, lambda run: run.summary['target']['reached']):.1%}",
        }
        for name, runs in timings.items()
    )


def first_demo(bench: Bench) -> None:
    """The first demo after installing, with no kernel compiled."""
    codes = {"Release 1.0": bench.release("1.0").code, "Now": CHECKOUT}
    timings: dict[str, list[Timing]] = {name: [] for name in codes}
    for _ in range(bench.seeds):
        for name, code in codes.items():
            with tempfile.TemporaryDirectory() as no_kernels:
                timings[name].append(Version(code, Path(no_kernels)).run("demo"))
    _compare(timings)


def district(bench: Bench) -> None:
    """One district on default settings."""
    name, study = main_study(bench.cities)
    bench.in_turn({f"{name}, release 1.1": (bench.before, study), f"{name}, now": (bench.now, study)}, bench.seeds)


def journey(bench: Bench) -> None:
    """The journey objective, in any shape and in a plain one."""
    name, study = main_study(bench.cities)
    study = study.replace(objective="journey", max_buses=COMPARED_BUSES)
    cases = {"release 1.1": (bench.before, study), "now": (bench.now, study)}
    cases["now, `simple`"] = bench.now, study.replace(route_shape="simple")
    bench.in_turn({f"{name}, `journey`, {case}": run for case, run in cases.items()}, bench.seeds)


def edit(bench: Bench) -> None:
    """Scoring a saved design with one stop taken out, on a district that is cached."""
    name, study = main_study(bench.cities)
    study, routes = study.replace(objective="journey", max_buses=COMPARED_BUSES), bench.scratch / "routes.gpkg"
    designed = fg.design(study.replace(effort="quick"))
    designed.routes.to_file(routes, layer="routes")
    designed.stops.drop(index=designed.stops.index[3]).to_file(routes, layer="stops")
    words = ["evaluate", *flags(study), f"--routes={routes}"]
    cases = {
        "release 1.1": partial(bench.before.run, *words, cache=bench.scratch / "districts-before"),
        "now": partial(bench.now.run, *words, cache=bench.scratch / "districts"),
        "now, as the plugin runs it": partial(bench.now.run_in_waiting, *words, cache=bench.scratch / "districts"),
    }
    timings = [[run() for run in cases.values()] for _ in range(bench.seeds + 1)]
    child.waiting.end()
    _compare({f"{name}, {case}": [runs[n] for runs in timings[1:]] for n, case in enumerate(cases)})


def passengers(bench: Bench) -> None:
    """What stations that differ, and buses that fill up, add to a design."""
    if bench.cities is None or (yishun := singapore_towns(bench.cities).get("yishun")) is None:
        print("This needs Singapore's data.\n")
        return
    plain = yishun.replace(gtfs=yishun.bus_stops, objective="journey", route_shape="simple", coverage_target=0.9)
    plain = plain.replace(max_buses=34, max_routes=8)
    full = plain.replace(centre=SINGAPORE_CENTRE, trips_per_person=0.4, bus_capacity=85)
    bench.in_turn({"Yishun": (bench.now, plain), "With both": (bench.now, full)}, bench.seeds)


def city(bench: Bench) -> None:
    """Ten times the area, one seed."""
    if (milan := studies(bench.cities).get("milan")) is None:
        print("This needs Milan's data.\n")
        return
    for objective, small_fleet, large_fleet in (
        ("journey", {"max_buses": DISTRICT_BUSES}, {"max_buses": CITY_BUSES}),
        ("balanced", {}, {}),
    ):
        small = milan.replace(objective=objective, **small_fleet)
        large = milan.replace(objective=objective, boundary=MILAN_100_KM2, max_routes=CITY_ROUTES, **large_fleet)
        cases = {f"Milan, 10 km², `{objective}`": small, f"Milan, 100 km², `{objective}`": large}
        bench.in_turn({case: (bench.now, study) for case, study in cases.items()}, seeds=1)


def scenarios(bench: Bench) -> None:
    """Changed scenarios from Python, at quick effort, on a district that is read already."""
    name, study = main_study(bench.cities)
    study, seconds = study.replace(effort="quick"), []
    fg.design(study)
    for change in ({"max_cycle_min": 30}, {"coverage_target": 0.9}, {"objective": "potential"}, {"max_routes": 3}):
        began = time.perf_counter()
        fg.design(study.replace(**change))
        seconds.append(time.perf_counter() - began)
    print(f"In {name}, they take {min(seconds):.1f} to {max(seconds):.1f} s each.\n")


PARTS = {"first-demo": first_demo, "district": district, "journey": journey, "edit": edit}
PARTS |= {"passengers": passengers, "city": city, "scenarios": scenarios}


def run(cities: Path | None, seeds: int = SEEDS, parts: Sequence[str] = tuple(PARTS)) -> None:
    with tempfile.TemporaryDirectory() as scratch:
        bench = Bench(cities, seeds, Path(scratch))
        for part in parts:
            print(f"{PARTS[part].__doc__}\n", flush=True)
            PARTS[part](bench)


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.speed", description=__doc__)
    parser.add_argument("words", nargs="*", metavar="[CITIES] PART", help=f"a PART is one of {', '.join(PARTS)}")
    parser.add_argument("--seeds", type=int, default=SEEDS, help="how many times each case is run")
    options = parser.parse_args()
    parts = options.words
    cities = Path(parts.pop(0)).resolve() if parts and parts[0] not in PARTS else None
    if unknown := sorted(set(parts) - set(PARTS)):
        parser.error(f"there is no part {', '.join(unknown)}")
    run(cities, options.seeds, parts or tuple(PARTS))


if __name__ == "__main__":
    main()
