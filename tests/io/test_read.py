import ast
import gzip
import re
from pathlib import Path

import numpy as np
import pytest
from openpyxl import Workbook

import imputekit as ik

PLAIN = "sample,group,β-alanine,serine\ns1,a,1.5,1200\ns2,b,,2400.25\ns3,a,3,NA\n"
VALUES = [[1.5, 1200], [np.nan, 2400.25], [3, np.nan]]


@pytest.fixture
def read(tmp_path):
    def read(content, **options):
        path = tmp_path / "table.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return ik.read_table(path, **options)

    return read


@pytest.mark.parametrize(
    "content",
    [
        PLAIN,
        PLAIN.encode("utf-8-sig"),
        PLAIN.encode("utf-16"),
        gzip.compress(PLAIN.encode(), mtime=0),
        Path(__file__).with_name("plain.xls").read_bytes(),
        PLAIN.replace(",", "\t"),
        PLAIN.replace(",", " , "),
        PLAIN.replace("\n", "\r"),
        PLAIN.replace("\n", ",,\n,,,,,\n"),
        PLAIN.replace(",", ";").replace(".", ","),
        PLAIN.replace("1200", '"1,200"').replace("2400", "2 400"),
        PLAIN.replace("NA", "< LOD"),
        PLAIN.replace("sample,", ""),
        f"{PLAIN}Total,,4.5,3600.25\n",
        PLAIN.replace("s1,", ",,µM,µM\ns1,"),
        "β-alanine,serine,group,sample\n1.5,1200,a,s1\n,2400.25,b,s2\n3,NA,a,s3\n",
        f"{PLAIN}Values in µM,,,\n",
        f"sep=,\n{PLAIN}",
        f"My study\n\n{PLAIN}\nExported on Monday\n",
        "metabolite,s1,s2,s3\ngroup,a,b,a\nβ-alanine,1.5,,3\nserine,1200,2400.25,n.d.\n",
        "s1,s2,s3,metabolite\na,b,a,group\n1.5,,3,β-alanine\n1200,2400.25,,serine\n",
        PLAIN.replace("1200", "\uff11\uff12\uff10\uff10"),
        "Sample,s1,s2,s3\ngroup,a,b,a\nβ-alanine,1.5,,3\nserine,1200,2400.25,#N/A\n",
    ],
    ids=lambda content: ascii(content[:40]),
)
def test_one_table_saved_in_many_ways(read, content):
    study = read(content)
    np.testing.assert_array_equal(study.data, VALUES)
    assert (list(study.data.index), list(study.data)) == (["s1", "s2", "s3"], ["β-alanine", "serine"])
    assert study.samples.to_dict("list") == {"group": ["a", "b", "a"]}


def test_orientation_is_guessed_from_levels_and_can_be_set(read):
    content = ",a,b,c\nx,1,2,1\ny,1000,900,800\nz,50000,70000,60000\n"
    assert list(read(content).data) == ["x", "y", "z"]
    assert "samples_in='rows'" in read(content).notes[0]
    assert list(read(content, samples_in="rows").data) == ["a", "b", "c"]


def test_numbers_that_describe_are_not_abundances(read):
    content = "id,Batch,height,serine\ngroup,,,1\n007,1,170,5\n008,2,180,6\n"
    study = read(content, samples_in="rows")
    assert (list(study.data), list(study.data.index)) == (["height", "serine"], ["007", "008"])
    assert study.features["group"]["serine"] == "1"
    assert list(read(content, samples_in="rows", metadata=["height"]).data) == ["serine"]
    assert list(read(content, samples_in="rows", abundances="Batch").data) == ["Batch", "height", "serine"]


def test_clinical_columns_stay_metadata_as_written(read):
    study = read("Mouse ID,Age (years),Diabetes,dose,subject,ala\n1,40,0,none,1.10,5\n2,,1,5,1.1,6\n")
    assert list(study.data) == ["ala"]
    assert study.samples[["dose", "subject"]].to_dict("list") == {"dose": ["none", "5"], "subject": ["1.10", "1.1"]}


@pytest.mark.parametrize(
    ("content", "features"),
    [
        ("Sample,ala,gly\nS1,5,20\nS2,,22\nQC,5.5,21\n", ["ala", "gly"]),
        ("Name,Class,S1,S2\nPC,PC,500,520\nPE,PE,3,4\nTG,TG,9e4,8e4\n", ["PC", "PE", "TG"]),
        ("Sample,S1,S2\nGroup,0,1\nPC,500,520\nPE,3,4\nTG,9e4,8e4\n", ["PC", "PE", "TG"]),
    ],
)
def test_misleading_headings_do_not_turn_the_table(read, content, features):
    assert list(read(content).data) == features


def test_a_marker_number_is_pointed_out_and_can_be_declared(read):
    content = "sample,a\n" + "".join(f"s{row},5\n" for row in range(30)) + "last,-999.0\n"
    with pytest.warns(ik.ImputekitWarning, match="sample 'last' and feature 'a' is negative"):
        read(content)
    assert read(content, missing=-999).data["a"].isna().sum() == 1


def test_a_table_without_sample_names_loses_no_column(read):
    assert read("alanine,serine\n1,2\n3,4\n").data.to_dict("list") == {"alanine": [1, 3], "serine": [2, 4]}


def test_repeated_names_are_kept_apart(read):
    study = read("sample,a,a,a (2)\ns,1,2,3\ns,4,5,6\n")
    assert study.data.loc["s (2)"].to_dict() == {"a": 4, "a (3)": 5, "a (2)": 6}


def test_the_choice_about_zeros_holds_for_impute(read):
    content = "sample,a\ns1,0\ns2,4\n"
    assert ik.impute(read(content, zeros="keep"), "min").data["a"].tolist() == [0, 4]
    with pytest.warns(ik.ImputekitWarning, match="1 zero as missing"):
        study = read(content)
    assert ik.impute(study, "min").data["a"].tolist() == [4, 4]
    with pytest.raises(ik.TableError, match="to read_table"):
        ik.impute(study, zeros="keep")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "empty"),
        ("sample,a,b\n", "no table"),
        ("1,2\n3,4\n", "header row"),
        ("sample,a\ns1,x\n", "no abundances"),
        (PLAIN.replace("1200", "12OO"), r"sample 's1' and feature 'serine' holds '12OO'.*missing="),
        (PLAIN.replace("1200", "1e999"), "'serine' is infinite"),
        (PLAIN.replace(",1200", ""), "Line 2 has 3 cells"),
        (PLAIN.replace("1200", "12,00"), "Line 2 has 5 cells"),
        ("sample\ta\ns1\t1,200\ns2\t3\n", "decimal="),
        (gzip.compress(PLAIN.encode(), mtime=0)[:-9], "cut short"),
        (b"PK\x03\x04 cut short", "not a readable xlsx"),
        (b"\xd0\xcf\x11\xe0", r"old \.xls"),
        (b"\x7fELF\x02\x00\x00\x01abc", "not a text table"),
    ],
)
def test_a_refusal_names_its_cause(read, content, message):
    with pytest.raises(ik.TableError, match=message):
        read(content)


def test_options_settle_what_was_refused(read):
    assert read("sample\ta\ns1\t1,200\ns2\tlost\n", decimal=",", missing=["lost"]).data["a"].sum() == 1.2
    assert list(read("sample,Глицин\ns1,1\n".encode("cp1251"), encoding="cp1251").data) == ["Глицин"]


def test_workbooks(tmp_path):
    workbook, path = Workbook(), tmp_path / "study.xlsx"
    workbook.active.append(["A cover page"])
    for title, last in (("peaks", "2.5"), ("sums", "=B2*2")):
        sheet = workbook.create_sheet(title)
        for row in (["sample", "a", "b"], [1, 1.5, None], [2, "#N/A", last]):
            sheet.append(row)
    workbook.save(path)
    study = ik.read_table(path)
    np.testing.assert_array_equal(study.data.loc[["1", "2"]], [[1.5, np.nan], [np.nan, 2.5]])
    assert "Read sheet 'peaks'" in study.notes[0]
    with pytest.raises(ik.TableError, match="C3 holds a formula"):
        ik.read_table(path, sheet="sums")
    with pytest.raises(ik.TableError, match="no sheet 'x'"):
        ik.read_table(path, sheet="x")


def test_an_invalid_byte_does_not_garble_the_other_names(read):
    assert list(read("sample,Äpfel,x".encode() + b"\xb5\na,1,2").data) == ["Äpfel", "xµ"]


def test_a_packed_file_has_the_same_size_limits(read, monkeypatch):
    monkeypatch.setattr("imputekit.io._limits.HARMLESS_BYTES", 10_000)
    with pytest.raises(ik.TableError, match="would expand"):
        read(gzip.compress(b"a,1\n" * 100_000))


def test_one_refusal_lists_every_unknown_spelling_and_its_advice_works(read):
    content = "sample,a,b\ns1,lost,2\ns2,3,gone\ns3,it's off,5\ns4,6,7\ns5,8,9"
    with pytest.raises(ik.TableError) as refusal:
        read(content)
    spellings = ast.literal_eval(re.search(r"missing=(\[.*?\])", str(refusal.value))[1])
    assert read(content, missing=spellings).data.isna().sum().sum() == 3


def test_zeros_among_logs_are_pointed_out(read):
    logs = np.where(np.eye(8, dtype=bool), 0, np.random.default_rng(0).normal(0, 2, (8, 8)))
    content = (
        "sample,"
        + ",".join(f"m{j}" for j in range(8))
        + "".join(f"\ns{i}," + ",".join(map(str, row)) for i, row in enumerate(logs))
    )
    with pytest.warns(ik.ImputekitWarning, match=r"8 zeros.*missing=\[0\]"):
        read(content)
    assert read(content, missing=[0]).data.isna().sum().sum() == 8
