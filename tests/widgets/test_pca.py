"""The before and after PCA, and the rule that no method grades itself."""

from itertools import combinations

import numpy as np
import pandas as pd
import pytest

import imputekit as ik
from imputekit.evaluation import aligned_pca
from tests.panels import ask, block, blocks, finish, rows, words
from tests.wording import python_in

pytestmark = pytest.mark.filterwarnings("ignore::imputekit.ImputekitWarning")
SIMULATION = ik.datasets.simulate_teaching_study()
TABLE = SIMULATION.study.data


@pytest.fixture(scope="module")
def results():
    return {key: ik.impute(SIMULATION, key) for key in ("posterior", "half_min", "mean", "knn", "zero", "kernel")}


def movement(before, after):
    return aligned_pca(after, before=before, axes="shared").movement()


def test_before_and_after_are_easy_to_tell_apart_on_the_teaching_study(results):
    pca = ik.widgets.PCAComparison(SIMULATION, results["posterior"])
    points = pd.DataFrame(rows(pca, "pca"))
    moves = np.hypot(points["x"] - points["x0"], points["y"] - points["y0"])
    assert (moves > 0.05 * np.ptp(points["x"])).mean() > 1 / 3
    assert f"moves {movement('auto', results['posterior']):.0%}" in block(pca, "pca")["finding"]


def test_the_methods_differ_on_the_teaching_study_and_the_truth_tells_them_apart(results):
    keys = ["posterior", "half_min", "knn", "mean", "zero"]
    assert min(movement(results[one], results[other]) for one, other in combinations(keys, 2)) > 0.1
    errors = [movement(SIMULATION, results[key]) for key in keys]
    assert errors == sorted(errors)
    assert errors[0] < errors[1] / 2


def test_shared_axes_project_both_ends_onto_the_first(results):
    before, after = (np.log(results[key].data.to_numpy()) for key in ("half_min", "mean"))
    first, second = ((table - before.mean(axis=0)) / before.std(axis=0) for table in (before, after))
    loadings = np.linalg.svd(first)[2][:5].T
    found = aligned_pca(results["mean"], before=results["half_min"], axes="shared")
    loadings *= np.sign(((first @ loadings) * found.before.to_numpy()).sum(axis=0))
    np.testing.assert_allclose([found.before, found.after], [first @ loadings, second @ loadings], atol=1e-8)


def test_only_imputation_moves_a_sample(results):
    is_complete = TABLE.notna().all(axis=1)
    for before in ("auto", SIMULATION, results["zero"]):
        found = aligned_pca(results["knn"], before=before, axes="shared")
        assert (found.after - found.before).abs().max(axis=1).lt(1e-9).equals(is_complete)
    assert is_complete.any()


def test_the_truth_covers_the_outliers_that_a_method_replaced(results):
    kernel = results["kernel"]
    assert kernel.replaced.any(axis=None)
    truth = ik.impute(TABLE.mask(kernel.missing | kernel.replaced, SIMULATION.truth), "mean")
    np.testing.assert_allclose(aligned_pca(kernel, before=SIMULATION).before, aligned_pca(truth).before, atol=1e-8)


def test_it_can_be_limited_to_features_with_missing_values(results):
    incomplete = TABLE.columns[TABLE.isna().any()]
    assert len(incomplete) < TABLE.shape[1]
    limited = aligned_pca(results["mean"], axes="shared", only_incomplete=True)
    pd.testing.assert_frame_equal(limited.after, aligned_pca(ik.impute(TABLE[incomplete], "mean"), axes="shared").after)
    pca = ik.widgets.PCAComparison(SIMULATION, results["mean"], of="features", color="pathway", only_incomplete=True)
    assert [TABLE.columns[row["at"]] for row in rows(pca, "pca")] == incomplete.tolist()


@pytest.mark.parametrize("axes", ["shared", "aligned"])
def test_an_ellipse_holds_about_nine_in_ten_draws(results, axes):
    draws = aligned_pca(results["posterior"], axes=axes, draws=60).draws
    assert list(draws) == ["after"]
    inside = []
    for row in ik.plot.pca(results["posterior"], axes=axes, draws=60).data["values"]:
        a, b, c = row["ellipse"]
        if row["imputed"] > 0.05:
            offsets = draws["after"].xs(row["name"], level=1).to_numpy()[:, :2] - (row["x"], row["y"])
            inside += list(np.hypot(*np.linalg.solve([[a, 0], [b, c]], offsets.T)) < 1)
    assert np.mean(inside) == pytest.approx(0.9, abs=0.04)


def test_the_code_draws_each_pair_of_ends(results):
    pca = ik.widgets.PCAComparison(SIMULATION, results["posterior"])
    ask(pca, "more", "Options")
    for label, value in (
        ("Before", "The truth"),
        ("Side by side", True),
        ("Before", "The minimum (min)"),
        ("After", "The truth"),
        ("Only features with missing values", True),
        ("Axes", "a PCA for each end, aligned"),
        ("Before", "The observed values"),
    ):
        assert "error" not in ask(pca, label, value)
        drawn = eval(pca.code, {"ik": ik, "data": SIMULATION, "result": results["posterior"]})
        assert drawn.data["values"] == rows(pca, "pca")
    assert all(text in ask(pca, "pca", format="svg")["content"].decode() for text in block(pca, "pca")["ends"])
    assert pca.result is results["posterior"]


def test_ends_that_cannot_be_compared_are_refused(results):
    pca = ik.widgets.PCAComparison(results["mean"])
    assert "The truth" not in block(pca, "Before")["options"]
    with pytest.raises(ValueError, match="only in a simulation"):
        pca.before = "truth"
    assert pca.before == "observed"
    with pytest.raises(ik.TableError, match="same table"):
        aligned_pca(results["mean"], before=ik.datasets.simulate_teaching_study(random_state=1))
    with pytest.raises(TypeError, match="before must be"):
        aligned_pca(results["mean"], before=TABLE)
    with pytest.raises(ValueError, match="needs axes='aligned'"):
        aligned_pca(results["mean"], before="complete", axes="shared")


@pytest.mark.parametrize("key", ["posterior", "half_min"])
def test_no_tab_grades_a_method_and_none_is_computed_while_folded(results, key):
    pca = ik.widgets.PCAComparison(SIMULATION, results[key])
    assert [found for found in blocks(pca) if found["type"] == "chart"] == []
    for tab in block(pca, "more")["options"][:-1]:
        assert "error" not in ask(pca, "more", tab)
        assert "looks" not in words(pca)
        assert python_in(words(pca)) == []
    ask(pca, "more", "Imputed values")
    error = ik.evaluation.errors(SIMULATION.truth, results[key].data, results[key].missing)["nrmse"]
    assert f"miss the truth by {error:.2f} SDs" in words(pca)
    assert ("cannot check itself" if key == "posterior" else "not with the truth") in words(pca)


def test_the_default_method_marks_the_values_of_others_and_never_its_own(results):
    def marks(result):
        return {row["verdict"] for row in ik.plot.fills(result).data["values"]} - {"observed", "imputed"}

    assert "lower than expected" in marks(results["zero"])
    assert "higher than expected" in marks(results["mean"])
    assert marks(results["posterior"]) == set()
    halves = ["a", "b"] * (TABLE.shape[1] // 2)
    assert marks(ik.impute(SIMULATION, {"a": "posterior", "b": "zero"}, feature_groups=halves)) == set()


def test_the_ranking_says_what_it_cannot_know_and_is_checked_against_a_truth(results, tmp_path):
    ranking = finish(ik.widgets.MethodComparison(SIMULATION, ["half_min", "posterior"], repeats=1))
    assert "no ranking can be checked from the table alone" in words(ranking)
    assert "its first place is no proof" in block(ranking, "lead")["text"]
    assert [row["remark"] for row in block(ranking, "ranking")["rows"]] == ["partly scored against itself", ""]
    exported = ask(ranking, block(ranking, "ranking")["label"], format="svg")["content"]
    assert b">Best estimate, with intervals (posterior)<" in exported
    ask(ranking, "more", "Check against the truth")
    error = ik.evaluation.errors(SIMULATION.truth, results["half_min"].data, TABLE.isna())["nrmse"]
    assert block(ranking, "truth")["rows"][2][-1] == f"{error:.2f}"
    ranking.comparison.result.report(tmp_path / "report.html")
    report = (tmp_path / "report.html").read_text("utf-8")
    assert "no ranking can be checked from the table alone" in report
    assert "than the default method expects" not in report
