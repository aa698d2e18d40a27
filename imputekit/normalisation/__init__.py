"""Correcting a study for dilution, batches and drift."""

from imputekit.normalisation._before_and_after import STAGES, feature_rsds, sample_levels, sample_scores
from imputekit.normalisation._normalise import SAMPLE_METHODS, normalise
from imputekit.normalisation._runs import order_column, protected

__all__: list[str] = []
