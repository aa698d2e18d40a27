"""The step Samples, as its browser side drives it."""

import io

import numpy as np
import pandas as pd
import pytest

import imputekit as ik
from tests.experiments import experiment
from tests.panels import ask, block, upload, words

pytestmark = pytest.mark.filterwarnings("ignore::imputekit.ImputekitWarning")
GROUPS = ["C"] * 4 + ["E"] * 4
TABLE = experiment(GROUPS, 30)[0].set_axis([f"x{n * 37 % 101}" for n in range(8)]).rename_axis("sample")
LONG = TABLE.set_axis([f"Lab_Site_{g}{n % 4 + 1}_03Feb21_Neg" for n, g in enumerate(GROUPS)]).rename_axis("sample")
GROUP, ROLE, BATCH, ORDER, SUBJECT, AMOUNT, REPLICATE = range(7)


def opened(table=TABLE):
    upload(bench := ik.explore(), "Choose a file", "a.csv", table.to_csv().encode())
    bench.step = "samples"
    return bench


def change(bench, **request):
    return ask(bench, "Sample sheet", request)


def column(bench, at):
    return block(bench, "Sample sheet")["columns"][at]["cells"]


def sheet(bench, frame, name="sheet.csv"):
    return upload(bench, "Upload a sample sheet", name, frame.to_csv(index=False).encode())


def test_groups_in_the_names_are_filled_in_on_the_first_visit_only_and_can_be_undone():
    upload(bench := ik.explore(), "Choose a file", "a.csv", LONG.to_csv().encode())
    assert "group" not in bench.study.samples
    bench.step = "samples"
    assert bench.study.samples["group"].tolist() == column(bench, GROUP) == GROUPS
    assert "2 groups: C (4), E (4). They were read from the sample names" in words(bench)
    ask(bench, "Undo")
    bench.step, bench.step = "load", "samples"
    assert "group" not in bench.study.samples


def test_the_files_own_columns_fill_the_sheet_and_are_never_lost():
    bench = opened(TABLE.assign(Class=GROUPS, Plate=[1, 2] * 4, **{"Injection order": range(8, 0, -1)}))
    assert (column(bench, GROUP), column(bench, BATCH)[:2], column(bench, ORDER)[0]) == (GROUPS, ["1", "2"], "8")
    change(bench, cells=[[0, GROUP, "E"]])
    assert bench.study.samples["group"].tolist() == ["E", *GROUPS[1:]]
    assert bench.study.samples["Class"].tolist() == GROUPS


def test_the_factors_of_a_repository_are_shortened():
    bench = opened(TABLE.assign(Factors=[f"Diet:{group} fat | Time:2:1" for group in GROUPS]))
    assert column(bench, GROUP)[0] == "C fat, 2:1"


def test_cells_take_their_types_and_the_code_repeats_them(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    TABLE.to_csv("a.csv")
    bench = opened()
    labels = ["it's", '"); print(1) #'] * 4
    change(bench, cells=[[row, GROUP, label] for row, label in enumerate(labels)])
    change(
        bench, cells=[[0, AMOUNT, "1,5"], [1, AMOUNT, "2"], [0, SUBJECT, "007"], [1, SUBJECT, "7"], [7, ROLE, "pool"]]
    )
    samples = bench.study.samples
    assert (samples["amount"].tolist()[:2], samples["subject"].tolist()[:2]) == ([1.5, 2], ["007", "7"])
    assert samples["role"].tolist() == ["sample"] * 7 + ["qc"]
    exec(bench.code, scope := {})
    pd.testing.assert_frame_equal(scope["study"].samples, samples)


@pytest.mark.parametrize(
    ("cell", "message"),
    [
        ([1, AMOUNT, "heavy"], "must be a number"),
        ([1, AMOUNT, "1,250"], "1250 or 1.250"),
        ([1, ROLE, "mouse"], "is no role"),
        ([-1, GROUP, "b"], "do not fit"),
        ([1, 7, "b"], "do not fit"),
    ],
)
def test_a_paste_with_one_bad_cell_changes_nothing(cell, message):
    bench = opened()
    assert message in change(bench, cells=[[0, GROUP, "a"], cell])["error"]
    assert "group" not in bench.study.samples


def test_a_column_is_filled_from_another_or_emptied():
    bench = opened(TABLE.assign(diet=GROUPS))
    change(bench, column=GROUP, source="Column: diet")
    change(bench, column=ORDER, source="Row numbers")
    assert (column(bench, GROUP), bench.study.samples["run_order"].tolist()) == (GROUPS, list(range(1, 9)))
    change(bench, column=GROUP, source="Nothing (empty the column)")
    assert "say which group each sample is in" in words(bench)
    change(bench, undo=True)
    assert column(bench, GROUP) == GROUPS


def test_a_sheet_with_shortened_names_is_matched_and_the_rest_by_hand():
    bench = opened(LONG)
    names = ["E4", "E3", "E2", "first E", "C4", "C3", "C2", "C1"]
    sheet(bench, pd.DataFrame({"ID": names, "Condition": ["high"] * 4 + ["low"] * 4, "Age": range(8)}))
    assert block(bench, "Sample sheet")["matches"] == {"keys": names, "rows": [7, 6, 5, 4, -1, 2, 1, 0]}
    assert "a row for 7 of the 8 samples" in words(bench)
    assert column(bench, GROUP) == ["low"] * 4 + ["", "high", "high", "high"]  # no suggestion is left among them
    change(bench, row=4, match=3)
    assert bench.study.samples["Age"].tolist() == list(range(7, -1, -1))
    change(bench, row=0, match=3)
    assert column(bench, GROUP) == ["high", "low", "low", "low", "", "high", "high", "high"]


def test_a_sheet_that_matches_nothing_costs_nothing_and_can_go_by_order():
    bench = opened()
    change(bench, cells=[[0, BATCH, "B1"]])
    assert "error" in upload(bench, "Upload a sample sheet", "empty.csv", b"")
    sheet(bench, pd.DataFrame({"tube": [f"other {letter}" for letter in "abcdefgh"], "group": GROUPS}))
    assert (len(bench.study.data), column(bench, BATCH)[0]) == (8, "B1")
    ask(bench, "Match the rows in their order")
    assert column(bench, GROUP) == GROUPS


def test_the_template_comes_back_filled_in():
    bench = opened()
    template = pd.read_excel(io.BytesIO(ask(bench, "Download a template")["content"]))
    assert list(template) == ["Sample", "Group", "Role", "Batch", "Run order", "Subject", "Amount", "Replicate of"]
    roles = ["Sample"] * 5 + ["Calibration standard", "QC", "Blank"]
    template.assign(Group=GROUPS, Role=roles, Amount=np.arange(8) + 0.5).iloc[::-1].to_excel(
        file := io.BytesIO(), index=False
    )
    upload(bench, "Upload a sample sheet", "filled.xlsx", file.getvalue())
    assert (column(bench, GROUP), column(bench, ROLE), column(bench, AMOUNT)[1]) == (GROUPS, roles, "1.5")


def test_a_pasted_table_goes_by_its_names():
    bench = opened()
    change(
        bench, table="Sample\tGroup\n" + "".join(f"{n}\t{g}\n" for n, g in zip(TABLE.index[::-1], GROUPS, strict=True))
    )
    assert column(bench, GROUP) == GROUPS[::-1]


def test_numbers_get_the_question():
    bench = opened(TABLE.assign(Label=[0, 0, 1, 1, 2, 2, 4, 4]))
    bench.method = "min"
    for answer, effect in ("a trend, such as a dose or an age", "per unit of Label"), ("names of groups", "/ 0)"):
        bench.step = "samples"
        ask(bench, "Are these numbers groups or a trend?", answer)
        bench.step = "results"
        assert effect in bench.findings["effect_is"].iloc[0]


def test_edits_outlive_a_second_file_and_a_file_that_cannot_be_joined():
    bench = opened(TABLE.rename(index="{}_pos.mzML".format))
    change(bench, cells=[[row, GROUP, label] for row, label in enumerate(GROUPS)])
    stranger = TABLE.add_prefix("n").set_axis(list("abcdefgh"))
    upload(bench, "Add another ion mode or batch", "other.csv", stranger.to_csv().encode())
    assert "Your table and your choices are unchanged" in words(bench)
    negative = TABLE.add_prefix("n").rename(index="{}_neg.mzML".format).iloc[::-1]
    upload(bench, "Add another ion mode or batch", "b.csv", negative.to_csv().encode())
    assert bench._flow.as_loaded.data.shape == (8, 60)
    assert bench.study.samples["group"].to_dict() == dict(zip(TABLE.index, GROUPS, strict=True))


def test_repeated_injections_in_the_sheet_reach_the_default_method():
    bench = opened(TABLE.assign(group=GROUPS))
    change(bench, cells=[[row, REPLICATE, f"extract {row // 2}"] for row in range(8)])
    assert "replicates='replicate_of'" in bench.code
    assert any(note.code == "replicates-differ" for note in bench.result.notes)
    bench.method = "min"
    assert "replicates" not in bench.code


def test_a_subject_in_the_sheet_pairs_the_test():
    bench = opened(TABLE.assign(group=GROUPS))
    change(bench, cells=[[row, SUBJECT, f"rat {row % 4}"] for row in range(8)])
    bench.method, bench.step = "min", "results"
    assert "pairs='subject'" in bench.code
