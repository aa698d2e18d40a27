import pytest
from hypothesis import given
from hypothesis import strategies as st

from imputekit._core import short_labels

START, END = "Salerno_2021_cohort_plasma_extract_", "_HILIC_QE_Neg"
CODES = [f"{group}_{number:04d}" for group in ("control", "treated") for number in range(1, 12)]
NAMES = [f"{START}{code}{END}" for code in CODES]


def test_what_all_names_share_is_dropped():
    assert {len(name) for name in NAMES} == {60}
    assert short_labels(NAMES) == CODES


def test_names_that_fit_stay_whole():
    assert short_labels(["Sample 1", "Sample 2", 3]) == ["Sample 1", "Sample 2", "3"]


def test_a_blank_with_another_name_does_not_bring_the_shared_words_back():
    assert short_labels([*NAMES, "Blank"]) == [*CODES, "Blank"]


def test_shared_words_in_the_middle_are_dropped():
    names = [f"{code}_{START}{run}" for run, code in enumerate(CODES)]
    assert short_labels(names) == [f"{code}…{run}" for run, code in enumerate(CODES)]


def test_names_that_start_alike_keep_their_difference():
    lipid = "1-palmitoyl-2-arachidonoyl-sn-glycero-3-phospho"
    names = [f"{lipid}choline", f"{lipid}serine", "Alanine", "Glycine", "Nicotinamide adenine dinucleotide"]
    assert short_labels(names) == [
        "1-palmitoy…phosphocho…",
        "1-palmitoy…phosphoser…",
        "Alanine",
        "Glycine",
        "Nicotinamide adenine…",
    ]


@pytest.mark.parametrize("place", [0, 30, 57])
def test_names_of_one_long_word_keep_their_number(place):
    names = [f"{'x' * place}{number}{'y' * (57 - place)}" for number in range(100, 121)]
    assert all(str(number) in label for number, label in enumerate(short_labels(names), 100))


def test_equal_names_are_numbered():
    assert short_labels(["QC", "QC", "QC #1"]) == ["QC #2", "QC #3", "QC #1"]


@given(st.lists(st.text("ab1_ .…#", max_size=60), max_size=25), st.integers(8, 30))
def test_labels_always_fit_and_never_repeat(names, longest):
    labels = short_labels(names, longest)
    assert len(set(labels)) == len(names)
    assert all(len(label) <= longest for label in labels)
