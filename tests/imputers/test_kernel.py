import numpy as np
import pytest
from scipy import stats

import imputekit as ik
from imputekit.imputers import KernelImputer
from tests.tables import log_error, planted, with_gaps


def literal_fit(table, lam, rank, epsilon=0.01):
    """Steps 1 to 5 line by line, with metabolites in rows as in the paper."""

    def regress(line, effects):
        seen = ~np.isnan(line)
        x, e = line[seen], effects[seen]
        mad = 1.4826 * np.median(abs(x - np.median(x)))
        w = np.exp(-lam / (2 * mad**2) * (x - np.median(x)) ** 2)
        return (w * x * e).sum() / (w * e * e).sum()

    remainder, fitted = table.T.copy(), 0
    for _ in range(rank):
        c, r = np.nanmedian(remainder, axis=0), np.full(len(remainder), np.inf)
        while True:
            r_new = np.array([regress(row, c) for row in remainder])
            c_new = np.array([regress(column, r_new) for column in remainder.T])
            change = (abs(r_new - r).sum() + abs(c_new - c).sum()) / (len(r) + len(c))
            r, c = r_new, c_new
            if change <= epsilon:
                break
        fitted = fitted + np.outer(r, c)
        remainder = remainder - np.outer(r, c)
    return fitted.T


@pytest.fixture
def no_outliers():
    """Evenly spaced values, so that no cell lies beyond the fence."""
    rng = np.random.default_rng(0)
    table = np.column_stack([rng.permutation(40) / 10 + rng.uniform(5, 10) for _ in range(12)])
    table[np.arange(12), np.arange(12)] = np.nan
    return table


@pytest.mark.parametrize(("lam", "rank"), [(0, 1), (0.1, 3), (0.5, 2)])
def test_published_recipe_matches_the_papers_steps(no_outliers, lam, rank):
    filled = KernelImputer(recipe="published", robustness=lam, rank=rank).fit_transform(no_outliers)
    expected = np.where(np.isnan(no_outliers), literal_fit(no_outliers, lam, rank), no_outliers)
    np.testing.assert_allclose(filled, expected, rtol=1e-6)


def test_published_recipe_replaces_every_cell_beyond_one_iqr():
    table = ik.datasets.simulate_kernel_paper().study.data
    low, high = table.quantile(0.25), table.quantile(0.75)
    result = ik.impute(table, "kernel", recipe="published")
    assert result.replaced.equals((table < 2 * low - high) | (table > 2 * high - low))
    assert result.settings["log"] is False
    assert result.settings["rank"] == 1  # levels of 5 to 10 carry over 95% of the sum of squares
    assert ik.impute(table, "kernel").replaced.sum().sum() < result.replaced.sum().sum() / 10


def test_cross_validation_recovers_planted_structure():
    truth = planted(80, 40, factors=3)
    table = with_gaps(truth)
    result = ik.impute(table, "kernel")
    assert result.settings["rank"] >= 4
    assert log_error(result.data, truth, table.isna()) < 0.2  # the noise is 0.1, and the mean scores 0.9


def test_cross_validation_stops_early_on_noise():
    assert ik.impute(with_gaps(planted(80, 40, factors=0)), "kernel").settings["rank"] <= 3  # of 20


@pytest.mark.parametrize("method", ["kernel", "rmimae"])
def test_outliers_are_found_and_do_not_spoil_the_fit(method):
    truth = planted(80, 40, factors=1)
    wild = np.random.default_rng(2).random(truth.shape) < 0.05
    table = with_gaps(truth * np.where(wild, 1000, 1))
    wild &= table.notna().to_numpy()
    result = ik.impute(table, method)
    assert result.replaced.to_numpy()[wild].mean() > 0.98
    assert result.replaced.to_numpy()[~wild].mean() < 0.005
    assert log_error(result.data, truth, wild | table.isna()) < 0.2


def test_an_extreme_sample_that_the_fit_explains_is_kept():
    table = planted(60, 30, factors=0, noise=0.05)
    table.iloc[0] *= 20
    assert not ik.impute(table, "kernel").replaced.iloc[0].any()


@pytest.mark.parametrize("method", ["kernel", "rmimae"])
@pytest.mark.parametrize(("n", "cases", "markers"), [(12, 3, 20), (40, 8, 3)])
def test_markers_of_a_small_group_are_not_outliers(method, n, cases, markers):
    table = planted(n, 100, factors=0, noise=0.2)
    table.iloc[:cases, :markers] *= 30
    assert ik.impute(table, method).replaced.iloc[:cases, :markers].mean(axis=None) < 0.05


@pytest.mark.filterwarnings("ignore:No observed value")
@pytest.mark.parametrize("method", ["kernel", "rmimae"])
def test_sparse_features_get_no_wild_values(method):
    table = ik.datasets.load_example().data.iloc[:30]
    logs, filled = np.log(table), np.log(ik.impute(table, method).data)
    assert ((filled - logs.max()) > np.log(100)).sum().sum() == 0


@pytest.mark.filterwarnings("ignore:No observed value")
def test_published_recipe_cross_validates_large_raw_values():
    search = ik.evaluation.KernelSearch(ik.datasets.load_example().data.iloc[:60, :120], recipe="published", max_rank=2)
    assert search.errors()["error"].max() < 2.5  # a fit that overflowed scores the cap of 3


def test_a_share_of_variance_sets_the_rank():
    table = planted(80, 40, factors=3, noise=0.02)
    ranks = [ik.impute(table, "kernel", rank=share, robustness=0.1).settings["rank"] for share in (0.01, 0.8, 0.999)]
    assert ranks[0] < ranks[1] < ranks[2] <= 20


@pytest.mark.parametrize("method", ["kernel", "rmimae"])
def test_the_unit_of_measurement_does_not_matter(method):
    table = with_gaps(planted())
    np.testing.assert_allclose(
        ik.impute(table * 1e-4, method, rank=3).data, ik.impute(table, method, rank=3).data * 1e-4
    )


def test_new_samples_are_predicted_as_well_as_fitted_ones():
    truth = planted(120, 40)
    table = with_gaps(truth)
    filled = KernelImputer(random_state=0).fit(table.iloc[:80]).transform(table.iloc[80:])
    assert log_error(filled, truth.iloc[80:], table.iloc[80:].isna()) < 0.2


def test_filled_cells_do_not_inflate_false_positives():
    rates = []
    for seed in range(6):
        simulation = ik.datasets.simulate_kernel_paper(outliers=0.1, random_state=seed)
        filled = ik.impute(simulation.study, "kernel").data
        found = stats.ttest_ind(filled.iloc[:45], filled.iloc[45:]).pvalue < 0.05
        assert found[simulation.differential].all()
        rates.append(found[~simulation.differential].mean())
    assert np.mean(rates) < 0.065  # 0.09 without the shrinkage


@pytest.mark.parametrize(
    "option",
    [{"rank": 0}, {"rank": 1.5}, {"rank": "best"}, {"rank": 21}, {"robustness": -1}, {"robustness": np.nan},
     {"recipe": "paper"}, {"n_folds": 1}, {"log": "yes"}, {"tol": -1}, {"random_state": -1}],
)  # fmt: skip
def test_a_bad_option_is_named(option):
    with pytest.raises(ValueError, match=next(iter(option))):
        ik.impute(planted(), "kernel", **option)
