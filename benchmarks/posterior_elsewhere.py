"""The pure model on other data: the bundled study and made-up tables, under the project's own simulators."""

import warnings

import numpy as np
import pandas as pd

import imputekit as ik
from imputekit import missingness as hide

RIVALS = ("half_min", "mean", "knn", "nsknn", "bpca", "mice", "single", "kernel")
MECHANISMS = {
    "random": lambda table: hide.mcar(table, 0.2),
    "hard limit": lambda table: hide.detection_limit(table, 0.15, affected=0.5),
    "shared limit": lambda table: hide.mcar(hide.detection_limit(table, 0.1, shared=True), 0.05),
    "soft limit": lambda table: hide.mcar(hide.detection_limit(table, 0.15, softness=0.4), 0.05),
    "mixed": lambda table: hide.mixed(table, 0.3),
    "both tails": lambda table: hide.implimet_mnar(table, 0.2),
    "MAR": lambda table: hide.implimet_mar(table, 0.2),
}


def tables() -> dict[str, pd.DataFrame]:
    study, rng = ik.datasets.load_example(), np.random.default_rng(0)
    complete = study.data[study.samples["type"] == "sample"].dropna(axis=1)
    return {
        "bundled, 130 × 130": complete.iloc[::3, ::2].iloc[:130, :130],
        "bundled, 16 × 250": complete.iloc[::25, :250],
        "independent, 60 × 40": pd.DataFrame(rng.lognormal(rng.normal(8, 2, 40), 0.6, (60, 40))),
    }


def score(masked: hide.Masked, rivals: tuple[str, ...] = RIVALS) -> dict[str, float]:
    logs, result = np.log(masked.truth), ik.impute(masked.data, gaps="simulated")
    hidden = result.missing.to_numpy()

    def error(filled: pd.DataFrame) -> float:
        return np.sqrt(np.mean(((np.log(filled) - logs) / logs.std()).to_numpy()[hidden] ** 2))

    low, high = result.interval(0.9)
    return {
        "error": error(result.data),
        "vs best rival": error(result.data) / min(error(ik.impute(masked.data, key).data) for key in rivals),
        "coverage": ((low <= masked.truth) & (masked.truth <= high)).to_numpy()[hidden].mean(),
        "called censored": (result.p_censored.to_numpy()[hidden] > 0.5).mean(),
        "MNAR": (masked.mechanism.to_numpy()[hidden] == "mnar").mean(),
        "converged": float(result.imputer.converged_),
    }


if __name__ == "__main__":
    warnings.simplefilter("ignore", ik.ImputekitWarning)
    rows = {(name, how): score(mask(table)) for name, table in tables().items() for how, mask in MECHANISMS.items()}
    print(pd.DataFrame(rows).T.round(2).to_string())
