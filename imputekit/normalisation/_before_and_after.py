"""What a normalisation changed, as frames that a chart can show."""

from __future__ import annotations

import numpy as np
import pandas as pd
from sklearn.utils.extmath import randomized_svd

from imputekit._core import Floats, TableError, column_median, mean_and_sd
from imputekit.normalisation._runs import acquisition_order, order_column
from imputekit.normalisation._scale import natural_logs
from imputekit.study import SAMPLE, Study, batch_column, checked_roles, history_of, injections, levels, signal_of

STAGES = ("before", "after")
# The PCA uses the features that are missing in at most this share of the injections, or else the most complete half.
MOST_MISSING = 0.2


def sample_levels(study: Study) -> pd.DataFrame:
    """A row for each sample and QC: its `role`, `batch` and `place` in the run, and its level `before` and `after`.

    A level is the median log2 ratio of the injection's features to their medians.
    """
    frame, tables = _injections(study)
    for stage, logs in zip(STAGES, tables, strict=True):
        frame[stage] = column_median((logs - column_median(logs)).T) / np.log(2)
    return frame


def feature_rsds(study: Study) -> pd.DataFrame:
    """A row for each feature: its SD over its mean in the pooled QCs, `before` and `after`."""
    is_pool = injections(study.samples, "qc")
    if is_pool.sum() < 2:
        raise TableError("The RSD of the QCs needs at least two pooled QCs, and this study has fewer.")
    pools = (pd.DataFrame(np.exp(logs[is_pool]), columns=study.data.columns) for logs in _both_tables(study))
    return pd.DataFrame({stage: pool.std() / pool.mean() for stage, pool in zip(STAGES, pools, strict=True)})


def sample_scores(study: Study) -> pd.DataFrame:
    """A row for each injection and `stage`: its scores `PC1` and `PC2`, and the shares of variance that they explain.

    Features are logged and scaled to one SD, and a missing value counts as its feature's mean.
    """
    frame, tables = _injections(study)
    missing = np.isnan(tables[0]).mean(axis=0)
    is_used = (missing <= max(MOST_MISSING, np.median(missing))) & (missing < 1)
    if min(len(frame), is_used.sum()) < 3:
        raise TableError("A PCA needs at least 3 samples and 3 features with observed values.")
    stages = []
    for stage, logs in zip(STAGES, tables, strict=True):
        mean, sd = mean_and_sd(logs[:, is_used])
        scaled = np.nan_to_num((logs[:, is_used] - mean) / sd)
        axes, lengths, _ = randomized_svd(scaled, 2, random_state=0)
        scores, shares = axes * lengths, lengths**2 / max(np.sum(scaled**2), 1e-12)
        stages.append(frame.assign(stage=stage, PC1=scores[:, 0], PC2=scores[:, 1], share1=shares[0], share2=shares[1]))
    return pd.concat(stages)


def _both_tables(study: Study) -> list[Floats]:
    """The natural logs before and after. For a study that was not normalised, both are the same."""
    base = history_of(study).log_base
    return [natural_logs(table.to_numpy(), base) for table in (signal_of(study).raw(), study.data)]


def _injections(study: Study) -> tuple[pd.DataFrame, list[Floats]]:
    """The samples and QCs that have values, in the order in which they were run, and their rows of both tables."""
    samples = study.samples.loc[:, ~study.samples.columns.duplicated()]
    roles, batch, order = checked_roles(study), batch_column(samples), order_column(samples)
    codes, names = (np.zeros(len(samples), np.intp), [""]) if batch is None else levels(samples[batch])
    places = np.arange(len(samples)) if order is None else acquisition_order(samples[order]).to_numpy()
    # A run order that starts again in each batch does not say which batch came first.
    restarts = len(np.unique(places)) < len(places)
    rows = np.lexsort((places, codes)) if restarts else np.argsort(places, kind="stable")
    frame = pd.DataFrame(
        {"role": roles[rows], "batch": np.array(names, dtype=object)[codes[rows]], "place": np.arange(len(rows)) + 1},
        study.data.index[rows],
    )
    is_shown = np.isin(roles[rows], (SAMPLE, "qc")) & study.data.notna().any(axis=1).to_numpy()[rows]
    return frame[is_shown].copy(), [logs[rows[is_shown]] for logs in _both_tables(study)]
