"""DRFLLS beside other imputers, on Sao Paulo's link table with values hidden at random."""

from __future__ import annotations

import warnings
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
from sklearn.experimental import enable_iterative_imputer  # noqa: F401
from sklearn.impute import IterativeImputer, KNNImputer, SimpleImputer

import feedergis as fg
from benchmarks.cities import studies
from benchmarks.report import table
from feedergis.demand.imputation import impute

MASKS = 3
IMPUTERS = {
    "Column mean": lambda blanked: SimpleImputer().fit_transform(blanked),
    "KNN": lambda blanked: KNNImputer().fit_transform(blanked),
    "Iterative": lambda blanked: IterativeImputer(random_state=0).fit_transform(blanked),
    "DRFLLS": lambda blanked: impute(blanked).to_numpy(),
}


def link_table(study: fg.Study) -> pd.DataFrame:
    """The data has no ages or dwellings, so the density of jobs stands in for those two features."""
    links = fg.prepare(study).links.query("td > 0")
    hexagons = gpd.read_file(study.population).to_crs(links.crs)
    densities = hexagons[["population", "jobs"]].div(hexagons.area, axis=0).set_geometry(hexagons.geometry)
    around = links.set_geometry(links.centroid).sjoin(densities).groupby(level=0)[["population", "jobs"]].mean()
    return pd.DataFrame(links[["td", "s_m", "l_m", "d"]]).join(around).dropna()


def run(cities: Path, seeds: int) -> None:
    truth = link_table(studies(cities)["sao_paulo"])
    truth = (truth - truth.mean()) / truth.std()
    print(f"{len(truth):,} links. Root mean square error in standard deviations, mean of {MASKS} masks.\n")
    table(
        {"Hidden": f"{share:.0%}"} | {name: f"{_error(truth, share, name):.3f}" for name in IMPUTERS}
        for share in (0.1, 0.3)
    )


def _error(truth: pd.DataFrame, share: float, name: str) -> float:
    errors = []
    for seed in range(MASKS):
        hidden = np.random.default_rng(seed).random(truth.shape) < share
        with warnings.catch_warnings(action="ignore"):
            errors.append(np.sqrt(np.mean((IMPUTERS[name](truth.mask(hidden)) - truth.to_numpy())[hidden] ** 2)))
    return float(np.mean(errors))
