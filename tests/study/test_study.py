import pandas as pd
import pytest

import imputekit as ik

TABLE = pd.DataFrame({"a": [1, 2, None, 4], "b": [1, None, None, None], "c": [1, 2, None, 4]}, list("wxyz"))


def test_filter_drops_features_then_samples_and_says_which():
    study = ik.Study(TABLE, pd.DataFrame({"dose": [4, 3, 2, 1]}, list("zyxw")))
    kept = study.filter(max_missing_per_feature=0.25, max_missing_per_sample=0)
    assert kept.data.equals(TABLE.loc[["w", "x", "z"], ["a", "c"]])
    assert kept.samples["dose"].tolist() == [1, 2, 4]
    assert [note.split(": ")[1] for note in kept.notes] == ["'b'.", "'y'."]
    assert (study.data.shape, study.notes) == ((4, 3), [])


def test_filter_refuses_a_percentage_and_an_empty_outcome():
    with pytest.raises(ValueError, match="between 0 and 1"):
        ik.Study(TABLE).filter(max_missing_per_feature=80)
    with pytest.raises(ik.TableError, match="No feature is left"):
        ik.Study(TABLE).filter(max_missing_per_feature=0.1)


def test_metadata_must_cover_the_samples():
    with pytest.raises(ik.TableError, match="no row for 'y', 'z'"):
        ik.Study(TABLE, pd.DataFrame({"dose": [1, 2]}, list("wx")))


def test_edits_to_a_study_are_respected():
    study = ik.Study(TABLE, pd.DataFrame({"dose": [1, 2, 3, 4]}, TABLE.index))
    study.data = study.data.drop("w").drop(columns="b")
    assert ik.impute(study, "min").study.samples["dose"].tolist() == [2, 3, 4]


def test_a_feature_seen_well_in_one_group_stays_and_what_goes_is_recorded():
    table = pd.DataFrame({"marker": [1, 2, None, None, 1], "sparse": [1, None, None, 4, 1], "full": 1.0})
    study = ik.Study(table.set_axis([*"abcd", "Blank 1"]))
    assert list(study.filter(max_missing_per_feature=0.2).data) == ["full"]
    kept = study.filter(max_missing_per_feature=0.2, groups=list("xxyyz"), without="blank")
    assert list(kept.data) == ["marker", "full"]
    assert kept.filter(max_missing_per_sample=0).dropped.to_numpy().tolist() == [
        ["Blank 1", "sample", 0, "with the role 'blank'"],
        ["sparse", "feature", 0.5, "with over 20% missing in every group"],
        ["c", "sample", 0.5, "with over 0% missing"],
        ["d", "sample", 0.5, "with over 0% missing"],
    ]
    assert study.dropped.empty


QUALITY = pd.DataFrame(
    {
        "good": [50, 100, 150, 99, 100, 101, 1],
        "noisy": [10, 100, 900, 60, 100, 140, None],
        "flat": [99, 100, 101, 99, 100, 101, 1],
        "background": [50, 100, 150, 99, 100, 101, 50],
        "patchy": [50, 100, 150, 100, None, None, 1],
    },
    ["s1", "s2", "s3", "QC1", "QC2", "QC3", "Blank1"],
)


@pytest.mark.parametrize(
    ("name", "passes", "fails", "feature"),
    [
        ("max_qc_rsd", 0.41, 0.39, "noisy"),
        ("max_d_ratio", 1.0, 0.99, "flat"),
        ("min_blank_ratio", 2.0, 2.1, "background"),
        ("min_qc_detection", 0.33, 0.34, "patchy"),
    ],
)
def test_each_limit_on_quality_drops_its_feature(name, passes, fails, feature):
    study = ik.Study(QUALITY)
    assert study.filter(**{name: passes}).data.shape == QUALITY.shape
    kept = study.filter(**{name: fails}, without=["qc", "blank"])
    assert kept.dropped.query("kind == 'feature'")["name"].tolist() == [feature]
    with pytest.raises(ik.TableError, match=f"needs .* too few.* leave {name} out"):
        kept.filter(**{name: fails})


def test_a_percentage_is_no_fraction():
    with pytest.raises(ValueError, match=r"0\.2 means 20%"):
        ik.Study(QUALITY).filter(max_qc_rsd=30)


def test_a_study_with_new_metadata_keeps_what_the_file_said():
    read = ik.read_table(b"sample,serine,taurine\nLOD,1,2\na,< LOD,0\nb,3,4\nc,5,6", zeros="keep")
    study = ik.Study(read, pd.DataFrame({"group": list("xyy")}, list("abc")), notes=["Grouped."])
    assert study.below["serine"].tolist() == [True, False, False]
    assert study.limits.loc["a"].tolist() == [1, 2]
    assert study.notes == [*read.notes, "Grouped."]
    assert ik.impute(study, "min").data.loc["a", "taurine"] == 0
