"""The factor of each sample."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import imputekit as ik
from imputekit.study import code_of
from tests.runs import diluted, instrument_run

pytestmark = pytest.mark.filterwarnings("ignore::imputekit.ImputekitWarning")


def bias(study, normalised):
    """How far the factors of the dilute group are off, against the other group's, in log2."""
    errors = np.log2(normalised.factors.iloc[:, 0] / study.samples["amount"]).groupby(study.samples["group"]).mean()
    return errors["b"] - errors["a"]


def codes(study):
    return [getattr(note, "code", None) for note in study.notes]


@pytest.mark.parametrize("method", ["pqn", "median"])
@pytest.mark.parametrize("times", [3, 10])
def test_values_lost_under_a_limit_do_not_bias_the_factor(method, times):
    study = diluted(times=times)[0]
    assert abs(bias(study, ik.normalise(study, samples=method))) < 0.1


def test_the_factor_is_nearly_right_even_if_every_feature_is_cut():
    study, logs, _ = diluted(censored=0)
    study.data = study.data.mask(logs < np.quantile(logs, 0.3, axis=0))
    plain = np.log2((study.data / study.data.median()).median(axis=1) / study.samples["amount"])
    assert plain[12:].mean() - plain[:12].mean() > 0.4
    assert abs(bias(study, ik.normalise(study))) < 0.2


def test_random_loss_in_one_group_does_not_bias_the_factor():
    study = diluted(censored=0)[0]
    rates = np.repeat([0.05, 0.3], 12)[:, None]
    study.data = study.data.mask(np.random.default_rng(0).random(study.data.shape) < rates)
    assert abs(bias(study, ik.normalise(study))) < 0.1


def test_the_median_of_a_complete_table_is_the_plain_median():
    medians = ik.normalise(diluted(p=41, censored=0)[0], samples="median").data.median(axis=1)
    assert np.allclose(medians, medians.iloc[0])


def test_many_changes_in_one_direction_do_not_move_the_other_features():
    study = diluted(censored=0)[0]
    study.data.iloc[12:, :120] *= 4
    effects = ik.differential(ik.normalise(study))["effect"]
    assert abs(effects.iloc[120:].median()) < 0.05
    assert effects.iloc[:120].median() == pytest.approx(2, abs=0.1)


def test_a_column_divides_each_sample_by_its_amount():
    study = diluted()[0]
    normalised = ik.normalise(study, samples="amount")
    pd.testing.assert_frame_equal(normalised.data, study.data.div(study.samples["amount"], axis=0))


def test_a_feature_can_be_the_amount():
    table = diluted(p=30, censored=0)[0].data.rename(columns={"m0": "creatinine"})
    normalised = ik.normalise(ik.Study(table), samples="creatinine")
    assert np.allclose(normalised.data["m1"], table["m1"] / table["creatinine"])


@pytest.mark.parametrize("amount", [0, np.nan, -1, "n.d."])
def test_an_unusable_amount_names_its_sample(amount):
    study = diluted(p=30)[0]
    study.samples["amount"] = study.samples["amount"].astype(object).mask(study.samples.index == "s7", amount)
    with pytest.raises(ik.TableError, match="1 sample: 's7'"):
        ik.normalise(study, samples="amount")


def test_an_unknown_way_lists_the_known_ones():
    with pytest.raises(ik.TableError, match=r"'pqn', 'median'.*'wieght'.*'amount'"):
        ik.normalise(diluted(p=30)[0], samples="wieght")


def test_internal_standards_give_the_factor():
    study = diluted(p=10, censored=0)[0]
    study.data["CA-d4"], study.data["PC 15:0 (IS)"] = (size * study.samples["amount"] for size in (1e4, 3e5))
    study.data.iloc[3, -1] = np.nan
    for normalised in ik.normalise(study, samples="standards"), ik.normalise(study):
        assert np.ptp(np.log(normalised.factors["m0"] / study.samples["amount"])) < 1e-6
    study.data.iloc[3, -2] = np.nan
    with pytest.raises(ik.TableError, match="No internal standard was seen in 1 sample: 's3'"):
        ik.normalise(study, samples="standards")
    with pytest.raises(ik.TableError, match="No feature was recognised"):
        ik.normalise(diluted(p=10)[0], samples="standards")


@pytest.mark.parametrize("samples", ["auto", "median", "weight"])
def test_blanks_are_never_scaled_up(samples):
    study = instrument_run().study
    study.samples["weight"] = np.where(study.samples["type"] == "sample", 0.02, np.nan)
    study.samples.loc["s001", ["type", "group", "weight"]] = "blank", None, np.nan
    study.data.loc["s001"] /= 200
    assert (ik.normalise(study, samples=samples).factors.loc["s001"] == 1).all()


def test_a_baseline_visit_named_like_a_blank_is_normalised():
    study = diluted(censored=0, times=1)[0]
    named = ik.Study(study.data.rename(index={"s0": "BL1", "s1": "BL2"}))
    assert np.allclose(ik.normalise(named).factors, ik.normalise(ik.Study(study.data)).factors)


def test_a_failed_injection_is_named():
    study = diluted(censored=0)[0]
    study.data.loc["s2"] /= 100
    with pytest.warns(ik.ImputekitWarning, match="10 times weaker.*'s2'"):
        ik.normalise(study)


def test_the_default_leaves_processed_tables_alone_unless_asked():
    table = diluted(censored=0)[0].data
    logs = np.log2(table)
    processed = {
        "normalised already": ik.normalise(table),
        "look like logs": ik.Study(logs),
        "scaled values": ik.Study((logs - logs.mean()) / logs.std()),
        "scaled to the same level": ik.Study(table / table.median()),
        "same total": ik.Study(table.div(table.sum(axis=1), axis=0) * 1e6),
        "calibrated": ik.Study(table.add_suffix(" [µM]")),
    }
    for reason, study in processed.items():
        same = ik.normalise(study)
        assert same.data.equals(study.data)
        assert reason in same.notes[-1]
        assert not ik.normalise(study, samples="median").data.equals(study.data)


def test_a_file_of_concentrations_is_left_alone():
    rows = "".join(f"s{i},m{j},{(i + 1) * (j + 2) * 10.5 + i * i}\n" for i in range(6) for j in range(25))
    for measure, is_normalised in ("Concentration", False), ("Area", True):
        study = ik.read_table(f"Sample,Compound,{measure}\n{rows}".encode())
        assert (ik.normalise(study).factors is not None) == is_normalised


@pytest.mark.parametrize(("log", "logs"), [(np.log2, "auto"), (np.log2, 2), (np.log10, 10)])
def test_logs_are_shifted_as_their_abundances_are_divided(log, logs):
    study = diluted()[0]
    shifted = ik.normalise(ik.Study(log(study.data), study.samples), samples="amount", logs=logs)
    assert np.allclose(shifted.data, log(ik.normalise(study, samples="amount").data), equal_nan=True)
    assert np.allclose(shifted.factors.iloc[:, 0], study.samples["amount"])


def test_too_few_features_are_not_forced_to_agree():
    normalised = ik.normalise(diluted(p=8)[0])
    assert normalised.factors is None
    assert "too-few-features" in codes(normalised)


@given(st.integers(0, 1000), st.floats(0, 0.7), st.sampled_from(["auto", "pqn", "median"]), st.sampled_from([0, 5]))
def test_gaps_stay_and_the_factors_give_back_the_input(seed, share, samples, qc_every):
    study = instrument_run(n=24, p=25, batches=2, qc_every=qc_every, seed=seed).study
    study.data = study.data.mask(np.random.default_rng(seed).random(study.data.shape) < share)
    study.data.iloc[seed % 24], study.data.iloc[:, seed % 25] = np.nan, np.nan
    before, notes = study.data.copy(), list(study.notes)
    normalised = ik.normalise(study, samples=samples, drift=True)
    assert study.data.equals(before) and study.factors is None and study.notes == notes
    assert (normalised.factors > 0).all(axis=None) and np.isfinite(normalised.factors).all(axis=None)
    assert np.allclose(normalised.data * normalised.factors, before, equal_nan=True)


def test_the_code_of_a_normalised_study_gives_it_again(tmp_path):
    run = instrument_run(n=30, p=25)
    run.study.samples.join(run.study.data).to_csv(tmp_path / "peaks.csv", index_label="sample")
    study = ik.normalize(ik.read_table(tmp_path / "peaks.csv"), "median").filter(without=["qc"])
    assert eval(code_of(study)).data.equals(study.data)
