#!/usr/bin/env python3
"""The default interval's coverage on synthetic designs that were written after the method, to try it on.

usage: coverage.py BINARY [DRAWS]        It needs NumPy.
"""
import io
import json
import subprocess
import sys
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

import numpy as np
from numpy.random import Generator


@dataclass
class Study:
    covariates: np.ndarray
    treated: np.ndarray
    outcome: np.ndarray
    # The same in every row, so it is both the ATE and the ATT.
    effect: float
    site: np.ndarray | None = None
    method: str = "nearest"


def flip(draws: Generator, logit: np.ndarray) -> np.ndarray:
    return draws.logistic(size=logit.shape) < logit


def means_test(draws: Generator) -> Study:
    """Take-up jumps below an income line, and so does the outcome, most of all for large households."""
    income = draws.lognormal(3, 0.8, 2000)
    household = 1 + draws.poisson(1.5, 2000)
    age = draws.uniform(18, 80, 2000)
    need = (income < 15) * (1 + 0.4 * household)
    treated = flip(draws, need - 1.5)
    outcome = np.log(income) - need + ((age - 50) / 20) ** 2 + 0.5 * treated + draws.normal(size=2000)
    return Study(np.c_[income, household, age], treated, outcome, 0.5)


def ceiling(draws: Generator) -> Study:
    """A five-point scale that piles up at the top, in 40 treated or untreated schools."""
    site = np.repeat(np.arange(40), 25)
    wealth = draws.normal(size=40)
    x = draws.normal(size=(1000, 3)) + 0.4 * wealth[site, None]
    latent = 4 + x[:, 0] + 0.5 * (wealth + draws.normal(size=40))[site] + draws.normal(size=1000)
    return Study(np.c_[x, wealth[site]], flip(draws, 0.6 * wealth)[site], latent.round().clip(1, 5), 0, site)


def quiet_minority(draws: Generator) -> Study:
    """The small arm has little noise, and the large one a long tail."""
    x = draws.normal(size=(900, 4))
    treated = flip(draws, 0.5 * x[:, 0] - 2.2)
    noise = np.where(treated, 0.3 * draws.normal(size=900), 2 * (draws.exponential(size=900) - 1))
    return Study(x, treated, x[:, 0] + np.tanh(2 * x[:, 1]) + treated + noise, 1)


def twelve_hospitals(draws: Generator) -> Study:
    """A few hospitals of very unequal size, each with its own habit and level."""
    site = np.repeat(np.arange(12), draws.integers(20, 400, 12))
    habit = draws.normal(size=12)[site]
    x = draws.normal(size=(len(site), 4))
    treated = flip(draws, 1.2 * habit + 0.6 * np.abs(x[:, 0]) - 0.8)
    outcome = np.abs(x[:, 0]) + x[:, 1] - habit + 0.3 * treated + draws.normal(size=len(site))
    return Study(x, treated, outcome, 0.3, site)


def questionnaire(draws: Generator) -> Study:
    """Twenty-five yes-or-no items that share two traits, in 120 treated or untreated villages."""
    site = np.repeat(np.arange(120), 15)
    remoteness = draws.normal(size=120)
    traits = draws.normal(size=(1800, 2)) + 0.5 * remoteness[site, None]
    items = flip(draws, np.repeat(traits, [13, 12], axis=1))
    treated = flip(draws, 0.7 * remoteness)[site]
    outcome = items[:, :6].sum(1) / 2 + 2 * items[:, 0] * items[:, 20] + (remoteness + draws.normal(size=120) / 2)[site]
    return Study(np.c_[items, remoteness[site]], treated, outcome + treated + draws.normal(size=1800), 1, site)


def common_event(draws: Generator) -> Study:
    """A risk near 90%, which falls steeply with two covariates together."""
    x = draws.normal(size=(1200, 5))
    frailty = np.maximum(x[:, 0] + x[:, 1], 0)
    return Study(x, flip(draws, 0.5 * frailty - 1.5), flip(draws, 3.2 - 1.3 * frailty), 0)


def paired_wards(draws: Generator) -> Study:
    """Greedy pairs in 30 wards, with a curve that the logistic score lacks."""
    site = np.repeat(np.arange(30), 40)
    x = draws.normal(size=(1200, 3))
    treated = flip(draws, 0.4 * x[:, 0] ** 2 + 0.4 * x[:, 1] - 1.7)
    outcome = x[:, 0] ** 2 + x[:, 1] + draws.normal(size=30)[site] + treated + draws.normal(size=1200)
    return Study(x, treated, outcome, 1, site, "greedy")


DESIGNS: list[Callable[[Generator], Study]] = [
    means_test, ceiling, quiet_minority, twelve_hospitals, questionnaire, common_event, paired_wards
]


def analyse(binary: str, study: Study) -> dict:
    names = [f"x{index}" for index in range(study.covariates.shape[1])]
    site = np.zeros(len(study.outcome)) if study.site is None else study.site
    text = io.StringIO()
    table = np.c_[study.covariates, study.treated, study.outcome, site]
    np.savetxt(text, table, fmt="%.7g", delimiter=",", header=",".join([*names, "treated", "y", "site"]), comments="")

    command = [binary, "run", "-", "--format", "json", "--threads", "1", "--outcome", "y", "--treatment", "treated"]
    command += ["--covariates", ",".join(names), "--set", f"matching.method={study.method}"]
    command += [] if study.site is None else ["--cluster", "site"]
    return json.loads(subprocess.run(command, input=text.getvalue(), capture_output=True, text=True, check=True).stdout)


def report(name: str, effect: float, results: list[dict]) -> None:
    serious = np.array([result["verdict"]["severity"] == "serious" for result in results])
    for estimand in ["ATE", "ATT"]:
        found = [each for result in results for each in result["estimates"] if each["estimand"] == estimand]
        if not found:
            continue
        errors = np.array([each["estimate"] for each in found]) - effect
        low, high = np.array([each["ci"] or [np.nan, np.nan] for each in found]).T
        covers = (low <= effect) & (effect <= high)
        width = np.nanmedian(high - low) / 2 / np.quantile(np.abs(errors), 0.95)
        print(f"{name:18}{estimand}  bias {errors.mean():+.3f}  covers {covers.mean():.1%}  width {width:.2f}  "
              f"serious {serious.mean():.0%}  silent {(~covers & ~serious).mean():.1%}", flush=True)


def main() -> None:
    binary = sys.argv[1]
    count = int(sys.argv[2]) if len(sys.argv) > 2 else 400
    for design in DESIGNS:
        draws = np.random.default_rng(1)
        studies = [design(draws) for _ in range(count)]
        with ThreadPoolExecutor(2) as pool:
            results = list(pool.map(lambda study: analyse(binary, study), studies))
        report(design.__name__, studies[0].effect, results)


if __name__ == "__main__":
    main()
