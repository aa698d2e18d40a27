import numpy as np
import pandas as pd
import pytest
from scipy import stats

import imputekit as ik
from tests.tables import planted, with_gaps

TABLE = with_gaps(planted(30, 12, noise=0.5), 0.25)
TWO, THREE = np.array(list("ba") * 15), np.array(list("abc") * 10)


@pytest.mark.parametrize("labels", [TWO, THREE])
def test_without_draws_filled_cells_pass_for_measurements_and_it_says_so(labels):
    result = ik.impute(TABLE, "knn")
    table = result.test(labels)
    np.testing.assert_allclose(table[["p", "q"]], ik.differential(result.data, labels)[["p", "q"]], rtol=0.05)
    assert not table["pooled"].any()
    assert table["fmi"].isna().all()


def test_the_columns_are_the_released_ones():
    shared = ["statistic", "df", "p", "q", "fmi", "pooled", "absent_from", "reason"]
    result = ik.impute(TABLE, "mean")
    assert list(result.test(TWO)) == ["test", "effect", "effect_is", "standard_error", *shared]
    three = result.test(THREE)
    assert list(three) == ["test", "effect", "effect_is", *shared]
    between = stats.f_oneway(*(np.log2(result.data[label == THREE]) for label in "abc")).statistic * 2
    np.testing.assert_allclose(three["effect"], between / (between + 27))


def test_draws_are_pooled_by_rubins_rules():
    result = ik.impute(TABLE)
    table, logs = result.test(TWO, draws=10), np.log2(result.draws(10))
    differences = logs[:, TWO == "b"].mean(axis=1) - logs[:, TWO == "a"].mean(axis=1)
    np.testing.assert_allclose(table["effect"], differences.mean(axis=0))
    np.testing.assert_allclose(table["fmi"] * table["standard_error"] ** 2, 1.1 * differences.var(axis=0, ddof=1))
    assert set(table["effect_is"]) == {"log2(b / a)"}


def test_pairs_and_covariates_are_used():
    rng = np.random.default_rng(0)
    logs = np.tile(rng.normal(20, 1, (10, 40)), (2, 1)) + rng.normal(0, 0.15, (20, 40))
    logs[10:, :10] += 0.5
    result, by = ik.impute(with_gaps(pd.DataFrame(2**logs), 0.03)), np.repeat(["a", "b"], 10)
    assert (result.test(by)["q"] < 0.05).sum() == 0
    assert (result.test(by, pairs=[*range(10)] * 2)["q"][:10] < 0.05).sum() >= 8
    assert (result.test(by, covariates={"person": [*"ABCDEFGHIJ"] * 2})["q"][:10] < 0.05).sum() >= 8


def test_repeated_numbers_stay_groups_and_others_are_a_slope():
    result = ik.impute(TABLE, "mean")
    assert set(result.test([0, 5, 10] * 10)["test"]) == {"anova"}
    assert set(result.test(np.arange(30.0))["test"]) == {"slope"}


@pytest.mark.parametrize("n_groups", [2, 3])
def test_pooling_keeps_false_positives_down(n_groups):
    false, found = [], []
    for seed in range(4):
        simulation = ik.datasets.simulate_kernel_paper(n_groups, missing=0.2, random_state=seed)
        significant = ik.impute(simulation.study).test("group", draws=10)["p"] < 0.05
        false.append(significant[~simulation.differential].mean())
        found.append(significant[simulation.differential].mean())
    assert 0.01 < np.mean(false) < 0.07
    assert np.mean(found) > 0.95


@pytest.mark.parametrize("labels", [TWO, THREE])
def test_a_feature_absent_from_a_group_gets_a_presence_test(labels):
    table = TABLE.assign(m0=TABLE["m0"].mask(labels == "a"))
    tested = ik.impute(table, "half_min").test(labels)
    assert tested.loc["m0", ["test", "absent_from"]].tolist() == ["presence", "a"]
    assert (tested["test"][1:] != "presence").all()
    assert tested.loc["m0", "p"] == pytest.approx(ik.differential(table, labels).loc["m0", "p"])
    assert 0 < tested.loc["m0", "p"] < 0.005


@pytest.mark.filterwarnings("ignore:No observed value")
def test_unlabelled_samples_and_untestable_features_are_left_out():
    result = ik.impute(TABLE.assign(m0=np.nan, m1=0.1), "mean")
    tested = result.test([*TWO[:20], *[None] * 10])
    assert tested["q"].isna().tolist() == [True, True] + [False] * 10
    expected = ik.impute(result.data.iloc[:20, 2:], "mean").test(TWO[:20])
    np.testing.assert_allclose(tested["p"][2:], expected["p"])


@pytest.mark.parametrize(
    ("by", "message"), [("diet", "no column 'diet'"), (["a"] * 30, "two groups"), (["a"] * 29 + ["b"], "'b' has one")]
)
def test_groups_that_cannot_be_tested_are_refused(by, message):
    with pytest.raises(ik.TableError, match=message):
        ik.impute(TABLE, "mean").test(by)


def test_an_edited_result_is_refused_and_logged_data_are_pointed_out():
    result = ik.impute(np.log2(TABLE) + 10, "mean")
    with pytest.warns(ik.ImputekitWarning, match="logs already"):
        effects = result.test(TWO)["effect"]
    np.testing.assert_allclose(effects, result.data[TWO == "b"].mean() - result.data[TWO == "a"].mean())
    result.data.iloc[0] *= 2
    with pytest.raises(ik.TableError, match="was edited"):
        result.test(TWO)
