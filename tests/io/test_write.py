import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from openpyxl import load_workbook

import imputekit as ik
from imputekit.inference import readable
from imputekit.io import write_findings
from tests.tables import planted, with_gaps

NAMES = ["=1+1", "'=quoted", '"PC 34:1", [M+H]+', "(+)-catechin; β", "-x", "007", "<b>x</b>"]
FORMATS = ["csv", "tsv", "xlsx", "parquet"]


@pytest.fixture
def result():
    table = with_gaps(planted(7, 7)).set_axis(NAMES).set_axis(NAMES, axis=1).rename_axis("sample")
    samples = pd.DataFrame({"group": NAMES, "height": np.arange(7) - 0.5}, table.index)
    features = pd.DataFrame({"score": np.arange(7), "family": list("abcabca")}, table.columns)
    return ik.impute(ik.Study(table, samples, features), "knn")


@pytest.mark.parametrize("suffix", [*FORMATS, "h5ad"])
def test_what_is_saved_reads_back_unchanged(result, suffix, tmp_path):
    if suffix == "h5ad":
        pytest.importorskip("anndata")
    result.save(tmp_path / f"out.{suffix}")
    study = ik.read_table(tmp_path / f"out.{suffix}")
    pd.testing.assert_frame_equal(study.data, result.data, check_exact=True)
    pd.testing.assert_frame_equal(study.samples, result.study.samples)
    pd.testing.assert_frame_equal(study.features, result.study.features)


@given(st.lists(st.floats(1e-300, 1e300), min_size=4, max_size=4), st.sampled_from(FORMATS))
def test_every_digit_survives(tmp_path, numbers, suffix):
    ik.impute(np.reshape(numbers, (2, 2)), "min").save(tmp_path / f"out.{suffix}")
    assert ik.read_table(tmp_path / f"out.{suffix}").data.to_numpy().ravel().tolist() == numbers


def test_names_never_become_formulas(result, tmp_path):
    result.save(tmp_path / "out.xlsx")
    result.save(tmp_path / "out.csv")
    cells = [cell for sheet in load_workbook(tmp_path / "out.xlsx") for row in sheet for cell in row]
    assert {cell.data_type for cell in cells if cell.value == "=1+1"} == {"s"}
    assert "'=1+1" in pd.read_csv(tmp_path / "out.csv")


def test_the_input_file_is_never_replaced(result, tmp_path):
    result.save(tmp_path / "in.csv")
    (tmp_path / "link.csv").symlink_to(tmp_path / "in.csv")
    again = ik.impute(ik.read_table(tmp_path / "in.csv").filter(), "min")
    for name in ("in.csv", "link.csv"):
        with pytest.raises(ik.TableError, match="was read from"):
            again.save(tmp_path / name)


def test_a_failed_save_leaves_the_old_file(tmp_path):
    path = tmp_path / "out.xlsx"
    path.write_text("old")
    with pytest.raises(ik.TableError, match="control character"):
        ik.impute(pd.DataFrame({"a\x07": [1.0]}), "min").save(path)
    assert (path.read_text(), list(tmp_path.iterdir())) == ("old", [path])


@pytest.mark.filterwarnings("ignore::imputekit.ImputekitWarning")
@pytest.mark.parametrize("suffix", FORMATS)
def test_names_that_look_like_metadata_or_a_format_read_back_too(suffix, tmp_path):
    table = pd.DataFrame(
        [[2.0, 0, 7], [3, 1, 8], [4, 1, 9]], ["Mean", "Factors", "LOD"], ["Age", "flag", "Alignment ID"]
    )
    samples = pd.DataFrame({"Plate Bar Code": "7", "Sample Type": "x", "Average Mz": 1.5}, table.index)
    ik.impute(ik.Study(table, samples), "min", zeros="keep").save(tmp_path / f"out.{suffix}")
    study = ik.read_table(tmp_path / f"out.{suffix}")
    pd.testing.assert_frame_equal(study.data, table, check_dtype=False, check_names=False)
    assert list(study.samples) == list(samples)


def test_a_workbook_shows_what_was_filled_and_how(result, tmp_path):
    result = ik.impute(result.study, random_state=5)
    result.save(tmp_path / "out.xlsx")
    book = load_workbook(tmp_path / "out.xlsx")
    tinted = [[cell.fill.fill_type == "solid" for cell in row] for row in book["data"].iter_rows(min_row=4, min_col=4)]
    assert tinted == result.missing.to_numpy().tolist()
    sheets = pd.read_excel(tmp_path / "out.xlsx", None, index_col=0)
    np.testing.assert_array_equal(sheets["mask"] == "filled", result.missing)
    np.testing.assert_array_equal(sheets["p_censored"], result.p_censored)
    assert str(sheets["settings"]["value"]["random_state"]) == "5"


def test_the_table_for_metaboanalyst_has_one_label_and_nothing_else(result, tmp_path):
    result.save(tmp_path / "out.csv", format="metaboanalyst")
    assert list(pd.read_csv(tmp_path / "out.csv"))[:3] == ["Sample", "Label", "equals_1+1"]
    study = ik.read_table(tmp_path / "out.csv")
    np.testing.assert_array_equal(study.data, result.data)
    assert not study.samples["Label"].str.match(r"[\s']*[=+@-]").any()
    assert study.samples["Label"].nunique() == len(NAMES)
    with pytest.raises(ik.TableError, match="needs each sample's group"):
        ik.impute(result.data, "min").save(tmp_path / "out.csv", format="metaboanalyst")


def test_a_sample_named_qc_beside_its_group_does_not_turn_a_saved_table(tmp_path):
    table = pd.DataFrame(np.arange(1.0, 25).reshape(6, 4) ** 1.5, [*"12345", "QC"], list("abcd"))
    ik.impute(table.assign(group=["x", "y"] * 3), "min").save(tmp_path / "out.csv")
    back = ik.read_table(tmp_path / "out.csv")
    assert back.data.index.tolist() == table.index.tolist()
    np.testing.assert_array_equal(back.data, table)


@pytest.mark.parametrize("suffix", [*FORMATS, "h5ad"])
def test_labels_and_the_order_of_groups_come_back(suffix, tmp_path):
    if suffix == "h5ad":
        pytest.importorskip("anndata")
    table, order = planted(6, 5), ["none", "low", "high, very"]
    metadata = {
        "group": ["null", "NA", None] * 2,
        "dose": pd.Categorical(order * 2, order),
        "mg/kg": np.arange(6.5, 12),
    }
    dates = pd.date_range("2024-02-01", periods=6)
    ik.impute(ik.Study(table, pd.DataFrame(metadata | {"seen": dates}, table.index)), "min").save(
        tmp_path / f"t.{suffix}"
    )
    back = ik.read_table(tmp_path / f"t.{suffix}").samples
    assert back["group"].astype(object).fillna("-").tolist() == ["null", "NA", "-"] * 2
    assert (back["dose"].cat.categories.tolist(), back["dose"].tolist()) == (order, order * 2)
    assert back["mg/kg"].tolist() == metadata["mg/kg"].tolist()
    assert pd.to_datetime(back["seen"].astype(str)).tolist() == dates.tolist()


@pytest.mark.parametrize("suffix", ["xlsx", "parquet", "h5ad"])
def test_filled_cells_are_known_after_reading(result, suffix, tmp_path):
    if suffix == "h5ad":
        pytest.importorskip("anndata")
    result.save(path := tmp_path / f"t.{suffix}")
    with pytest.warns(ik.ImputekitWarning, match="filled by imputekit.*gap_filled='missing'"):
        ik.read_table(path)
    np.testing.assert_array_equal(ik.read_table(path, gap_filled="missing").data, result.study.data)


def test_the_mask_follows_rows_that_were_deleted_in_a_spreadsheet(result, tmp_path):
    result.save(path := tmp_path / "t.xlsx")
    book = load_workbook(path)
    book["data"].delete_rows(4)
    book.save(path)
    assert (
        ik.read_table(path, gap_filled="missing").data.isna().to_numpy().tolist()
        == result.missing[1:].to_numpy().tolist()
    )


def test_a_saved_table_keeps_a_feature_that_looks_like_metadata(tmp_path):
    table = planted(12, 10).assign(tissue_mg=[1.0, 2.0] * 6)
    with pytest.warns(ik.ImputekitWarning):
        ik.impute(table, "min").save(tmp_path / "t.csv")
        assert list(ik.read_table(tmp_path / "t.csv").data) == list(table)


@pytest.mark.filterwarnings("error")
def test_metaboanalyst_gets_its_own_labels_and_small_groups_are_pointed_out(tmp_path):
    table = planted(8, 4).rename(index={"s6": "QC_1", "s7": "Blank_1"}).assign(group=[*"aaabbb", "pooled", None])
    ik.impute(table, "min").save(tmp_path / "t.csv", format="metaboanalyst")
    assert pd.read_csv(tmp_path / "t.csv")["Label"].tolist() == [*"aaabbb", "QC", "blank"]
    with pytest.warns(ik.ImputekitWarning, match="three samples, and 'a' has fewer"):
        ik.impute(table[1:], "min").save(tmp_path / "t.csv", format="metaboanalyst")


@pytest.mark.filterwarnings("ignore::imputekit.ImputekitWarning")
@pytest.mark.parametrize("first", ["data", "findings"])
def test_a_workbook_opens_on_a_legend_and_sorts_its_findings(tmp_path, first):
    values = 2 ** np.random.default_rng(0).normal(12, 0.3, (12, 4))
    values[6:] *= [64, 1, 2, 16]
    values[0, 1] = np.nan
    table = pd.DataFrame(values, columns=["M1", "M2", "M3", "M4"])
    features = pd.DataFrame({"name": ["Leucine-d3", "Urea", "Serine", "Taurine"]}, table.columns)
    study = ik.Study(table, pd.DataFrame({"group": [*"aaaaaabbbbbb"]}), features)
    findings, path = ik.sensitivity(study, methods=["mean"]), tmp_path / "out.xlsx"
    if first == "data":
        ik.impute(study, "min").save(path, findings=findings)
    else:
        write_findings(findings, path, readable(findings, study))
    book, saved = load_workbook(path), pd.read_excel(path, "findings", index_col=0)
    assert (book.sheetnames[0], book.active.title) == (first, "legend")
    assert [sheet.title for sheet in book if sheet.sheet_view.tabSelected] == ["legend"]
    assert saved["Compound"].tolist() == ["Taurine", "Serine", "Urea", "Leucine-d3"]
    assert list(saved)[:3] == ["Compound", "Comparison", "Fold change"]
    assert set(findings) < set(saved)
    np.testing.assert_allclose(saved.loc[findings.index, "Fold change"], 2 ** findings["effect"])
    explained = dict(book["legend"].values)
    assert {*book.sheetnames, *saved} - {"legend"} <= set(explained)
    assert not any("added to the findings" in str(text) for text in explained.values())
    sheet = book["findings"]
    assert (sheet.freeze_panes, sheet.auto_filter.ref) == ("C2", sheet.dimensions)
    assert sheet.column_dimensions[next(cell for cell in sheet[1] if cell.value == "q_mean").column_letter].hidden
