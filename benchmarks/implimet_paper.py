"""ImpLiMet's example, 120 cells hidden in 50 × 50: python -m benchmarks.implimet_paper

Its table is not at hand, so these are random parts of the bundled study's complete features.
"""

import numpy as np
import pandas as pd
from scipy.spatial import procrustes
from sklearn.decomposition import PCA
from sklearn.preprocessing import scale

import imputekit as ik

RUNS, SIDE, HIDDEN = 10, 50, 120
METHODS = ("min", "fifth_min", "max", "median", "mean", "knn", "mice", "missforest")


def components(table: pd.DataFrame) -> np.ndarray:
    return PCA(2, svd_solver="full").fit_transform(scale(np.log(table)))


def run(complete: pd.DataFrame, seed: int) -> dict[str, object]:
    truth = complete.sample(SIDE, random_state=seed).sample(SIDE, axis=1, random_state=seed)
    given = ik.missingness.mcar(truth, HIDDEN / SIDE**2, random_state=seed).data
    filled = {key: ik.impute(given, key).data for key in METHODS}
    mape = pd.Series({key: ik.evaluation.errors(truth, table, given.isna())["mape"] for key, table in filled.items()})
    shift = pd.Series({key: procrustes(components(truth), components(table))[2] for key, table in filled.items()})
    row = {"lowest MAPE": mape.idxmin(), "closest PCA": shift.idxmin()}
    try:
        comparison = ik.compare(given, protocol="implimet")
    except ik.TableError:
        return {**row, "recommended": "refused"}
    subset = comparison.notes[0].rpartition(": ")[2]
    return {**row, "recommended": comparison.best, "over the lowest": mape[comparison.best] / mape.min(), "on": subset}


if __name__ == "__main__":
    study = ik.datasets.load_example()
    print(pd.DataFrame([run(study.data.dropna(axis=1), seed) for seed in range(RUNS)]).round(2).to_string())
