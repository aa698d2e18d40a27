"""Random tables in random dialects, damaged files, and input that is too large."""

import contextlib
import csv
import io
import warnings
import zipfile

import numpy as np
import pandas as pd
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import array_shapes, arrays

import imputekit as ik
from tests.io.test_formats import BOOKS, TEXTS, workbook
from tests.tables import planted

pytestmark = pytest.mark.filterwarnings("ignore::imputekit.ImputekitWarning")
DIALECTS = st.fixed_dictionaries(
    {
        "encoding": st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"]),
        "separator": st.sampled_from(",;\t|"),
        "end": st.sampled_from(["\n", "\r\n", "\r"]),
        "marks": st.sampled_from([(".", ""), (",", ""), (".", ","), (",", "."), (",", "\xa0")]),
        "missing": st.sampled_from(["", "NA", "N/A", "#N/A", "NaN", "ND", "n.d.", "NF", "-", "null"]),
        "pad": st.sampled_from(["", "  "]),
        "quoting": st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
        "title": st.booleans(),
        "spaced": st.booleans(),
        "turned": st.booleans(),
        "long_names": st.booleans(),
    }
)
TABLES = arrays(
    float, array_shapes(min_dims=2, max_dims=2, min_side=3), elements=st.just(np.nan) | st.integers(2, 10**9)
)


@settings(max_examples=5 * settings().max_examples)
@given(TABLES, st.text('aµé ,;"\n|<=', max_size=6), DIALECTS)
def test_a_table_in_any_dialect_reads_back_equal(cents, oddity, dialect):
    assume(not np.isnan(cents).all(axis=0).any() and not np.isnan(cents).all(axis=1).any())
    stem = f"x{oddity}{'y' * 400 * dialect['long_names']}"
    table = pd.DataFrame(cents / 100).add_prefix(stem).rename(index=f"{stem}s{{}}".format)
    marks = str.maketrans(dict(zip(".,", dialect["marks"], strict=True)))
    cells = table.map(lambda value: dialect["missing"] if np.isnan(value) else f"{value:,.2f}".translate(marks))
    cells = cells.T if dialect["turned"] else cells
    rows = [["metabolite" if dialect["turned"] else "sample", *cells], *cells.reset_index().to_numpy().tolist()]
    rows = [[f"{dialect['pad']}{cell}{dialect['pad']}" for cell in row] for row in rows]
    if dialect["spaced"]:
        rows = [part for row in rows for part in (["", row[0], "", *row[1:]], [])]
    file = io.StringIO()
    writer = csv.writer(file, delimiter=dialect["separator"], quoting=dialect["quoting"])
    writer.writerows([["My study"], []] * dialect["title"] + rows)
    content = file.getvalue().replace("\r\n", dialect["end"]).encode(dialect["encoding"])
    with warnings.catch_warnings(record=True, action="always") as expected_warnings:
        study = ik.read_table(content)
    # Random numbers can contradict the heading. The reader must then have warned, and said what settles it.
    way = "columns" if dialect["turned"] else "rows"
    if any(f"pass samples_in={way!r}" in str(warning.message) for warning in expected_warnings):
        study = ik.read_table(content, samples_in=way)
    pd.testing.assert_frame_equal(study.data, table, check_exact=True, check_names=False)


SOUND = [text.encode() for text in TEXTS.values()] + [workbook(book) for book in BOOKS.values()]
SOUND.append(planted(4, 3).to_parquet())


@settings(max_examples=25 * settings().max_examples)
@given(
    st.sampled_from(SOUND),
    st.floats(0, 1),
    st.integers(0, 120),
    st.binary(max_size=4) | st.text(',;"\n\t.<#1', max_size=4).map(str.encode),
)
def test_damage_gives_a_table_or_the_readers_own_error(content, where, length, junk):
    start = int(where * len(content))
    with contextlib.suppress(ik.TableError):
        assert ik.read_table(content[:start] + junk + content[start + length :]).data.size


@pytest.mark.parametrize(
    ("encoding", "names"),
    [
        ("cp1252", ["Äpfelsäure (µM)", "café"]),
        ("mac_roman", ["Äpfelsäure (µM)", "caféine"]),
        ("cp1251", ["Глицин", "Молочная кислота"]),
        ("cp932", ["アラニン", "乳酸の濃度"]),
        ("gb18030", ["血浆中的丙氨酸", "这是我们在实验中测定的葡萄糖浓度"]),
    ],
)
def test_code_pages_are_recognised_and_named(encoding, names):
    study = ik.read_table(f"sample,{','.join(names)}\na,1,2".encode(encoding))
    assert list(study.data) == names
    assert "encoding=" in study.notes[0]


def test_paths_open_files_and_uploads_are_alike(tmp_path):
    path, content = tmp_path / "in.csv", TEXTS["w4m"].encode()
    path.write_bytes(content)
    expected = ik.read_table(path).data
    for source in (io.BytesIO(content), io.StringIO(TEXTS["w4m"]), ({"content": memoryview(content)},)):
        pd.testing.assert_frame_equal(ik.read_table(source).data, expected)
    with path.open("rb") as file, pytest.raises(ik.TableError, match="was read from"):
        ik.impute(ik.read_table(file), "min").save(path)


def test_parquet_from_elsewhere_is_read_like_any_table():
    table = planted(4, 3)
    study = ik.read_table(table.assign(batch=[1, 1, 2, 2]).to_parquet())
    pd.testing.assert_frame_equal(study.data, table, check_exact=True, check_names=False)
    tidy = table.rename_axis("sample").reset_index().melt("sample")
    pd.testing.assert_frame_equal(ik.read_table(tidy.to_parquet()).data, study.data)


def test_a_workbook_that_expands_hugely_is_refused():
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/worksheets/sheet1.xml", b" " * 120_000_000)
    with pytest.raises(ik.TableError, match="would expand"):
        ik.read_table(file.getvalue())


@pytest.mark.parametrize("content", [*SOUND[-3:], TEXTS["mzmine"].encode(), b"a,b,c,d,e,f\n1\n2"])
def test_too_many_cells_are_refused(content, monkeypatch):
    monkeypatch.setattr("imputekit.io._limits.MOST_CELLS", 11)
    with pytest.raises(ik.TableError, match="over 11 cells"):
        ik.read_table(content)
