import ipywidgets
import pandas as pd
import pytest

import imputekit as ik
from imputekit.widgets import _worker
from tests.experiments import experiment
from tests.panels import ask, block, finish, shown

pytestmark = pytest.mark.filterwarnings("ignore::imputekit.ImputekitWarning")
GROUPS = ["a"] * 6 + ["b"] * 6
TABLE = experiment(GROUPS, 40)[0].rename_axis("sample")
CONTENT = TABLE.assign(group=GROUPS, diet=["x", "y"] * 6).to_csv().encode()


def test_zeros_stand_out_in_the_histogram_and_the_pca():
    zero, default = ik.impute(TABLE, "zero"), ik.impute(TABLE)
    assert ik.evaluation.z_histogram(zero)["imputed"].iloc[0] > 0.9 * TABLE.isna().mean(axis=None)
    assert ik.evaluation.aligned_pca(zero).procrustes > ik.evaluation.aligned_pca(default).procrustes


def test_features_show_their_compound_names():
    study = ik.Study(TABLE, features=pd.DataFrame({"Label": [f"<b>{n}</b>ine" for n in range(40)]}, TABLE.columns))
    ask(tuner := ik.widgets.KernelTuner(study), "more", "Predictions and weights")
    assert block(tuner, "Feature")["options"][1] == "<b>1</b>ine (m1)"
    assert ik.widgets.MissingnessHeatmap(study)._table["features"][1] == "<b>1</b>ine (m1)"


def test_a_slow_method_waits_for_the_quick_ones_and_can_be_skipped(monkeypatch):
    widget = ik.widgets.MethodComparison(TABLE, ["gsimp", "mice", "min"])
    assert widget._race.leader() == "min"
    real = _worker.Job.__call__

    def skipping(job, label, share):
        job.stop = "skip" if widget._race.current is widget._race.runners["gsimp"] else None
        real(job, label, share)

    monkeypatch.setattr(_worker.Job, "__call__", skipping)
    statuses = finish(widget).comparison.scores.set_index("method")["status"]
    assert (statuses["gsimp"], statuses["mice"] == "skipped") == ("skipped", False)


def test_settings_and_selections_can_be_linked():
    bench, heatmap, menu = ik.explore(TABLE), ik.widgets.MissingnessHeatmap(TABLE), ipywidgets.Text("knn")
    ipywidgets.link((menu, "value"), (bench, "method"))
    ipywidgets.link((heatmap, "selected_features"), (bench, "selected_features"))
    assert bench.result.method == "knn"
    ask(bench, "Method", "The mean (mean)")
    heatmap.select(features=[name := bench.study.data.columns[2]])
    assert (menu.value, shown(bench, "missingness").selected_features) == ("mean", [name])
