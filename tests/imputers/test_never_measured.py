"""Cells that were never measured say nothing about the level, to any method that reasons about the cause."""

import numpy as np
import pandas as pd
import pytest

import imputekit as ik

pytestmark = pytest.mark.filterwarnings("ignore::imputekit.ImputekitWarning")
SKIPPED, LEVELS = [2, 7, 13, 20], [1.5, 1.5, -1.0, -1.0]
BLOCK = np.ix_(SKIPPED, range(20, 40))
OPTIONS = {
    "posterior": {},
    "qrilc": {},
    "single": {},
    "nsknn": {},
    "gsimp": {"n_iter": 2, "burn_in": 1, "n_inner": 1},
    "bayesmetab": {"n_iter": 40, "burn_in": 40},
    "mai": {"mcar_method": "knn", "n_estimators": 20, "n_repeats": 1},
}


def study(block=BLOCK, p=40):
    """The table and its true log2 values. Samples differ in level, and the noise has an SD of 0.3."""
    rng = np.random.default_rng(0)
    levels = rng.normal(0, 1, (30, 1))
    levels[SKIPPED, 0] = LEVELS
    logs = rng.uniform(14, 22, p) + levels + rng.normal(0, 0.3, (30, p))
    lost = (logs < np.quantile(logs, 0.1, axis=0)) & (np.arange(p) % 3 == 0)
    lost[block] = True
    return pd.DataFrame(2**logs).add_prefix("m").add_prefix("s", axis=0).mask(lost), logs


@pytest.mark.parametrize("method", OPTIONS)
def test_a_block_is_filled_at_the_level_of_its_samples(method):
    data, logs = study()
    result = ik.impute(data, method, **OPTIONS[method])
    errors = (np.log2(result.data.to_numpy()) - logs)[BLOCK]
    assert np.abs(errors.mean(axis=1)).max() < 0.35
    assert result.p_censored is None or result.p_censored.to_numpy()[BLOCK].max() == 0
    assert "not-measured-ignored" not in [note.code for note in result.notes]


@pytest.mark.parametrize("method", ["posterior", "single"])
def test_the_level_is_learned_even_if_most_features_were_not_measured(method):
    block = np.ix_(SKIPPED, range(20, 120))
    data, logs = study(block, 120)
    errors = (np.log2(ik.impute(data, method).data.to_numpy()) - logs)[block]
    assert np.abs(errors.mean(axis=1)).max() < 0.35


@pytest.mark.parametrize("method", ["posterior", "qrilc", "bayesmetab"])
def test_intervals_and_draws_in_a_block_have_the_spread_of_the_noise(method):
    data, logs = study()
    result = ik.impute(data, method, **OPTIONS[method])
    low, high = (np.log2(end.to_numpy()) for end in result.interval(0.9))
    assert 0.78 < ((low < logs) & (logs < high))[BLOCK].mean() < 0.99
    assert 0.25 < np.std([np.log2(draw.to_numpy())[BLOCK] for draw in result.draws(10)], axis=0).mean() < 0.5


def test_a_block_does_not_deepen_the_other_fills_of_its_features():
    """QRILC takes the missing share for the share under the limit, and would put the limit mid-distribution."""
    data, _ = study(np.ix_(range(0, 30, 2), range(20, 40)))
    low = data.isna() & (np.arange(30) % 2 == 1)[:, None]
    with_block, alone = (np.log2(ik.impute(own, "qrilc").interval(0.5)[0]) for own in (data, data[1::2]))
    assert abs((with_block - alone)[low].iloc[:, 20:].mean(axis=None)) < 0.25


@pytest.mark.parametrize("method", ["posterior", "single"])
def test_a_transformer_finds_the_block_and_knows_it_in_a_new_sample(method):
    data, logs = study()
    with pytest.warns(ik.ImputekitWarning, match="never measured"):
        imputer = ik.make_imputer(method, random_state=0).fit(data.drop("s2"))
    errors = (np.log2(imputer.transform(data)) - logs)[BLOCK]
    assert np.abs(errors.mean(axis=1)).max() < 0.35


def test_a_small_block_from_a_join_counts_too():
    data, logs = study()
    joined = ik.join([data.iloc[:, :20], data.iloc[:, 20:24].drop(data.index[SKIPPED])])
    filled = np.log2(ik.impute(joined, "single").data.loc[data.index].to_numpy())
    assert abs((filled - logs[:, :24])[SKIPPED, 20:].mean()) < 0.25


@pytest.mark.parametrize(("method", "warns"), [("half_min", True), ("max", True), ("median", False), ("knn", False)])
def test_only_rules_that_fill_low_or_high_warn(method, warns):
    codes = [note.code for note in ik.impute(study()[0], method).notes]
    assert ("not-measured-ignored" in codes) == warns


def test_the_diagnosis_counts_the_block_apart():
    diagnosis = ik.diagnose(study()[0])
    [note] = [line for line in diagnosis.findings["How much"] if line.code == "share-never-measured"]
    assert note.values == {"cells": 80, "samples": ["s2", "s7", "s13", "s20"]}
    assert diagnosis.censored > 0.75  # all the other gaps lie below a limit, but they are only a third of the gaps


def test_a_block_in_one_group_is_no_finding():
    rng = np.random.default_rng(0)
    data = pd.DataFrame(2 ** (rng.uniform(14, 22, 80) + rng.normal(0, 0.3, (24, 80)))).add_prefix("m")
    data.iloc[:7, 40:] = np.nan
    found = ik.differential(data.assign(group=["a"] * 12 + ["b"] * 12))
    observed = np.log2(data[12:]).mean() - np.log2(data[:12]).mean()
    assert np.allclose(found["effect"], observed, atol=1e-3)
    assert (found["q"] < 0.05).sum() == 0


def test_a_group_that_was_never_measured_is_not_called_absent():
    data = study()[0].dropna(axis=1)
    joined = ik.join([data.iloc[:, :8], data.iloc[15:, 8:]])
    groups = np.where(joined.data.index.isin(data.index[:15]), "a", "b")
    for found in (ik.differential(joined, groups), ik.impute(joined).test(groups)):
        assert (found["absent_from"] == "").all()
        assert not (found["q"][8:] < 0.05).any()


def test_a_block_that_was_overruled_stays_missing_after_a_join():
    overruled = ik.Study(study()[0]).filter(not_measured=False)
    other = study(block=np.s_[:0])[0].add_prefix("neg_").iloc[:, :10]
    assert ik.join([overruled, other]).filter().not_measured is None
    assert ik.join([study()[0], other]).filter().not_measured.to_numpy()[BLOCK].all()
