"""The mechanism explorer's teaching mode: complete data, masked by known causes."""

from __future__ import annotations

import numpy as np
import pandas as pd

from imputekit._core import Flags, Name, call, count, logs_if_positive
from imputekit.datasets import load_example
from imputekit.missingness import mixed
from imputekit.plot import Limits, texts
from imputekit.study import Study, feature_labels, take
from imputekit.widgets._causes import CauseMap

# Enough to learn from, and few enough for a slider.
FEWEST, MOST = 10, 80
# The MAI paper's missing share, raised where the limits alone come near it.
RATE, LEAST_RANDOM = 0.3, 0.05


class Lesson:
    """A complete table with values hidden at one setting of α, β and γ, and the sentences that explain it."""

    def __init__(self, study: Study, zeros: str | None, mix: tuple[float, float, float], seed: int) -> None:
        self.mix, (alpha, beta, gamma) = mix, mix
        own = min(len(study.data), study.data.notna().all().sum()) >= FEWEST and not (study.data == 0).any(axis=None)
        whole = study if own else load_example()
        part = take(whole, np.arange(len(whole.data))[:MOST], np.flatnonzero(whole.data.notna().all())[:MOST])
        complete = part.data
        rate = round(max(RATE, alpha * gamma * (1 + beta) / 2 + LEAST_RANDOM), 2)
        options = {"alpha": alpha, "beta": beta, "gamma": gamma}
        self.masked = mixed(complete, rate, random_state=seed, **options)
        source = "ik.Study(data)" if own else "ik.datasets.load_example()"
        table = Name(f"{source}{call('.filter', max_missing_per_feature=0, zeros=zeros)}.data.iloc[:{MOST}, :{MOST}]")
        self.code = call("ik.missingness.mixed", table, rate, **options, random_state=seed)
        self._gaps, self._low = self.masked.data.isna().to_numpy(), (self.masked.mechanism == "mnar").to_numpy()
        values, p = complete.to_numpy(), complete.shape[1]
        self._limited = round(alpha * p)
        self._high = round(beta * self._limited)
        self.truth = CauseMap(
            probabilities=np.where(self._gaps, self._low, np.nan),
            values=values,
            columns=np.argsort(logs_if_positive(values).mean(axis=0), kind="stable"),
            samples=texts(complete.index),
            features=feature_labels(part),
            limits=Limits(alpha, beta, gamma, self._limited / p, self._high / p),
        )
        self.origin = (
            f"The lesson uses {count(p, 'complete feature')} of {'your table' if own else 'the example study'}."
        )

    def lead(self) -> str:
        low = np.count_nonzero(self._low)
        lost = np.count_nonzero(self._gaps) - low
        return (
            f"We hid values on purpose: {low:,} that lay below a detection limit (orange blocks), and {lost:,} at "
            "random (blue dots). Each column is a feature with its values sorted. Move α, β and γ to change the limits."
        )

    def letters(self) -> dict[str, str]:
        """What α, β and γ mean, at their present values."""
        gamma = self.mix[2]
        return {
            "α": "is the share of features that have a detection limit. The least abundant features get one first. "
            f"Here that is {self._limited} of {len(self.truth.columns)} features.",
            "β": "is the share of those features whose limit is high. The others have a lower limit. "
            f"Here that is {self._high} of {self._limited}.",
            "γ": "is the share of its values that a feature with a high limit loses. "
            f"Here it loses about its lowest {gamma:.0%}, and a feature with a lower limit loses half as many.",
        }

    def accuracy(self, called_low: Flags) -> str:
        guessing = max(self._low[self._gaps].mean(), 1 - self._low[self._gaps].mean())
        right = np.mean((called_low == self._low)[self._gaps])
        return (
            f"The model was not told why these values are missing. It names the right cause for {right:.0%} of them. "
            f"Always guessing the commoner cause would be right for {guessing:.0%}."
        )

    def confusion(self, called_low: Flags) -> pd.DataFrame:
        counts = [
            [np.sum(self._gaps & (self._low == true) & (called_low == called)) for called in (1, 0)] for true in (1, 0)
        ]
        return pd.DataFrame(
            counts,
            ["Truly too low to detect", "Truly lost at random"],
            ["The model says too low", "The model says lost"],
        )
