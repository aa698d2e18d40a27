"""The step Clean, and what a reload or saved work keeps of the short path."""

import numpy as np
import pandas as pd
import pytest

import imputekit as ik
from imputekit.widgets._app import KEPT_VARIABLE, App
from imputekit.widgets._steps import STEPS
from tests.panels import ask, block, blocks, finish, rows, shown, upload, words
from tests.runs import instrument_run
from tests.wording import holds_python

pytestmark = pytest.mark.filterwarnings("ignore::imputekit.ImputekitWarning")
STUDY = instrument_run(n=36, p=30, batches=2).study
STUDY.data = STUDY.data.mask(STUDY.data < STUDY.data.quantile(0.1).where(np.arange(30) % 3 == 0))
CONTENT = STUDY.samples.join(STUDY.data).to_csv(index_label="sample").encode()


def cleaning(data=STUDY):
    bench = ik.explore(data)
    bench.step = "clean"
    return finish(bench)


def test_nothing_is_normalised_until_the_user_accepts():
    bench = cleaning()
    assert "Recommended: correct each sample for dilution" in words(bench)
    assert {row["stage"] for row in rows(bench, "After")} == {"Before", "After"}
    assert bench.study.factors is None and "normalise" not in bench.code
    ask(bench, "Normalise")
    assert bench.study.data.equals(ik.normalise(STUDY).data)
    exec(bench.code, scope := {"data": STUDY})
    pd.testing.assert_frame_equal(scope["result"].data, bench.result.data)
    ask(bench, "Do not normalise")
    assert bench.study.data.equals(STUDY.data)


def test_the_results_say_so_while_the_user_has_not_decided():
    bench = cleaning()
    bench.method, bench.step = "min", "results"
    assert "dilution or drift can look like a change" in words(bench)
    ask(bench, "Do not normalise")
    assert "dilution or drift" not in words(bench)


def test_a_normalisation_that_no_longer_works_stops_the_results_and_keeps_the_choice():
    bench = cleaning(ik.Study(STUDY.data, STUDY.samples.assign(amount=np.linspace(1, 2, 36))))
    ask(bench, "Divide each sample by", "its amount")
    ask(finish(bench), "Normalise")
    bench.step = "samples"
    ask(bench, "Sample sheet", {"cells": [[1, 5, ""]]})
    bench.step = "results"
    assert "'s001'" in block(block(bench, "Results"), "problem")["blocks"][0]["text"]
    with pytest.raises(ik.TableError, match="s001"):
        _ = bench.result
    bench.step = "samples"
    ask(bench, "Undo")
    assert np.allclose(
        bench.study.data.loc["s001"] * bench.study.factors.loc["s001"], STUDY.data.loc["s001"], equal_nan=True
    )
    assert "samples='amount'" in bench.code


def test_a_filter_that_no_longer_fits_is_shown_and_can_be_reset():
    bench = cleaning()
    ask(bench, "Lowest allowed detection rate in the QCs", "70%")
    bench.step = "samples"
    ask(bench, "Sample sheet", {"cells": [[row, 1, "Sample"] for row in range(36)]})
    bench.step = "clean"
    ask(bench, "Use the usual filter")
    assert bench.study.data.shape == (36, 30)


def test_internal_standards_are_corrected_by_clicking():
    bench = cleaning(ik.Study(STUDY.data.rename(columns={"m29": "CA-d4"}), STUDY.samples))
    ask(bench, "Add a standard", "m28")
    ask(bench, "Unmark CA-d4")
    bench.method, bench.step = "min", "results"
    exec(bench.code, scope := {"data": bench._flow.as_loaded})
    for findings in bench.findings, scope["findings"]:
        assert findings.index[findings["internal_standard"]].tolist() == ["m28"]


def take_the_short_path(bench):
    upload(bench, "Choose a file", "a.csv", CONTENT)
    bench.step = "samples"
    ask(bench, "Sample sheet", {"cells": [[1, 0, "third"], [2, 0, "third"], [3, 0, "third"]]})
    bench.step = "clean"
    ask(finish(bench), "Normalise")
    ask(bench, "Chart", "PCA by batch")
    ask(bench, "Highest allowed RSD in the QCs", "30%")
    ask(bench, "Format", "CSV")
    bench.method, bench.step = "qrilc", "results"
    for label, choice in ("Reference", "treated"), ("Compared with it", "third"), ("Smallest effect", "1.41-fold"):
        ask(shown(bench, "test"), label, choice)
    return bench


def assert_same_choices(bench, other):
    assert other.code == bench.code
    assert vars(other._flow.choices) == vars(bench._flow.choices)
    assert shown(other, "test").min_effect == 0.5
    pd.testing.assert_frame_equal(other.findings, bench.findings)


def test_saved_work_keeps_every_choice(tmp_path):
    (bench := take_the_short_path(ik.explore())).save(tmp_path / "w.imputekit")
    assert_same_choices(bench, ik.explore(tmp_path / "w.imputekit"))


def test_the_app_keeps_a_choice_that_was_made_inside_a_view(tmp_path, monkeypatch):
    monkeypatch.setenv(KEPT_VARIABLE, str(tmp_path / "table.imputekit"))
    assert_same_choices(take_the_short_path(App()), App())


def test_no_step_shows_python():
    awkward = STUDY.samples.join(STUDY.data.fillna(0)).rename(index={"s001": "Blank_1"}).drop(columns="type")
    upload(bench := ik.explore(), "Choose a file", "a.csv", awkward.to_csv(sep=";", decimal=",").encode())
    seen = set()
    for step in STEPS:
        bench.step = step.key
        view = getattr(bench._steps[step.key], "view", None)
        if step.key == "missingness":
            ask(bench, "Describe the pattern of missing values")
        for widget in finish(bench), *([view] if hasattr(view, "_view") else []):
            for found in (found for found in blocks(widget) if found.get("style") != "code"):
                seen |= {
                    found.get("text", ""),
                    found.get("help", ""),
                    *found.get("lines", ()),
                    *found.get("options", ()),
                }
    assert len(seen) > 150
    assert [text for text in seen if holds_python(text)] == []


def test_missing_values_are_not_counted_by_a_column_that_forms_no_groups():
    samples = pd.DataFrame({"group": [*"aabb"], "order": [1, 2, 3, 4]}, STUDY.data.index[:4])
    bench = cleaning(ik.Study(STUDY.data.iloc[:4], samples))
    assert block(bench, "Count missing values in")["options"] == ["all samples together", "each group alone"]
