import numpy as np
import pytest
from sklearn.tree import DecisionTreeRegressor

from imputekit._core.small_forests import predict_gaps_by_tree


@pytest.mark.parametrize(("n", "n_candidates"), [(13, 7), (30, 3)])
def test_the_trees_predict_like_those_of_scikit_learn_on_bootstrap_samples(n, n_candidates):
    rng = np.random.default_rng(0)
    table = rng.normal(size=(n, 1)) + rng.normal(0, 0.7, (n, 8))
    missing = rng.random((n, 3)) < 0.2
    size = {"n_trees": 1000, "n_candidates": n_candidates, "largest_leaf": 5}
    gaps, target, others = missing[:, 1], table[:, 0], table[:, 1:].astype(np.float32)
    by_tree = predict_gaps_by_tree(table, np.array([5, 0, 2]), missing, seed=[0], **size)[:, gaps, 1]

    tree = DecisionTreeRegressor(min_samples_split=6, max_features=n_candidates, random_state=np.random.RandomState(0))
    expected = [
        tree.fit(others[rows], target[rows], check_input=False).predict(others[gaps], check_input=False)
        for rows in rng.choice(np.flatnonzero(~gaps), (1000, np.sum(~gaps)))
    ]
    standard_error = np.std(expected, axis=0) * np.sqrt(2 / 1000)
    np.testing.assert_array_less(np.abs(by_tree.mean(axis=0) - np.mean(expected, axis=0)), 4 * standard_error)
    np.testing.assert_allclose(by_tree.std(axis=0), np.std(expected, axis=0), atol=0.07)


@pytest.mark.parametrize("n_others", [0, 3])
def test_a_feature_never_predicts_itself(n_others):
    table = np.column_stack([np.arange(12.0), np.ones((12, n_others))])
    missing = (np.arange(12) == 11)[:, None]
    size = {"n_trees": 500, "n_candidates": 2, "largest_leaf": 1, "seed": [0]}
    assert predict_gaps_by_tree(table, np.array([0]), missing, **size)[:, 11].mean() == pytest.approx(5, abs=0.2)
