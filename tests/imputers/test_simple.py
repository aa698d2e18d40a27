import numpy as np
import pytest

import imputekit as ik
from imputekit.imputers._rmimae import absolute_slopes
from tests.tables import planted, with_gaps

RULES = {"zero": 0, "min": 10, "half_min": 5, "fifth_min": 2, "max": 90, "mean": 40, "median": 20}


@pytest.mark.parametrize(("rule", "expected"), RULES.items())
def test_constant_rules(rule, expected):
    assert ik.impute([[10], [20], [90], [np.nan]], rule).data.iloc[3, 0] == expected


def test_half_of_a_negative_minimum_is_warned_of():
    with pytest.warns(ik.ImputekitWarning, match="negative minimum"):
        ik.impute([[-2], [np.nan]], "half_min")


def test_knn_matches_a_literal_search():
    table = with_gaps(planted(30, 10))
    logs = np.log(table)
    z = (logs - logs.mean()) / logs.std(ddof=0)
    filled = ik.impute(table, "knn", n_neighbors=3).data
    for row, column in np.argwhere(table.isna()):
        donors = z[z.iloc[:, column].notna()]
        nearest = ((donors - z.iloc[row]) ** 2).mean(axis=1).nsmallest(3).index
        assert filled.iloc[row, column] == pytest.approx(np.exp(logs.loc[nearest].iloc[:, column].mean()))


def test_knn_marks_cells_that_have_no_neighbour():
    assert ik.impute([[1, np.nan], [np.nan, 2]], "knn").fallback.to_numpy().tolist() == [[False, True], [True, False]]


def test_rmimae_slopes_minimise_the_absolute_error():
    rng = np.random.default_rng(0)
    effects, lines = rng.normal(size=15), np.where(rng.random((20, 15)) < 0.2, np.nan, rng.normal(size=(20, 15)))
    for line, slope in zip(lines, absolute_slopes(effects, lines), strict=True):
        # The minimum of a piecewise linear loss lies at one of its corners.
        losses = [np.nansum(abs(line - corner * effects)) for corner in (line / effects)[~np.isnan(line)]]
        assert np.nansum(abs(line - slope * effects)) == pytest.approx(min(losses))
