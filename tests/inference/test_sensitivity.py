import numpy as np
import openpyxl
import pandas as pd
import pytest

import imputekit as ik
from imputekit.cli import main
from tests.experiments import experiment

BY = np.repeat(["a", "b"], 10)
NOISE = np.tile(np.linspace(-0.15, 0.15, 10), 2)
MARKUP = "=<b>x</b>"


def feature(first, second, gaps=()):
    return np.where(np.isin(range(20), gaps), np.nan, 2 ** (np.repeat([first, second], 10) + NOISE))


TABLE = experiment(BY, 80)[0].assign(
    solid=feature(21, 24, [4]),
    absent=feature(21, 21, range(10, 20)),
    flips=feature(21, 21.4, range(10, 16)),
    same=feature(21, 21, [4]),
    **{MARKUP: feature(21, 25)},
)


@pytest.fixture(scope="module")
def findings():
    return ik.sensitivity(TABLE, BY, ["mean", "half_min", "observed"])


def test_verdicts(findings):
    assert findings["verdict"][-5:].tolist() == [
        "holds",
        "depends on the filling",
        "changes sign",
        "no finding",
        "holds",
    ]
    assert findings.loc["absent", "found_by"] == "differential, half_min"
    assert set(findings["verdict"][findings["missing"] == 0]) == {"holds", "no finding"}


def test_each_way_is_the_test_that_a_user_would_run(findings):
    plain = ik.differential(TABLE, BY)
    pd.testing.assert_frame_equal(findings[plain.columns], plain)
    filled = ik.impute(TABLE, "half_min").test(BY).dropna(subset="effect")
    np.testing.assert_allclose(findings["effect_half_min"][filled.index], filled["effect"])


def test_the_finding_goes_at_its_tipping_point(findings):
    point, cutoff = findings.loc["solid", "tipping_point"], 0.05 * (findings["q"] < 0.05).sum() / findings["q"].count()
    filled = ik.impute(TABLE, "mean").data.dropna(axis=1)
    for share, is_gone in ((0.9, False), (1.1, True)):
        moved = filled.copy()
        moved.loc["s4", "solid"] *= 2 ** (share * point)
        assert (ik.differential(moved, BY).loc["solid", "p"] > cutoff) == is_gone
    assert findings["tipping_point"][["absent", MARKUP]].tolist() == [0, np.inf]
    assert np.isnan(findings.loc["same", "tipping_point"])


def test_only_the_imputed_one_of_two_injections_moves_to_the_tipping_point():
    once = experiment(BY, 60, gaps=None)[0].assign(solid=feature(21, 24))
    twice, by, subjects = pd.concat([once, once.add_suffix("b", axis=0)]), [*BY, *BY], [*once.index] * 2

    def mean_at_the_tipping_point(lost):
        table = twice.assign(solid=twice["solid"].mask(twice.index.isin(lost)))
        logs = np.log2(ik.impute(table, "min").data["solid"])
        logs[lost] += ik.sensitivity(table, by, ["min"], pairs=subjects).loc["solid", "tipping_point"]
        return logs[["s4", "s4b"]].mean()

    assert mean_at_the_tipping_point(["s4"]) == pytest.approx(mean_at_the_tipping_point(["s4", "s4b"]), abs=0.3)


@pytest.mark.parametrize(("methods", "message"), [([], "empty"), (["halfmin"], "'half_min'"), (["zero"], "no log")])
def test_unusable_methods_are_refused(methods, message):
    with pytest.raises(ValueError, match=message):
        ik.sensitivity(TABLE, BY, methods)


@pytest.mark.filterwarnings("ignore::imputekit.ImputekitWarning")
def test_findings_reach_the_workbook_the_report_and_the_methods_text(findings, tmp_path):
    result = ik.impute(TABLE, "half_min")
    result.save(tmp_path / "t.xlsx", findings=findings)
    saved = pd.read_excel(tmp_path / "t.xlsx", "findings", index_col=0)
    np.testing.assert_array_equal(saved.loc[findings.index, ["q", "low"]].astype(float), findings[["q", "low"]])
    assert {cell.data_type for cell in openpyxl.load_workbook(tmp_path / "t.xlsx")["findings"]["A"]} == {"s"}
    assert ik.read_table(tmp_path / "t.xlsx").data.shape == TABLE.shape
    result.report(tmp_path / "r.html", findings=findings)
    page = (tmp_path / "r.html").read_text("utf-8")
    assert f"{(findings['q'] < 0.05).sum()} of {findings['p'].count()} tested compounds changed" in page
    assert "=&lt;b&gt;x" in page and MARKUP not in page
    text = result.methods_text(findings=findings)
    assert all(words in text for words in ("b vs a", "used no imputed values", "half-minimum imputation", "Smyth GK"))
    with pytest.raises(ValueError, match="Only a workbook"):
        result.save(tmp_path / "t.csv", findings=findings)
    with pytest.raises(ik.TableError, match="another table"):
        ik.impute(TABLE.iloc[:, :5], "mean").methods_text(findings=findings)


def test_the_charts_mark_what_rests_on_gaps(findings):
    kinds = {row["name"]: row["kind"] for row in ik.plot.volcano(findings).data["values"] if "name" in row}
    assert [kinds[name] for name in ("solid", "absent", "same")] == ["holds", "depends on the filling", "no finding"]
    plain = ik.plot.volcano(ik.differential(TABLE, BY), min_effect=3.5).data["values"]
    assert [row["kind"] for row in plain if row.get("name") in ("solid", MARKUP)] == ["no finding", "finding"]
    rows = pd.DataFrame(ik.plot.feature_by_group(ik.impute(TABLE, "qrilc"), "flips", BY).data["values"])
    assert rows[rows["by"] == "b"]["role"].value_counts().to_dict() == {"filled": 6, "interval": 6, "observed": 4}


def test_the_command(findings, tmp_path, capsys):
    TABLE.assign(diet=BY).rename_axis("sample").to_csv(source := tmp_path / "in.csv")
    out, methods = tmp_path / "out.csv", ["--methods", "mean", "half_min", "observed"]
    assert main(["test", str(source), "--by", "diet", "-o", str(out), *methods]) == 0
    assert f"{(findings['q'] < 0.05).sum()} findings at q < 0.05" in capsys.readouterr().out
    saved = pd.read_csv(out, index_col=0)
    np.testing.assert_allclose(saved["p"], findings["p"], rtol=1e-3)
    assert saved.index[-1] == f"'{MARKUP}"
    assert main(["test", str(source), "--by", "diet", "-o", str(source)]) == 1
    assert main(["test", str(source), "--by", "dite"]) == 1
    assert "'diet'" in capsys.readouterr().err


def test_one_gappy_group_of_three_hides_no_change_and_turns_no_sign():
    by, noise = np.repeat(["ctl", "hi", "lo"], 6), np.tile(np.linspace(-0.3, 0.3, 6), 3)
    table = experiment(by, 60)[0]
    table["sparse"] = np.where(np.arange(18) > 13, np.nan, 2 ** (np.repeat([19, 24, 19], 6) + noise))
    table["off"] = np.where(by == "lo", np.nan, 2 ** (np.repeat([22, 24, 0], 6) + noise))
    tested = ik.impute(table).test(by)
    assert tested.loc["sparse", "q"] < 1e-4
    assert "off" in {row.get("name") for row in ik.plot.volcano(tested).data["values"]}
    assert ik.sensitivity(table, by, ["mean"]).loc["off", "verdict"] != "changes sign"
