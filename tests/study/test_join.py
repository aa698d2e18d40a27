import warnings

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import imputekit as ik
from imputekit.study import CELL_METADATA, as_study, batch_column, code_of, history_of, sample_roles, vocabulary

pytestmark = pytest.mark.filterwarnings("error")


def made_up(names, features="abc", seed=0, mz=None, **samples):
    names = [names.format(number) for number in range(1, 5)] if isinstance(names, str) else names
    values = np.random.default_rng(seed).lognormal(10, 0.3, (len(names), len(features)))
    data = pd.DataFrame(values, names, list(features))
    return ik.Study(data, pd.DataFrame(samples, names), None if mz is None else pd.DataFrame({"m/z": mz}, data.columns))


def modes(seed=0, **negative):
    return [made_up("m{}_pos.mzML", seed=seed, order=[1, 2, 3, 4]), made_up("m{}_neg.mzML", "cd", seed + 1, **negative)]


def test_ion_modes_go_side_by_side_with_their_metadata():
    group = pd.Categorical(["wt", "wt", None, "ko"], ["wt", "ko"])
    positive = made_up("m{}_pos.mzML", group=group, order=[1, 2, 3, 4])
    negative = made_up(
        [f"m{n}_neg.mzML" for n in (4, 3, 2, 1)], "cd", 1, Group=["ko", "ko", "wt", "wt"], order=range(4)
    )
    before = positive.samples.copy(), positive.features.copy()
    study = ik.join([positive, negative])
    assert list(study.data) == ["a", "b", "c (pos)", "c (neg)", "d"]
    assert list(study.data.index) == ["m1", "m2", "m3", "m4"]
    np.testing.assert_array_equal(study.data, np.hstack([positive.data, negative.data[::-1]]))
    assert study.features["part"].tolist() == ["pos"] * 3 + ["neg"] * 2
    assert list(study.samples) == ["group", "order (pos)", "order (neg)", "run name (pos)", "run name (neg)"]
    assert study.samples.loc["m3"].tolist() == ["ko", 3, 1, "m3_pos.mzML", "m3_neg.mzML"]
    assert list(study.samples["group"].cat.categories) == ["wt", "ko"]
    assert study.not_measured is None
    assert positive.samples.equals(before[0]) and positive.features.equals(before[1]) and not positive.notes


def test_a_sample_that_one_mode_lacks_is_marked_and_named():
    positive, negative = made_up("m{}_pos"), made_up([f"m{n}_neg" for n in (1, 2, 3, 5)], "de")
    positive.data.iloc[0, 0] = np.nan
    positive.below, positive.limits = positive.data.isna(), positive.data * 0 + 7
    with pytest.warns(ik.ImputekitWarning, match="has no run for 1 sample"):
        study = ik.join([positive, negative])
    assert study.not_measured.sum(axis=1).to_dict() == {"m1": 0, "m2": 0, "m3": 0, "m4": 2, "m5": 3}
    assert np.argwhere(study.below).tolist() == [[0, 0]]
    np.testing.assert_array_equal(study.limits.loc["m2"], [7, 7, 7, np.nan, np.nan])
    assert "'pos' has no run for 1 sample: 'm5'" in repr(study)


def test_a_conflict_in_the_design_keeps_every_value():
    with pytest.warns(ik.ImputekitWarning, match="disagree on 'group' for 1 sample: 'm2'"):
        study = ik.join([made_up("m{}_pos", group=list("aabb")), made_up("m{}_neg", group=list("abbb"))])
    assert study.samples.loc["m2", ["group", "group (pos)", "group (neg)"]].tolist() == list("aab")
    assert vocabulary.find(study.samples, vocabulary.GROUP) == "group"


def test_roles_survive_new_names():
    parts = [made_up([f"{name}_{mode}" for name in ("m1", "m2", "QC1", "Pool1")]) for mode in ("pos", "neg")]
    assert sample_roles(ik.join(parts).samples).tolist() == sample_roles(parts[0].samples).tolist()
    batches = [made_up([f"s{n}", f"t{n}", "Std1"]) for n in (1, 2)]
    assert sample_roles(ik.join(batches).samples).tolist() == ["sample", "sample", "standard"] * 2


def test_batches_are_stacked_and_stay_distinct():
    first = made_up(["s1", "s2", "QC1", "Blank1"], batch=[1, 1, 2, 2], order=range(4))
    second = made_up(["s3", "s4", "QC1", "Blank1"], "cbd", 1, batch=[1] * 4, order=range(4))
    with pytest.warns(ik.ImputekitWarning, match="lacks 1 feature"):
        study = ik.join({"May": first, "June": second})
    assert list(study.data.index[[0, 2, 6]]) == ["s1", "QC1 (May)", "QC1 (June)"]
    np.testing.assert_array_equal(study.data[list("cbd")][4:], second.data)
    assert study.samples["batch"].tolist() == ["May: 1"] * 2 + ["May: 2"] * 2 + ["June: 1"] * 4
    assert study.samples["order"].tolist() == [0, 1, 2, 3] * 2
    assert study.not_measured.equals(study.data.isna())


@pytest.mark.parametrize(("first", "second"), [("b1_s{}", "b2_s{}"), ("ctrl_{}", "treated_{}")])
def test_tagged_samples_with_the_same_features_are_batches(first, second):
    study = ik.join([made_up(first), made_up(second)])
    assert study.samples["batch"].tolist() == [first.split("_")[0]] * 4 + [second.split("_")[0]] * 4


def test_equal_row_numbers_with_different_masses_are_different_features():
    first = made_up("s{}", "123", mz=[100.1, 200.2, 300.3])
    assert ik.join([first, made_up("s{}", "123", mz=[150.1, 250.2, 300.3])]).data.shape == (4, 6)
    assert ik.join([first, made_up("t{}", "123", mz=[100.101, 200.2, 300.3])]).data.shape == (8, 3)
    with pytest.raises(ik.TableError, match="no feature in common"):
        ik.join([first, made_up("t{}", "123", mz=[150.1, 250.2, 350.3])], same="features")


@pytest.mark.parametrize(
    ("parts", "arguments", "message"),
    [
        ([made_up("s{}"), made_up("s{}")], {}, "do not tell"),
        ([made_up("s{}_pos"), made_up("t{}_neg")], {}, "do not tell"),
        ([made_up(["s1", "QC1", "QC2"]), made_up(["s2", "QC1", "QC2"], "de")], {}, "neither"),
        ([made_up("WT_{}"), made_up("KO_{}")], {"same": "samples"}, "no sample in common"),
        ([made_up(["a", "a", "b"]), made_up(["a", "b"], "de")], {}, "several samples are called 'a'"),
        ([made_up("s{}")], {}, "at least two"),
        (made_up("s{}"), {}, "a list of studies"),
        (modes(), {"names": ["x", "x"]}, "a different name"),
    ],
)
def test_what_cannot_be_joined_gets_an_error(parts, arguments, message):
    with pytest.raises(ik.TableError, match=message):
        ik.join(parts, **arguments)


def test_the_same_names_can_be_either_on_request():
    parts = [made_up("s{}"), made_up("s{}")]
    assert ik.join(parts, same="samples").data.shape == ik.join(parts, names=["pos", "neg"]).data.shape == (4, 6)
    with pytest.warns(ik.ImputekitWarning, match="same or similar names"):
        assert ik.join(parts, same="features").data.shape == (8, 3)


def test_frames_go_by_their_column_of_names():
    first = pd.DataFrame({"sample": ["x", "y"], "a": [1.5, 2.5]})
    second = pd.DataFrame({"sample": ["y", "x"], "b": [4.5, 3.5]})
    assert ik.join([first, second]).data.loc["x"].tolist() == [1.5, 3.5]
    with pytest.warns(ik.ImputekitWarning, match="by row number"):
        ik.join([first[["a"]], second[["b"]]])


def test_a_joined_study_takes_another_panel():
    study = ik.join([ik.join(modes(order=[4, 3, 2, 1])), made_up("lipids_m{}", "xy", order=[2, 1, 4, 3])])
    assert list(study.features["part"].unique()) == ["pos", "neg", "lipids"]
    assert study.samples.filter(like="order").loc["m1"].to_dict() == {
        "order (pos)": 1,
        "order (neg)": 4,
        "order (lipids)": 2,
    }
    twice = ik.join({"HILIC": ik.join(modes()), "RP": ik.join(modes())})
    assert list(twice.features["part"].unique()) == ["HILIC pos", "HILIC neg", "RP pos", "RP neg"]


def test_joined_studies_are_joined_as_batches():
    first = ik.join([made_up("m{}_pos", batch=[1, 1, 2, 2]), made_up("m{}_neg", "cd", batch=[1, 2, 1, 2])])
    second = ik.join([made_up("n{}_neg", "cd", 1, batch=[1] * 4), made_up("n{}_pos", seed=2, batch=[1] * 4)])
    study = ik.join([first, second], names=["A", "B"])
    np.testing.assert_array_equal(study.data, np.vstack([first.data, second.data[first.data.columns]]))
    assert study.features["part"].equals(first.features["part"])
    assert study.samples["batch (neg)"].tolist() == ["A: 1", "A: 2"] * 2 + ["B: 1"] * 4
    assert batch_column(study.samples) == "batch"


def test_files_zeros_and_the_recipe_are_carried(tmp_path):
    (tmp_path / "amines.csv").write_text("sample,a,b\nx,0,2.5\ny,3.5,4.5\nz,1.5,5.5")
    (tmp_path / "acids.csv").write_text("sample,c,d\ny,0,6.5\nx,7.5,8.5\nz,2.5,9.5")
    with warnings.catch_warnings(action="ignore"):
        study = ik.join([ik.read_table(tmp_path / "amines.csv"), ik.read_table(tmp_path / "acids.csv", zeros="keep")])
        assert eval(code_of(study)).data.equals(study.data)
    assert study.features["part"].tolist() == ["amines", "amines", "acids", "acids"]
    np.testing.assert_array_equal(as_study(study).data[["a", "c"]][:2], [[np.nan, 7.5], [3.5, 0]])
    assert [path.name for path in history_of(study).sources] == ["amines.csv", "acids.csv"]
    assert any(note.startswith("amines: Counted 1 zero") for note in study.notes)


def test_parts_on_different_scales_are_pointed_out():
    positive, negative = modes()
    positive.factors = positive.data * 0 + 2
    with pytest.warns(ik.ImputekitWarning, match="Only some parts were normalised"):
        assert ik.join([positive, negative]).factors.iloc[0].tolist() == [2, 2, 2, 1, 1]
    history_of(positive).log_base = 2
    with pytest.raises(ik.TableError, match="look like logs"):
        ik.join([positive, negative])
    history_of(negative).log_base = 10
    with pytest.raises(ik.TableError, match="different bases"):
        ik.join([positive, negative])


@given(st.integers(0, 10_000), st.integers(2, 6), st.booleans())
def test_a_study_that_is_split_and_shuffled_comes_back(seed, split, by_mode):
    rng = np.random.default_rng(seed)
    whole = made_up([f"m{n}" for n in range(5, 13)], "abcdefgh", seed, group=list("xy") * 4)
    whole.limits = whole.data * rng.uniform(0.5, 1.1, (8, 8))
    whole.below = whole.data < whole.limits
    whole.data = whole.data.mask(whole.below)
    parts = []
    for mode, own in (("_pos.mzML", slice(split)), ("_neg.mzML", slice(split, None))):
        piece = whole.data.iloc[:, own] if by_mode else whole.data.iloc[own]
        piece = piece.sample(frac=1, random_state=rng).sample(frac=1, axis=1, random_state=rng)
        runs = piece.index + mode * by_mode
        part = ik.Study(piece.set_axis(runs), whole.samples.loc[piece.index].set_axis(runs))
        part.below, part.limits = (cells.reindex_like(piece).set_axis(runs) for cells in (whole.below, whole.limits))
        parts.append(part)
    with warnings.catch_warnings(action="ignore", category=ik.ImputekitWarning):
        study = ik.join(parts)
    assert study.data.shape == (8, 8)
    assert study.samples["group"].to_dict() == whole.samples["group"].to_dict()
    for name in ("data", *CELL_METADATA):
        cells, expected = getattr(study, name), getattr(whole, name)
        assert cells is None if expected is None else cells.reindex_like(expected).equals(expected)
