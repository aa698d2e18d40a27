"""Wrong calls of a t-test after imputation, on the kernel paper's two-group simulation with 5% missing."""

import warnings
from typing import Any

import pandas as pd
from scipy import stats

import imputekit as ik

RUNS = 20
OUTLIER_SHARES = (0.0, 0.03, 0.05, 0.07, 0.1)
PACKAGE = {"method": "kernel", "recipe": "published", "robustness": 0.1, "rank": 0.99, "max_iter": 4}
SETTINGS: dict[str, dict[str, Any] | None] = {
    "complete data": None,
    "kernel": {"method": "kernel"},
    "published": {"method": "kernel", "recipe": "published"},
    "published, by group": {"method": "kernel", "recipe": "published", "groups": "group"},
    "as the authors' package": PACKAGE,
    "as the authors' package, by group": {**PACKAGE, "groups": "group"},
    "mean": {"method": "mean"},
}


def wrong_calls(simulation: ik.datasets.Simulation, options: dict[str, Any] | None) -> dict[str, float]:
    table = simulation.truth if options is None else ik.impute(simulation.study, **options).data
    first = simulation.study.samples["group"] == "A"
    found = stats.ttest_ind(table[first], table[~first], equal_var=False).pvalue < 0.05
    return {
        "misclassified %": 100 * (found != simulation.differential).mean(),
        "false positives %": 100 * found[~simulation.differential].mean(),
    }


def main() -> None:
    warnings.simplefilter("ignore", ik.ImputekitWarning)
    rows = []
    for share in OUTLIER_SHARES:
        for seed in range(RUNS):
            simulation = ik.datasets.simulate_kernel_paper(outliers=share, random_state=seed)
            rows += [{"setting": name, "outliers": share, **wrong_calls(simulation, o)} for name, o in SETTINGS.items()]
    print(pd.DataFrame(rows).pivot_table(index="setting", columns="outliers", sort=False).round(2).to_string())


if __name__ == "__main__":
    main()
