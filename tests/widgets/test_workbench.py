import subprocess
import sys

import pandas as pd
import pytest

import imputekit as ik
from imputekit.widgets._steps import STEPS
from imputekit.widgets._steps.step import Changed
from tests.panels import ask, block, blocks, finish, shown, upload, words
from tests.tables import planted, with_gaps

pytestmark = pytest.mark.filterwarnings("ignore::imputekit.ImputekitWarning")
TABLE = with_gaps(planted(20, 8), 0.2).rename_axis("sample")
CONTENT = TABLE.to_csv().encode()


def repeated(bench, **names):
    exec(bench.code, names)
    return names["result"]


def test_a_change_marks_the_result_and_result_and_code_stay_current(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    name, groups = 'it\'s "odd".csv', "sample,g'\"\n" + "".join(f"s{row},{'ab'[row % 2]}\n" for row in range(20))
    (tmp_path / name).write_bytes(CONTENT)
    bench = ik.explore(random_state=3)
    with pytest.raises(ik.TableError, match="No table"):
        _ = bench.result
    upload(bench, "Choose a file", name, CONTENT)
    upload(bench, "Upload a sample sheet", "meta.csv", groups.encode())
    assert "up to date" not in words(bench)
    first = bench.result
    assert "up to date" in words(bench)
    ask(bench, "Highest missing share of a feature", "10%")
    ask(bench, "Count missing values in", "each g'\" alone")
    assert block(bench, "state")["text"] == "Result out of date"
    assert bench.result.data.shape[1] < first.data.shape[1]
    pd.testing.assert_frame_equal(repeated(bench).data, bench.result.data, check_exact=True)
    upload(bench, "Choose a file", name, (2 * TABLE).to_csv().encode())
    assert bench.result.data.sum().sum() > 1.9 * first.data.sum().sum()


def test_a_file_that_fails_costs_nothing_and_a_button_mends_it():
    bench = ik.explore(TABLE)
    ask(bench, "Highest missing share of a feature", "20%")
    code = bench.code
    upload(bench, "Choose a file", "a.csv", b"sample,a,b\ns1,1,lost\ns2,2,3")
    text, mend, *_ = block(bench, "problem")["blocks"]
    assert "a.csv could not be opened" in text["text"] and "holds 'lost'" in text["text"]
    assert bench.code == code
    ask(bench, mend["label"])
    assert bench.study.data.shape == (2, 2)
    ask(bench, "Words that mean missing", "lost; gone")
    assert "missing=('lost', 'gone')" in bench.code
    for step in range(9):  # too small for most of them
        assert "error" not in ask(finish(bench), "steps", step)
    assert "too small to compare" in words(bench)
    ask(bench, "Go back to the previous table")
    assert bench.code == code


def test_a_filter_that_leaves_nothing_is_refused():
    bench = ik.explore(TABLE)
    assert "No feature is left" in ask(bench, "Highest missing share of a feature", "0%")["error"]
    assert bench.study.data.shape == TABLE.shape


def test_the_code_names_where_a_study_came_from_unless_it_was_edited(tmp_path):
    (tmp_path / "in.csv").write_bytes(CONTENT)
    study = ik.read_table(tmp_path / "in.csv", missing=[-1]).filter(max_missing_per_sample=0.3)
    bench = ik.explore(study)
    pd.testing.assert_frame_equal(repeated(bench).data, bench.result.data)
    study.data.iloc[0, 0] = 5.0
    assert "study = data" in ik.explore(study).code
    zeros = ik.explore(TABLE.fillna(0))
    ask(zeros, "Highest missing share of a feature", "20%")
    pd.testing.assert_frame_equal(repeated(zeros, data=TABLE.fillna(0)).data, zeros.result.data)


def test_the_views_share_a_selection_and_hand_over_their_settings():
    bench = ik.explore(TABLE)
    for step in ("mechanism", "tune", "check"):
        bench.step = step
    shown(bench, "missingness").select(["s1"], ["m5"])
    assert (
        shown(bench, "mechanism").feature,
        shown(bench, "tune").feature,
        shown(bench, "check").selected_samples,
    ) == ("m5", "m5", ["s1"])
    shown(bench, "tune").feature, shown(bench, "tune").rank = "m2", 1
    assert shown(bench, "missingness").selected_features == ["m2"]
    ask(shown(bench, "tune"), "Use these settings")
    assert (shown(bench, "check").result.method, bench.result.settings["rank"]) == ("kernel", 1)
    pd.testing.assert_frame_equal(repeated(bench, data=TABLE).data, shown(bench, "tune").result.data)


def test_a_large_table_is_filled_only_on_request(monkeypatch):
    monkeypatch.setattr("imputekit.widgets._workflow.MOST_CELLS_FILLED_UNASKED", 100)
    bench = ik.explore(TABLE)
    bench.step = "check"
    assert "press Fill now" in words(bench)
    ask(bench, "Fill now")
    assert shown(bench, "check").result is bench.result


def test_the_first_view_needs_no_chart_library():
    show = "ik.explore(ik.datasets.load_example())._repr_mimebundle_()"
    code = f"import sys, imputekit as ik; {show}; sys.exit('altair' in sys.modules)"
    subprocess.run([sys.executable, "-c", code], check=True)


def test_a_new_reading_keeps_the_filter_and_a_new_file_drops_tuned_settings():
    bench = ik.explore()
    upload(bench, "Choose a file", "a.csv", CONTENT)
    ask(bench, "Highest missing share of a feature", "20%")
    bench.step = "tune"
    ask(shown(bench, "tune"), "Use these settings")
    ask(bench, "Values that other software filled", "count as missing")
    assert all(part in bench.code for part in ("gap_filled='missing'", "max_missing_per_feature=0.2", "rank="))
    upload(bench, "Choose a file", "b.csv", CONTENT)
    assert bench.code.endswith("ik.read_table('b.csv')\nresult = ik.impute(study, 'posterior', random_state=0)")


def test_the_ranking_and_the_menu_agree_on_the_method():
    bench = ik.explore(TABLE)
    bench.step = "compare"
    ask(shown(bench, "compare"), "ranking", "knn")
    bench.method = "min"
    assert "You adopted min." in words(shown(bench, "compare"))
    ask(shown(bench, "compare"), "ranking", "knn")
    assert bench.method == "knn"


@pytest.mark.parametrize("step", STEPS, ids=lambda step: step.key)
def test_the_controls_of_a_step_change_only_its_outputs(step):
    bench = ik.explore(TABLE)
    bench.step, flow = step.key, bench._flow

    def state():
        return {Changed.STUDY: id(flow.study), Changed.METHOD: (flow.method, flow.options)}

    own = [found for found in blocks(bench) if found["key"].startswith(f"/steps/{step.page}/")]
    changed = Changed.NOTHING
    for control in (
        found
        for found in own
        if found["type"] in ("button", "menu", "slider")
        and "Next" not in found["label"]
        and "Back" not in found["label"]
    ):
        before, _ = state(), flow.study  # held, so that no new study takes its id
        ask(bench, value=len(control.get("options", ())) - 2, key=control["key"])
        changed |= Changed(sum(part.value for part, now in state().items() if now != before[part]))
    assert changed in step.outputs
    assert changed or step.key not in ("load", "filter")
