"""What the models, the filters and the files make of a study's factors, and of cells that were never measured."""

import numpy as np
import pandas as pd
import pytest

import imputekit as ik
from imputekit.cli import main
from tests.runs import diluted, instrument_run

pytestmark = pytest.mark.filterwarnings("ignore::imputekit.ImputekitWarning")


def false_share(study):
    return (ik.differential(study)["p"] < 0.05)[study.data.isna().any()].mean()


@pytest.mark.parametrize("samples", ["pqn", "amount"])
def test_the_gaps_of_a_dilute_group_are_no_finding(samples):
    normalised = ik.normalise(diluted()[0], samples=samples)
    assert false_share(normalised) < 0.08
    assert false_share(ik.Study(normalised.data, normalised.samples)) > 0.15  # without the factors


def test_the_same_holds_for_a_table_of_logs():
    study = diluted()[0]
    assert false_share(ik.normalise(ik.Study(np.log2(study.data), study.samples), samples="pqn")) < 0.08


def test_the_default_learns_its_limits_on_the_raw_signal():
    study, logs, _ = diluted()
    normalised, gaps = ik.normalise(study), study.data.isna().to_numpy()

    def error(given):
        return (np.log2(ik.impute(given, gaps="simulated").data * normalised.factors).to_numpy() - logs)[gaps].mean()

    assert abs(error(normalised)) < 0.2
    assert error(ik.Study(normalised.data, normalised.samples)) < -0.4


@pytest.mark.parametrize("how", ["in the study", "per feature", "per cell", "the study's own", "in feature groups"])
def test_known_limits_apply_to_the_raw_signal(how):
    study, _, limits = diluted(p=60, censored=1, times=8)
    limits, options = 2**limits, {}
    raw_limits = pd.DataFrame(np.tile(limits, (24, 1)), *study.data.axes)
    study.below = study.data.isna()
    if how in ("in the study", "the study's own"):
        study.limits = raw_limits
    normalised = ik.normalise(study, samples="amount")
    if how != "in the study":
        options["limits"] = {"per cell": raw_limits, "the study's own": normalised.limits}.get(how, limits)
    if how == "in feature groups":
        options["feature_groups"] = np.arange(60) % 2
    raw_fills = ik.impute(normalised, **options).data * normalised.factors
    depths = np.log2(raw_limits / raw_fills).to_numpy()[study.below]
    assert depths.min() > 0
    assert np.median(depths) < 1
    assert false_share(normalised) < 0.12


def test_the_filter_on_blanks_uses_the_raw_signal():
    table = pd.DataFrame({"real": [90.0, 110, 10], "dirt": [19.0, 21, 10]}, ["s1", "s2", "blank"])
    study = ik.Study(table, pd.DataFrame({"weight": [0.01, 0.01, None]}, table.index))
    assert list(ik.normalise(study, samples="weight").filter(min_blank_ratio=3).data) == ["real"]


def test_the_factors_survive_filtering_and_saving(tmp_path):
    normalised = ik.normalise(instrument_run(n=36, p=30).study)
    study = normalised.filter(without=["qc"], max_qc_rsd=0.15)
    assert study.factors.equals(normalised.factors.loc[study.data.index, study.data.columns])
    ik.impute(study, "min").save(tmp_path / "out.xlsx")
    assert np.allclose(pd.read_excel(tmp_path / "out.xlsx", "factors", index_col=0), study.factors)
    assert np.allclose(ik.read_table(tmp_path / "out.xlsx").data, study.data)
    ik.explore(study).save(tmp_path / "work.imputekit")
    opened = ik.read_table(tmp_path / "work.imputekit")
    assert np.array_equal(opened.factors, study.factors)
    assert "Dieterle F" in ik.impute(opened, "min").methods_text()


def test_a_run_that_was_never_made_is_not_low():
    study, logs, _ = diluted(times=1)
    lost = ["s12", "s13", "s14", "s15", "s16"]
    joined = ik.join([study.data.iloc[:, :200], study.data.iloc[:, 200:].drop(index=lost)])
    joined.samples["group"] = study.samples["group"]
    normalised = ik.normalise(joined, groups=False)
    filled = np.log2(ik.impute(normalised).data.loc[lost].to_numpy()[:, 200:])
    undiluted = logs[12:17, 200:] - np.log2(normalised.factors.loc[lost, ["m0"]].to_numpy())
    # A feature's median lies a little too high, since its low values are missing.
    medians = np.log2(normalised.data.iloc[:, 200:].median().to_numpy())
    assert -0.1 < np.median(filled - undiluted) < np.median(medians - undiluted) < 0.15
    alone = ik.differential(ik.Study(study.data.iloc[:, 200:].drop(index=lost), study.samples))
    assert np.median(np.abs(ik.differential(joined)["effect"].iloc[200:] - alone["effect"])) < 0.02
    assert len(joined.filter(max_missing_per_sample=0.45).data) == len(study.filter(max_missing_per_sample=0.45).data)
    with pytest.warns(ik.ImputekitWarning, match="1,000 cells were never measured"):
        ik.impute(joined, "half_min")


def test_the_charts_show_before_and_after():
    study = ik.normalise(instrument_run().study)
    signal, rsd, pca = (
        pd.DataFrame(ik.plot.normalisation(study, of).data["values"]) for of in ("signal", "rsd", "pca")
    )
    assert signal.groupby("stage")["y"].std().to_dict() == pytest.approx({"Before": 0.4, "After": 0}, abs=0.1)
    assert signal.query("name == 's010'")["x"].tolist() == [11, 11]
    assert len(rsd) == 80 and (rsd["after"] < rsd["before"]).all()
    apart = pca.groupby(["stage", "batch"])[["x", "y"]].mean().groupby("stage").std().max(axis=1)
    assert apart["After"] < apart["Before"] / 4
    with pytest.raises(ik.TableError, match="two pooled QCs"):
        ik.plot.normalisation(diluted()[0], "rsd")


def test_one_command_goes_from_two_ion_modes_to_findings_and_a_report(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    run = instrument_run(n=48, p=60, batches=2, change=2)
    for mode, columns in ("pos", slice(0, 30)), ("neg", slice(30, 60)):
        table = run.study.samples.join(run.study.data.iloc[:, columns])
        table.rename(index=f"{{}}_{mode}.mzML".format).to_csv(f"{mode}.csv", index_label="sample")
    words = "test pos.csv neg.csv --by group --normalise -o found.csv --imputed out.xlsx --report out.html"
    assert main([*words.split(), "--standards", "m59"]) == 0
    found = pd.read_csv("found.csv", index_col=0)
    assert set(found.index[found["q"] < 0.001]) == set(run.changed)
    assert found.index[found["internal_standard"]].tolist() == ["m59"]
    assert {"factors", "findings"} <= set(pd.ExcelFile("out.xlsx").sheet_names)
    assert "probabilistic quotients" in (tmp_path / "out.html").read_text("utf-8")
