import numpy as np
import pandas as pd
import pytest
from scipy import spatial, stats

import imputekit as ik
from tests.tables import planted, with_gaps

TRUTH = planted(60, 30, factors=3)
SAMPLES = pd.DataFrame({"group": list("ab") * 30, "batch": np.repeat([1, 2], 30), "run_order": range(60)}, TRUTH.index)
STUDY = ik.Study(with_gaps(TRUTH, 0.2), SAMPLES)


def test_errors_match_their_definitions():
    result = ik.impute(STUDY, "median")
    truth, filled, hidden = np.log(TRUTH), np.log(result.data), result.missing
    miss = ((filled - truth) / truth.std(ddof=0)).to_numpy()[hidden]
    shifts = ((filled.corr() - truth.corr()) ** 2).sum() / 29
    errors = ik.evaluation.errors(TRUTH, result.data, hidden)
    assert errors["nrmse"] == pytest.approx(np.sqrt(np.mean(miss**2)))
    assert errors["bias"] == pytest.approx(miss.mean())
    assert errors["variance_ratio"] == pytest.approx(np.average(filled.var() / truth.var(), weights=hidden.sum()))
    assert errors["correlation_error"] == pytest.approx(np.sqrt(np.average(shifts, weights=hidden.sum())))
    with pytest.raises(ik.TableError, match="same order"):
        ik.evaluation.errors(TRUTH.iloc[::-1], result.data, hidden)


@pytest.mark.parametrize("of", ["samples", "features"])
def test_procrustes_is_scipys_and_tells_good_filling_from_bad(of):
    good, bad = (ik.evaluation.aligned_pca(ik.impute(STUDY, key), of, n_components=3) for key in ("bpca", "zero"))
    assert "tolerates gaps" in good.basis
    assert good.procrustes < 0.01 < 0.1 < bad.procrustes
    assert bad.procrustes == pytest.approx(spatial.procrustes(bad.before, bad.after)[2])
    assert np.abs(good.before - good.after).to_numpy().mean() < 0.1 * np.abs(good.before).to_numpy().mean()


def test_before_uses_the_complete_features_where_there_are_enough():
    table = TRUTH.copy()
    table.iloc[:20, :1] = np.nan
    aligned = ik.evaluation.aligned_pca(ik.impute(table, "knn"))
    variances = np.linalg.eigvalsh(np.log(table.dropna(axis=1)).corr())[::-1]
    assert "29 complete features" in aligned.basis
    np.testing.assert_allclose(aligned.explained["before"], variances[:5] / 29)
    with pytest.raises(ik.TableError, match="needs 3 complete features"):
        ik.evaluation.aligned_pca(ik.impute(STUDY, "knn"), before="complete")


def test_shapes_and_histogram():
    result = ik.impute(STUDY, "half_min")
    shapes, histogram = ik.evaluation.shapes(result), ik.evaluation.z_histogram(result)
    np.testing.assert_allclose(shapes["skewness_before"], stats.skew(np.log(STUDY.data), nan_policy="omit"))
    np.testing.assert_allclose(shapes["kurtosis_after"], stats.kurtosis(np.log(result.data)))
    np.testing.assert_allclose(ik.evaluation.shapes(result, log=False)["skewness_after"], stats.skew(result.data))
    assert histogram[["before", "after"]].sum().tolist() == pytest.approx([1, 1])
    assert histogram.query("high <= 0")["imputed"].sum() == pytest.approx(result.missing.to_numpy().mean())


def test_missing_share_by_metadata():
    found = ik.missingness.by_metadata(STUDY, "group")
    assert found["missing"]["b"] == pytest.approx(STUDY.data.iloc[1::2].isna().to_numpy().mean())
    assert found["samples"].tolist() == [30, 30]


def test_diagnosis_of_random_loss_raises_no_alarm():
    diagnosis = ik.diagnose(STUDY)
    text = repr(diagnosis)
    assert diagnosis.censored < 0.1
    assert diagnosis.worries.empty
    assert "Mostly random loss" in text
    assert (text.count("no clear difference"), text.count("no trend")) == (3, 1)


def test_diagnosis_finds_limits_a_bad_batch_and_a_marker():
    table = TRUTH.mask(TRUTH.lt(TRUTH.quantile(0.4)) & (TRUTH.median().rank() <= 15)).rename(columns={"m0": "<i>"})
    table["<i>"] = TRUTH["m0"].where(SAMPLES["group"] == "a")
    table.iloc[30:] = with_gaps(table.iloc[30:], 0.25)
    diagnosis = ik.diagnose(ik.Study(table, SAMPLES))
    text = repr(diagnosis)
    assert diagnosis.censored > 0.3
    assert diagnosis.worries["reason"]["<i>"] == "absent from a whole group"
    for phrase in (
        "Faint features miss more",
        "By batch, the missing share differs",
        "batches='batch'",
        "the missing share rises",
    ):
        assert phrase in text
    assert "<i>" not in diagnosis._repr_html_()


@pytest.mark.parametrize("table", [TRUTH, STUDY.data.iloc[:2], STUDY.data * np.nan, STUDY.data.iloc[:, :1]])
def test_any_table_gets_a_diagnosis(table):
    assert ik.diagnose(table).missing == table.isna().to_numpy().mean()


def test_blanks_do_not_colour_the_diagnosis_and_text_can_be_a_run_order():
    table = TRUTH.mask(np.arange(60)[:, None] > 59 - np.arange(30) / 2).rename(index={"s0": "SolventBlank"})
    table.iloc[0, 1:] = np.nan
    diagnosis = ik.diagnose(ik.Study(table, pd.DataFrame({"order": [str(run) for run in range(60)]}, table.index)))
    assert diagnosis.missing == table.iloc[1:].isna().to_numpy().mean()
    assert "the missing share rises (rank correlation 0.7" in repr(diagnosis)
