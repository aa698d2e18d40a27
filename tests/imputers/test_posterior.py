import numpy as np
import pandas as pd
import pytest
from scipy import stats

import imputekit as ik
from imputekit.imputers._posterior.cells import CellPosterior
from imputekit.imputers._posterior.prediction import PENALTIES, RidgeSolution
from imputekit.missingness import DetectionCurves
from tests.tables import log_error, planted, with_gaps

TRUTH = planted(120, 40, noise=0.2)
LIMITED = ik.missingness.detection_limit(TRUTH, 0.1, affected=0.3)
MASKED = ik.missingness.mcar(LIMITED, 0.08)
CENSORED = MASKED.mechanism == "mnar"
LIMITS = TRUTH[CENSORED].max().dropna()


@pytest.fixture(scope="module")
def result():
    return ik.impute(MASKED.data)


@pytest.mark.parametrize("shape", [(7, 12), (12, 7)])
def test_one_solve_gives_every_leave_one_out_ridge_prediction(shape):
    table = np.random.default_rng(0).normal(size=shape)
    table -= table.mean(axis=1, keepdims=True)
    (p, n), predicted = shape, RidgeSolution(table).leave_one_out(np.arange(shape[0]))
    for feature, penalty, sample in np.ndindex(p, len(PENALTIES), n):
        others, kept = np.delete(table, feature, axis=0), np.arange(n) != sample
        centred = others - others[:, kept].mean(axis=1, keepdims=True)
        normal = centred[:, kept] @ centred[:, kept].T + PENALTIES[penalty] * p * np.eye(p - 1)
        slopes = np.linalg.solve(normal, centred[:, kept] @ table[feature, kept])
        expected = table[feature, kept].mean() + slopes @ centred[:, sample]
        assert predicted[feature, penalty, sample] == pytest.approx(expected)


@pytest.mark.parametrize(("scale", "loss"), [(0.5, 0.2), (0.001, 0.05)])
def test_a_cells_posterior_matches_numerical_integration(scale, loss):
    x = np.linspace(-8, 8, 400_001)
    below = stats.norm.pdf(x, 0.3, 0.8) * stats.norm.cdf((-0.5 - x) / scale)
    density = below + loss * (stats.norm.pdf(x, 0.3, 0.8) - below)
    mean = np.average(x, weights=density)
    n, rng = 50_000, np.random.default_rng(0)
    cell = CellPosterior(np.full(n, 0.3), np.full(n, 0.64), DetectionCurves(-0.5, scale, loss), True, True)
    expected = below.sum() / density.sum(), mean, np.average((x - mean) ** 2, weights=density)
    assert (cell.p_below[0], cell.mean[0], cell.var[0]) == pytest.approx(expected, rel=1e-3)
    draws = cell.draw(*rng.random((2, n)), rng.standard_normal(n))
    assert stats.kstest(draws, lambda at: np.interp(at, x, density.cumsum() / density.sum())).pvalue > 0.01


def test_it_is_the_default_and_beats_a_specialist_on_each_kind_of_gap(result):
    assert result.method == "posterior"
    for specialist, cells in (("single", CENSORED), ("bpca", MASKED.mechanism == "mcar")):
        rival = ik.impute(MASKED.data, specialist).data
        assert log_error(result.data, TRUTH, cells) < log_error(rival, TRUTH, cells)


def test_mechanisms_curves_and_intervals(result):
    assert ((result.p_censored > 0.5) == CENSORED).to_numpy()[result.missing].mean() > 0.93
    curves = result.detection_curves
    assert set(curves.index[curves["p_limit"] > 0.9]) == set(LIMITS.index)
    assert np.log(curves["limit"] / LIMITS).abs().mean() < 0.05
    assert curves["random_loss"].mean() == pytest.approx(0.08, abs=0.02)
    low, high = result.interval(0.9)
    assert 0.86 < ((low <= TRUTH) & (high >= TRUTH)).to_numpy()[result.missing].mean() < 0.95
    assert result.imputer.converged_


def test_random_loss_is_not_called_censored():
    result = ik.impute(with_gaps(TRUTH, 0.2))
    assert (result.p_censored > 0.5).sum().sum() <= 0.03 * result.missing.sum().sum()


def test_outliers_are_found_kept_by_default_and_do_not_spoil_the_rest(result):
    damaged = ik.missingness.add_outliers(MASKED, 0.04, factor=(20, 200))
    wild = damaged.mechanism == "outlier"
    kept, replaced = (ik.impute(damaged.data, replace_outliers=choice) for choice in (False, True))
    assert ((kept.p_outlier > 0.5) != wild).sum().sum() < 0.05 * wild.sum().sum()
    assert kept.p_outlier.isna().equals(kept.missing)
    assert not kept.replaced.any(axis=None)
    assert replaced.replaced.equals(kept.p_outlier > 0.5)
    assert log_error(replaced.data, TRUTH, replaced.replaced & wild) < 0.3
    assert log_error(replaced.draws(1)[0], TRUTH, replaced.replaced & wild) < 0.6
    assert log_error(kept.data, TRUTH, kept.missing) < 1.15 * log_error(result.data, TRUTH, kept.missing)


def test_new_samples_get_the_learned_limits_and_correlations():
    filled = ik.make_imputer("posterior", random_state=0).fit(MASKED.data[:90]).transform(MASKED.data[90:])
    assert log_error(filled, TRUTH[90:], MASKED.data[90:].isna()) < 0.3  # the noise is 0.2
    assert (filled < 1.1 * LIMITS.reindex(TRUTH.columns).to_numpy())[CENSORED[90:]].mean() > 0.9


def test_marks_settle_the_mechanism_and_hold_in_every_draw():
    above = TRUTH.gt(TRUTH.quantile(0.9)) & (TRUTH.columns == "m0") & MASKED.data.notna()
    ceiling = TRUTH["m0"].quantile(0.9)
    known = {"below": CENSORED, "above": above, "limits": LIMITS, "upper_limits": {"m0": ceiling}}
    result = ik.impute(MASKED.data.mask(above), **known)
    marked_features = result.missing & CENSORED.any()
    assert result.p_censored[marked_features].round(9).equals(CENSORED.astype(float)[marked_features])
    for table in (result.data, *result.draws(3)):
        assert (table[CENSORED].max().dropna() <= LIMITS * (1 + 1e-5)).all()
        assert table[above].min(axis=None) >= ceiling * (1 - 1e-5)
    assert log_error(result.data, TRUTH, above) < 0.25


def test_known_limits_help_where_the_data_cannot_tell():
    truth = pd.DataFrame(np.random.default_rng(0).lognormal(8, 1, (12, 200)))
    table = truth.mask(truth < np.exp(7.3))
    blind, inputs = ik.impute(table), ik.impute(table, limits=np.exp(7.3))
    assert log_error(inputs.data, truth, inputs.missing) < log_error(blind.data, truth, inputs.missing)
    np.testing.assert_allclose(inputs.detection_curves["limit"], np.exp(7.3), rtol=1e-4)
    study = ik.Study(table, features=pd.DataFrame({"LOD": np.exp(7.3)}, table.columns))
    for same in ("LOD", [np.exp(7.3)] * 200, truth.iloc[::-1] * 0 + np.exp(7.3)):
        pd.testing.assert_frame_equal(ik.impute(study, limits=same).data, inputs.data)


def test_each_batch_gets_its_own_limit():
    batch = pd.Series(np.repeat(["old", "new"], 60), TRUTH.index)
    limits = TRUTH.quantile(0.5)[::2]
    table = with_gaps(TRUTH.mask(TRUTH.lt(limits).reindex(columns=TRUTH.columns).mul(batch == "old", axis=0)), 0.05)
    pooled, apart = (ik.impute(table, batches=given, gaps="simulated") for given in (None, batch))
    curves = apart.detection_curves
    assert curves.loc["old"].loc[limits.index, "p_limit"].min() > 0.9
    assert np.log(curves.loc["old"]["limit"] / limits).abs().median() < 0.1
    assert apart.p_censored[60:].mean(axis=None) < 0.15
    assert log_error(apart.data, TRUTH, apart.missing) < log_error(pooled.data, TRUTH, apart.missing)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"limits": [1, 2]}, "each of the 40 features"),
        ({"limits": "LOD"}, "not a column"),
        ({"limits": {"alanine": 1}}, "do not match"),
        ({"limits": 5, "upper_limits": 4}, "not below its upper limit"),
        ({"below": MASKED.data.notna()}, "holds a value"),
        ({"upper_limits": 1e9}, "marks too"),
        ({"below": TRUTH}, "True and False"),
        ({"below": CENSORED, "above": CENSORED}, "both below and above"),
        ({"batches": ["a", None] * 60}, "every sample"),
        ({"limits": 1, "method": "knn"}, "'knn' cannot use limits"),
        ({"limits": False, "method": "knn"}, "'knn' cannot use limits"),
    ],
)
def test_unusable_censoring_input_is_refused(options, message):
    with pytest.raises(ValueError, match=message):
        ik.impute(MASKED.data, **options)


def test_a_chain_that_has_not_settled_says_what_to_change():
    with pytest.warns(ik.ImputekitWarning, match=r"still changing.*burn_in=12"):
        result = ik.impute(ik.missingness.detection_limit(TRUTH, 0.3, affected=0.5).data, burn_in=0, n_iter=8)
    assert not result.imputer.converged_
    assert "still changing" in result.notes[-1]


@pytest.mark.parametrize(
    ("limits", "message"),
    [(LIMITS * 1000, "lie below them"), (LIMITS / 1000, "far above them"), ({**LIMITS, "M1": 1}, "not have: 'M1'")],
)
def test_implausible_limits_are_pointed_out(limits, message):
    with pytest.warns(ik.ImputekitWarning, match=message):
        ik.impute(MASKED.data, limits=limits)


def test_a_limit_of_zero_is_unknown(result):
    pd.testing.assert_frame_equal(ik.impute(MASKED.data, limits=0).data, result.data)


@pytest.mark.filterwarnings("ignore:The filled values")
def test_without_logs_intervals_stay_ordered_and_within_the_limits():
    result = ik.impute(MASKED.data, limits=LIMITS, below=CENSORED, log=False)
    low, high = result.interval(0.9)
    assert ((low >= 0) & (low <= high)).all(axis=None)
    assert (high[CENSORED].max().dropna() <= LIMITS * (1 + 1e-5)).all()


def test_a_feature_that_a_whole_batch_lacks_is_marked():
    batch = np.repeat(["old", "new"], 60)
    with pytest.warns(ik.ImputekitWarning, match="whole batch lacks 'm0'"):
        result = ik.impute(TRUTH.assign(m0=TRUTH["m0"].mask(batch == "new")), batches=batch)
    assert result.fallback.equals(result.missing)
