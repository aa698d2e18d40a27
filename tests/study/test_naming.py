import numpy as np
import pandas as pd
import pytest

import imputekit as ik
from imputekit.study import compound_table, feature_labels

NAN = float("nan")
pytestmark = pytest.mark.filterwarnings("ignore::imputekit.ImputekitWarning")


def study_of(names, metadata=None):
    table = pd.DataFrame(np.random.default_rng(0).uniform(100, 200, (4, len(names))), list("abcd"), names)
    return ik.Study(table, features=pd.DataFrame(metadata or {}, names))


@pytest.mark.parametrize(
    ("own", "metadata", "name", "mz", "rt"),
    [
        ("746", {"row m/z": 301.14123, "row retention time": 5.234}, "m/z 301.1412 at 5.23", 301.14123, 5.234),
        ("746", {"row m/z": 301.1, "row identity (main ID)": "Taurine"}, "Taurine", 301.1, NAN),
        ("746", {"spectral_db_matches:compound_name": "Taurine"}, "Taurine", NAN, NAN),
        ("301.14@5.2", {"Metabolite name": "Unknown"}, "m/z 301.14 at 5.20", 301.14, 5.2),
        ("301.14@5.2", {"Metabolite name": "w/o MS2:Urea"}, "m/z 301.14 at 5.20, possibly Urea", 301.14, 5.2),
        ("300.1234@5.2", {"Calc. MW": 300.1234}, "mass 300.1234 at 5.20", NAN, 5.2),
        ("M301T312", {}, "m/z 301 at 312", 301, 312),
        ("0.80_418.1451n", {"m/z": 419.1521}, "m/z 419.1521 at 0.80", 419.1521, 0.8),
        ("0.67_261.1492m/z", {}, "m/z 261.1492 at 0.67", 261.1492, 0.67),
        ("Urea; LC-ESI-QTOF; MS2", {}, "Urea", NAN, NAN),
        ("P02790", {"Gene Names": "HPX"}, "HPX", NAN, NAN),
        ("PE 34:1", {"Precursor Mz": 718.5, "label": "light"}, "PE 34:1", 718.5, NAN),
        ("C0", {"mz": 162.1}, "C0", 162.1, NAN),
        ("Unknown 1", {"mz": None, "rt": "61.5"}, "Unknown 1", NAN, 61.5),
        ("3.2541", {}, "3.2541", NAN, NAN),
    ],
)
def test_a_feature_gets_the_best_name_that_the_file_has(own, metadata, name, mz, rt):
    found = compound_table(study_of([own], metadata)).loc[own]
    assert found["name"] == name
    np.testing.assert_array_equal([found["mz"], found["rt"]], [mz, rt])


def test_labels_are_distinct_where_names_are_not():
    study = study_of(["M1", "M2", "7", "90.055@1.5"], {"name": ["Urea", "Urea", None, None], "mz": [61, 61, 76.5, NAN]})
    assert feature_labels(study) == ["Urea (M1)", "Urea (M2)", "m/z 76.5 (7)", "m/z 90.055 at 1.50"]


def test_the_parts_of_a_joined_study_may_use_different_headings():
    parts = {
        "pos": study_of(["1", "2"], {"row m/z": [100.5, 200.5]}),
        "neg": study_of(["1", "2"], {"mz": [98.5, 99.5]}),
    }
    assert compound_table(ik.join(parts))["name"].tolist() == ["m/z 100.5", "m/z 200.5", "m/z 98.5", "m/z 99.5"]
