"""`mai` on the paper's design (α 30%, β 70%, 30% missing, four γ). Takes complete tables, samples in rows."""

import sys
from pathlib import Path

import numpy as np
import pandas as pd

import imputekit as ik

GAMMAS = (0.12, 0.23, 0.47, 0.59)


def run(truth: pd.DataFrame, gamma: float) -> dict[str, float]:
    masked = ik.missingness.mixed(truth, 0.3, alpha=0.3, beta=0.7, gamma=gamma)
    hidden, logs = masked.data.isna().to_numpy(), np.log(truth.to_numpy())
    is_mnar = (masked.mechanism == "mnar").to_numpy()[hidden]
    result = ik.impute(masked.data, "mai")
    random, censored = (parent._complete(masked.data.to_numpy()).values for parent in result.imputer._parents)
    tables = {"mai": result.data.to_numpy(), "missforest": random, "single": censored}
    return {
        "MNAR %": 100 * is_mnar.mean(),
        "accuracy %": 100 * ((result.p_censored.to_numpy()[hidden] > 0.5) == is_mnar).mean(),
        "commoner class %": 100 * max(is_mnar.mean(), 1 - is_mnar.mean()),
        # The paper's NRMSE: over the SD of all observed logs.
        **{key: np.sqrt(np.mean((np.log(t) - logs)[hidden] ** 2)) / logs[~hidden].std() for key, t in tables.items()},
    }


if __name__ == "__main__":
    tables = {Path(path).stem: pd.read_csv(path, index_col=0) for path in sys.argv[1:]}
    rows = {(name, gamma): run(truth, gamma) for name, truth in tables.items() for gamma in GAMMAS}
    print(pd.DataFrame(rows).T.round(3).to_string())
