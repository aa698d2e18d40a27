"""The sampler on tables whose exact posterior is known: normal logs with a known covariance and known causes of loss.

The sampler has to estimate the parameters that the exact answer is given, and its draws have the heavier tails of a t
distribution. The tolerances allow for both. Distances are in units of each cell's conditional SD.
"""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import imputekit as ik

SEED, SAMPLES, FEATURES = 0, 500, 10
# One feature has a detection limit, at this quantile. With more than one, the posterior has no closed form.
LIMITED, LIMIT_QUANTILE = 5, 0.3


class NormalTable:
    """Two factors explain 40 to 85% of each feature's variance."""

    def __init__(self):
        self.rng = rng = np.random.default_rng(SEED)
        loadings = rng.normal(size=(FEATURES, 2))
        loadings *= (np.sqrt(np.linspace(0.4, 0.85, FEATURES)) / np.linalg.norm(loadings, axis=1))[:, None]
        correlation, sds = loadings @ loadings.T, rng.uniform(0.4, 1, FEATURES)
        np.fill_diagonal(correlation, 1)
        self.means, self.covariance = rng.uniform(8, 14, FEATURES), correlation * np.outer(sds, sds)
        self.logs = rng.multivariate_normal(self.means, self.covariance, SAMPLES, method="cholesky")
        self.is_limited = np.arange(FEATURES) == LIMITED
        self.limit = stats.norm.ppf(LIMIT_QUANTILE, self.means[LIMITED], sds[LIMITED])
        self.limits = np.where(self.is_limited, np.exp(self.limit), np.nan)
        self.too_low = self.is_limited & (self.logs < self.limit)

    def lost(self, rate):
        return self.rng.random(self.logs.shape) < rate

    def impute(self, missing, **options):
        return ik.impute(pd.DataFrame(np.exp(self.logs)).mask(missing), gaps="simulated", random_state=SEED, **options)

    def conditional(self, missing):
        """The mean and SD of each missing cell, given the observed cells of its sample."""
        means, sds, covariance = [], [], self.covariance
        for logs, gap in zip(self.logs, missing, strict=True):
            slopes = np.linalg.solve(covariance[~gap][:, ~gap], covariance[~gap][:, gap]).T
            means.extend(self.means[gap] + slopes @ (logs - self.means)[~gap])
            sds.extend(np.sqrt(np.diag(covariance[gap][:, gap] - slopes @ covariance[~gap][:, gap])))
        return np.array(means), np.array(sds)


def logs_at(missing, *tables):
    return np.array([np.log(table.to_numpy()[missing]) for table in tables])


def assert_near(distances, *, bias, rms):
    assert abs(np.mean(distances)) < bias
    assert np.sqrt(np.mean(distances**2)) < rms


def assert_follows(result, missing, exact, sd):
    """The imputed values, the draws and the 90% intervals all agree with the distribution `exact`."""
    assert_near((logs_at(missing, result.data) - exact.mean()) / sd, bias=0.2, rms=0.3)
    draws = logs_at(missing, *result.draws(60))
    assert stats.kstest(exact.cdf(draws).ravel(), "uniform").statistic < 0.1
    assert 0.92 < np.mean(draws.std(axis=0, ddof=1) / exact.std()) < 1.35
    low, high = logs_at(missing, *result.interval(0.9))
    assert 0.02 < exact.cdf(low).mean() < 0.075
    assert 0.02 < exact.sf(high).mean() < 0.075
    assert_near((low - exact.ppf(0.05)) / sd, bias=0.5, rms=0.6)
    assert_near((high - exact.ppf(0.95)) / sd, bias=0.25, rms=0.45)


def test_random_loss_gives_the_conditional_normal():
    table = NormalTable()
    missing = table.lost(0.12)
    result, (mean, sd) = table.impute(missing), table.conditional(missing)
    assert_follows(result, missing, stats.norm(mean, sd), sd)
    # The exact value is 0. With this many samples, a wide soft limit is credited with up to a tenth of the loss.
    assert result.p_censored.to_numpy()[missing].mean() < 0.12
    assert result.detection_curves["random_loss"].mean() == pytest.approx(0.12, abs=0.025)


@pytest.mark.parametrize("is_known", [True, False], ids=["given", "estimated"])
def test_a_hard_limit_gives_the_truncated_conditional_normal(is_known):
    table = NormalTable()
    missing = table.too_low
    result = table.impute(missing, **{"limits": table.limits, "below": missing} if is_known else {})
    mean, sd = table.conditional(missing)
    exact = stats.truncnorm(-np.inf, (table.limit - mean) / sd, mean, sd)
    assert_follows(result, missing, exact, sd)
    assert result.p_censored.to_numpy()[missing].mean() > 0.97
    assert np.log(result.detection_curves["limit"][LIMITED]) == pytest.approx(table.limit, abs=0.1 * sd[0])


@pytest.mark.parametrize("is_known", [True, False], ids=["given", "estimated"])
def test_a_limit_with_random_loss_gives_each_cause_its_probability_by_bayes_rule(is_known):
    table, rate = NormalTable(), 0.15
    missing = table.too_low | (table.lost(rate) & table.is_limited)
    result = table.impute(missing, limits=table.limits if is_known else None)
    mean, sd = table.conditional(missing)
    z = (table.limit - mean) / sd
    p_missing = rate + (1 - rate) * stats.norm.cdf(z)
    assert_near(result.p_censored.to_numpy()[missing] - stats.norm.cdf(z) / p_missing, bias=0.14, rms=0.19)
    exact_mean = mean - sd * (1 - rate) * stats.norm.pdf(z) / p_missing
    assert_near((logs_at(missing, result.data) - exact_mean) / sd, bias=0.35, rms=0.45)
