import ast
import json
from pathlib import Path

import nbformat
import pandas as pd
import pytest

import imputekit as ik
from imputekit.cli import main
from imputekit.cli._lab import prepare_folder
from imputekit.cli._main import _joined, _parser
from imputekit.cli._tables import read_study
from tests.tables import planted, with_gaps


@pytest.fixture(autouse=True)
def _in_a_folder_with_a_table(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with_gaps(planted()).assign(group="a").to_csv("in.csv")


def test_impute_saves_what_python_gives(capsys):
    assert main("impute in.csv -o out.xlsx --method kernel --option rank=2 --keep-outliers --seed 3".split()) == 0
    expected = ik.impute(ik.read_table("in.csv"), "kernel", rank=2, replace_outliers=False, random_state=3)
    saved = ik.read_table("out.xlsx")
    pd.testing.assert_frame_equal(saved.data, expected.data)
    assert list(saved.samples) == ["group"]
    assert "pass --samples-in columns." in capsys.readouterr().out


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("impute absent.csv -o out.csv", "absent.csv"),
        ("impute in.csv -o in.csv", "another name"),
        ("impute in.csv -o out.pdf", ".xlsx"),
        ("impute in.csv -o no/out.csv", "does not exist"),
        ("impute in.csv -o out.csv --method kernal", "Did you mean 'kernel'"),
        ("impute in.csv -o out.csv --method kernel --option rank=x", "rank must be"),
        ("lab absent.csv", "absent.csv"),
    ],
)
def test_a_mistake_gets_one_line(command, message, capsys):
    assert main(command.split()) == 1
    (line,) = capsys.readouterr().err.splitlines()
    assert message in line
    assert [path.name for path in Path().iterdir()] == ["in.csv"]


def with_a_missing_block():
    table = planted(30, 120, noise=0.2)
    table.iloc[[2, 7, 13, 20], 60:] = None
    table.to_csv("block.csv")
    return table


def test_a_block_that_was_taken_for_never_measured_can_be_declared_missing(capsys):
    table = with_a_missing_block()

    def share_filled_low(*flags):
        assert main(["impute", "block.csv", "-o", "out.csv", "--method", "single", *flags]) == 0
        filled = pd.read_csv("out.csv", index_col=0)[table.columns]
        return (filled < table.min()).sum(axis=None) / 240

    assert share_filled_low() < 0.2
    assert "To treat them as ordinary missing values, pass --all-measured." in capsys.readouterr().out
    assert share_filled_low("--all-measured") == 1
    assert "never measured" not in "".join(capsys.readouterr())


def test_all_measured_keeps_the_marks_of_a_sample_that_one_file_lacks():
    with_a_missing_block()
    planted(30, 20).add_prefix("neg_").iloc[1:].to_csv("neg.csv")
    with pytest.warns(ik.ImputekitWarning):
        study = read_study(_parser().parse_args("compare block.csv neg.csv --all-measured".split()))
    marks = study.not_measured.sum(axis=1)
    assert marks[marks > 0].to_dict() == {"s0": 20}


def test_lab_never_overwrites_edits():
    for table in (None, Path("in.csv")):
        notebook = prepare_folder(Path("work"), table)
        edited = json.dumps({**json.loads(notebook.read_bytes()), "cells": []})
        notebook.write_text(edited)
        assert prepare_folder(Path("work"), table) == notebook
        assert notebook.read_text() == edited


def test_each_table_gets_its_own_notebook_and_its_name_stays_text():
    other = Path("it's \"); 1/0 #/in.csv")
    other.parent.mkdir(parents=True)
    other.write_text("")
    first, second = (prepare_folder(Path("work"), table) for table in (Path("in.csv"), other))
    assert first != second
    notebook = nbformat.read(second, as_version=4)
    nbformat.validate(notebook)
    texts = [node.value for node in ast.walk(ast.parse(notebook.cells[1].source)) if isinstance(node, ast.Constant)]
    assert texts == [str(other.resolve())]


def test_compare_prints_the_ranking_and_saves_the_winners_table(capsys):
    assert main("compare in.csv --methods max ppca --repeats 2 -o out.csv".split()) == 0
    assert "ppca has the lowest NRMSE of 2 methods" in capsys.readouterr().out
    pd.testing.assert_frame_equal(ik.read_table("out.csv").data, ik.impute(ik.read_table("in.csv"), "ppca").data)


def test_a_servers_flag_keeps_its_value():
    assert _joined(["lab", "--port", "8811", "--no-browser", "a.csv"]) == [
        "lab",
        "--port=8811",
        "--no-browser",
        "a.csv",
    ]
