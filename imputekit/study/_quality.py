"""What a study's QCs and blanks say about each feature, as in Broadhurst et al. 2018."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd

from imputekit._core import Action, Flags, Floats, Note, TableError, check_non_negative, check_share
from imputekit.study import _vocabulary as vocabulary
from imputekit.study._roles import ROLE_NOUNS, SAMPLE, role_of, sample_roles, set_role
from imputekit.study._signal import Signal


@dataclass(frozen=True)
class Rule:
    """A limit on one measure of quality."""

    is_most: bool  # whether features above the limit go, or those below it
    needs: str  # the role of the injections that it is measured on
    fewest: int
    reason: str  # takes the limit
    measure: str  # in words

    def check(self, name: str, limit: float) -> None:
        (check_non_negative if self.needs == "blank" else check_share)(name, limit)

    def gave(self, reason: str) -> bool:
        """Whether this rule wrote the `reason` for dropping a feature, whatever its limit was."""
        return reason.startswith(self.reason.partition("{")[0])

    def fails(self, measures: Floats, limit: float) -> Flags:
        """Find the features that fail the limit. A feature whose measure is NaN passes."""
        return measures > limit if self.is_most else measures < limit


RULES = {
    "min_qc_detection": Rule(False, "qc", 1, "seen in under {:.0%} of the QCs", "detection in the QCs"),
    "max_qc_rsd": Rule(True, "qc", 2, "with an RSD over {:.0%} in the QCs", "the RSD in the QCs"),
    "max_d_ratio": Rule(True, "qc", 2, "with a D-ratio over {:.0%}", "the D-ratio"),
    "min_blank_ratio": Rule(
        False, "blank", 1, "under {:g} times as high in the samples as in the blanks", "the blank ratio"
    ),
}


def injections(samples: pd.DataFrame, role: str) -> Flags:
    """Find the injections with this role. If there are QCs of several levels, only the commonest level counts."""
    rows = (sample_roles(samples) == role).to_numpy()
    typed = vocabulary.find(samples.drop(columns="role", errors="ignore"), vocabulary.ROLE)
    if role != "qc" or typed is None or not rows.any():
        return rows
    kinds = samples[typed].astype(str).to_numpy()
    commonest = pd.Series(kinds[rows]).mode().iloc[0]
    return rows & (kinds == commonest) if role_of(commonest) == "qc" and (kinds == commonest).sum() > 1 else rows


def can_measure(name: str, samples: pd.DataFrame) -> bool:
    return bool(injections(samples, RULES[name].needs).sum() >= RULES[name].fewest)


def quality(name: str, signal: Signal) -> Floats:
    """Each feature's value of the measure that the rule `name` limits."""
    rule, samples = RULES[name], signal.samples
    if (rows := injections(samples, rule.needs)).sum() < rule.fewest:
        noun = {"qc": "two QCs" if rule.fewest > 1 else "a QC", "blank": "a blank"}[rule.needs]
        raise TableError(
            Note(
                "too-few-injections",
                f"The filter on {rule.measure} needs {noun}, and this study has too few. If it has them, check their "
                "roles, and filter before you leave them out.",
                set_role(f"mark samples as {ROLE_NOUNS[rule.needs]}s", rule.needs),
                Action(
                    "filter without that limit",
                    "filter",
                    {name: None},
                    f"leave {name} out",
                    f"leave --{name.replace('_', '-')} out",
                ),
                rule=name,
                role=rule.needs,
            )
        )
    # A blank holds no sample to normalise by, so it is compared with the samples' raw signal.
    table = signal.raw() if rule.needs == "blank" else signal.table
    own, gaps = table[rows], signal.gaps()[rows]
    if name == "min_qc_detection":
        return (gaps.eq(0).sum() / gaps.count()).to_numpy()
    if name == "max_qc_rsd":
        return (own.std() / own.mean().abs()).to_numpy()
    real = table[(sample_roles(samples) == SAMPLE).to_numpy()]
    if name == "max_d_ratio":
        return (own.std() / real.std()).to_numpy()
    # A gap in a blank means that nothing was found there.
    return np.asarray(real.mean().fillna(0) / own.mask(gaps.eq(1).to_numpy(), 0).mean().clip(lower=0))
