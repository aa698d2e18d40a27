"""A feature that a training fold lacks need not stop a pipeline."""

import warnings

import numpy as np
import pytest
from sklearn.linear_model import Ridge
from sklearn.model_selection import cross_val_score
from sklearn.pipeline import make_pipeline

import imputekit as ik
from tests.tables import planted, with_gaps


def rare():
    data = with_gaps(planted(30, 8))
    data.iloc[:, 7] = [500.0, 600.0, *[np.nan] * 28]
    return data


def test_the_warning_names_the_option_that_keeps_a_pipeline_running():
    with pytest.warns(ik.ImputekitWarning, match="pass fill_empty_features=True") as caught:
        ik.make_imputer("knn").fit(rare()[10:])
    [action] = caught[0].message.args[0].actions
    pipeline = make_pipeline(ik.make_imputer("knn", **action.arguments), Ridge())
    with warnings.catch_warnings():
        warnings.simplefilter("error", ik.ImputekitWarning)
        assert np.isfinite(cross_val_score(pipeline, rare(), np.arange(30.0), cv=3, error_score="raise")).all()


@pytest.mark.parametrize("method", ["half_min", "knn", "qrilc", "bpca", "posterior"])
def test_an_empty_feature_gets_the_lowest_fitted_value_and_keeps_its_observed_ones(method):
    data = rare()
    filled = ik.make_imputer(method, fill_empty_features=True).fit(data[10:]).transform(data[:10])
    assert filled[:, 7].tolist() == [500, 600, *[data[10:].min(axis=None)] * 8]


def test_a_result_marks_those_cells_as_filled_by_a_simpler_rule():
    result = ik.impute(rare()[10:], "knn", fill_empty_features=True)
    assert result.fallback["m7"].all() and result.missing["m7"].all()
    assert "empty-features" not in [note.code for note in result.notes]
