#!/usr/bin/env python3
"""Runs the code of docs/recipes.md, and holds what it returns to a direct run: recipes.py BINARY

Needs Rscript, pandas and pyarrow. The LaTeX is compiled where there is a pdflatex.
"""

import contextlib
import json
import os
import re
import runpy
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

PAGE = Path(__file__).resolve().parent.parent / "docs" / "recipes.md"
CODE = dict(re.findall(r"```(\w+)\n(.*?)```", PAGE.read_text(), re.DOTALL))
DIRECT = (
    "run plain.csv --outcome fish_biomass --treatment policy --treated multi_use --cluster mpa_id "
    "--covariates mpa_size_km2,depth_m,market_km --set prepare.log=fish_biomass --format json"
).split()


def run(*command: str, **variables: str) -> str:
    done = subprocess.run(command, env=os.environ | variables, capture_output=True, text=True)
    assert done.returncode == 0, f"{command[0]} failed:\n{done.stdout}{done.stderr}"
    return done.stdout


def hold(estimates: pd.DataFrame, sites: pd.DataFrame):
    shutil.copy("mpa.csv", "plain.csv")
    expected = pd.DataFrame(json.loads(run("clustmatch-tui", *DIRECT))["estimates"])
    np.testing.assert_allclose(estimates[["estimate", "se"]], expected[["estimate", "se"]], rtol=1e-9)

    used = sites[sites["weight"] > 0]
    treated, control = (np.average(np.log(arm["fish_biomass"]), weights=arm["weight"]) for _, arm in used.groupby(used["policy"] != "multi_use"))
    np.testing.assert_allclose(treated - control, expected.set_index("estimand").loc["ATT", "uncorrected"], rtol=1e-9)


def from_r():
    Path("recipe.R").write_text(CODE["r"] + """
        write.csv(fit$estimates, "estimates.csv")
        write.csv(sites, "sites.csv")
        overlap <- clustmatch(sites, outcome = "fish_biomass", treatment = "policy", treated = "multi_use", cluster = NULL,
                              covariates = "depth_m", seed = 100000, set = "matching.method=overlap")
        stopifnot(sum(overlap$weights$weight_ato) > 0)
        stopifnot(inherits(try(clustmatch(sites, outcome = "absent"), silent = TRUE), "try-error"))
    """)
    run("Rscript", "recipe.R")
    hold(pd.read_csv("estimates.csv"), pd.read_csv("sites.csv"))


def from_python():
    Path("recipe.py").write_text(CODE["python"])
    with contextlib.redirect_stdout(None):
        names = runpy.run_path("recipe.py")
    hold(pd.DataFrame(names["result"]["estimates"]), names["sites"])

    roles = {"outcome": "fish_biomass", "treatment": "policy", "treated": "multi_use", "cluster": None}
    _, weights = names["clustmatch"](names["sites"], **roles, covariates=pd.Index(["depth_m"]), set="matching.method=overlap")
    assert weights["weight_ato"].sum() > 0


def slurm():
    Path("job.sh").write_text(CODE["bash"])
    for task, method in enumerate(["nearest", "subclass", "overlap"]):
        run("bash", "job.sh", SLURM_ARRAY_TASK_ID=str(task), SLURM_CPUS_PER_TASK="2")
        assert json.loads(Path(f"results/{method}/result.json").read_text())["spec"]["matching"]["method"] == method


def latex():
    run("clustmatch-tui", "run", "mpa.csv", "--covariates", "depth_m,ecoregion,country,habitat", "--out", "results")
    Path("paper.tex").write_text(CODE["latex"])
    log = run("pdflatex", "-interaction=nonstopmode", "-halt-on-error", "paper.tex")
    assert "Overfull" not in log and "too large" not in log, log


def with_blanks():
    """Rows that are left out, one of them wholly blank, must keep their places."""
    sites = pd.read_csv("mpa.csv")
    sites.loc[::17, "depth_m"] = np.nan
    sites.loc[[40, len(sites) - 1]] = np.nan
    sites.to_csv("mpa.csv", index=False, na_rep="NA")


def main():
    os.environ["PATH"] = f"{Path(sys.argv[1]).resolve().parent}{os.pathsep}{os.environ['PATH']}"
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        run("clustmatch-tui", "generate", "mpa")
        for step in [slurm, latex, from_r, from_python, with_blanks, from_r, from_python]:
            if step is latex and not shutil.which("pdflatex"):
                print("latex: not run, for want of pdflatex")
                continue
            step()
            print(f"{step.__name__}: ok")


if __name__ == "__main__":
    main()
