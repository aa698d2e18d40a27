import io

import numpy as np
import pandas as pd
import pytest

import imputekit as ik
from tests.experiments import experiment
from tests.panels import ask, block, finish, shown, upload, words

pytestmark = pytest.mark.filterwarnings("ignore::imputekit.ImputekitWarning")
GROUPS = ["a"] * 6 + ["b"] * 6
TABLE = experiment(GROUPS, 40)[0].rename_axis("sample")
CONTENT = TABLE.assign(group=GROUPS, diet=["x", "y"] * 6).to_csv().encode()


def test_a_click_changes_a_role_and_one_that_cannot_be_read_is_taken_back():
    upload(bench := ik.explore(), "Choose a file", "a.csv", CONTENT)
    label = "Rows and columns of the file"
    columns = {column["name"]: column for column in block(bench, label)["columns"]}
    assert (columns["m0"]["role"], columns["diet"]["role"]) == ("feature", "about the samples")
    ask(bench, label, {"way": "row", "at": 0})
    assert "s0" not in bench.study.data.index
    assert "nothing was changed" in ask(bench, label, {"way": "column", "at": columns["diet"]["at"]})["error"]
    ask(bench, label, {"way": "row", "at": 0})
    assert len(bench.study.data) == 12


def test_blanks_and_mostly_missing_features_start_filtered_out():
    table = pd.concat([TABLE, TABLE[:1].set_axis(["Blank_1"]) / 50]).assign(m40=[5e5] + [np.nan] * 12)
    bench = ik.explore(table)
    assert "Blank_1" not in bench.study.data.index
    assert "m40" not in bench.study.data
    ask(bench, "Lowest allowed ratio to the blanks", "50 times")
    assert "min_blank_ratio=50" in bench.code
    assert sum(block(bench, "Lowest allowed ratio to the blanks limit")["blocks"][0]["gone"]) > 5


def test_every_step_gives_the_same_share_below_detection():
    bench = finish(ik.explore(TABLE))
    bench.step = "mechanism"
    figure = ik.diagnose(bench.study).findings["Why"][0]
    ask(bench, "Describe the pattern of missing values")
    assert words(bench).count(figure.text) == 2
    assert "of the missing values were" not in words(shown(bench, "mechanism"))


def test_the_metaboanalyst_file_takes_the_chosen_group():
    upload(bench := ik.explore(), "Choose a file", "a.csv", CONTENT)
    ask(bench, "Format", "CSV for MetaboAnalyst")
    ask(bench, "Group", "diet")
    assert pd.read_csv(io.BytesIO(ask(bench, "Download the table")["content"]))["Label"].tolist() == ["x", "y"] * 6


def test_the_references_can_be_downloaded():
    upload(bench := ik.explore(), "Choose a file", "a.csv", CONTENT)
    bench.method = "knn"
    expected = bench.result.bibtex()
    assert ask(bench, "Download the BibTeX")["content"].decode() == expected
    assert "@article{troyanskaya2001," in expected
