"""The default method uses other runs of the same material, and its intervals in blanks are wide enough."""

import numpy as np
import pandas as pd
import pytest
from scipy.special import ndtr

import imputekit as ik
from imputekit.cli import main

pytestmark = pytest.mark.filterwarnings("ignore::imputekit.ImputekitWarning")
PAIRS = np.arange(24) // 2


def injected(materials, *, noise=0.15, types=None, curve_scale=0.8):
    """A study whose faint peaks are often overlooked, with its true logs."""
    rng = np.random.default_rng(0)
    own = rng.normal(0, 1, (materials.max() + 1, 200))[materials]
    logs = rng.normal(15, 1.5, 200) + own + rng.normal(0, noise, own.shape)
    is_gap = rng.random(logs.shape) < ndtr((13.8 - logs) / curve_scale)
    is_gap[:, (~is_gap).sum(axis=0) < 6] = False
    data = pd.DataFrame(np.where(is_gap, np.nan, 2**logs)).add_prefix("m").rename(index="s{}".format)
    return ik.Study(data, pd.DataFrame({"extract": materials, "type": types or "sample"}, data.index)), logs


def shown_elsewhere(study):
    seen = study.data.notna().groupby(study.samples["extract"]).transform("any")
    return (study.data.isna() & seen).to_numpy()


def error(result, logs, cells):
    return np.sqrt(np.mean((np.log2(result.data.to_numpy()) - logs)[cells] ** 2))


def codes(result):
    return {note.code for note in result.notes}


@pytest.fixture(scope="module")
def pairs():
    study, logs = injected(PAIRS)
    return study, logs, ik.impute(study, replicates="extract"), ik.impute(study, replicates=False)


def test_a_peak_that_the_other_injection_shows_is_imputed_near_it(pairs):
    study, logs, inputs, ignored = pairs
    cells = shown_elsewhere(study)
    assert error(inputs, logs, cells) < 0.3 < 0.6 < error(ignored, logs, cells)
    low, high = (np.log2(end.to_numpy()) for end in inputs.interval(0.9))
    assert 0.82 < ((low <= logs) & (logs <= high))[cells].mean() < 0.97
    draws = np.log2([table.to_numpy()[cells] for table in inputs.draws(20)])
    assert np.abs(draws.mean(axis=0) - np.log2(inputs.data.to_numpy()[cells])).mean() < 0.1
    assert "other injections of the same material" in inputs.methods_text()


def test_a_value_that_every_run_lacks_stays_low(pairs):
    study, _, inputs, ignored = pairs
    cells = study.data.isna().to_numpy() & ~shown_elsewhere(study)
    assert cells.sum() > 50
    np.testing.assert_array_equal(inputs.data.to_numpy()[cells], ignored.data.to_numpy()[cells])


def test_a_near_copy_helps_without_being_named(pairs):
    study, logs, *_ = pairs
    untold = ik.impute(study)
    assert error(untold, logs, shown_elsewhere(study)) < 0.35
    assert "near-copies-used" in codes(untold)


def test_unrelated_samples_and_their_groups_change_nothing():
    study, _ = injected(np.arange(24))
    plain, ignored = ik.impute(study), ik.impute(study, replicates=False)
    assert np.abs(np.log2(plain.data / ignored.data)).to_numpy()[plain.missing].mean() < 0.1
    study.samples["group"] = study.samples["subject"] = PAIRS
    pd.testing.assert_frame_equal(ik.impute(study).data, plain.data)
    with pytest.warns(ik.ImputekitWarning, match="hardly more alike"):
        mislabelled = ik.impute(study, replicates="subject")
    pd.testing.assert_frame_equal(mislabelled.data, ignored.data)


@pytest.mark.parametrize("is_one_pool", [True, False])
def test_qcs_count_if_they_are_one_material(is_one_pool):
    materials = np.minimum(np.arange(24), 18) if is_one_pool else np.arange(24)
    study, logs = injected(materials, types=["sample"] * 18 + ["QC"] * 6)
    result = ik.impute(study)
    assert ("replicates-used" in codes(result), "qcs-differ" in codes(result)) == (is_one_pool, not is_one_pool)
    if is_one_pool:
        cells = shown_elsewhere(study)
        assert error(result, logs, cells) < 0.5 * error(ik.impute(study, replicates=False), logs, cells)


def test_a_known_limit_holds_whatever_the_other_run_shows():
    study, _ = injected(PAIRS, curve_scale=1e-6)
    result = ik.impute(study, replicates="extract", limits=2**13.8, below=study.data.isna())
    assert (result.data.to_numpy()[result.missing] < 2**13.8).all()


def test_samples_need_no_label_and_feature_groups_keep_the_labels(pairs):
    study, logs, *_ = pairs
    labels = [f"e{pair}" if pair < 6 else None for pair in PAIRS]
    result = ik.impute(study, replicates=labels, feature_groups=["a", "b"] * 100)
    assert error(result, logs, shown_elsewhere(study) & (PAIRS < 6)[:, None]) < 0.35


def test_wrong_requests_are_refused(pairs):
    with pytest.raises(ValueError, match="cannot use replicates"):
        ik.impute(pairs[0], "knn", replicates="extract")
    with pytest.raises(ik.TableError, match="no column 'absent'"):
        ik.impute(pairs[0], replicates="absent")


def test_the_command_line_takes_the_column(pairs, tmp_path, capsys):
    study = pairs[0]
    study.samples[["extract"]].map("e{}".format).join(study.data).rename_axis("sample").to_csv(tmp_path / "in.csv")
    assert main(["impute", str(tmp_path / "in.csv"), "-o", str(tmp_path / "out.csv"), "--replicates", "extract"]) == 0
    assert "other injections" in " ".join(capsys.readouterr().out.split())


def test_intervals_in_a_blank_reach_from_far_under_the_lowest_value_to_just_over_it():
    study, _ = injected(np.arange(24), types=["sample"] * 23 + ["blank"])
    study.data.iloc[-1] = np.where(np.arange(200) < 20, study.data.min() / 2, np.nan)
    result = ik.impute(study)
    lowest = study.data.min().iloc[20:]
    low, fill, high = (table.iloc[-1, 20:] for table in (result.interval()[0], result.data, result.interval()[1]))
    assert (low < lowest / 30).all() and (fill < lowest).all() and high.between(lowest, 3 * lowest).all()
