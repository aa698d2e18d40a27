import numpy as np
import pandas as pd
import pytest

import imputekit as ik
from imputekit.imputers._posterior import detection
from tests.tables import log_error, planted


def test_the_polynomial_of_a_run_is_the_product_of_its_likelihoods():
    certain, by_chance = np.random.default_rng(0).random((2, 3, detection.RUN, 5), dtype=np.float32)
    expected = np.stack([(certain + loss * by_chance).prod(axis=1) for loss in detection.RANDOM_LOSSES], axis=1)
    np.testing.assert_allclose(detection.LOSS_POWERS @ detection._multiply_out(certain, by_chance), expected, rtol=1e-5)


def test_reusing_the_regressions_between_full_sweeps_keeps_the_accuracy(monkeypatch):
    truth = planted(120, 40, noise=0.2)
    table = ik.missingness.mcar(ik.missingness.detection_limit(truth, 0.1, affected=0.3), 0.08).data
    table.iloc[:, ::7] = truth.iloc[:, ::7]  # Complete features are left out of the other sweeps.
    renewed = ik.impute(table).data
    monkeypatch.setattr("imputekit.imputers._posterior.imputer.LARGE_TABLE_CELLS", 0)
    imputer = ik.make_imputer("posterior", random_state=0).fit(table)
    reused = pd.DataFrame(imputer.transform(table), table.index, table.columns)
    assert not reused.equals(renewed)
    assert log_error(reused, truth, table.isna()) == pytest.approx(log_error(renewed, truth, table.isna()), rel=0.05)
    assert np.isfinite(np.asarray(imputer.transform(table.iloc[:3] * 1.1))).all()
