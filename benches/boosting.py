#!/usr/bin/env python3
"""Times a whole run with the default model beside LightGBM's five-fold fit alone.

usage: boosting.py FILE...      Each has the outcome `y`, the treatment `z`, and covariates. It needs lightgbm and pandas.
"""

import statistics
import sys
import time

import lightgbm
import numpy as np
import pandas as pd
from data import build, run


def five_folds(frame: pd.DataFrame) -> float:
    terms = pd.get_dummies(frame.drop(columns="y"), dtype=float).to_numpy()
    folds = np.arange(len(frame)) % 5
    start = time.perf_counter()
    for fold in range(5):
        training = lightgbm.Dataset(terms[folds != fold], frame["y"][folds != fold])
        lightgbm.train({"num_leaves": 8, "verbose": -1}, training, num_boost_round=200)
    return time.perf_counter() - start


def main() -> None:
    program = build()
    for path in sys.argv[1:]:
        frame = pd.read_csv(path)
        covariates = ",".join(frame.columns.drop(["y", "z"]))
        ours = run(program, path, "--outcome", "y", "--treatment", "z", "--covariates", covariates, repeats=3).seconds
        theirs = statistics.median(five_folds(frame) for _ in range(3))
        print(f"{path}: {ours:.2f} s against {theirs:.2f} s, a ratio of {ours / theirs:.2f}")


if __name__ == "__main__":
    main()
