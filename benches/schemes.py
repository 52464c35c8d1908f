#!/usr/bin/env python3
"""Every scheme's coverage and width on two synthetic designs, as the table of docs/validation.md.

usage: schemes.py BINARY [DRAWS]        It needs NumPy.

The first is the clustered design of Cui et al., as `generate` draws it. The second has survival times.
"""
import io
import json
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np

SCHEMES = [
    "method=nearest", "method=greedy caliper=0.2", "method=greedy caliper=0.2 ratio=2", "method=optimal caliper=0.2 ratio=2",
    "method=full", "method=cluster-pairs", "method=coarsened bins.x1=2 bins.x2=2 bins.x3=2 bins.x4=2 bins.x5=2 bins.x6=2 bins.z=3",
    "method=subclass", "method=ipw", "method=overlap", "method=entropy", "method=balance",
]
PAPERS_EFFECT = 2.0


def papers_draw(binary: str, seed: int) -> str:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "draw.csv")
        command = [binary, "generate", "clustered", "--clusters", "50", "--size", "20", "--seed", str(seed), "--out", str(path)]
        subprocess.run(command, check=True, capture_output=True)
        return path.read_text()


def survival_draw(seed: int) -> str:
    """Sixty wards of 20 with a shared frailty, and a treatment within wards that does nothing."""
    draws = np.random.default_rng(seed)
    ward = np.repeat(np.arange(60), 20)
    z = draws.normal(size=60)[ward]
    x = draws.normal(size=(1200, 6))
    treated = draws.logistic(size=1200) < -0.8 + 0.4 * (x[:, 0] + x[:, 1] + z) + 0.5 * draws.normal(size=60)[ward]
    time = draws.exponential(np.exp(-0.3 * (x[:, 0] + x[:, 1] + z) - 0.4 * draws.normal(size=60)[ward]))
    end = draws.uniform(0.5, 3, 1200)
    text = io.StringIO()
    table = np.c_[ward, z, x, treated, np.minimum(time, end), time < end]
    np.savetxt(text, table, fmt="%.6g", delimiter=",", header="cluster,z,x1,x2,x3,x4,x5,x6,treated,y,died", comments="")
    return text.getvalue()


def analyse(binary: str, data: str, flags: list[str]) -> list[dict]:
    """No estimates if the scheme refuses these data."""
    command = [binary, "run", "-", "--format", "json", "--threads", "1", "--outcome", "y", "--treatment", "treated"]
    command += ["--cluster", "cluster", "--covariates", "z,x1,x2,x3,x4,x5,x6", *flags]
    done = subprocess.run(command, input=data, capture_output=True, text=True)
    return json.loads(done.stdout)["estimates"] if done.returncode == 0 else []


def summary(results: list[list[dict]], truth: float) -> str:
    """Coverage in percent and width, for each estimand but the ATC, and how many draws gave no estimate."""
    cells = []
    for estimand in ["ATE", "ATT", "ATO"]:
        found = [each for result in results for each in result if each["estimand"] == estimand]
        if found:
            low, high = np.array([each["ci"] or [np.nan, np.nan] for each in found]).T
            needed = np.quantile([abs(each["estimate"] - truth) for each in found], 0.95)
            lacking = f", {len(results) - len(found)} refused" if len(found) < len(results) else ""
            cells.append(f"{100 * np.mean((low <= truth) & (truth <= high)):.1f} ({np.nanmedian(high - low) / 2 / needed:.2f}{lacking})")
    return " / ".join(cells) or "refused"


def main() -> None:
    binary = sys.argv[1]
    seeds = range(1, 1 + (int(sys.argv[2]) if len(sys.argv) > 2 else 400))
    with ThreadPoolExecutor(2) as pool:
        papers = list(pool.map(lambda seed: papers_draw(binary, seed), seeds))
        survival = [survival_draw(seed) for seed in seeds]
        print("| Scheme | The paper's design | Survival |\n|---|--:|--:|")
        for scheme in SCHEMES:
            flags = [word for option in scheme.split() for word in ["--set", f"matching.{option}"]]
            of_paper = list(pool.map(lambda data: analyse(binary, data, flags), papers))
            of_survival = list(pool.map(lambda data: analyse(binary, data, [*flags, "--event", "died"]), survival))
            print(f"| {scheme} | {summary(of_paper, PAPERS_EFFECT)} | {summary(of_survival, 0.0)} |", flush=True)


if __name__ == "__main__":
    main()
