import numpy as np
import pytest

import imputekit as ik
from tests.panels import ask, block, finish, shown

SIMULATION = ik.datasets.simulate_teaching_study()


@pytest.fixture
def tuner():
    return ik.widgets.KernelTuner(SIMULATION)


def known_curves(tuner):
    return {curve["robustness"]: curve["error"] for curve in block(tuner, "setting")["curves"] if curve["error"]}


def test_on_the_teaching_study_the_best_rank_is_inside_the_range(tuner):
    errors = tuner.search.errors(tuner.robustness)
    best = errors.iloc[tuner.rank - 1]
    assert 2 < tuner.rank < tuner.search.max_rank / 2
    assert errors["error"].iloc[[0, -1]].min() > best["error"] + best["standard_error"]


def test_on_the_teaching_study_held_out_values_follow_their_predictions(tuner):
    cells = tuner.search.held_out(tuner.robustness, tuner.rank)
    within_features = cells[["observed_z", "predicted_z"]]
    correlation = within_features.corr("spearman").iloc[0, 1]
    assert correlation >= 0.8
    is_outlier = SIMULATION.outliers.stack()[list(zip(cells["sample"], cells["feature"], strict=True))].to_numpy()
    assert within_features[~is_outlier].corr().iloc[0, 1] >= 0.8
    ask(tuner, "more", "Predictions and weights")
    assert block(tuner, "held_out")["title"].endswith(f"correlation {correlation:.2f}")
    assert "near the diagonal" in block(tuner, "held_out")["help"]


def test_on_the_teaching_study_no_robustness_is_visibly_worse(tuner):
    best, plain = (
        tuner.search.errors(robustness).nsmallest(1, "error").iloc[0] for robustness in (tuner.robustness, 0)
    )
    assert plain["error"] > 1.05 * best["error"]
    assert plain["error"] - plain["standard_error"] > best["error"] + best["standard_error"]


def test_a_flat_cloud_is_called_flat():
    tuner = ik.widgets.KernelTuner(np.exp(np.random.default_rng(0).normal(size=(40, 20))))
    ask(tuner, "more", "Predictions and weights")
    assert "The cloud is flat" in block(tuner, "held_out")["help"]


def test_the_browser_gets_every_curve_and_its_moves_set_the_traits(tuner):
    curves = known_curves(finish(tuner))
    assert list(curves) == [0, 0.01, 0.03, 0.1, 0.3, 1, 3]
    np.testing.assert_allclose(np.concatenate(list(curves.values())), tuner.search.errors()["error"], atol=1e-5)
    ask(tuner, "setting", [1, 4])
    assert (tuner.robustness, tuner.rank) == (1.0, 4)
    assert "rank" in ask(tuner, "setting", [0.3, 99])["error"]
    assert (tuner.robustness, tuner.rank) == (1.0, 4)


def test_another_robustness_can_be_typed(tuner):
    ask(tuner, "more", "Options")
    ask(tuner, "Another λ", "0,2")
    assert tuner.robustness == 0.2
    assert 0.2 in known_curves(tuner)
    for typed in ("much", "-1", "nan", "inf"):
        assert "λ" in ask(tuner, "Another λ", typed)["error"]
    assert tuner.robustness == 0.2


@pytest.mark.parametrize("title", ["Cross-validation error", "Error of each setting"])
def test_both_charts_can_be_saved(tuner, title):
    assert title.encode() in ask(tuner, title, format="svg")["content"]


def test_the_tuner_says_when_the_range_ends_too_soon(tuner):
    assert block(tuner, "setting")["search"] == "done"
    assert block(ik.widgets.KernelTuner(SIMULATION, max_rank=3), "setting")["search"] == "stopped"


@pytest.mark.parametrize("is_moved", [False, True])
def test_the_workbench_shows_one_curve_first_and_follows_the_best_until_a_move(is_moved):
    bench = ik.explore(SIMULATION.study)
    bench.step = "tune"
    tuner = shown(bench, "tune")
    assert len(known_curves(tuner)) == 1
    if is_moved:
        ask(tuner, "setting", [1, 2])
    finish(tuner)
    picked = ik.impute(bench.study, "kernel").settings
    assert (tuner.robustness, tuner.rank) == ((1, 2) if is_moved else (picked["robustness"], picked["rank"]))


@pytest.mark.filterwarnings("ignore::imputekit.ImputekitWarning")
def test_only_a_negative_feature_gets_a_linear_axis_for_its_weights():
    table = SIMULATION.study.data.iloc[:, :15].assign(excess=np.random.default_rng(0).normal(-2, 3, 72))
    tuner = ik.widgets.KernelTuner(table, max_rank=2)
    ask(tuner, "more", "Predictions and weights")
    for feature, is_log in (("Glucose", True), ("excess", False)):
        tuner.feature = feature
        assert ("log scale" in block(tuner, "weights")["spec"]) == is_log
        assert ("log scale" in ik.plot.weight_function(tuner.search, feature).to_json()) == is_log
