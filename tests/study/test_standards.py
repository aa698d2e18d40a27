import numpy as np
import pandas as pd
import pytest

import imputekit as ik
from imputekit.study import internal_standards
from tests.runs import diluted

STANDARDS = [
    *("CA-d4", "Carnitine C10:0-d3", "Glycine d5_1343_3TMS", "15:0-18:1(d7) PE", "d4-Alanine", "D3-creatinine"),
    *("13C6-glucose", "[U-13C]glutamine", "Leucine-13C6,15N", "Valine 13C5 15N", "[2H4]choline", "Taurine-D4"),
    *("LPC 17:0 (IS)", "IS_caffeine", "ISTD 1", "PC_istd", "Ribitol (internal standard)", "Cer d18:1-d7/15:0"),
]
OTHERS = [
    *("Cer d18:1/16:0", "Cer(d18:1/24:0)", "SM(d34:1)", "SM d34", "Vitamin D3", "25-hydroxyvitamin-D3", "PGD2"),
    *("Prostaglandin D2", "Resolvin D1", "25(OH)D3", "D-glucose", "Isoleucine", "HIS", "cis-aconitate", "CD4"),
    *("M213C5", "C13H20O2", "M+1 13C isotope", "citrate [M+H]+ 13C", "unknown 113.15N", "D1", "this is unknown"),
]


def standards(names, **metadata):
    names = [*names, *(f"plain{at}" for at in range(len(names) + 1))]
    padded = {title: [*column, *[None] * (len(names) - len(column))] for title, column in metadata.items()}
    study = ik.Study(pd.DataFrame(np.ones((2, len(names))), columns=names), features=pd.DataFrame(padded, names))
    return study.data.columns[internal_standards(study)].tolist()


def test_standards_are_known_by_their_names():
    assert standards([*STANDARDS, *OTHERS]) == STANDARDS


def test_standards_are_known_by_the_file():
    assert standards(["1", "2"], Name=["urea", "urea-13C"]) == ["2"]
    assert standards(["a", "b"], Type=["Target", "ISTD"]) == ["b"]
    assert standards(["a", "b"], ISTD=["yes", "no"]) == ["a"]
    assert standards(["a", "b"], ISTD=["b", None]) == ["b"]  # the standard that "a" is measured against


def test_the_user_has_the_last_word():
    assert standards(["CA-d4", "ribitol", "GCA-d4"], internal_standard=[False, True]) == ["ribitol", "GCA-d4"]
    with pytest.raises(ik.TableError, match="True or False, not 'perhaps'"):
        standards(["a"], internal_standard=["perhaps"])


def test_the_labels_of_a_tracing_study_are_no_standards():
    assert not internal_standards(ik.Study(pd.DataFrame([[1, 2, 3]], columns=["lac", "13C2-lac", "13C3-lac"]))).any()


@pytest.mark.filterwarnings("ignore::imputekit.ImputekitWarning")
def test_findings_mark_the_standards_and_give_their_largest_effect():
    study = diluted(p=30, times=1, censored=0)[0]
    study.data["CA-d4"] = 1e5 * np.repeat([1, 2**0.3], 12) * np.tile([0.999, 1.001], 12)
    for findings in ik.differential(study), ik.sensitivity(study, methods=["min"]), ik.impute(study, "min").test():
        assert findings.index[findings["internal_standard"]].tolist() == ["CA-d4"]
        assert any("0.3 log2 units, or a factor of 1.23 ('CA-d4')" in note for note in findings.attrs["notes"])
