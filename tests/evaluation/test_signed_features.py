"""One signed feature, such as base excess, does not turn logs off for the scores, the PCA or the distributions."""

import numpy as np
import pandas as pd
import pytest

import imputekit as ik
from imputekit.evaluation import aligned_pca, errors, shapes
from imputekit.evaluation._plausibility import plausibility
from tests.tables import planted, with_gaps

pytestmark = pytest.mark.filterwarnings("ignore::imputekit.ImputekitWarning")
TRUTH = planted()
GAPS = with_gaps(TRUTH)


def with_excess(table, unit=1.0):
    return table.assign(excess=unit * np.random.default_rng(1).normal(size=len(table)))


def test_each_feature_is_scored_on_its_own_scale():
    truth = with_excess(TRUTH)
    hidden = with_gaps(truth).isna()
    filled = (truth * 2).assign(excess=truth["excess"] - 5).where(hidden, truth)
    misses = pd.concat([np.log(2) / np.log(TRUTH).std(ddof=0), -5 / truth[["excess"]].std(ddof=0)])
    scores = errors(truth, filled, hidden)
    assert hidden["excess"].any()
    assert scores["bias"] == pytest.approx(np.average(misses, weights=hidden.sum()))
    assert scores["nrmse"] == pytest.approx(np.sqrt(np.average(misses**2, weights=hidden.sum())))


def test_a_comparison_scores_abundances_on_logs_whatever_the_signed_features_unit():
    def error(table):
        return ik.compare(table, ["zero"], gaps="simulated", repeats=2).scores["nrmse"].item()

    # On logs, a fill of 0 is a far larger error than on the scale given.
    assert error(with_excess(GAPS)) == pytest.approx(error(GAPS), rel=0.1)
    assert error(with_excess(GAPS, 1e4)) == pytest.approx(error(with_excess(GAPS)), rel=0.01)


@pytest.mark.parametrize("scaling", ["unit", "pareto", "none"])
def test_the_pca_hardly_changes_whatever_the_signed_features_unit(scaling):
    plain, signed, in_other_unit = (
        aligned_pca(ik.impute(table, "median"), scaling=scaling, before="observed").after["PC1"]
        for table in (GAPS, with_excess(GAPS), with_excess(GAPS, 1e4))
    )
    assert abs(plain.corr(signed)) > 0.995
    assert np.allclose(signed, in_other_unit)


def test_the_distributions_of_the_abundances_stay_on_logs():
    plain, signed = (ik.impute(table, "half_min") for table in (GAPS, with_excess(GAPS)))
    pd.testing.assert_frame_equal(shapes(signed).drop("excess"), shapes(plain))
    assert shapes(signed).loc["excess"].notna().all()
    heights = [plausibility(result).histogram.groupby("low")["share"].sum() for result in (plain, signed)]
    pd.testing.assert_series_equal(*heights)
