import io

import numpy as np
import pandas as pd
import pytest

import imputekit as ik
from tests.experiments import experiment
from tests.panels import ask, block, blocks, rows, shown, words

BY = np.repeat(["a", "b", "c"], 6)
TABLE = experiment(BY, 40, size=2)[0]
METADATA = {"group": BY, "sex": ["f", "m"] * 9, "litter": [*"uvwxyz"] * 3, "site": np.repeat(["x", "y", "y"], 6)}
STUDY = ik.Study(TABLE, pd.DataFrame(METADATA, TABLE.index))


def names_of_rows(widget):
    return [row["cells"][0] for row in block(widget, "Compounds")["rows"]]


def reproduced(widget):
    return eval(widget.code, {"ik": ik, "data": STUDY})


def test_the_controls_set_the_design_and_the_code_repeats_it():
    widget = ik.widgets.Conclusions(STUDY, methods=["half_min"])
    ask(widget, "Adjust for", "sex")
    ask(widget, "Reference", "b")
    ask(widget, "Compared with it", "c")
    ask(widget, "Subject", "litter")
    ask(widget, "False discovery rate (q)", "0.1")
    assert (widget.covariates, widget.contrasts, widget.pairs, widget.alpha) == (["sex"], ("c", "b"), "litter", 0.1)
    pd.testing.assert_frame_equal(reproduced(widget), widget.findings)
    assert (
        f"{(widget.findings['q'] < 0.1).sum()} of {widget.findings['p'].count()} tested compounds changed (c vs b)"
        in words(widget)
    )
    saved = pd.read_excel(io.BytesIO(ask(widget, "Download the findings")["content"]), index_col=0)
    np.testing.assert_allclose(saved["p"][TABLE.columns], widget.findings["p"])
    ask(widget, "Subject", "all independent")
    ask(widget, "Compare", "sex")
    assert (widget.covariates, widget.contrasts) == (None, None)


def test_a_design_that_cannot_be_tested_is_explained_and_not_kept():
    widget = ik.widgets.Conclusions(STUDY, methods=["mean"])
    assert "cannot be told from that of 'site'" in ask(widget, "Adjust for", "site")["error"]
    assert widget.covariates is None


def test_labels_given_in_code_come_back_in_its_code():
    widget = ik.widgets.Conclusions(STUDY, [*BY[:-1], None], ["mean"], covariates={"age": np.arange(18.0) % 7 * 3})
    np.testing.assert_allclose(reproduced(widget)["p"], widget.findings["p"])


def test_the_table_is_searched_sorted_and_selects():
    widget = ik.widgets.Conclusions(STUDY, methods=["qrilc"])
    assert names_of_rows(widget) == widget.findings["p"].nsmallest(12).index.tolist()
    ask(widget, "Compounds", {"search": "M3"})
    assert set(names_of_rows(widget)) == {name for name in TABLE if name.startswith("m3")}
    for _ in range(2):
        ask(widget, "Compounds", {"sort": block(widget, "Compounds")["columns"].index("Fold change")})
    largest = block(widget, "Compounds")["rows"][0]
    ask(widget, "Compounds", {"row": largest["at"]})
    measured = widget.findings.query("absent_from == ''").filter(like="m3", axis=0)["effect"]
    assert widget.selected_features == largest["cells"][:1] == [measured.idxmax()]
    assert float(largest["cells"][2]) == pytest.approx(2 ** measured.max(), rel=0.01)
    widget.select(features=[TABLE.isna().sum().where(lambda n: n < 9).idxmax()])
    roles = pd.DataFrame(rows(widget, "groups"))["role"].value_counts()
    assert roles["filled"] == roles["interval"] == TABLE[widget.selected_features[0]].isna().sum()


def test_without_groups_it_asks():
    widget = ik.widgets.Conclusions(TABLE)
    assert "which group each sample is in" in words(widget)
    with pytest.raises(ik.TableError, match="Nothing is compared"):
        _ = widget.findings


def test_the_workbench_keeps_the_design_and_exports_the_findings():
    bench = ik.explore(STUDY)
    assert bench.findings is None
    bench.method, bench.step = "half_min", "test"
    ask(shown(bench, "test"), "Adjust for", "sex")
    bench.step, bench.method = "export", "mean"
    scope = {"data": STUDY}
    exec(bench.code, scope)
    assert "covariates=['sex']" in bench.code
    sheet = pd.read_excel(io.BytesIO(ask(bench, "Download the table")["content"]), "findings", index_col=0)
    np.testing.assert_allclose(sheet["q"][scope["findings"].index], scope["findings"]["q"])
    assert "for sex" in words(bench)
    bench.step = "test"
    assert shown(bench, "test").covariates == ["sex"]


def test_compounds_are_named_and_standards_stand_apart():
    names = [f"compound {n}ine" for n in range(38)] + [None, "Leucine-d3"]
    features = pd.DataFrame({"Name": names, "row m/z": np.arange(40) + 100.12345, "RT": 2.5}, TABLE.columns)
    widget = ik.widgets.Conclusions(ik.Study(TABLE, STUDY.samples, features), contrasts=("c", "a"), methods=["min"])
    ask(widget, "Compounds", {"search": "107.123"})
    (row,) = block(widget, "Compounds")["rows"]
    assert row["cells"][:3] == ["compound 7ine", "107.1235", "2.5"]
    ask(widget, "Compounds", {"search": "138.123"})
    assert names_of_rows(widget) == ["unnamed (m38)"]
    ask(widget, "Compounds", {"search": "Leucine"})
    assert names_of_rows(widget) == []
    assert block(widget, "standards")["rows"][1][:2] == ["Leucine-d3", "c vs a"]


def test_no_verdict_stands_beside_a_figure_that_contradicts_it():
    widget = ik.widgets.Conclusions(STUDY)
    for page in range(4):
        ask(widget, "Compounds", {"page": page})
        for row in block(widget, "Compounds")["rows"]:
            *_, q, verdict = row["cells"]
            assert verdict.startswith("significant") == (q != "" and float(q) < 0.05)
    complete = widget.findings.query("missing == 0")["p"].idxmin()
    widget.select(features=[complete])
    assert "none of its values is missing" in words(widget)
    assert "ways" not in [found["label"] for found in blocks(widget)]


def test_class_codes_are_groups_until_the_user_says_otherwise():
    codes = ik.Study(TABLE, pd.DataFrame({"sex": METADATA["sex"], "Label": np.repeat([0, 1, 4], 6)}, TABLE.index))
    bench = ik.explore(codes)
    bench.method, bench.step = "min", "results"
    view = shown(bench, "test")
    assert block(view, "The numbers are")["value"] == 0
    ask(view, "Reference", "1")
    assert view.reference == 1
    assert bench.findings["effect_is"].str.contains("/ 1)", regex=False).all()
    ask(view, "The numbers are", "a trend")
    assert set(bench.findings["effect_is"]) == {"log2 change per unit of Label"}
    assert "class codes" not in words(view)
    bench.method = "mean"  # which makes the view anew
    assert set(bench.findings["effect_is"]) == {"log2 change per unit of Label"}


def test_a_warning_has_a_button_that_settles_it():
    batch = np.repeat(["B1", "B2", "B1", "B2"], [8, 1, 1, 8])
    samples = pd.DataFrame({"group": np.repeat(["a", "b"], 9), "batch": batch}, TABLE.index)
    widget = ik.widgets.Conclusions(ik.Study(TABLE, samples), methods=["min"])
    text, button = block(widget, "warning 0")["blocks"]
    assert "batch" in text["text"]
    ask(widget, button["label"])
    assert widget.covariates == ["batch"]
    assert text["text"] not in words(widget)


def test_an_interaction_is_chosen_from_a_menu():
    widget = ik.widgets.Conclusions(STUDY, methods=["min"])
    ask(widget, "Interaction with", "sex")
    assert widget.by == "group:sex"
    pd.testing.assert_frame_equal(reproduced(widget), widget.findings)
    ask(widget, "Interaction with", "nothing")
    assert widget.by == "group"


def test_the_slider_and_the_volcano_say_whether_they_mean_fold_changes():
    widget = ik.widgets.Conclusions(STUDY, methods=["min"])
    assert "Largest difference from the reference (log2 fold change)" in block(widget, "volcano")["spec"]
    ask(widget, "Smallest effect", "2-fold")
    assert widget.min_effect == 1
    unlogged = ik.widgets.Conclusions(STUDY, methods=["min"], log=False)
    assert "log2" not in block(unlogged, "volcano")["spec"]
    assert block(unlogged, "Smallest effect")["options"][:3] == ["any", "0.1", "0.25"]


def test_a_nominal_mass_is_not_padded_into_an_accurate_one(tmp_path):
    study = ik.Study(TABLE, STUDY.samples, pd.DataFrame({"row m/z": np.arange(40) + 100.5}, TABLE.columns))
    widget = ik.widgets.Conclusions(study, methods=["min"])
    strongest = str(study.features.loc[widget.findings["p"].idxmin(), "row m/z"])
    assert block(widget, "Compounds")["rows"][0]["cells"][1] == strongest
    ik.impute(study, "min").report(tmp_path / "report.html", findings=widget.findings)
    assert f">{strongest}</td>" in (tmp_path / "report.html").read_text("utf-8")


@pytest.mark.parametrize(("size", "is_warned"), [(2, True), (3, False)])
def test_groups_of_two_get_a_warning(size, is_warned):
    kept = [*range(size), *range(6, 6 + size)]
    widget = ik.widgets.Conclusions(TABLE.iloc[kept].dropna(axis=1, thresh=2), BY[kept], methods=["half_min"])
    assert ("only 2 independent samples" in words(widget)) == is_warned


@pytest.mark.filterwarnings("ignore::imputekit.ImputekitWarning")
def test_a_feature_without_logs_keeps_its_unit_and_stays_off_the_log2_axis():
    excess = np.random.default_rng(0).normal(-300, 20, 12) + 400 * (BY[:12] == "b")
    excess[0] = np.nan
    widget = ik.widgets.Conclusions(TABLE.iloc[:12].assign(excess=excess), BY[:12], methods=["knn"])
    widget.selected_features = ["excess"]
    assert '["log2(b / a)", "(not drawn: 1 feature tested without logs)"]' in block(widget, "volcano")["spec"]
    assert "excess" in names_of_rows(widget)
    assert "excess" not in {row.get("name") for row in rows(widget, "volcano")}
    assert block(widget, "ways")["rows"][0] == ["", "Effect", "q"]
    assert "log scale" not in block(widget, "groups")["spec"]
    assert "a factor of" not in words(widget)
