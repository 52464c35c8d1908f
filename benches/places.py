#!/usr/bin/env python3
"""Coverage with and without the allowance for neighbours, on synthetic maps that were written after the method.

usage: places.py BINARY [DRAWS]        It needs NumPy.
"""
import io
import json
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

import numpy as np
from numpy.random import Generator


@dataclass
class Design:
    name: str
    clusters: int
    rows: int
    # The length of the waves in the outcome, as a share of the map, and their SD. A cluster's own level has an SD of 0.5.
    field_range: float
    shared: float
    # The same length for the policy. Zero scatters it.
    policy_range: float = 0.15
    in_islands: bool = False


DESIGNS = [
    Design("No shared noise, a scattered policy", 120, 10, 0.1, 0.0, 0.0),
    Design("No shared noise, a regional policy", 120, 10, 0.1, 0.0),
    Design("A smooth field, short range", 120, 10, 0.05, 1.0),
    Design("A smooth field, long range", 120, 10, 0.25, 1.0),
    Design("A weak field", 120, 10, 0.15, 0.3),
    Design("40 clusters", 40, 20, 0.15, 1.0),
    Design("Clusters on ten islands", 100, 10, 0.1, 1.0, in_islands=True),
    Design("2,000 sites, no clusters", 2000, 1, 0.1, 0.7),
]


def field(draws: Generator, places: np.ndarray, field_range: float) -> np.ndarray:
    """A sum of random waves, whose correlation falls as a Gaussian and so is not the one that is fitted."""
    if field_range == 0:
        return draws.normal(size=len(places))
    angles = places @ draws.normal(scale=1 / field_range, size=(2, 200)) + draws.uniform(0, 2 * np.pi, 200)
    return np.cos(angles).sum(axis=1) / 10


def draw(design: Design, seed: int) -> str:
    """The effect is 1, and the map lies across the date line."""
    draws = np.random.default_rng(seed)
    count = design.clusters
    places = draws.random((count, 2))
    if design.in_islands:
        places = places[draws.integers(10, size=count)] + 0.02 * draws.normal(size=(count, 2))
    z = draws.normal(size=count)
    pull = field(draws, places, design.policy_range)
    treated = draws.logistic(size=count) < 0.5 * z + 2 * (pull - pull.mean())
    level = z + treated + design.shared * field(draws, places, design.field_range) + 0.5 * draws.normal(size=count)

    cluster = np.repeat(np.arange(count), design.rows)
    x = draws.normal(size=len(cluster))
    y = level[cluster] + x + draws.normal(size=len(cluster))
    degrees = (places * 8 + [176, -20])[cluster]
    text = io.StringIO()
    table = np.c_[cluster, treated[cluster], z[cluster], x, y, degrees]
    np.savetxt(text, table, fmt="%.8g", delimiter=",", header="cluster,treated,z,x,y,lon,lat", comments="")
    return text.getvalue()


def interval(binary: str, data: str, flags: list[str]) -> list[float]:
    """The ATT's error, and its interval's ends less the truth."""
    command = [binary, "run", "-", "--format", "json", "--threads", "1", "--outcome", "y", "--treatment", "treated", "--covariates", "z,x"]
    command += ["--set", "columns.longitude=lon", "--set", "columns.latitude=lat", *flags]
    att = json.loads(subprocess.run(command, input=data, capture_output=True, text=True, check=True).stdout)["estimates"][1]
    return [value - 1 for value in [att["estimate"], *att["ci"]]]


def main() -> None:
    binary = sys.argv[1]
    seeds = range(1, 1 + (int(sys.argv[2]) if len(sys.argv) > 2 else 400))
    print("| Design | Covers, % | Width | With `spatial_km = 0` | Mean length over that one's |\n|---|--:|--:|--:|--:|")
    for design in DESIGNS:
        flags = ["--cluster", "cluster"] if design.rows > 1 else []
        studies = [draw(design, seed) for seed in seeds]
        with ThreadPoolExecutor(2) as pool:
            error, low, high = np.array(list(pool.map(lambda data: interval(binary, data, flags), studies))).T
            off = [*flags, "--set", "inference.spatial_km=0"]
            _, plain_low, plain_high = np.array(list(pool.map(lambda data: interval(binary, data, off), studies))).T
        width = np.median(high - low) / 2 / np.quantile(np.abs(error), 0.95)
        covers = [100 * np.mean(ends[0] * ends[1] <= 0) for ends in [(low, high), (plain_low, plain_high)]]
        longer = np.mean(high - low) / np.mean(plain_high - plain_low)
        print(f"| {design.name} | {covers[0]:.1f} | {width:.2f} | {covers[1]:.1f} | {longer:.2f} |", flush=True)


if __name__ == "__main__":
    main()
