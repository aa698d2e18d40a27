"""Blocks that were never measured are recognised from their pattern, and other gaps are not taken for them."""

import warnings

import numpy as np
import pytest

import imputekit as ik
from imputekit.study import as_study
from tests.tables import planted, with_gaps

SKIPPED = [2, 7, 13, 20]
SCATTERED = np.flatnonzero(np.arange(120) % 5 < 2)


def table():
    return with_gaps(planted(30, 120, noise=0.2), 0.03)


def without(rows, columns):
    data = table()
    data.iloc[rows, columns] = np.nan
    return data


def marks(data):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        found = as_study(data).not_measured
    return None if found is None else found.to_numpy()


@pytest.mark.parametrize("columns", [np.arange(60, 120), np.arange(30, 50), SCATTERED], ids=["end", "middle", "apart"])
@pytest.mark.parametrize("rows", [SKIPPED, list(range(0, 30, 2))], ids=["four", "half"])
def test_exactly_the_block_is_marked(rows, columns):
    expected = np.zeros((30, 120), dtype=bool)
    expected[np.ix_(rows, columns)] = True
    assert np.array_equal(marks(without(rows, columns)), expected)


def test_one_sample_and_two_different_panels_are_found():
    data = without([3], slice(0, 40))
    data.iloc[[9, 11], 80:] = np.nan
    found = marks(data)
    assert found[3, :40].all() and found[[9, 11], 80:].all()
    assert np.flatnonzero(found.any(axis=1)).tolist() == [3, 9, 11]


def test_the_warning_names_the_block_and_its_action_overrides_it():
    data = without(SKIPPED, slice(60, 120))
    with pytest.warns(ik.ImputekitWarning, match="never measured") as caught:
        study = as_study(data)
    [note] = [own.message.args[0] for own in caught]
    assert note.values["samples"] == ["s2", "s7", "s13", "s20"]
    assert note.values["features"] == list(data.columns[60:])
    for given in (study, ik.Study(data)):
        with warnings.catch_warnings():
            warnings.simplefilter("error")
            plain = as_study(given.filter(**note.actions[0].arguments))
        assert plain.not_measured is None and note not in plain.notes
    assert study.not_measured.sum(axis=None) == 240
    assert (ik.impute(plain, "single").data.iloc[SKIPPED, 60:] < data.iloc[:, 60:].min()).all(axis=None)


@pytest.mark.parametrize("is_sorted", [False, True])
@pytest.mark.parametrize("is_normalised", [False, True])
@pytest.mark.parametrize("dilution", [4, 30, 500])
def test_dilute_samples_are_no_block(dilution, is_normalised, is_sorted):
    data = planted(30, 120)
    data = data[data.median().sort_values().index] if is_sorted else data
    factors = np.where(np.isin(np.arange(30), SKIPPED), dilution, 1)[:, None]
    lost = data / factors < np.quantile(data, 0.03)
    assert marks((data if is_normalised else data / factors).mask(lost)) is None


def test_a_failed_sample_is_no_block():
    data = table()
    data.iloc[5] = (data.iloc[5] / 20).mask(np.random.default_rng(0).random(120) < 0.7)
    assert marks(data) is None


def test_a_loss_that_grows_along_the_run_is_no_block():
    assert marks(planted(60, 30).mask(np.arange(60)[:, None] > 59 - np.arange(30) / 2)) is None


def test_blanks_are_no_block():
    assert marks(without([0, 1], slice(30, 120)).rename(index={"s0": "blank1", "s1": "blank2"})) is None


@pytest.mark.parametrize("columns", [slice(0, 30), SCATTERED])
def test_a_group_that_lacks_compounds_is_no_block_but_a_batch_is(columns):
    data, labels = without(slice(0, 10), columns), np.repeat(["a", "b", "c"], 10)
    assert marks(data.assign(genotype=labels)) is None
    assert marks(data.assign(batch=labels))[:10, columns].all()


def test_another_material_is_no_block_even_without_labels():
    data = without(slice(0, 10), SCATTERED)
    data.iloc[:10] *= np.random.default_rng(0).lognormal(0, 1.5, 120)
    assert marks(data) is None


def test_cells_that_the_file_puts_below_a_limit_are_no_block():
    study = ik.Study(without(SKIPPED, slice(60, 120)))
    study.below = study.data.isna()
    assert marks(study) is None


@pytest.mark.parametrize("share", [0.1, 0.3, 0.6])
@pytest.mark.parametrize("shape", [(6, 500), (12, 40), (100, 60)])
def test_random_loss_is_no_block(shape, share):
    assert marks(with_gaps(planted(*shape), share)) is None


def test_a_joined_study_keeps_its_own_marks_and_gets_no_second_warning():
    data = table()
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        joined = as_study(ik.join([data.iloc[:, :60], data.iloc[4:, 60:]]))
    assert joined.not_measured.sum(axis=None) == 240
    assert "never-measured" not in [note.code for note in joined.notes]


@pytest.mark.parametrize(("share", "affected"), [(0.1, 1.0), (0.2, 1.0), (0.2, 0.6)])
def test_limits_on_features_that_go_together_make_no_block(share, affected):
    real = ik.datasets.load_example().data.dropna(axis=1).iloc[:, ::2]
    for complete in (real, real.iloc[:20], ik.datasets.simulate_teaching_study().truth):
        masked = ik.missingness.detection_limit(complete, share, affected=affected).data
        assert "never-measured" not in {note.code for note in ik.impute(masked, "min").notes}
