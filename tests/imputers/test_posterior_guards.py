"""Rules of the default method that no benchmark table needs. Each test is a case that goes wrong without its rule."""

import numpy as np
import pandas as pd
import pytest

import imputekit as ik

pytestmark = pytest.mark.filterwarnings("ignore::imputekit.ImputekitWarning")


def correlated(rng, samples=60, features=40):
    return 20 + 0.7 * rng.normal(size=(samples, 1)) + 0.7 * rng.normal(size=(samples, features))


def error(logs, lost, **options):
    filled = ik.impute(pd.DataFrame(2**logs).mask(lost), random_state=0, **options).data.to_numpy()
    return np.sqrt(np.mean((np.log2(filled) - logs)[lost] ** 2))


def test_a_long_chain_does_not_run_away_in_a_feature_with_two_values():
    logs = correlated(np.random.default_rng(0))
    lost = (logs < np.sort(logs, axis=0)[-2]) & (np.arange(40) % 4 == 0)
    assert error(logs, lost, gaps="simulated", burn_in=150) < 1.8


def test_a_compound_that_is_marked_as_absent_is_imputed_low_however_high_its_prediction():
    rng = np.random.default_rng(0)
    logs, is_drug = correlated(rng), np.arange(40) % 8 == 0
    lost = rng.random(logs.shape) < 0.15
    table = pd.DataFrame(2**logs).mask(lost)
    filled = ik.impute(table, below=lost & is_drug, random_state=0).data
    assert (filled < table.min()).to_numpy()[lost & is_drug].mean() > 0.9


def test_named_injections_help_with_random_loss_in_a_table_too_narrow_to_reveal_them():
    rng, materials = np.random.default_rng(0), np.arange(80) // 2
    logs = 20 + rng.normal(size=(40, 8))[materials] + rng.normal(0, 0.1, (80, 8))
    lost = (rng.random(logs.shape) < 0.2) & (np.arange(80) % 2 == 0)[:, None]
    assert error(logs, lost, replicates=materials) < 0.7 * error(logs, lost, replicates=False)


def test_upper_limits_are_set_aside_with_lower_limits_in_another_unit():
    table = pd.DataFrame(2 ** correlated(np.random.default_rng(0)))
    lower, upper = table.quantile(0.2), table.quantile(0.9)
    below, above = table < lower, table > upper
    given = table.mask(below | above)
    filled = ik.impute(given, limits=lower / 20, upper_limits=upper / 20, below=below, above=above).data
    assert (filled > given.max()).to_numpy()[above].all()
