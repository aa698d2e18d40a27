"""One study, arranged as labs arrange it for a paper, comes back with its names and metadata."""

import io
import warnings

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import Phase, example, given, settings
from hypothesis import strategies as st

import imputekit as ik

RUNS = [*(f"Rat{number:02}_neg" for number in range(1, 10)), "Ref01_neg", "Ref02_neg"]
ABOUT_SAMPLES = {
    "Treatment": ["fed"] * 3 + ["fasted"] * 3 + ["refed"] * 3 + [None] * 2,
    "Organ": ["liver"] * 9 + ["plasma"] * 2,
    "Remark": [None, "clotted", *[None] * 4, "thawed", *[None] * 4],
    "Sample amount": [20, 22, 19, 25, 21, 20, 23, 24, 18, 50, 50],
}
LIPIDS = [f"{kind} {carbons}:1" for kind in ("PC", "PE", "TG") for carbons in range(30, 42, 2)]
ABOUT_FEATURES = {
    "Lipid class": [name[:2] for name in LIPIDS],
    "m/z": [round(600.1 + 13.37 * at, 2) for at in range(18)],
    "KEGG": [f"C{at:05}" if at % 3 else None for at in range(18)],
}
RNG = np.random.default_rng(0)
VALUES = np.exp(RNG.normal(10, 1.5, 18) + RNG.normal(0, 0.3, (11, 18))).round(1)
VALUES[RNG.random(VALUES.shape) < 0.08] = np.nan


def some(headings):
    return st.lists(st.sampled_from(list(headings)), unique=True, min_size=1)


LAYOUTS = st.fixed_dictionaries(
    {
        "rows": some(ABOUT_SAMPLES),
        "columns": some(ABOUT_FEATURES),
        "name_column": st.integers(0, 3),
        "name_row": st.none() | st.integers(0, 4),  # None puts the samples' names into the header
        "titles_last": st.booleans(),  # whether the rows' titles stand in the last annotation column or in the first
        "under_names": st.sampled_from([None, "Peak Height"]),
        "empty_row": st.booleans(),
        "merged": st.booleans(),
        "excel": st.booleans(),
        "headings": st.tuples(
            st.sampled_from(["Metabolite name", "Compound", "Name", "Lipid species"]),
            st.sampled_from(["Sample name", "Sample ID", "File", "label"]),
        ),
        "samples_in_rows": st.booleans(),
    }
)
USUAL = {
    "rows": ["Treatment"],
    "columns": ["Lipid class"],
    "name_column": 0,
    "name_row": None,
    "titles_last": True,
    "under_names": None,
    "empty_row": False,
    "merged": False,
    "excel": False,
    "headings": ("Metabolite name", "Sample name"),
    "samples_in_rows": False,
}


def blocks(labels):
    """The first and the last place of each run of equal labels."""
    starts = [at for at, label in enumerate(labels) if not at or label != labels[at - 1]]
    ends = [*(start - 1 for start in starts[1:]), len(labels) - 1]
    return [(start, end) for start, end in zip(starts, ends, strict=True) if end > start and labels[start] is not None]


def written(layout):
    rows = [(title, ABOUT_SAMPLES[title]) for title in layout["rows"]]
    columns = [(title, ABOUT_FEATURES[title]) for title in layout["columns"]]
    columns.insert(layout["name_column"], (layout["headings"][0], LIPIDS))
    header = RUNS
    if layout["name_row"] is not None:
        rows.insert(layout["name_row"], (layout["headings"][1], RUNS))
        header = [layout["under_names"]] * len(RUNS)
    padding = [None] * (len(columns) - 1)
    grid = [
        [*padding, title, *labels] if layout["titles_last"] else [title, *padding, *labels] for title, labels in rows
    ]
    grid += [[None] * len(grid[0])] * layout["empty_row"] + [[*(title for title, _ in columns), *header]]
    top = len(grid)
    for at, values in enumerate(VALUES.T):
        grid.append([*(labels[at] for _, labels in columns), *(None if np.isnan(value) else value for value in values)])
    spans = [
        ((at, len(columns) + start + 1), (at, len(columns) + end + 1))
        for at, (title, labels) in enumerate(rows, 1)
        for start, end in blocks(labels)
        if title != "Sample amount"
    ]
    spans += [
        ((top + start + 1, at), (top + end + 1, at))
        for at, (_, labels) in enumerate(columns, 1)
        for start, end in blocks(labels)
    ]
    if layout["samples_in_rows"]:
        grid = list(zip(*grid, strict=True))
        spans = [(first[::-1], last[::-1]) for first, last in spans]
    if not layout["excel"]:
        return pd.DataFrame(grid, dtype=object).to_csv(index=False, header=False).encode()
    book, file = openpyxl.Workbook(), io.BytesIO()
    for line in grid:
        book.active.append(line)
    for first, last in spans * layout["merged"]:
        book.active.merge_cells(None, *first, *last)
    book.save(file)
    return file.getvalue()


def labels_of(column):
    return [None if pd.isna(label) else label for label in column]


@settings(max_examples=3 * settings().max_examples, phases=[Phase.explicit, Phase.generate])
@given(LAYOUTS)
@example(USUAL | {"merged": True, "excel": True})
def test_any_layout_gives_the_same_names_and_metadata(layout):
    """With samples in rows, a few of these layouts get a warning about a row or column instead."""
    if layout["samples_in_rows"]:  # then the samples' names need a heading, and all headings stand in one row
        layout = layout | {"name_row": layout["name_row"] or 0, "titles_last": True, "under_names": None}
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", ik.ImputekitWarning)
        study = ik.read_table(written(layout))
    if caught:
        assert layout["samples_in_rows"] and "metadata=" in str(caught[0].message) + str(study.notes)
        return
    assert (list(study.data.index), list(study.data)) == (RUNS, LIPIDS)
    np.testing.assert_allclose(study.data, VALUES)
    for title in layout["rows"]:
        assert labels_of(study.samples[title]) == ABOUT_SAMPLES[title]
    for title in layout["columns"]:
        assert labels_of(study.features[title]) == ABOUT_FEATURES[title]


def test_a_last_column_of_remarks_costs_no_metadata():
    lines = written(USUAL | {"name_row": 0, "under_names": "Peak Height"}).splitlines()
    study = ik.read_table(b"\n".join(line + b",checked" for line in lines))
    assert list(study.data.index) == RUNS
    assert labels_of(study.samples["Treatment"]) == ABOUT_SAMPLES["Treatment"]


def with_row(title, labels):
    lines = [[title, *labels], ["Metabolite name", *RUNS], *zip(LIPIDS, *VALUES, strict=True)]
    return ik.read_table(pd.DataFrame(lines).to_csv(index=False, header=False).encode())


def test_labels_that_stand_once_are_carried_and_uneven_blocks_get_a_warning():
    with pytest.warns(ik.ImputekitWarning, match=r"carried over.*fed \(4\).*fasted \(7\)"):
        study = with_row("Treatment", ["fed", "", "", "", "fasted", *[""] * 6])
    assert study.samples["Treatment"].tolist() == ["fed"] * 4 + ["fasted"] * 7


@pytest.mark.parametrize("title", ["Sample #", "Treatment", "mx label"])
@pytest.mark.parametrize("word", ["pool", "Pools", "QC"])
def test_pools_are_qcs_in_any_row(title, word):
    study = with_row(title, [*"aaabbbccc", word, word])
    assert study.samples["role"].tolist() == ["sample"] * 9 + ["qc"] * 2


def test_unique_words_under_any_heading_name_the_samples():
    table = pd.DataFrame(VALUES, columns=LIPIDS)
    table.insert(0, "label", RUNS)
    table.insert(1, "treatment", ABOUT_SAMPLES["Treatment"])
    study = ik.read_table(table.to_csv(index=False).encode())
    assert list(study.data.index) == RUNS
    assert labels_of(study.samples["treatment"]) == ABOUT_SAMPLES["Treatment"]


def test_repeated_patient_numbers_are_no_names_and_a_score_after_them_is_no_feature():
    rng, subjects = np.random.default_rng(1), [at // 2 for at in range(11)]
    lines = [["", *RUNS], ["patient", *subjects], ["SEX", *np.mod(subjects, 2)], ["AGE", *np.add(subjects, 40)]]
    lines += [["DAS", *rng.uniform(1, 6, 11).round(2)], *zip(range(700, 718), *VALUES, strict=True)]
    study = ik.read_table(pd.DataFrame(lines, dtype=object).to_csv(index=False, header=False).encode())
    assert (list(study.data.index), list(study.data)) == (RUNS, list(map(str, range(700, 718))))
    assert study.samples["patient"].astype(int).tolist() == subjects


def test_many_samples_without_a_name_get_a_warning():
    table = pd.DataFrame(VALUES, [*RUNS[:6], *["null"] * 5], LIPIDS).rename_axis("sample")
    with pytest.warns(ik.ImputekitWarning, match="5 of the 11 samples have no name"):
        ik.read_table(table.to_csv().encode())
