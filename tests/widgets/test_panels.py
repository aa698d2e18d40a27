"""The mechanism explorer, the PCA and the ranking, and what all widgets have in common."""

import gc
import weakref

import ipywidgets
import numpy as np
import pandas as pd
import pytest

import imputekit as ik
from imputekit.widgets._vega import vega_library
from tests.panels import ask, block, finish, rows, words
from tests.tables import planted

pytestmark = pytest.mark.filterwarnings("ignore::imputekit.ImputekitWarning")
ODD = "<b>'\"a.b[0]\\ 乳酸"
TRUTH = planted(30, 24).add_prefix(ODD).rename(index=f"{ODD}{{}}".format)
TABLE = ik.missingness.mixed(TRUTH.iloc[:, :12], 0.25).data.join(TRUTH.iloc[:, 12:])
STUDY = ik.Study(TABLE, pd.DataFrame({"group": list("ab") * 15, ODD: [ODD, "x", None] * 10}, TABLE.index))
FEW = ["half_min", "median", "ppca"]
MAKERS = {
    "heatmap": ik.widgets.MissingnessHeatmap,
    "tuner": ik.widgets.KernelTuner,
    "mechanism": ik.widgets.MechanismExplorer,
    "pca": ik.widgets.PCAComparison,
    "comparison": lambda study: ik.widgets.MethodComparison(study, FEW),
    "workbench": ik.explore,
}


def run(code, **names):
    return eval(code, {"ik": ik, "data": STUDY, **names})


@pytest.mark.parametrize("kind", MAKERS)
def test_each_has_a_still_and_closing_frees_its_table(kind):
    vega_library()  # which is shared, and stays
    before = set(ipywidgets.widgets.widget._instances)
    widget = MAKERS[kind](STUDY)
    data = widget._repr_mimebundle_()[0]
    assert data["image/png"].startswith(b"\x89PNG")
    assert "application/vnd.jupyter.widget-view+json" in data
    table = weakref.ref(widget._study.data)
    widget.close()
    gc.collect()
    assert table() is None
    assert set(ipywidgets.widgets.widget._instances) <= before
    assert "closed" in repr(widget)


def test_the_explorer_shows_a_features_values_intervals_and_curve():
    explorer = finish(ik.widgets.MechanismExplorer(STUDY))
    name = TABLE.isna().sum().idxmax()
    ask(explorer, "Feature", name)
    assert (explorer.feature, explorer.selected_features) == (name, [name])
    shown = pd.DataFrame(rows(explorer, "feature")).groupby("role")
    gaps, (low, high) = TABLE[name].isna(), run(explorer.code).interval(0.9)
    np.testing.assert_array_equal(shown.get_group("observed")["value"], TABLE[name].dropna())
    np.testing.assert_array_equal(shown.get_group("interval")[["value", "high"]].T, [low[name][gaps], high[name][gaps]])
    ask(explorer, "more", "More charts")
    curve = [row["chance"] for row in rows(explorer, "detection") if row["role"] == "curve"]
    assert curve[0] > 0.8 > 0.3 > curve[-1]
    assert ik.plot.feature(explorer.result, name).data["values"] == rows(explorer, "feature")
    assert ik.plot.detection_curve(explorer.result, name).data["values"] == rows(explorer, "detection")


def test_the_threshold_moves_cells_between_mais_methods():
    explorer = ik.widgets.MechanismExplorer(STUDY, method="mai")
    halfway = explorer.result
    ask(explorer, "Threshold", "1.00")
    assert "0 low values with single" in words(explorer)
    pd.testing.assert_frame_equal(explorer.result.data, ik.impute(STUDY, "bpca").data)
    pd.testing.assert_frame_equal(explorer.result.data, run(explorer.code).data)
    assert halfway.settings["threshold"] == halfway.imputer.threshold == 0.5
    assert not halfway.data.equals(explorer.result.data)


def test_teaching_sets_the_truth_beside_the_prediction():
    explorer = ik.widgets.MechanismExplorer(STUDY, teaching=True)
    for name, value in (("alpha", 0.6), ("beta", 1.0), ("gamma", 0.6), ("threshold", 0.3)):
        setattr(explorer, name, value)
    masked = run(explorer.code.removeprefix("ik.impute(").split(".data, method")[0])
    called = explorer.result.p_censored > 0.3
    ask(explorer, "more", "The model's answer")
    assert block(explorer, "confusion")["rows"][1][1] == str((called & (masked.mechanism == "mnar")).sum().sum())
    pd.testing.assert_frame_equal(run(explorer.code).data, explorer.result.data)
    assert ik.widgets.MechanismExplorer(TRUTH).teaching


@pytest.mark.parametrize(
    ("kind", "name", "value"),
    [
        ("mechanism", "method", "knn"),
        ("mechanism", "threshold", 2.0),
        ("mechanism", "feature", "absent"),
        ("pca", "components", (1, 99)),
        ("pca", "color", "absent"),
        ("pca", "method", "absent"),
        ("comparison", "method", "absent"),
        ("workbench", "step", "absent"),
    ],
)
def test_a_bad_setting_is_refused_and_not_kept(kind, name, value):
    widget = MAKERS[kind](STUDY)
    before = getattr(widget, name)
    with pytest.raises(ValueError, match=f"{name}|absent"):
        setattr(widget, name, value)
    assert getattr(widget, name) == before


def test_the_pca_draws_what_its_code_does():
    result = ik.impute(STUDY, "knn", n_neighbors=2)
    pca = ik.widgets.PCAComparison(STUDY, result)
    ask(pca, "more", "Options")
    for label, value in (
        ("Colour", ODD),
        ("Up", "PC3"),
        ("Scaling", "Pareto"),
        ("After", "The minimum (min)"),
        ("Points", "features"),
    ):
        assert "error" not in ask(pca, label, value)
        assert run(pca.code, result=result).data["values"] == rows(pca, "pca")
    assert pca.result.method == "min"
    pca.method = "knn"
    assert pca.result is result
    with pytest.raises(ik.TableError, match="not of this table"):
        ik.widgets.PCAComparison(TRUTH, result)


def test_a_selection_narrows_the_histogram_and_charts_export():
    pca = ik.widgets.PCAComparison(STUDY, ik.impute(STUDY, "min"))
    ask(pca, "more", "Histogram, skewness and kurtosis")
    assert sum(row["imputed"] for row in rows(pca, "histogram")) == pytest.approx(TABLE.isna().mean(axis=None))
    pca.select(features=TABLE.columns[12:])
    assert sum(row["imputed"] for row in rows(pca, "histogram")) == 0
    pca.color = ODD
    assert ask(pca, "pca", format="png")["content"].startswith(b"\x89PNG")
    drawing = ask(pca, "pca", format="svg")["content"].decode()
    assert "&lt;b&gt;" in drawing
    assert "<b>" not in drawing


def test_the_ranking_fills_in_and_ends_as_compare_does(monkeypatch):
    monkeypatch.setattr("imputekit.widgets._comparison.STEP_SECONDS", 0)
    ranking = ik.widgets.MethodComparison(STUDY, FEW)
    assert [row["remark"] for row in block(ranking, "ranking")["rows"]] == ["", "waiting", "waiting"]
    ask(ranking, "toggle")
    assert "Paused" in words(finish(ranking))
    ask(ranking, "toggle")
    expected = ik.compare(STUDY, FEW)
    assert f"The lowest estimated error is that of {expected.best}." in words(finish(ranking))
    pd.testing.assert_series_equal(ranking.comparison.scores["nrmse"], expected.scores["nrmse"])
    ask(ranking, "ranking", "median")
    assert ranking.result.method == run(ranking.code).method == "median"


def test_a_still_shows_the_data():
    # The title and axes are the same, so only the rows can make these differ.
    first, second = (ik.widgets.MethodComparison(table, ["min"])._snapshot() for table in (TABLE, TRUTH))
    assert first != second


@pytest.mark.parametrize("kind", ["tuner", "mechanism", "comparison"])
def test_result_has_a_frames_text_columns_as_its_code_does(kind):
    widget = MAKERS[kind](frame := TABLE.assign(note="x"))
    pd.testing.assert_frame_equal(widget.result.data, run(widget.code, data=frame).data)
