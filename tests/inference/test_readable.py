import numpy as np
import pandas as pd
import pytest

import imputekit as ik
from imputekit.inference import readable

pytestmark = pytest.mark.filterwarnings("ignore::imputekit.ImputekitWarning")


@pytest.fixture(scope="module")
def study():
    values = 2 ** np.random.default_rng(0).normal(12, 0.3, (24, 20))
    values[12:, 0] *= 4
    values[:12, 1] = values[1:, 2] = np.nan
    table = pd.DataFrame(values, columns=[f"M{at}" for at in range(20)])
    samples = {"group": ["control"] * 12 + ["treated"] * 12, "time": ["early", "late"] * 12, "arm": [*"abc"] * 8}
    features = pd.DataFrame({"name": ["Taurine", "Urea", "Serine", "Leucine-d3", *[None] * 16]}, table.columns)
    return ik.Study(table, pd.DataFrame(samples).assign(age=np.arange(24.5, 48)), features)


def test_names_fold_changes_and_bounds(study):
    shown = readable(ik.differential(study), study)
    assert shown["Compound"].tolist()[:5] == ["Taurine", "Urea", "Serine", "Leucine-d3", "M4"]
    assert set(shown["Comparison"]) == {"treated vs control"}
    assert shown.loc["M0", "Fold change"] == pytest.approx(4, rel=0.2)
    assert shown["Verdict"].tolist()[:3] == ["significant", "significant; not detected in control", "not tested"]
    assert "at least" in shown.loc["M1", "Explanation"]
    assert shown.index[shown["Internal standard"]].tolist() == ["M3"]


def test_a_test_of_the_filled_table_gets_intervals_and_counts(study):
    shown, main = readable(ik.impute(study, "min").test(), study), ik.differential(study)
    np.testing.assert_allclose(
        shown.loc["M0", ["95% from", "95% to"]].tolist(), main.loc["M0", ["low", "high"]].tolist(), rtol=0.03
    )
    assert shown["Missing values"].tolist()[:3] == [0, 12, 23]


@pytest.mark.parametrize(
    ("question", "words", "is_ratio"),
    [
        ({"by": "age"}, {"change per unit of age"}, False),
        ({"log": False}, {"treated vs control"}, False),
        ({"by": "arm"}, {"b vs a (largest difference)", "c vs a (largest difference)"}, True),
        ({"by": "arm", "contrasts": [("b", "a"), ("c", "b")]}, {"b vs a", "c vs b"}, True),
        (
            {"by": "group:time"},
            {"the change from treated:early to treated:late vs the change from control:early to control:late"},
            False,
        ),
    ],
)
def test_comparisons_are_in_words(study, question, words, is_ratio):
    findings = ik.differential(study, **question)
    shown = readable(findings, study)
    assert shown.index.equals(findings.index)
    assert set(shown["Comparison"]) == words
    assert shown["Fold change"].notna().any() == is_ratio


@pytest.mark.parametrize(
    ("q", "missing", "verdict", "found_by", "expected", "words"),
    [
        (0.01, 0, "holds", "differential, half_min", "significant", "q also depends on the other features"),
        (0.35, 2, "depends on the filling", "half_min", "not significant", "only with half-minimum imputation"),
        (0.01, 2, "depends on the filling", "differential", "significant, but depends on imputation", "not with every"),
        (0.01, 2, "changes sign", "differential", "significant, but direction uncertain", "the other way"),
        (0.07, 2, "holds", "differential, half_min", "not significant", "not below 0.05"),
    ],
)
def test_a_verdict_agrees_with_its_q(study, q, missing, verdict, found_by, expected, words):
    findings = ik.differential(study).assign(q=q, missing=missing, verdict=verdict, found_by=found_by, q_half_min=0.35)
    row = readable(findings, study).loc["M0"]
    assert row["Verdict"] == expected
    assert words in row["Explanation"]


def test_the_threshold_is_that_of_the_findings_and_labels_go_by_position(study):
    findings = ik.differential(study).assign(q=0.07).set_axis([f"label {at}" for at in range(20)])
    findings.attrs["alpha"] = 0.1
    assert readable(findings, study).loc["label 0", ["Compound", "Verdict"]].tolist() == ["Taurine", "significant"]
