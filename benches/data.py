"""Synthetic data for the benchmarks, and a timed run of the program."""

import os
import statistics
import subprocess
import time
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

ROOT = Path(__file__).resolve().parent.parent
SEVEN = ["z", "x1", "x2", "x3", "x4", "x5", "x6"]
FORTY = [f"x{number}" for number in range(1, 41)]
MPA_NUMBERS = (
    "mpa_size_km2 mpa_age_years latitude longitude depth_m wave_kw_m shore_km market_km "
    "coastal_population survey_year min_sst_c chlorophyll_mg_m3 reef_area_km2"
).split()
MPA_CATEGORIES = ["habitat", "ecoregion", "country", "protocol"]


@dataclass
class Timing:
    seconds: float
    megabytes: float


def build() -> Path:
    subprocess.run(["cargo", "build", "--release", "--quiet"], cwd=ROOT, check=True)
    return Path(os.environ.get("CARGO_TARGET_DIR", ROOT / "target")).resolve() / "release" / "clustmatch-tui"


def generate(program: Path, folder: Path, name: str, *design: str) -> Path:
    """Its spec is made version 1, whose defaults do the work that the peers do."""
    path = folder / f"{name}.csv"
    subprocess.run([program, "generate", *design, "--out", path, "--force"], check=True, capture_output=True)
    spec = path.with_suffix(".clustmatch.toml")
    spec.write_text(spec.read_text().replace("version = 3", "version = 1"))
    return path


def clustered(program: Path, folder: Path, rows: int) -> Path:
    """The paper's design in clusters of 50: one cluster and six unit covariates."""
    return generate(program, folder, f"rows{rows}", "clustered", "--clusters", str(rows // 50), "--size", "50")


def wide(folder: Path, rows: int) -> list[str]:
    """The arguments for 40 independent normal covariates, in clusters of 50. A few bear on the treatment and the outcome."""
    draws = np.random.default_rng(1)
    frame = pd.DataFrame(draws.normal(size=(rows, len(FORTY))).round(5), columns=FORTY)
    frame["cluster"] = np.arange(rows) // 50
    signal = frame[FORTY[:8]].sum(axis=1)
    frame["treated"] = (0.25 * signal + draws.logistic(size=rows) > 0).astype(int)
    noise = draws.normal(size=rows // 50)[frame["cluster"]] + draws.normal(size=rows)
    frame["y"] = (frame["treated"] + 0.5 * signal + frame["x1"] * frame["x2"] + noise).round(5)
    path = folder / f"wide{rows}.csv"
    frame.to_csv(path, index=False)
    return [str(path), "--outcome", "y", "--treatment", "treated", "--cluster", "cluster", "--covariates", ",".join(FORTY)]


def with_binary_covariate(source: Path) -> Path:
    frame = pd.read_csv(source)
    frame["x1"] = np.where(frame["x1"] > 0, 1, 0)
    path = source.with_name("tied.csv")
    frame.to_csv(path, index=False)
    return path


def run(program: Path, *arguments: str | Path, repeats: int = 7) -> Timing:
    """The median time of the whole process, and its peak memory."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        subprocess.run([program, "run", *arguments], check=True, capture_output=True)
        times.append(time.perf_counter() - start)
    # GNU time, because a child of this process would be charged with this process's own memory.
    measured = subprocess.run(["time", "-f", "%M", program, "run", *arguments], check=True, capture_output=True, text=True)
    peak = int(measured.stderr.split()[-1]) / 1024
    return Timing(statistics.median(times), peak)


def stages(program: Path, *arguments: str | Path) -> dict[str, float]:
    done = subprocess.run([program, "run", *arguments, "--timings"], check=True, capture_output=True, text=True)
    lines = [line.split() for line in done.stderr.splitlines() if line.startswith("time:")]
    return {words[1]: float(words[2]) for words in lines}
