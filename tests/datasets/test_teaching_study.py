import numpy as np
import pandas as pd

import imputekit as ik

SIMULATION = ik.datasets.simulate_teaching_study()
STUDY, TRUTH = SIMULATION.study, SIMULATION.truth


def test_it_says_that_it_is_simulated_and_depends_only_on_its_seed():
    assert "simulated" in repr(STUDY)
    pd.testing.assert_frame_equal(ik.datasets.simulate_teaching_study().study.data, STUDY.data)
    assert not ik.datasets.simulate_teaching_study(random_state=1).truth.equals(TRUTH)


def test_only_missing_values_and_outliers_differ_from_the_truth():
    pd.testing.assert_frame_equal(STUDY.data.ne(TRUTH), STUDY.data.isna() | SIMULATION.outliers)
    has_limit = SIMULATION.censored.any()
    assert has_limit.sum() == 24
    assert (TRUTH[SIMULATION.censored].max() <= STUDY.data.min())[has_limit].all()


def test_metabolites_of_one_pathway_go_together():
    correlations, pathway = np.log(TRUTH).corr().to_numpy(), STUDY.features["pathway"].to_numpy()
    is_same = pathway[:, None] == pathway
    assert correlations[is_same].mean() > correlations[~is_same].mean() + 0.3


def test_normalising_steadies_the_qcs_and_the_test_finds_the_changed_pathways():
    normalised, is_qc = ik.normalise(SIMULATION), STUDY.samples["type"] == "qc"
    before, after = (np.log(study.data[is_qc]).std().median() for study in (STUDY, normalised))
    assert after < 0.75 * before
    found = ik.differential(normalised, "group")["q"] < 0.05
    assert (found != SIMULATION.differential).sum() <= 3
