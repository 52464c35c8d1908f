#!/usr/bin/env python3
"""Coverage with weights, ratios, subgroups, a panel and imputations, on synthetic clustered data.

usage: studies.py BINARY [DRAWS]        It needs NumPy.
"""
import io
import json
import subprocess
import sys
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.random import Generator

SITES, MEMBERS, COPIES = 60, 15, 10
ROWS = SITES * MEMBERS
SITE = np.repeat(np.arange(SITES), MEMBERS)
ROLES = ["columns.outcome=y", "columns.treatment=treated", "columns.cluster=site",
         "columns.cluster_covariates=z", "columns.unit_covariates=x1,x2"]
Columns = dict[str, np.ndarray]


@dataclass
class Study:
    columns: Columns
    # The same for the ATE and the ATT, and in every subgroup.
    effect: float
    settings: list[str] = field(default_factory=list)


def sites(draws: Generator) -> Columns:
    """Whole sites are treated, more often at a high z. `y` is the outcome without treatment."""
    z = draws.normal(size=SITES)
    treated = (draws.logistic(size=SITES) < 0.7 * z)[SITE].astype(float)
    x1, x2 = draws.normal(size=(2, ROWS)) + 0.3 * z[SITE]
    y = 0.8 * z[SITE] + x1 + 0.5 * np.tanh(x2) + 0.5 * draws.normal(size=SITES)[SITE] + draws.normal(size=ROWS)
    return {"site": SITE, "treated": treated, "z": z[SITE], "x1": x1, "x2": x2, "y": y}


def weighted(draws: Generator) -> Study:
    """Half the sample, but a fifth of the population, gains 3. The rest gain 0.5. The stratum is a covariate."""
    data = sites(draws)
    stratum = draws.random(ROWS) < 0.5
    data["y"] += data["treated"] * np.where(stratum, 3, 0.5)
    weight = np.where(stratum, 1, 4) * draws.lognormal(0, 0.4, ROWS)
    keys = ["columns.weight=w", "columns.unit_covariates=x1,x2,stratum"]
    return Study(data | {"w": weight, "stratum": stratum}, 0.2 * 3 + 0.8 * 0.5, keys)


def hidden(draws: Generator) -> Study:
    """The same with the stratum left out, which biases the estimate and should be warned of."""
    study = weighted(draws)
    return Study(study.columns, study.effect, ["columns.weight=w"])


def ratio(draws: Generator) -> Study:
    data = sites(draws)
    risk = 0.5 / (1 + np.exp(-data["y"])) * 1.5 ** data["treated"]
    return Study(data | {"y": draws.random(ROWS) < risk}, np.log(1.5), ["inference.measure=ratio"])


def subgroups(draws: Generator) -> Study:
    """Three levels that every site spans, with one effect."""
    data = sites(draws)
    level = draws.choice(3, ROWS, p=[0.5, 0.3, 0.2])
    data["y"] += data["treated"] + 0.5 * level
    return Study(data | {"level": level}, 1, ["columns.subgroup=level"])


def panel(draws: Generator) -> Study:
    """Treated units start higher for a reason that is not measured. Trends follow the covariates."""
    units = sites(draws)
    data = {name: np.tile(values, 4) for name, values in units.items()}
    year = np.repeat(np.arange(4), ROWS)
    noise = 0.5 * draws.normal(size=(SITES, 4))[data["site"], year] + draws.normal(size=4 * ROWS)
    data["y"] += 2 * data["treated"] + 0.3 * year * (data["z"] + data["x1"]) + noise
    data["treated"] = data["treated"] * (year >= 2)
    data["y"] += data["treated"]
    keys = ["panel.unit=unit", "panel.time=year", "panel.start=2"]
    return Study(data | {"unit": np.tile(np.arange(ROWS), 4), "year": year}, 1, keys)


def pooled(draws: Generator) -> Study:
    """About a third of x1 is missing, more at a high outcome, and is drawn from a Bayesian regression."""
    data = sites(draws)
    data["y"] += data["treated"]
    missing = draws.logistic(size=ROWS) < 0.4 * data["y"] - 1
    site_mean = (np.bincount(SITE, data["y"]) / MEMBERS)[SITE]
    terms = np.c_[np.ones(ROWS), data["y"], site_mean, data["treated"], data["z"], np.tanh(data["x2"])]
    fit, squares, *_ = np.linalg.lstsq(terms[~missing], data["x1"][~missing], rcond=None)
    inverse = np.linalg.inv(terms[~missing].T @ terms[~missing])
    copies = []
    for _ in range(COPIES):
        variance = squares[0] / draws.chisquare((~missing).sum() - len(fit))
        drawn = terms @ draws.multivariate_normal(fit, variance * inverse) + draws.normal(0, variance**0.5, ROWS)
        copies.append(np.where(missing, drawn, data["x1"]))
    stacked = {name: np.tile(values, COPIES) for name, values in data.items()}
    numbers = np.repeat(1 + np.arange(COPIES), ROWS)
    return Study(stacked | {"x1": np.concatenate(copies), "imp": numbers}, 1, ["columns.imputation=imp"])


def analyse(binary: str, study: Study) -> dict[str, Any]:
    text = io.StringIO()
    cells = np.column_stack(list(study.columns.values()))
    np.savetxt(text, cells, fmt="%.6g", delimiter=",", header=",".join(study.columns), comments="")
    settings = [word for setting in ROLES + study.settings for word in ("--set", setting)]
    command = [binary, "run", "-", "--format", "json", "--threads", "1", *settings]
    return json.loads(subprocess.run(command, input=text.getvalue(), capture_output=True, text=True, check=True).stdout)


def report(binary: str, design: Callable[[Generator], Study], count: int) -> None:
    shares: dict[str, list[bool]] = {}
    for seed in range(count):
        study = design(np.random.default_rng(seed))
        result = analyse(binary, study)
        for row in result.get("subgroups") or result["estimates"]:
            low, high = row["ci"]
            shares.setdefault(f"{row['estimand']} {row.get('level', '')} covers", []).append(low <= study.effect <= high)
        if "w" in study.columns:
            codes = [warning["code"] for warning in result["warnings"]]
            shares.setdefault("warns of weights", []).append("informative-weights" in codes)
        for test in result.get("subgroup_tests", []):
            shares.setdefault(f"{test['estimand']} test rejects", []).append(test["p_value"] < 0.05)
    for label, hits in shares.items():
        print(f"{design.__name__:10} {label:20} {100 * np.mean(hits):5.1f}% of {len(hits)}", flush=True)


if __name__ == "__main__":
    for each in [weighted, hidden, ratio, subgroups, panel, pooled]:
        report(sys.argv[1], each, int(sys.argv[2]) if len(sys.argv) > 2 else 500)
