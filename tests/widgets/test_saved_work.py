import io
import json
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import imputekit as ik
from tests.experiments import experiment
from tests.panels import ask, shown, upload

pytestmark = pytest.mark.filterwarnings("ignore::imputekit.ImputekitWarning")
GROUPS = ["a"] * 6 + ["b"] * 6
TABLE = experiment(GROUPS, 40)[0].rename_axis("sample")
CONTENT = TABLE.assign(group=GROUPS, diet=["x", "y"] * 6).to_csv().encode()


def worked(content=CONTENT):
    bench = ik.explore(random_state=4)
    upload(bench, "Choose a file", "it's.csv", content)
    ask(bench, "Rows and columns of the file", {"way": "column", "at": 3})
    ask(bench, "Highest missing share of a feature", "30%")
    bench.method, bench.step = "qrilc", "test"
    ask(shown(bench, "test"), "Adjust for", "diet")
    return bench


def assert_same_work(bench, other):
    assert (other.step, other.method) == (bench.step, bench.method)
    pd.testing.assert_frame_equal(other.result.data, bench.result.data)
    pd.testing.assert_frame_equal(other.findings, bench.findings)


def test_saved_work_comes_back_by_path_by_upload_and_from_the_kernel(tmp_path):
    (bench := worked()).save(path := tmp_path / "w.imputekit")
    assert_same_work(bench, by_path := ik.explore(path))
    assert by_path.code == bench.code
    upload(uploaded := ik.explore(), "Choose a file", "any name", ask(bench, "Save my work")["content"])
    assert_same_work(bench, uploaded)
    ask(later := ik.explore(), "Go on with the earlier work")
    assert_same_work(bench, later)
    assert ik.read_table(path).data.shape == (12, 39)


def test_a_table_from_python_is_saved_with_its_marks_and_numeric_names(tmp_path):
    study = ik.Study(TABLE.set_axis(np.arange(40) + 100.5, axis=1).reset_index(drop=True))
    study.below, study.limits = study.data.isna(), study.data.isna() * 0 + 3e5
    (bench := ik.explore(study)).save(path := tmp_path / "w.imputekit")
    other, scope = ik.explore(path), {}
    exec(other.code, scope)
    for result in (other.result, scope["result"]):
        pd.testing.assert_frame_equal(result.data, bench.result.data, check_names=False)


def test_work_saved_in_format_1_opens_whole():
    bench = ik.explore(Path(__file__).parents[1] / "released/5e4b427/work.imputekit")
    assert (bench.step, bench.method, "m3" in bench.study.samples) == ("test", "qrilc", True)
    assert all(part in bench.code for part in ("feature=0.3", "covariates=['diet']", "random_state=4"))
    then = pd.read_csv(Path(__file__).parents[1] / "released/5e4b427/work_findings.csv", index_col=0)
    assert np.allclose(bench.findings[list(then)], then, rtol=1e-3, equal_nan=True)
    assert bench.study.factors is None


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda saved: saved.update(version=3), "newer imputekit"),
        (lambda saved: saved["choices"]["reading"].update(sample_metadata="other.csv"), "unknown setting"),
        (lambda saved: saved["choices"]["testing"].update({"x=print(1),y": 1}), "unknown setting"),
        (lambda saved: saved.pop("choices"), "damaged"),
    ],
)
def test_a_file_that_is_not_as_saved_is_refused_and_the_present_work_stays(change, message):
    bench, edited = worked(), io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(ask(bench, "Save my work")["content"])) as old, zipfile.ZipFile(edited, "w") as new:
        change(manifest := json.loads(old.read("imputekit.json")))
        for name in old.namelist():
            new.writestr(name, json.dumps(manifest) if name == "imputekit.json" else old.read(name))
    code = bench.code
    assert message in upload(bench, "Choose a file", "w.imputekit", edited.getvalue())["error"]
    assert bench.code == code


def test_saved_work_has_the_readers_size_limit(monkeypatch):
    content = ask(worked(), "Save my work")["content"]
    monkeypatch.setattr("imputekit.io._limits.MOST_BYTES", len(content) + 1)
    with pytest.raises(ik.TableError, match="would expand"):
        ik.read_table(content)
