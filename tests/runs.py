"""Made-up runs of an instrument, with known dilution, batches, drift and changes."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

import imputekit as ik


@dataclass
class Run:
    study: ik.Study
    clean: pd.DataFrame  # log2, as an ideal instrument would have measured it
    changed: pd.Index

    @property
    def is_sample(self):
        return (self.study.samples["type"] == "sample").to_numpy()

    def error(self, study):
        """The SD of what still separates the samples from their clean values, for the median feature, in log2."""
        return float((np.log2(study.data) - self.clean)[self.is_sample].std().median())

    def change(self, study):
        """The median log2 difference between the groups in the changed features, less that in the clean values."""
        means = (np.log2(study.data) - self.clean)[self.changed].groupby(self.study.samples["group"]).mean()
        return 1 + float((means.loc["treated"] - means.loc["control"]).median())


def instrument_run(
    n=90, p=80, *, batches=3, qc_every=6, drift=0.5, batch_sd=0.6, dilution=0.4, late=0.5, change=1.0, seed=0
):
    """`late` is the chance that a sample in the second half of the run is treated, and in the first half is not."""
    rng = np.random.default_rng(seed)
    order = np.arange(n)
    batch, position = np.divmod(order * batches / n, 1)
    is_qc = order % qc_every == 0 if qc_every else np.zeros(n, bool)
    treated = (rng.random(n) < np.where(order >= n / 2, late, 1 - late)) & ~is_qc
    clean = rng.uniform(14, 22, p) + rng.normal(0, 0.4, (n, p)) * ~is_qc[:, None] + rng.normal(0, 0.08, (n, p))
    clean[treated, : p // 10] += change
    batch = batch.astype(int)
    slopes, bends, levels = rng.normal(0, 1, (3, batches, p))[:, batch]
    technical = drift * (slopes * (2 * position[:, None] - 1) + bends * np.sin(np.pi * position[:, None]) / 2)
    technical += batch_sd * levels + (rng.normal(0, dilution, n) * ~is_qc)[:, None]
    names, features = [f"{'QC' if qc else 's'}{at:03d}" for at, qc in enumerate(is_qc)], [f"m{j}" for j in range(p)]
    samples = pd.DataFrame(
        {
            "group": np.where(is_qc, None, np.where(treated, "treated", "control")),
            "type": np.where(is_qc, "QC", "sample"),
            "batch": [f"B{number + 1}" for number in batch],
            "run_order": order + 1,
        },
        names,
    )
    study = ik.Study(pd.DataFrame(2 ** (clean + technical), names, features), samples)
    return Run(study, pd.DataFrame(clean, names, features), study.data.columns[: p // 10])


def diluted(n=24, p=400, *, times=3, censored=0.5, seed=0):
    """Group b is more dilute, and nothing else differs. Gives the study, the raw log2 values and each log2 limit."""
    rng = np.random.default_rng(seed)
    levels = rng.normal(0, 0.4, n) - np.repeat([0, np.log2(times)], n // 2)
    logs = rng.uniform(14, 22, p) + rng.normal(0, 0.55, (n, p)) + levels[:, None]
    limits = np.where(rng.random(p) < censored, np.median(logs, axis=0) - rng.uniform(0.3, 1.2, p), -np.inf)
    data = pd.DataFrame(2**logs).add_prefix("m").add_prefix("s", axis=0).mask(logs < limits)
    samples = pd.DataFrame({"group": np.repeat(["a", "b"], n // 2), "amount": 2**levels}, data.index)
    return ik.Study(data, samples), logs, limits
