"""Filling samples that the model was not fitted on. Each one's result depends on its own cells alone."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from imputekit._core import Floats, progress
from imputekit.imputers._posterior.cells import CellPosterior
from imputekit.imputers._posterior.noise import NORMAL_OVER_T
from imputekit.imputers._posterior.prediction import PREDICTOR_CLIP
from imputekit.imputers._posterior.sampling import GapSummary, GapSums, SweepModel, summarise
from imputekit.missingness import DetectionCurves

# New samples are swept this often under the last model of each chain, after half as many sweeps of burn-in.
SWEEPS_PER_MODEL = 16


def sample_new(
    table: Floats,
    ceilings: Floats,
    models: list[SweepModel],
    curves: Iterator[DetectionCurves],
    rngs: list[np.random.Generator],
) -> tuple[GapSummary, Floats, Floats]:
    """For a p × n table: each cell's posterior if it were missing, its prediction, and P(outlier)."""
    missing, cleaned = np.isnan(table), np.clip(np.nan_to_num(table), -PREDICTOR_CLIP, PREDICTOR_CLIP)
    sums, totals = GapSums(table.shape, float), np.zeros((2, *table.shape))
    for number, model in enumerate(progress(models, "Sampling")):
        predictor, noise, ridge = model.predictor, model.noise, model.predictor.solve()
        for sweep in range(0 if number else -SWEEPS_PER_MODEL // 2, SWEEPS_PER_MODEL):
            predicted = predictor.predict(cleaned, ridge)
            scale = noise.feature[:, None]
            outlier = np.where(missing, 0, noise.p_outlier(np.nan_to_num(table - predicted), scale, slice(None)))
            each_feature = next(curves).take(np.arange(len(table))[:, None])
            cells = CellPosterior(np.minimum(predicted, ceilings), NORMAL_OVER_T * scale, each_feature, True, True)
            side, depth = np.stack([rng.random((2, len(table))) for rng in rngs], axis=-1)
            normal = np.stack([rng.standard_normal(len(table)) for rng in rngs], axis=-1)
            observed = np.where(side < outlier, predicted + np.sqrt(cells.variance) * normal, table)
            cleaned = np.where(missing, cells.draw(side, depth, normal), observed)
            if sweep >= 0:
                sums.add(cells)
                totals += predicted, outlier
    kept = len(models) * SWEEPS_PER_MODEL
    return summarise(sums.sums / kept), totals[0] / kept, totals[1] / kept
