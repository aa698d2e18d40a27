"""One signed feature, such as base excess, does not change the scale of the others."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import imputekit as ik
from imputekit.imputers import REGISTRY
from tests.tables import log_error, planted, with_gaps

pytestmark = pytest.mark.filterwarnings("ignore::imputekit.ImputekitWarning")
QUICK = {
    "gsimp": {"n_iter": 2, "burn_in": 1, "n_inner": 1},
    "bayesmetab": {"n_iter": 40, "burn_in": 40},
    "mai": {"mcar_method": "knn", "n_estimators": 20, "n_repeats": 1},
    "missforest": {"n_estimators": 10},
    "auto": {"methods": ["knn", "median"], "repeats": 1},
}
MODELS = [key for key in REGISTRY if "log" in ik.make_imputer(key).get_params()]
GROUPS = np.repeat(["a", "b"], 20)


def signed(unit=1.0):
    """Abundances, and a feature that is linear in the log of the first."""
    truth = planted()
    logs = np.log(truth["m0"])
    return truth.assign(excess=unit * (logs - logs.mean()))


@pytest.mark.parametrize("method", MODELS)
def test_the_other_features_are_filled_as_well_as_without_it(method):
    truth = signed(1000)
    data = with_gaps(truth)
    result, plain = (ik.impute(own, method, **QUICK.get(method, {})) for own in (data, data.iloc[:, :-1]))
    errors = [log_error(own.data.iloc[:, :20], truth.iloc[:, :20], plain.missing) for own in (result, plain)]
    assert errors[0] < 1.25 * errors[1]
    assert result.imputer.log_ is True
    assert result.data["excess"].notna().all()


@pytest.mark.parametrize("method", ["posterior", "bpca", "kernel"])
@pytest.mark.parametrize("unit", [1e-3, 1e5])
def test_the_signed_feature_is_predicted_in_its_own_unit(method, unit):
    truth = signed(unit)
    data = with_gaps(truth)
    result = ik.impute(data, method)
    errors = (result.data - truth)["excess"][data["excess"].isna()]
    assert np.sqrt(np.mean(errors**2)) < 0.5 * truth["excess"].std()


def test_the_settings_repeat_the_result_and_a_note_names_the_feature():
    data = with_gaps(signed())
    result = ik.impute(data, "knn")
    assert ik.impute(data, "knn", **result.settings).data.equals(result.data)
    assert "'excess'" in next(note for note in result.notes if note.code == "model-scale")


@pytest.mark.parametrize("log", ["auto", False])
@pytest.mark.parametrize("method", ["posterior", "qrilc"])
def test_a_feature_that_is_never_negative_gets_no_negative_fill_or_draw(method, log):
    truth = signed()
    result = ik.impute(truth.mask(truth < truth.quantile(0.3)), method, log=log)
    for table in (result.data, *result.draws(3), result.interval(0.99)[0]):
        assert table.iloc[:, :-1].min(axis=None) >= 0
    assert result.data["excess"].min() < 0


def test_a_small_table_of_concentrations_is_not_taken_for_logs():
    truth = planted(p=10) ** 0.6 / 200
    assert truth.max(axis=None) < 50
    data = with_gaps(truth.assign(excess=np.random.default_rng(0).normal(-2, 3, 40)))
    assert np.allclose(ik.impute(data, "single").data.iloc[:, :-1], ik.impute(data.iloc[:, :-1], "single").data)


@pytest.mark.parametrize("shift", [4.0, 8.0, None], ids=["few negative", "half negative", "centred"])
def test_a_logged_or_centred_table_is_modelled_as_given(shift):
    logs = np.log(planted(p=40))
    data = with_gaps(logs - (logs.mean() if shift is None else shift))
    result = ik.impute(data, "single")
    assert result.settings["log"] is False
    # Without logs and without a bound at 0, the fills move with the table.
    assert np.allclose(result.data + 100, ik.impute(data + 100, "single", log=False).data)


def test_the_warning_about_stray_negatives_names_the_features():
    data = with_gaps(planted())
    data.loc["s3", "m4"] = -2.5
    note = next(note for note in ik.impute(data, "knn").notes if note.code == "stray-negatives")
    assert note.values["features"] == ["m4"]


@pytest.mark.parametrize("unit", [1e-4, 1e6])
@pytest.mark.parametrize("fills", [False, True])
def test_tests_give_fold_changes_and_for_the_signed_feature_a_difference(fills, unit):
    def test(table):
        return ik.impute(table, "knn").test(GROUPS) if fills else ik.differential(table, GROUPS)

    excess = unit * (np.random.default_rng(0).normal(-1, 1, 40) + 0.8 * (GROUPS == "b"))
    found, plain = test(planted().assign(excess=excess)), test(planted())
    pd.testing.assert_frame_equal(found[["effect", "p", "effect_is"]][:-1], plain[["effect", "p", "effect_is"]])
    row = found.loc["excess"]
    assert row["effect_is"] == "b − a"
    assert row["effect"] == pytest.approx(excess[20:].mean() - excess[:20].mean())
    assert row["p"] == pytest.approx(stats.ttest_ind(excess[20:], excess[:20]).pvalue, rel=0.05)


def test_the_sensitivity_check_runs_on_both_scales():
    data = with_gaps(signed(1000), 0.05)
    data.loc[GROUPS == "b", "excess"] += 3000
    found = ik.sensitivity(data, GROUPS, methods=["knn", "observed"]).loc["excess"]
    assert found["effect_observed"] == pytest.approx(data["excess"][20:].mean() - data["excess"][:20].mean(), rel=1e-3)
    assert found["verdict"] == "holds"


def test_a_signed_feature_does_not_change_the_factors_of_a_normalisation():
    plain = ik.normalise(planted(p=30), samples="pqn")
    mixed = ik.normalise(planted(p=30).assign(excess=np.linspace(-9, 3, 40)), samples="pqn")
    assert np.allclose(mixed.factors.iloc[:, :-1], plain.factors)
    assert np.allclose(mixed.data["excess"] * mixed.factors["m0"], np.linspace(-9, 3, 40))
