"""Each comparator against a closed form, a literal transcription, or planted structure."""

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats
from sklearn.decomposition import PCA
from sklearn.linear_model import BayesianRidge

import imputekit as ik
from imputekit.imputers import _mice
from tests.tables import log_error, planted, with_gaps

TRUTH = planted(60, 16)
TABLE = with_gaps(TRUTH)
LOGS = np.log(TABLE)
Z = (LOGS - LOGS.mean()) / LOGS.std(ddof=0)
GAPS = [(Z.index[row], Z.columns[column]) for row, column in np.argwhere(Z.isna())]


def standardised(method, **options):
    return (np.log(ik.impute(TABLE, method, **options).data) - LOGS.mean()) / LOGS.std(ddof=0)


def coverage(result, truth):
    low, high = result.interval(0.9)
    return ((low <= truth) & (truth <= high)).to_numpy()[result.missing].mean()


def test_nsknn_literally():
    filled = standardised("nsknn")
    for sample, feature in GAPS:
        nearest = ((Z.drop(sample) - Z.loc[sample]) ** 2).mean(axis=1).nsmallest(7).index
        assert filled.loc[sample, feature] == pytest.approx(Z[feature].fillna(Z[feature].min())[nearest].mean())


def test_iterative_nsknn_literally():
    current, rng = standardised("nsknn"), np.random.default_rng(0)
    for _ in range(3):
        for feature in Z.columns[rng.permutation(16)]:
            seen = Z[feature].notna()
            distances = (current[seen].drop(columns=feature).sub(Z[feature][seen], axis=0) ** 2).sum() ** 0.5
            weights = 1 / distances.nsmallest(7)
            current.loc[~seen, feature] = current.loc[~seen, weights.index] @ weights / weights.sum()
    pd.testing.assert_frame_equal(standardised("iterative_nsknn"), current)


def test_knn_obs_sel_literally():
    filled, correlations = standardised("knn_obs_sel"), Z.corr().abs()
    for sample, feature in GAPS:
        strength = correlations[feature].drop(feature)
        selected = strength.nlargest(np.clip((strength > 0.2).sum(), 5, 10)).index
        donors = Z.loc[Z[feature].notna(), selected]
        weights = np.exp(-(((donors - Z.loc[sample, selected]) ** 2).mean(axis=1) ** 0.5).nsmallest(10))
        assert filled.loc[sample, feature] == pytest.approx(
            Z[feature][weights.index] @ weights / weights.sum(), abs=1e-6
        )


def test_ppca_reaches_the_closed_form_of_complete_data():
    logs = np.log(TRUTH.to_numpy())
    mean, sd = logs.mean(axis=0), logs.std(axis=0)
    covariance = PCA(2).fit((logs - mean) / sd).get_covariance()
    new = np.log(planted(61, 16).to_numpy()[-1:])
    expected = covariance[:4, 4:] @ np.linalg.solve(covariance[4:, 4:], ((new - mean) / sd)[0, 4:])
    new[0, :4] = np.nan
    filled = ik.make_imputer("ppca", n_components=2, log=False, tol=0, max_iter=3000).fit(logs).transform(new)
    np.testing.assert_allclose(((filled - mean) / sd)[0, :4], expected, rtol=1e-4)


@pytest.mark.parametrize("shape", [(60, 16), (14, 16)])
def test_em_pca_literally(shape):
    (n, p), k = shape, 2
    logs = np.log(TABLE.iloc[:n].to_numpy())
    z = (logs - np.nanmean(logs, axis=0)) / np.nanstd(logs, axis=0)
    current = np.nan_to_num(z)
    for _ in range(2000):
        u, d, vt = np.linalg.svd((current - current.mean(axis=0)) / np.sqrt(n), full_matrices=False)
        noise = n * p / min(p, n - 1) * (d[k:] ** 2).sum() / ((n - 1) * p - (n - 1) * k - p * k + k**2)
        fitted = np.sqrt(n) * u[:, :k] * (d[:k] - noise / d[:k]) @ vt[:k] + current.mean(axis=0)
        current = np.where(np.isnan(z), fitted, z)
    filled = ik.make_imputer("em_pca", n_components=k, log=False, tol=1e-13, max_iter=2000).fit_transform(logs)
    np.testing.assert_allclose((filled - np.nanmean(logs, axis=0)) / np.nanstd(logs, axis=0), current, atol=1e-5)


def test_bpca_switches_off_the_components_it_does_not_need():
    imputer = ik.make_imputer("bpca", max_iter=1000, tol=0).fit(with_gaps(planted(100, 40)))
    assert np.sum(np.linalg.norm(imputer._model.loadings, axis=0) > 0.1) == 3  # dilution and two factors


@pytest.mark.parametrize(
    ("method", "limit"),
    [("ppca", 0.17), ("bpca", 0.17), ("em_pca", 0.17), ("mice", 0.17), ("bayesmetab", 0.17), ("missforest", 0.5)],
)
def test_planted_structure_is_recovered_for_fitted_and_new_samples(method, limit):
    truth = planted(130, 24)  # the noise is 0.1, and the mean scores 0.7
    table = with_gaps(truth)
    filled = ik.make_imputer(method, random_state=0).fit(table.iloc[:100]).transform(table)
    for rows in (slice(100), slice(100, None)):
        assert log_error(filled[rows], truth[rows], table[rows].isna()) < limit


def test_missforest_finds_a_curve_that_linear_methods_miss():
    driver = np.random.default_rng(0).uniform(-2, 2, 200)
    truth = np.exp(np.column_stack([driver**2, driver, -driver]))
    table = truth.copy()
    table[:40, 0] = np.nan
    errors = {key: log_error(ik.impute(table, key).data, truth, np.isnan(table)) for key in ("missforest", "mice")}
    assert errors["missforest"] < errors["mice"] / 10


@pytest.mark.parametrize("n", [12, 60])
def test_a_mice_regression_is_bayesian_ridge_in_both_forms(n):
    table = np.nan_to_num(Z.to_numpy())[:n]
    gaps, penalty = np.arange(n) < 3, 0.7
    design = np.column_stack([np.full(n, _mice.INTERCEPT_SCALE), table[:, 1:]])
    covariance = np.linalg.inv(design[3:].T @ design[3:] + penalty * np.eye(16))
    others = table[:, 1:] @ table[:, 1:].T
    rng = np.random.default_rng(0)
    for predict, gram in ((_mice._predict_by_samples, others), (_mice._predict_by_features, table.T @ table)):
        means, noise, _ = zip(*(predict(table, gram, 0, gaps, penalty, rng) for _ in range(3000)), strict=True)
        np.testing.assert_allclose(means[0], design[:3] @ covariance @ design[3:].T @ table[3:, 0], rtol=1e-6)
        np.testing.assert_allclose(np.var(noise, axis=0), 1 + np.diag(design[:3] @ covariance @ design[:3].T), rtol=0.1)


def test_the_mice_penalty_is_that_of_scikit_learns_bayesian_ridge():
    table = np.nan_to_num(Z.to_numpy())
    reference = BayesianRidge().fit(table[:, 1:], table[:, 0])
    assert _mice.best_penalty(table[:, 1:], table[:, 0]) == pytest.approx(reference.lambda_ / reference.alpha_, rel=0.3)


@pytest.mark.parametrize("method", ["mice", "bayesmetab"])
def test_intervals_cover_random_loss(method):
    truth = planted(100, 20, noise=0.3)
    assert 0.85 < coverage(ik.impute(with_gaps(truth), method), truth) < 0.95


def test_single_is_the_mean_of_the_truncated_normal():
    mean, sd = LOGS.mean(), LOGS.std()
    expected = stats.truncnorm.mean(-np.inf, (LOGS.min() - mean) / sd, mean, sd)
    np.testing.assert_allclose(np.log(ik.impute(TABLE, "single").data), LOGS.fillna(pd.Series(expected, LOGS.columns)))


def test_qrilc_draws_from_the_tail_that_was_lost():
    truth = stats.norm.ppf((np.arange(3000) + 0.5) / 3000, 10, 2)[:, None]
    result = ik.impute(np.where(np.arange(3000)[:, None] < 900, np.nan, truth), "qrilc", log=False)
    for filled in (result.data, result.draws(1)[0]):
        assert stats.ks_2samp(filled[0][:900], truth[:900, 0]).pvalue > 0.01


def test_gsimp_stays_below_the_limit_and_uses_the_other_features():
    truth = planted(130, 24)
    table = ik.missingness.detection_limit(truth, 0.1, affected=0.4).data
    filled = ik.make_imputer("gsimp", random_state=0).fit(table.iloc[:100]).transform(table)
    assert (filled < table.iloc[:100].min().to_numpy())[table.isna()].all()
    alone = log_error(ik.impute(table, "single").data, truth, table.isna())
    for rows in (slice(100), slice(100, None)):
        assert log_error(filled[rows], truth[rows], table[rows].isna()) < 0.75 * alone


def test_gsimp_solves_the_elastic_net():
    chain = ik.make_imputer("gsimp", random_state=0).fit(TABLE)._nets
    others, target = chain.others(0), stats.zscore(chain.table[:, 0])

    def loss(slopes):
        return np.mean((target - others @ slopes) ** 2) / 2 + 0.005 * (abs(slopes).sum() + slopes @ slopes / 2)

    assert loss(chain.regress(others, 0, None)[0]) < 1.03 * optimize.minimize(loss, np.zeros(16)).fun


def test_gsimp_refuses_a_wide_table_and_names_a_way():
    with pytest.raises(ik.TableError, match=r"'qrilc'.*max_features=1001"):
        ik.impute(with_gaps(planted(20, 1001)), "gsimp")


def test_bayesmetab_tells_a_shared_limit_from_random_loss():
    truth = planted(100, 30)
    masked = ik.missingness.mcar(ik.missingness.detection_limit(truth, 0.04, shared=True), 0.1)
    result = ik.impute(masked.data, "bayesmetab")
    assert ((result.p_censored > 0.5) == (masked.mechanism == "mnar")).to_numpy()[result.missing].mean() > 0.9
    assert result.imputer.random_loss_ == pytest.approx(0.1, abs=0.015)


@pytest.mark.parametrize("n_samples", [20, 50])
def test_missforest_gives_the_same_result_in_threads_and_in_worker_processes(monkeypatch, n_samples):
    table = with_gaps(planted(n_samples, 40))
    monkeypatch.setattr("imputekit.imputers._missforest.FORESTS_GROWN_TOGETHER", 2)
    monkeypatch.setattr("imputekit.imputers._missforest.WORK_FOR_PROCESSES", 0)
    one, two = (ik.impute(table, "missforest", n_estimators=10, max_iter=2, n_jobs=n_jobs).data for n_jobs in (1, 2))
    pd.testing.assert_frame_equal(one, two, check_exact=True)


def test_ppca_gives_the_same_fills_in_parts_as_whole(monkeypatch):
    table = ik.missingness.mcar(planted(30, 12), 0.2).data
    whole = ik.impute(table, "ppca").data
    monkeypatch.setattr("imputekit.imputers._pca.CELLS_PER_PART", 50)
    np.testing.assert_allclose(ik.impute(table, "ppca").data, whole, rtol=1e-9)
