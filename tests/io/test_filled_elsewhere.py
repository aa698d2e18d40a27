"""Values that other software filled are pointed out, and zeros are judged feature by feature."""

import numpy as np
import pandas as pd
import pytest

import imputekit as ik

RNG = np.random.default_rng(0)
VALUES = np.exp(RNG.normal(12, 1.5, 80) + RNG.normal(0, 0.5, (10, 80))).round()
GAPS = RNG.random(VALUES.shape) < 0.08
RUNS, NAMES = [f"run{at}" for at in range(10)], [f"c{at}" for at in range(80)]


def read(table, **options):
    return ik.read_table(pd.DataFrame(table).to_csv(index=False).encode(), **options)


def by_sample(values):
    return {"sample": RUNS, **dict(zip(NAMES, values.T, strict=True))}


@pytest.mark.parametrize("share", [0.1, 0.2, 0.5])
def test_a_lone_share_of_the_minimum_is_a_fill(share):
    filled = np.where(GAPS, np.where(GAPS, np.inf, VALUES).min(axis=0) * share, VALUES)
    study = read(by_sample(filled), gap_filled="missing")
    np.testing.assert_array_equal(study.data.isna(), GAPS)
    assert not any("kept" in note for note in study.notes)


def test_one_feature_at_half_its_next_value_is_chance():
    values = VALUES.copy()
    values[0, 0] = values[1:, 0].min() / 2
    assert read(by_sample(values), gap_filled="missing").data.notna().all(axis=None)


def test_coarse_rounding_is_no_filling():
    values = VALUES.copy()
    values[:2] = [[0.1], [0.2]]
    assert read(by_sample(values), gap_filled="missing").data.notna().all(axis=None)


@pytest.mark.parametrize(
    ("heading", "gap", "peak"), [("Gap Status", 3, 1), ("Gap Status", 3, 2), ("Gap Fill Status", 32.0, 128.0)]
)
def test_compound_discoverers_numbers_mark_fills(heading, gap, peak):
    table = {"Name": NAMES, "Calc. MW": 100 + np.arange(80) * 1.1}
    for title, cells in (("Area", VALUES), (heading, np.where(GAPS, gap, peak))):
        table |= {f"{title}: {run}.raw (F{at + 1})": cells[at] for at, run in enumerate(RUNS)}
    study = read(table, gap_filled="missing")
    assert (list(study.data.index), list(study.data)) == (RUNS, NAMES)
    np.testing.assert_array_equal(study.data.isna(), GAPS)


@pytest.mark.parametrize("gap_filled", ["keep", "missing"])
@pytest.mark.parametrize("whole", [1, 100])
def test_msdials_fill_share_gives_the_number_of_fills(whole, gap_filled):
    table = {"Alignment ID": range(80), "Average Mz": 100 + np.arange(80), "Metabolite name": NAMES}
    runs = dict(zip(RUNS, VALUES, strict=True))
    with pytest.warns(ik.ImputekitWarning, match=f"about {GAPS.sum()} of its 800 values"):
        study = read(table | {"Fill %": whole * (1 - GAPS.mean(axis=0))} | runs, gap_filled=gap_filled)
    assert not any("kept" in note for note in study.notes)
    assert f"gap-filled about {GAPS.sum()} values" in ik.impute(study, "min").methods_text()
    assert not any("gap-filled" in note for note in read(table | {"Fill %": whole} | runs).notes)


def test_a_signed_analyte_keeps_its_zero_and_the_others_lose_theirs():
    excess = [-2.5, 0, 1.5, 3, -1, 2, 0.5, -4, 1, 2.5]
    study = read(by_sample(np.where(GAPS, 0, VALUES)) | {"c80": excess})
    for data in (study.data, study.filter(max_missing_per_feature=1).data):
        np.testing.assert_array_equal(data[NAMES].isna(), GAPS)
        assert data["c80"].tolist() == excess
