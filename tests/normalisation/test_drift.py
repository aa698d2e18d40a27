"""Batches and drift along the run."""

import numpy as np
import pandas as pd
import pytest

import imputekit as ik
from imputekit.normalisation import _drift, feature_rsds
from imputekit.normalisation._runs import runs_of
from tests.runs import instrument_run

pytestmark = pytest.mark.filterwarnings("ignore::imputekit.ImputekitWarning")


def note(study, code):
    return next((note for note in study.notes if getattr(note, "code", None) == code), None)


@pytest.mark.parametrize(("qc_every", "most"), [(6, 0.13), (25, 0.17), (45, 0.18), (0, 0.18)])
def test_drift_is_removed_with_many_few_or_no_qcs(qc_every, most):
    run = instrument_run(qc_every=qc_every)
    assert run.error(run.study) > 0.6
    assert run.error(ik.normalise(run.study)) < most


@pytest.mark.parametrize(("late", "qc_every"), [(0.85, 6), (0.85, 0), (1, 6)])
def test_groups_that_were_run_unevenly_keep_their_difference(late, qc_every):
    run = instrument_run(p=200, late=late, qc_every=qc_every)
    assert run.change(ik.normalise(run.study)) == pytest.approx(1, abs=0.1)


def test_qcs_protect_a_difference_that_the_study_does_not_declare():
    run = instrument_run(p=200, late=1, change=2)
    normalised = ik.normalise(ik.Study(run.study.data, run.study.samples.drop(columns="group")))
    assert run.change(normalised) > 0.5  # so over three quarters of the fourfold change is left


def test_a_second_factor_and_a_named_covariate_are_kept():
    run = instrument_run(qc_every=0, change=0, drift=0.2)
    rng, order = np.random.default_rng(1), run.study.samples["run_order"]
    samples = run.study.samples.assign(diet=np.where(order + rng.normal(0, 20, 90) > 45, "fat", "chow"))
    samples["age"] = order / 3 + rng.normal(0, 6, 90)
    data = run.study.data.copy()
    data.iloc[:, :4] = data.iloc[:, :4].mul(np.where(samples["diet"] == "fat", 4, 1), axis=0)
    data.iloc[:, 4:8] = data.iloc[:, 4:8].mul(2 ** (0.1 * samples["age"]), axis=0)
    by_diet = ik.differential(ik.normalise(ik.Study(data, samples)), by="diet")
    by_age = ik.differential(ik.normalise(ik.Study(data, samples), groups="age"), by="age")
    assert by_diet["effect"][:4].mean() == pytest.approx(2, abs=0.25)
    assert by_age["effect"][4:8].mean() == pytest.approx(0.1, abs=0.015)


def test_a_feature_that_the_qcs_of_one_batch_lack_is_corrected_by_its_samples():
    run = instrument_run(batch_sd=1)
    samples = run.study.samples
    run.study.data.loc[(samples["type"] == "QC") & (samples["batch"] == "B2"), "m20":"m29"] = np.nan
    errors = (np.log2(ik.normalise(run.study).data) - run.clean)[run.is_sample].loc[:, "m20":"m29"]
    assert errors.std().max() < 0.25


def test_without_a_run_order_the_batches_are_corrected():
    run = instrument_run(drift=0)
    normalised = ik.normalise(run.study, order=False)
    assert run.error(normalised) < 0.08
    assert "drift along" not in note(normalised, "drift-corrected")


def test_the_order_of_the_rows_does_not_matter_and_times_are_an_order():
    study = instrument_run(qc_every=20).study
    times = pd.Timestamp("2024-01-01") + pd.to_timedelta(study.samples["run_order"], "h")
    samples = study.samples.drop(columns="run_order").assign(**{"Acq. Date-Time": times.astype(str)})
    shuffled = ik.normalise(ik.Study(study.data.sample(frac=1, random_state=0), samples))
    assert np.allclose(shuffled.data.loc[study.data.index], ik.normalise(study).data)


@pytest.mark.parametrize("qc_every", [6, 0])
def test_a_correction_that_does_not_help_is_not_made(qc_every):
    study = instrument_run(p=200, drift=0, batch_sd=0, qc_every=qc_every).study
    normalised = ik.normalise(study)
    assert note(normalised, "drift-did-not-help")
    assert normalised.factors.nunique(axis=1).max() == 1
    assert ik.normalise(study, drift=True).factors.nunique(axis=1).max() > 1


def test_asking_for_drift_with_no_order_is_an_error():
    with pytest.raises(ik.TableError, match="does not say in which batches"):
        ik.normalise(instrument_run().study.data, drift=True)


def test_the_note_gives_the_precision_of_held_out_qcs():
    normalised = ik.normalise(instrument_run().study)
    said = note(normalised, "drift-corrected")
    # The noise is 5.5%. A figure under that could only come from QCs that had corrected themselves.
    assert 0.055 < said.values["rsd_after"] < 0.11 < said.values["rsd_before"]
    assert feature_rsds(normalised)["after"].median() == pytest.approx(said.values["rsd_after"], rel=0.1)


def test_a_held_out_correction_is_that_of_a_fit_without_the_cell():
    study = instrument_run(n=36, p=3, batches=2).study
    is_pool = (study.samples["type"] == "QC").to_numpy()
    runs = runs_of(study.samples, ~is_pool, is_pool, "auto", "auto", "auto")
    bases = [_drift.batch_basis(runs, batch) for batch in range(2)]
    values, terms = np.log(study.data.to_numpy()) - 12, np.full((3, 3), 0.1)
    weights = np.where(is_pool[:, None], 100.0, 10.0) * np.ones(3)
    whole = _drift._solve(values, weights, terms, bases, runs.design)
    for row in 6, 7:
        without = _drift._solve(values, weights * (np.arange(36) != row)[:, None], terms, bases, runs.design)
        assert np.allclose((whole.correction - whole.own_pull * whole.held_out)[row], without.correction[row])


def test_noise_that_features_share_is_removed_and_outliers_add_none():
    run = instrument_run(n=180, p=120)
    rng = np.random.default_rng(2)
    run.study.data *= 2 ** np.outer(rng.normal(0, 1, 180), rng.normal(0, 0.3, 120))
    run.study.data.loc[["QC006", "QC060", "QC120"], "m50"] /= 5000
    normalised = ik.normalise(run.study)
    errors = (np.log2(normalised.data) - run.clean)[run.is_sample].std()
    assert errors.median() < 0.2 < run.error(ik.normalise(run.study, drift=False))
    assert errors["m50"] < 0.3
    assert "principal components" in ik.impute(normalised, "min").methods_text()


@pytest.mark.parametrize("qc_every", [6, 0])
def test_unchanged_features_stay_unchanged(qc_every):
    studies = (instrument_run(p=300, change=0, qc_every=qc_every, seed=seed).study for seed in range(3))
    p = pd.concat([ik.differential(ik.normalise(study))["p"] for study in studies])
    assert 0.025 < (p < 0.05).mean() < 0.075


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"batches": 2, "late": 1}, "in different batches.*Only the pooled QCs"),
        ({"batches": 2, "late": 1, "qc_every": 0}, "in different batches.*no correction can separate"),
        ({"batches": 1, "late": 1}, "one after another"),
        ({"late": 0.9, "qc_every": 0}, "run unevenly"),
    ],
)
def test_groups_that_are_confounded_with_the_run_get_a_warning(options, words):
    with pytest.warns(ik.ImputekitWarning, match=words):
        ik.normalise(instrument_run(**options).study)


@pytest.mark.filterwarnings("error::imputekit.ImputekitWarning")
def test_a_randomised_run_gets_no_warning_unless_nothing_can_check_it():
    study = instrument_run(qc_every=0).study
    ik.normalise(study)
    with pytest.warns(ik.ImputekitWarning, match="random order"):
        ik.normalise(study, groups=False)


def test_each_part_of_a_joined_study_is_normalised_by_itself():
    positive, negative = instrument_run().study, instrument_run(seed=1).study
    negative.samples["group"], negative.samples["run_order"] = positive.samples["group"], np.arange(90, 0, -1)
    negative = ik.Study(negative.data.drop(index=["s003", "s050"]).add_prefix("n"), negative.samples)
    joined = ik.normalise(ik.join({"pos": positive, "neg": negative}))
    for alone in map(ik.normalise, (positive, negative)):
        assert np.allclose(joined.data.loc[alone.data.index, alone.data.columns], alone.data)
    assert joined.data.loc["s003"].isna().sum() == joined.not_measured.loc["s003"].sum() == 80


def test_a_calibrated_part_is_left_alone_beside_a_raw_one():
    raw, panel = instrument_run().study, instrument_run(seed=1).study.data.add_suffix(" (ng/mL)")
    joined = ik.normalise(ik.join({"screen": raw, "panel": panel}))
    assert joined.data[panel.columns].equals(panel)
    assert np.allclose(joined.data[raw.data.columns], ik.normalise(raw).data)


def test_the_solver_gives_what_the_specification_writes_as_dense_matrices():
    study = instrument_run(n=36, p=1, batches=2).study
    is_pool = (study.samples["type"] == "QC").to_numpy()
    runs = runs_of(study.samples, ~is_pool, is_pool, "auto", "auto", "auto")
    z, w = np.log(study.data.to_numpy()[:, 0]) - 12, np.random.default_rng(0).uniform(2, 10, 36)
    level, drift, biology = 0.3, 0.1, 0.05

    k, t = np.arange(1, 7), (np.arange(36) % 18 + 0.5) / 18
    phi = np.column_stack([np.ones(36), k**-0.75 * np.cos(np.pi * np.outer(t, k))])
    u = np.hstack([phi * (runs.batch == batch)[:, None] for batch in range(2)])
    a = np.hstack([runs.design, u, u * ~is_pool[:, None]])
    variances = np.array([np.inf] * 3 + [level, *[drift] * 6] * 2 + [biology] * 14)
    covariance = np.linalg.inv(a.T * w @ a + np.diag(1 / variances))
    theta = covariance @ (a.T * w @ z)

    bases = [_drift.batch_basis(runs, batch) for batch in range(2)]
    found = _drift._solve(z[:, None], w[:, None], np.array([[level], [drift], [biology]]), bases, runs.design)
    assert found.correction[:, 0] == pytest.approx(u @ theta[3:17], abs=1e-5)
    assert found.residuals[:, 0] == pytest.approx(z - a @ theta, abs=1e-5)
    assert found.leverage[:, 0] == pytest.approx(w * np.diag(a @ covariance @ a.T), abs=1e-5)
    for kind, variance in enumerate((level, drift, biology)):
        own = variances == variance
        assert found.squares[kind, 0] == pytest.approx(np.sum(theta[own] ** 2), abs=1e-5)
        assert found.df[kind, 0] == pytest.approx(np.sum(1 - np.diag(covariance)[own] / variance), abs=1e-5)
