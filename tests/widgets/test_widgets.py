import ipywidgets
import numpy as np
import pandas as pd
import pytest

import imputekit as ik
from tests.panels import ask, block, rows
from tests.tables import planted, with_gaps

TABLE = with_gaps(planted())
STUDY = ik.Study(TABLE, pd.DataFrame({"group": list("ba") * 20, "it's": [2, 1, 1, 3] * 10}, TABLE.index))


def test_tuner_starts_at_the_default_result():
    pd.testing.assert_frame_equal(ik.widgets.KernelTuner(TABLE).result.data, ik.impute(TABLE, "kernel").data)


def test_tuner_result_and_code_follow_the_setting():
    tuner = ik.widgets.KernelTuner(TABLE, n_folds=3, random_state=None)
    before = tuner.result
    tuner.robustness, tuner.rank, tuner.replace_outliers = 0.123, np.int64(2), False
    assert [tuner.result.settings[name] for name in ("robustness", "rank", "replace_outliers")] == [0.123, 2, False]
    assert not tuner.result.data.equals(before.data)
    pd.testing.assert_frame_equal(eval(tuner.code, {"ik": ik, "data": TABLE}).data, tuner.result.data)
    assert 0.123 in [curve["robustness"] for curve in block(tuner, "setting")["curves"]]


@pytest.mark.parametrize(("name", "value"), [("rank", 0), ("rank", 99), ("robustness", -1.0), ("feature", "m99")])
def test_tuner_refuses_a_bad_setting_and_keeps_its_state(name, value):
    tuner = ik.widgets.KernelTuner(TABLE)
    before = getattr(tuner, name)
    with pytest.raises(ValueError, match=name):
        setattr(tuner, name, value)
    assert getattr(tuner, name) == before
    with pytest.raises(ValueError, match=name):
        ik.widgets.KernelTuner(TABLE, **{name: value})


def test_repeated_feature_names_can_each_be_chosen():
    tuner = ik.widgets.KernelTuner(TABLE.set_axis(["same"] * 20, axis=1))
    ask(tuner, "more", "Predictions and weights")
    ask(tuner, "Feature", 7)
    shown = [row["value"] for row in rows(tuner, "weights") if row["role"] == "cell"]
    np.testing.assert_allclose(shown, TABLE["m7"].dropna())


def test_tuners_share_one_copy_of_vega_until_it_is_closed():
    def with_charts():
        tuner = ik.widgets.KernelTuner(TABLE)
        ask(tuner, "more", "Predictions and weights")
        return tuner

    first, second = with_charts(), with_charts()
    assert first._vega is second._vega
    ipywidgets.Widget.close_all()
    assert with_charts()._vega.comm is not None


def test_heatmap_code_gives_the_order_that_is_drawn():
    heatmap = ik.widgets.MissingnessHeatmap(STUDY)
    heatmap.group, heatmap.sort_features = "it's", "pattern"
    order, columns = (np.frombuffer(heatmap._arrangement[edge], "<u4") for edge in ("rows", "columns"))
    assert STUDY.samples["it's"].iloc[order].is_monotonic_increasing
    pd.testing.assert_frame_equal(eval(heatmap.code, {"ik": ik, "data": STUDY}).data, TABLE.iloc[order, columns])


def test_heatmap_selection_from_python():
    heatmap, seen = ik.widgets.MissingnessHeatmap(TABLE), []
    heatmap.observe(lambda _: seen.append(heatmap.selected_features), "selected_samples")
    heatmap.select(["s1", "s3"], "m2")
    pd.testing.assert_frame_equal(heatmap.selection, TABLE.loc[["s1", "s3"], ["m2"]])
    heatmap.select()
    assert seen == [["m2"], []]
    with pytest.raises(ValueError, match="no sample 'x'"):
        heatmap.select(["x"])


def test_heatmap_refuses_an_order_that_the_study_cannot_give():
    heatmap = ik.widgets.MissingnessHeatmap(TABLE)
    with pytest.raises(ik.TableError, match="group="):
        heatmap.sort_samples = "group"
    assert heatmap.sort_samples == "table"
