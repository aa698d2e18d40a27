"""Rules of the test that no benchmark table needs. Each test is a case that goes wrong without its rule."""

import numpy as np
import pandas as pd
import pytest

import imputekit as ik

pytestmark = pytest.mark.filterwarnings("ignore::imputekit.ImputekitWarning")
BY = np.repeat(["a", "b"], [5, 15])


def false_share(affected, wider):
    """Among unchanged features that are `wider` in the small group. As many others are wider in the large one."""
    rng = np.random.default_rng(0)
    noise = rng.normal(0, 0.4, (20, 2000))
    noise[:5, :affected] *= wider
    noise[5:, affected : 2 * affected] *= wider
    return (ik.differential(pd.DataFrame(2 ** (noise + rng.normal(20, 2, 2000))), BY)["p"][:affected] < 0.05).mean()


def test_variances_are_not_pooled_if_the_wider_group_differs_from_feature_to_feature():
    assert false_share(600, 2.5) < 0.12


def test_variances_are_not_pooled_in_a_few_features_whose_groups_are_far_from_equal():
    assert false_share(5, 20) == 0


def test_samples_that_differ_biologically_get_no_shared_error_however_correlated_their_features():
    rng = np.random.default_rng(0)
    logs = rng.normal(0, 0.5, (10, 3)) @ rng.normal(0, 0.6, (3, 400)) + rng.normal(20, 0.3, (10, 400))
    assert ik.differential(pd.DataFrame(2**logs), np.repeat(["a", "b"], 5)).attrs["notes"] == []


def test_a_group_that_is_mostly_imputed_hides_few_changes_between_the_others():
    rng = np.random.default_rng(0)
    logs = rng.normal(20, 1, 200) + rng.normal(0, 0.4, (24, 200))
    logs[8:16, :40] += 0.8
    logs[17:, :80] = np.nan
    called = ik.impute(pd.DataFrame(2**logs), random_state=0).test(np.repeat(list("abc"), 8))["p"] < 0.05
    assert called[:40].mean() > 0.85
    assert called[40:80].mean() <= 0.05


def test_the_limit_that_the_logs_share_does_not_apply_to_a_signed_feature():
    rng, by = np.random.default_rng(0), np.repeat(["a", "b"], 10)
    logs = rng.normal(0, 1.5, 200) + rng.normal(0, 0.5, (20, 200))
    table = pd.DataFrame(2**logs).mask(logs < -1).add_prefix("m")
    signed = np.r_[np.linspace(-0.9, 1, 10), np.linspace(-0.8, 0.5, 6), [np.nan] * 4]
    near, far = (ik.differential(table.assign(signed=unit * signed), by).loc["signed", "p"] for unit in (1, 15))
    assert near == pytest.approx(far, rel=0.02)


def close_replicates():
    """Log2 values of three injections a group, which share an error."""
    rng = np.random.default_rng(0)
    logs = rng.normal(20, 2, 600) + rng.normal(0, 0.04, (6, 600))
    logs[3:] += rng.normal(0, 0.07, 600)
    return pd.DataFrame(logs).add_prefix("m"), np.repeat(["a", "b"], 3)


@pytest.mark.parametrize("test", [ik.differential, lambda table, by: ik.impute(table, "mean").test(by)])
def test_the_shared_error_leaves_a_signed_feature_alone_whatever_its_unit(test):
    logs, by = close_replicates()
    signed = np.array([-11, -10, -9, 9, 10, 11]) / 1000
    small, large = (test((2**logs).assign(signed=unit * signed), by) for unit in (1, 1000))
    assert "shared-error" in [note.code for note in small.attrs["notes"]]
    assert small.loc["signed", "p"] == pytest.approx(large.loc["signed", "p"])
    assert small.loc["signed", "p"] < 0.001


def test_the_warning_on_a_logged_table_gives_the_shared_error_for_its_base():
    logs, by = close_replicates()
    logs.iloc[3:, :30] += 0.3
    warning = next(note for note in ik.differential(logs, by).attrs["notes"] if note.code == "shared-error")
    assert "base 2" in warning
    for action, unit in zip(warning.actions[1:], (np.log10(2), np.log(2)), strict=True):
        found = ik.differential(unit * logs, by, **action.arguments)
        np.testing.assert_allclose(np.log(found["p"]), np.log(ik.differential(2**logs, by)["p"]), rtol=0.02)
