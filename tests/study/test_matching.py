import time

import pandas as pd
import pytest

import imputekit as ik
from imputekit.study import match_names


def series(pattern, numbers=(1, 2, 3)):
    return [pattern.format(number, run=40 - 7 * number) for number in numbers]


@pytest.mark.parametrize(
    ("names", "keys"),
    [
        ("m{:02d}_pos.mzML", "m{:02d}_neg.mzML"),
        ("POS_WT_{}", "WT_{}_Negative.raw"),
        ("m{}pos", "m{}neg"),
        ("HILICpos_{}", "HILICneg_{}"),
        ("m{} (+)", "m{} (-)"),
        ("m{}.mzML Peak area", "M{:03d}"),
        ("Sample_{}", "{}"),
        ("HILIC_WT_{}", "RP_WT_{}"),
        ("plasma_m{}_extract", "serum_m{}"),
        ("{run:03d}_WT_{0}", "{0:03d}_WT_{0}"),
        ("2021-02-0{0}_m{0}", "20210315_m{}"),
        ("Lab_Site_C{0}_03Feb21_C18-{run:04d}_Neg", "C{}"),
        ("Lab_C{0}_03Feb21_C18-{run:04d}_Neg", "Lab_C{0}_09Feb21_HILIC-{0:04d}_Pos"),
    ],
)
def test_other_spellings_of_the_same_samples_match(names, keys):
    assert match_names(series(names), series(keys, (3, 1, 2))).tolist() == [1, 2, 0]
    assert match_names(series(keys, (3, 1, 2)), series(names)).tolist() == [2, 0, 1]


@pytest.mark.parametrize(
    ("names", "keys"),
    [
        ("m{}", "m{}0"),
        ("WT_{}", "KO_{}"),
        ("WT_m{}_pos", "KO_m{}_neg"),
        ("ctrl_{}", "treated_{}"),
        ("aspirin_rep{}", "caffeine_rep{}"),
        ("N_{}", "P_{}"),
        ("GC_{}", "HC_{}"),
        ("b1_s{}", "b2_s{}"),
        ("batch_A_s{}", "batch_B_s{}"),
        ("10_mg_m{}", "20_mg_m{}"),
        ("dose_0.5_m{}", "dose_5_m{}"),
        ("treated_{}", "non_treated_{}"),
        ("CD4+_{}", "CD4-_{}"),
        ("m{}", "blank_m{}"),
    ],
)
def test_different_samples_do_not_match(names, keys):
    assert match_names(series(names), series(keys)).tolist() == [-1] * 3
    assert match_names(series(keys), series(names)).tolist() == [-1] * 3


def test_two_candidates_give_no_match():
    assert match_names(["m1", "m2"], ["m1_pos", "m1_neg", "m2_pos"]).tolist() == [-1, 2]
    assert match_names(["C1", "D1", "C2"], ["x_C1_D1", "y_C2_7"]).tolist() == [-1, -1, 1]
    assert match_names(["1_QC", "2_QC", "3_m1"], ["7_QC", "8_m1"]).tolist() == [-1, -1, 1]


def test_a_group_called_pos_is_no_ion_mode():
    names = ["ER_pos_1_pos", "ER_neg_1_pos", "ER_pos_2_pos"]
    assert match_names(names, ["ER_neg_1_neg", "ER_pos_2_neg", "ER_pos_1_neg"]).tolist() == [2, 0, 1]
    assert match_names(["ER_pos_1", "ER_neg_2"], ["ER_neg_1", "ER_pos_2"]).tolist() == [-1, -1]


def test_a_sample_may_be_called_like_the_column():
    keys = series("Lab_C{0}_03Feb21_C18-{0:04d}_Neg", (1, 18, 10))
    assert match_names(["C18", "C10", "C1"], keys).tolist() == [1, 2, 0]


def test_five_thousand_names_are_quick():
    start = time.process_time()
    places = match_names(series("Lab_C{0}_03Feb21_C18-{0:04d}_Neg", range(5000)), series("C{}", range(4999, -1, -1)))
    assert places.tolist() == list(range(4999, -1, -1))
    assert time.process_time() - start < 5


def test_a_sample_sheet_is_matched_by_its_names_and_not_by_its_run_order():
    table = b"sample,x\nLab_m_1_pos,1.5\nLab_m_2_pos,2.5\nLab_m_3_pos,3.5"
    study = ik.read_table(table, sample_metadata=b"order,tube,group\n1,m_3,c\n2,m_1,a\n3,m_2,b")
    assert study.samples["group"].tolist() == list("abc")
    assert "'Lab_m_1_pos' got the row of 'm_1'" in repr(study)
    with pytest.raises(ik.TableError, match="No column"):
        ik.read_table(table, sample_metadata=b"order,group\n1,c\n2,a\n3,b")


def test_compounds_are_not_matched_by_a_part_of_their_name():
    classes = pd.DataFrame({"kind": ["amino acid", "other"]}, ["serine", "beta-alanine"])
    with pytest.warns(ik.ImputekitWarning):
        study = ik.read_table(b"sample,serine,alanine\na,1.5,2.5\nb,3.5,4.5", feature_metadata=classes)
    assert study.features["kind"].isna().tolist() == [False, True]
