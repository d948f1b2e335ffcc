"""python -m maps.remake [CITIES]: remake the maps in this folder."""

import shutil
import sys
import tempfile
from pathlib import Path

import feedergis as fg
from benchmarks.cities import studies
from feedergis.cli.commands.design import DEMO


def remake(name: str, study: fg.Study, *files: str) -> None:
    with tempfile.TemporaryDirectory() as out:
        fg.design(study, progress=True).save(out)
        for file in files:
            shutil.copyfile(Path(out) / file, Path(__file__).with_name(f"{name}_{file}"))


if __name__ == "__main__":
    remake("demo", fg.demo_study().replace(**DEMO), "map.html", "network.png", "minutes.png")
    if len(sys.argv) > 1:
        tehran = studies(Path(sys.argv[1]))["tehran"].replace(title="Tehran District 10")
        remake("tehran", tehran, "network.png", "gaps.png")
        remake(
            "tehran_journey",
            tehran.replace(objective="journey", route_shape="simple", coverage_target=0.9, max_buses=9),
            "network.png",
            "minutes.png",
        )
