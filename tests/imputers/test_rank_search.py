import numpy as np
import pytest

import imputekit as ik
from imputekit.imputers._lowrank import rank_search


def table_of_rank(rank, shape=(200, 150)):
    rng = np.random.default_rng(0)
    logs = rng.normal(size=(shape[0], rank)) @ rng.normal(size=(rank, shape[1])) / np.sqrt(rank)
    logs += rng.normal(0, 0.1, shape)
    return np.where(rng.random(shape) < 0.05, np.nan, np.exp(10 + logs))


RICH = table_of_rank(36)


@pytest.fixture(scope="module")
def search():
    return ik.evaluation.KernelSearch(RICH)


def test_the_search_goes_on_while_the_error_falls_and_impute_agrees(search):
    settings = ik.impute(RICH, "kernel").settings
    assert search.best == (settings["robustness"], settings["rank"])
    assert 30 < settings["rank"] <= search.max_rank


def test_a_resumed_curve_equals_one_that_was_made_at_once(search):
    robustness = search.best[0]
    at_once = ik.evaluation.KernelSearch(RICH, max_rank=70).errors(robustness)["error"]
    resumed = search.errors(robustness)["error"][:64]
    np.testing.assert_allclose(resumed, at_once[:64], rtol=1e-5)


def test_a_curve_that_has_turned_ends_the_search():
    assert ik.evaluation.KernelSearch(table_of_rank(3)).max_rank == 30


def test_an_explicit_max_rank_holds():
    assert ik.impute(RICH, "kernel", max_rank=30).settings["rank"] == 30


def test_the_budget_holds(monkeypatch):
    monkeypatch.setattr(rank_search, "MOST_CELLS_TIMES_RANK", 35 * RICH.size)
    assert ik.impute(RICH, "kernel").settings["rank"] == 35


@pytest.mark.parametrize("max_rank", ["all", 0, 2.5])
def test_a_bad_max_rank_is_refused(max_rank):
    with pytest.raises(ValueError, match="max_rank"):
        ik.impute(RICH, "kernel", max_rank=max_rank)
