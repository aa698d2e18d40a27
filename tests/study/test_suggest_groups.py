"""Factors of the design are suggested from the sample names."""

import itertools
import random
import time

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, seed, settings
from hypothesis import strategies as st

import imputekit as ik
from imputekit.study._name_factors import groups_in_names


def suggested(names):
    """Return the labels of each suggested factor, with None for a missing label."""
    found = groups_in_names(pd.DataFrame(index=names))
    return [[label if pd.notna(label) else None for label in found[column]] for column in found]


def design(pattern, *factors, each=3):
    """Return the names of a crossed design, and the labels of each factor."""
    rows = list(itertools.product(*factors, range(each)))
    names = [
        pattern.format(*row[:-1], i=row[-1] + 1, letter="abcdefgh"[row[-1] % 8], run=run)
        for run, row in enumerate(rows, start=1)
    ]
    return names, [[row[column] for row in rows] for column in range(len(factors))]


DESIGNS = [
    ("{} {i}", ["parent", "clone 9", "revB"]),
    ("{}{i}", ["A", "B", "C"]),
    ("{}{run}", ["A", "B", "C", "D"]),
    ("{}_{}_rep{i}", ["WT", "KO"], ["0", "1", "2"]),
    ("{}{run:02d}", ["HC", "T2D"]),
    ("{}R{i}", ["D1", "D2", "D7"]),
    ("{}rep{i}", ["ctrl", "DMSO", "salt"]),
    ("{}{letter}", ["WT", "KO"]),
    ("{}_{letter}", ["контроль", "опыт"]),
    ("{}{i}", ["对照", "模型"]),
    ("{run}_Site_{}_{i}.mzML Peak area", ["oak", "ash"]),
    ("2024-05-0{i}_{}_{run}", ["oak", "ash"]),
    ("{}_{i}", ["0uM", "0.5uM", "5uM"]),
    ("{}_{i}", ["30min", "1h", "2h", "1d"]),
    ("{}_{i}", ["high_fat", "low_fat", "chow"]),
    ("{}_{i}", ["A549", "H1299", "H460"]),
    ("{}_{i}", ["+/+", "+/-", "-/-"]),
    ("{}{i}", ["WT+", "WT-"]),
    ("{}.{i}", ["t0", "t6", "t24"]),
    ("{}{}-{i}", ["WT", "KO"], ["+LPS", "-LPS"]),
    ("{}{}{i}", ["Lean", "Obese"], ["Fed", "Fasted"]),
    ("{}{}{i}", ["WT", "KO"], ["fed", "fasted"]),
    ("{}_{}_{i}", ["wild_type", "KO"], ["high_fat", "chow"]),
    ("{}_{}_{}_{i}", ["leaf", "root"], ["N0", "N50"], ["day_1", "day_2"]),
]


@pytest.mark.parametrize("each", [2, 3])
@pytest.mark.parametrize("case", DESIGNS, ids=lambda case: case[0])
def test_factors_get_the_labels_that_were_written(case, each):
    names, factors = design(*case, each=each)
    assert suggested(names) == factors


@pytest.mark.parametrize(
    "names",
    [
        [],
        ["only"],
        ["", "_"],
        [3, 1, 2],
        [f"tube{i}" for i in range(30)],
        [f"{row}{column}" for row in "ABCDEFGH" for column in range(1, 13)],
        [f"Plate{plate}_{row}{column:02d}" for plate in (1, 2) for row in "AB" for column in range(1, 13)],
        [f"2024010{1 + i // 6}_run{i}" for i in range(18)],
        [f"{random.Random(i).getrandbits(32):08x}" for i in range(200)],
    ],
)
def test_counters_wells_dates_and_codes_are_no_factor(names):
    assert suggested(names) == []


def test_the_visit_comes_before_the_subject():
    names, (subjects, visits) = design("{}_{}", ["P01", "P02", "P03", "P04"], ["pre", "post"], each=1)
    assert suggested(names) == [visits, subjects]


def test_case_and_separators_may_vary():
    names = ["Ctrl_1", "ctrl-2", "Ctrl 3", "Ctrl4", "Drug_1", "Drug_2", "DRUG-3"]
    assert suggested(names) == [["Ctrl"] * 4 + ["Drug"] * 3]


def test_controls_and_irregular_names_get_no_label():
    names, (labels,) = design("{}_{i}", ["WT", "KO"], each=4)
    others = ["QC_1", "QC_2", "Blank_1", "wash", "KO_2_rerun"]
    assert suggested(names + others) == [[*labels, None, None, None, None, "KO"]]


def test_controls_are_used_if_there_is_nothing_else():
    names, factors = design("QC_{}_{i}", ["low", "high"])
    assert suggested(names) == factors


def test_a_study_is_left_as_it_is():
    names, (labels,) = design("{}_{i}", ["WT", "KO"])
    study = ik.Study(pd.DataFrame(np.arange(1000.0, 1018).reshape(6, 3), names))
    before = study.samples.copy()
    found = study.suggest_groups()
    assert found.index.equals(before.index)
    assert found.to_dict("list") == {"factor 1": labels}
    pd.testing.assert_frame_equal(study.samples, before)


def test_thousands_of_names_take_little_time():
    names, factors = design("{run}_{}_{}_rep{i}.raw", ["WT", "high_fat"], ["0h", "6h"], each=1250)
    start = time.process_time()
    assert suggested(names) == factors
    assert time.process_time() - start < 10


@seed(1)
@settings(max_examples=40, deadline=None)
@given(
    sizes=st.dictionaries(st.sampled_from(["WT", "sham", "Mutant", "old mice", "5uM"]), st.integers(2, 6), min_size=2),
    prefix=st.sampled_from(["", "Lab_", "{run}_", "20240131-"]),
    counter=st.sampled_from(["_{i}", "-rep{i}", " {run:03d}", "_{i}.raw"]),
    order=st.randoms(use_true_random=False),
)
def test_groups_are_found_whatever_their_sizes_order_and_surroundings(sizes, prefix, counter, order):
    rows = [(group, i) for group, size in sizes.items() for i in range(1, size + 1)]
    order.shuffle(rows)
    names = [(prefix + group + counter).format(i=i, run=run) for run, (group, i) in enumerate(rows, start=1)]
    assert suggested(names) == [[group for group, _ in rows]]
