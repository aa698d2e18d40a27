"""`differential` beside stored results of limma, `eBayes(lmFit(...), trend=TRUE)`, which limma/make.R made.

On complete tables with equal variances the two are the same test, down to the knots of the variance trend. They must
agree to the six digits that are stored. We differ on purpose in these cases:

- Where the groups clearly differ in spread, each group gets its own variance. limma pools them. About one
  table in 50 with equal variances looks unequal by chance, and then differs a little from limma.
- A shared error is added to the variance of each difference. limma has none.
- The interval of the largest of several effects is widened, because that effect was picked.
- A missing value counts as evidence, where limma leaves it out. test_differential.py covers that.
"""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import imputekit as ik

TABLES, RESULTS = (pd.read_csv(Path(__file__).parent / f"limma/{name}.csv.xz") for name in ("tables", "results"))
DIGITS = {"rtol": 2e-5, "atol": 1e-12}


def study_of(design):
    rows = TABLES[TABLES["design"] == design].drop(columns="design").dropna(axis=1).reset_index(drop=True)
    logs = rows.filter(regex=r"^m\d+$")
    return ik.Study(2**logs, rows.drop(columns=logs.columns))


def limma(design, contrast=1):
    return RESULTS[(RESULTS["design"] == design) & (RESULTS["contrast"] == contrast)].reset_index(drop=True)


def assert_same(found, expected, columns=("effect", "low", "high", "p", "q")):
    assert len(found) == len(expected) == 300
    for name in columns:
        assert_allclose(found[name], expected[name], err_msg=name, **DIGITS)


@pytest.mark.parametrize(
    ("design", "question"),
    [
        ("two groups", {}),
        ("three against three", {}),
        ("unequal sizes", {}),
        ("variances on the trend", {}),
        ("covariates", {"covariates": ["batch", "age"]}),
        ("pairs", {"pairs": "subject"}),
        ("slope", {"by": "age"}),
        ("interaction", {"by": "group:time"}),
        ("interaction within subjects", {"by": "group:time", "pairs": "subject"}),
    ],
)
def test_one_effect_has_limmas_estimate_interval_p_and_q(design, question):
    assert_same(ik.differential(study_of(design), **question), limma(design))


def test_each_contrast_has_limmas_estimate_interval_p_and_q():
    found = ik.differential(study_of("contrasts"), contrasts=[("c", "b"), {"b": 0.5, "c": 0.5, "a": -1}])
    first, second = found.index.unique("contrast")
    assert_same(found.loc[first], limma("contrasts", 1))
    assert_same(found.loc[second], limma("contrasts", 2))


@pytest.mark.parametrize(
    ("design", "by"), [("several groups", "group"), ("interaction over three times", "group:time")]
)
def test_several_effects_have_limmas_f_test_and_the_largest_gets_a_wider_interval(design, by):
    found, first, second = ik.differential(study_of(design), by), limma(design, 1), limma(design, 2)
    assert_same(found, first, ["p", "q"])
    largest = first.where(first["effect"].abs() > second["effect"].abs(), second)
    no_tie = (first["effect"].abs() != second["effect"].abs()).to_numpy()
    assert_allclose(found["effect"][no_tie], largest["effect"][no_tie], **DIGITS)
    # Šidák's correction: two intervals at this level hold together in 95% of cases.
    half_width = stats.t.ppf((1 + np.sqrt(0.95)) / 2, largest["df"]) * largest["error"]
    assert_allclose((found["high"] - found["effect"])[no_tie], half_width[no_tie], **DIGITS)


def test_a_shared_error_is_added_to_limmas_variance():
    found, plain = ik.differential(study_of("three against three"), shared_error=0.2), limma("three against three")
    error = np.hypot(plain["error"], 0.2)
    assert_allclose(found["high"] - found["effect"], stats.t.ppf(0.975, plain["df"]) * error, **DIGITS)
    assert_allclose(found["p"], 2 * stats.t.sf(plain["effect"].abs() / error, plain["df"]), rtol=1e-3)


@pytest.mark.parametrize("design", ["unequal by chance", "one feature unequal by chance"])
def test_spreads_that_differ_by_chance_change_no_finding(design):
    found, pooled = ik.differential(study_of(design)), limma(design)
    assert_same(found, pooled, ["effect"])
    assert_allclose(found["high"] - found["low"], pooled["high"] - pooled["low"], rtol=0.06)
    assert (found["q"] < 0.05).tolist() == (pooled["q"] < 0.05).tolist()


def test_a_small_noisy_group_gets_a_wider_interval_than_limma_gives_it():
    """Four samples have 2.5 times the SD of the other twelve, so pooling understates the error by a known factor."""
    found, pooled = ik.differential(study_of("unequal variances")), limma("unequal variances")
    assert_same(found, pooled, ["effect"])
    true_variance, pooled_variance = 2.5**2 / 4 + 1 / 12, (3 * 2.5**2 + 11) / 14 * (1 / 4 + 1 / 12)
    widening = (found["high"] - found["low"]).to_numpy() / (pooled["high"] - pooled["low"])
    assert widening.median() == pytest.approx(np.sqrt(true_variance / pooled_variance), rel=0.1)
