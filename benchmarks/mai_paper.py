"""The MAI paper's Tables 1 to 3 and its nine pairs: python -m benchmarks.mai_paper

Its COPDGene data are not at hand, so these run on the bundled study's complete features.
"""

from itertools import product

import numpy as np
import pandas as pd

import imputekit as ik

RUNS = 3
GAMMAS = (0.12, 0.23, 0.47, 0.59)
RANDOM, CENSORED = ("bpca", "missforest", "iterative_nsknn"), ("single", "nsknn", "qrilc")
# Features by samples. The study has 272 complete features, which stand in for the paper's 300 and 400.
MAIN_SIZE = (272, 100)
SIZES = ((50, 50), (50, 100), (100, 50), (200, 398), (272, 200), (50, 398), (272, 50), (272, 20))
COMPLETE = ik.datasets.load_example().data.dropna(axis=1).loc[lambda table: ~table.index.str.startswith("QC")]


def run(size: tuple[int, int], rate: float, gamma: float, seed: int, pairs: bool = False) -> dict[str, float]:
    truth = COMPLETE.sample(size[0], axis=1, random_state=seed).sample(size[1], random_state=seed)
    # The paper bounds α by the missing share, and only then do 10% missing give the shares of its Table 1.
    masked = ik.missingness.mixed(truth, rate, alpha=rate, beta=0.7, gamma=gamma, random_state=seed)
    hidden, logs = masked.data.isna().to_numpy(), np.log(truth.to_numpy())
    is_mnar = (masked.mechanism == "mnar").to_numpy()[hidden]
    result = ik.impute(masked.data, "mai", mcar_method="bpca", random_state=seed)
    called = result.p_censored.to_numpy()[hidden] > 0.5

    def nrmse(cells: np.ndarray) -> float:
        """As in the paper: over the SD of all observed logs."""
        return np.sqrt(np.mean((np.log(cells) - logs[hidden]) ** 2)) / logs[~hidden].std()

    scores = {
        "MNAR %": 100 * is_mnar.mean(),
        "accuracy %": 100 * np.mean(called == is_mnar),
        "commoner class %": 100 * max(is_mnar.mean(), 1 - is_mnar.mean()),
        "bpca + single": nrmse(result.data.to_numpy()[hidden]),
    }
    if pairs:
        alone = {
            key: ik.impute(masked.data, key, random_state=seed).data.to_numpy()[hidden] for key in RANDOM + CENSORED
        }
        scores |= {f"{a} + {b}": nrmse(np.where(called, alone[b], alone[a])) for a, b in product(RANDOM, CENSORED)}
        scores |= {key: nrmse(cells) for key, cells in alone.items()}
    return scores


def show(runs: dict[object, list[dict[str, float]]]) -> None:
    print(pd.DataFrame({case: pd.DataFrame(scores).mean() for case, scores in runs.items()}).round(3).to_string())


if __name__ == "__main__":
    for share in (0.1, 0.3):
        print(f"{share:.0%} missing, by γ")
        show({gamma: [run(MAIN_SIZE, share, gamma, seed, share == 0.1) for seed in range(RUNS)] for gamma in GAMMAS})
    print("30% missing and γ 23%, by features and samples")
    show({size: [run(size, 0.3, 0.23, seed) for seed in range(RUNS)] for size in SIZES})
