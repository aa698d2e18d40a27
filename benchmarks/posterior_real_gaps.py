"""Fits the constants of `posterior`'s allowance to real gaps, and scores each study with constants fitted without it.

python -m benchmarks.posterior_real_gaps SHARED
"""

import warnings
from dataclasses import astuple, dataclass, replace
from pathlib import Path
from typing import Any
from unittest import mock

import numpy as np
import pandas as pd
from scipy.optimize import minimize, minimize_scalar

import imputekit as ik
from benchmarks.shared import shared_folder
from imputekit.imputers._posterior import imputer
from imputekit.imputers._posterior.correction import Constants, Correction
from imputekit.imputers._posterior.engine import Answer, Engine
from imputekit.imputers._posterior.sampling import Sampled

START = Constants(weight=0.5, depth=0.5, shift=2, neutral=0.4, error=2)
WIDTHS = (1.0, 2.0, 3.0, 4.0, 5.0)


class WatchedEngine(Engine):
    def allow(self, sampled: Sampled, *further: Any) -> Answer:
        self.model, self.around = sampled.gaps, self.surroundings(self.gaps, self.neighbours.of_fitted())
        return super().allow(sampled, *further)


@dataclass
class Table:
    """One run of the sampler, to which any constants can be applied."""

    engine: WatchedEngine
    truth: np.ndarray  # per gap, in the engine's units

    @classmethod
    def of(cls, case: Any) -> "Table":
        with mock.patch.object(imputer, "Engine", WatchedEngine):
            fitted = ik.impute(ik.Study(case.given, case.samples)).imputer
        gaps, truth = fitted._engine.gaps, case.truth.mask(case.truth <= 0, case.given.min() / 5, axis=1)
        return cls(fitted._engine, fitted._inner(truth.to_numpy())[gaps.sample, gaps.feature].astype(float))

    def correction(self, constants: Constants) -> Correction:
        return Correction.of(self.engine.gaps, self.engine.model, self.engine.around, self.engine.signs, constants)

    def misses(self, constants: Constants) -> np.ndarray:
        return (self.correction(constants).mean(self.engine.model) - self.truth) / self.engine.around.log2_unit

    def log_error(self, constants: Constants) -> float:
        return np.log(np.nanmean(self.misses(constants) ** 2)) / 2

    def log_winkler(self, constants: Constants) -> float:
        low, high = replace(self.engine.draws, correction=self.correction(constants)).quantiles(
            np.array([0.05, 0.95]), -1
        )
        scores = high - low + 20 * (np.maximum(low - self.truth, 0) + np.maximum(self.truth - high, 0))
        return np.log(np.nanmean(scores / self.engine.around.log2_unit))


def fit(tables: list[Table]) -> Constants:
    """The fills' constants by the mean log error, and then the added error by Winkler's score of the intervals."""

    def loss(values: np.ndarray) -> float:
        return np.mean([table.log_error(Constants(*values.tolist())) for table in tables])

    fills = Constants(*minimize(loss, astuple(START)[:-1], method="L-BFGS-B", options={"eps": 2e-3}).x.tolist())
    scores = [np.mean([table.log_winkler(replace(fills, error=width)) for table in tables]) for width in WIDTHS]
    curve = np.polynomial.Polynomial.fit(WIDTHS, scores, 4)
    return replace(fills, error=float(minimize_scalar(curve, bounds=(WIDTHS[0], WIDTHS[-1])).x))


def against_replicates(folder: Path) -> None:
    """Tables that no constant was fitted on. A gap's true value is the mean of the other runs of the same amount."""
    for name in pd.read_csv(folder / "index.csv")["table"]:
        given = pd.read_csv(folder / name / "given.csv", index_col=0)
        given = given.loc[:, given.count() >= max(3, len(given) / 5)]
        amounts = pd.read_csv(folder / name / "samples.csv", index_col=0)["amount"]
        truth = np.log2(given).groupby(amounts).transform("mean").where(given.isna())
        for method in ("posterior", "half_min", "knn", "nsknn"):
            misses = (np.log2(ik.impute(given, method).data) - truth).to_numpy()
            print(f"{name}, {method}: error {np.sqrt(np.nanmean(misses**2)):.2f}, bias {np.nanmean(misses):.2f}")


def main() -> None:
    import real_gaps

    warnings.simplefilter("ignore")
    studies = pd.read_csv(real_gaps.TABLES / "index.csv", index_col=0)["study"]
    peers = pd.read_csv(real_gaps.PEERS, index_col=0)
    tables = {name: Table.of(real_gaps.RealGaps.load(real_gaps.TABLES / name)) for name in studies.index}
    print("Bias:", {name: round(float(np.nanmean(table.misses(Constants()))), 1) for name, table in tables.items()})
    against_replicates(real_gaps.TABLES.parent / "spike-ins")
    print("On all studies:", np.round(astuple(fit(list(tables.values()))), 2))
    rows = []
    for study, own in studies.groupby(studies):
        constants = fit([table for name, table in tables.items() if name not in own])
        print(f"Without {study}:", np.round(astuple(constants), 2), flush=True)
        with mock.patch.object(imputer, "Constants", return_value=constants):
            rows.append(real_gaps.score("posterior", [real_gaps.TABLES / name for name in own.index], peers))
    print(pd.concat(rows).round(2).to_string(), real_gaps.summary(pd.concat(rows)), sep="\n")


if __name__ == "__main__":
    shared_folder(__doc__)
    main()
