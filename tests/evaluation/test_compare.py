import time

import joblib
import numpy as np
import pandas as pd
import pytest
from sklearn.base import BaseEstimator
from sklearn.impute import KNNImputer, SimpleImputer
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

import imputekit as ik
from imputekit._core import progress
from imputekit.evaluation._hiding import hide
from imputekit.evaluation._implimet import complete_subset
from imputekit.evaluation._mechanism import estimate_mechanism
from tests.tables import planted, with_gaps

FEW = ["half_min", "single", "median", "ppca"]
TRUTH = planted(60, 30)
RANDOM = with_gaps(TRUTH, 0.2)
CENSORED = ik.missingness.detection_limit(planted(60, 30, factors=0, noise=0.5), 0.15, affected=0.4).data


class Broken(BaseEstimator):
    def fit(self, X):
        raise RuntimeError("<b>no</b>")

    def transform(self, X):
        return X


class Endless(ik.imputers.ConstantImputer):
    def _fit(self, values):
        for _ in progress(range(10**6), "Waiting"):
            time.sleep(0.01)


def without_times(comparison):
    return comparison.scores.drop(columns="seconds")


def test_the_winner_follows_the_tables_own_mechanism():
    assert not RANDOM.notna().all(axis=0).any()
    assert ik.compare(RANDOM, FEW).best == "ppca"
    assert ik.compare(CENSORED, FEW).best == "single"


def test_hidden_cells_are_observed_and_in_the_estimated_mix():
    study = ik.Study(with_gaps(CENSORED, 0.1))
    mechanism = estimate_mechanism(study, 0)
    hidden, weights = hide(mechanism, np.random.default_rng(0))
    assert study.data.notna().to_numpy()[hidden].all()
    assert mechanism.censored_share == pytest.approx(
        CENSORED.isna().sum().sum() / study.data.isna().sum().sum(), abs=0.1
    )
    lowest_kept = study.data.mask(hidden).min().to_numpy()
    low = hidden & (study.data.to_numpy() < lowest_kept)
    assert weights[low].sum() == pytest.approx(mechanism.censored_share, abs=0.15)
    assert weights[low & CENSORED.isna().any().to_numpy()].sum() < 0.05


def test_scores_give_uncertainty_ties_and_drop_clear_losers():
    seen = []
    methods = {"ppca": "ppca", "twin": ik.make_imputer("ppca"), "max": "max"}
    comparison = ik.compare(RANDOM, methods, repeats=3, callback=seen.append)
    scores = comparison.scores.set_index("method")
    assert scores["tied"].tolist() == [True, True, False]
    assert scores["status"].tolist() == ["finished", "finished", "dropped"]
    assert scores["repeats"].tolist() == [3, 3, 1]
    assert (scores.filter(like="_se") > 0).all(axis=None)
    assert scores.loc["max", "bias"] > 1
    assert [frame["nrmse"].count() for frame in seen] == [1, 2, 3, 3, 3, 3, 3]
    assert len(comparison.trials) == 7
    true = ik.evaluation.errors(TRUTH, comparison.result.data, comparison.result.missing)
    assert scores.loc["ppca", "nrmse"] == pytest.approx(true["nrmse"], rel=0.25)


def test_any_imputer_takes_part_and_a_failure_ends_nothing():
    scaled = make_pipeline(StandardScaler(), SimpleImputer())
    comparison = ik.compare(RANDOM, [Broken(), scaled, "max", KNNImputer(), "auto"])
    assert comparison.best == "KNNImputer()"
    np.testing.assert_allclose(comparison.result.data, KNNImputer().fit_transform(RANDOM))
    failures = comparison.scores.query("status == 'failed'")["failure"].tolist()
    assert failures[0] == "RuntimeError: <b>no</b>"
    assert "changed the observed cells" in failures[1]
    assert "<b>no" not in comparison._repr_html_()
    with pytest.raises(ik.TableError, match=r"No method finished\. Broken"):
        ik.compare(RANDOM, [Broken()])


def test_a_time_budget_stops_a_slow_method():
    with pytest.warns(ik.ImputekitWarning, match="Time ran out"):
        comparison = ik.compare(RANDOM, {"median": "median", "endless": Endless()}, time_budget=0.5)
        hurried = ik.impute(RANDOM, "auto", time_budget=0)
    assert comparison.best == "median"
    assert comparison.scores.set_index("method")["status"]["endless"] == "out of time"
    assert "posterior has the lowest NRMSE of 1 method." in hurried.notes[-1]


def test_slow_methods_are_left_out_of_large_tables_only():
    from imputekit.evaluation._candidates import candidates

    assert set(candidates(None, 1000, 0, {})[0]) == set(ik.methods().index) - {"auto"}
    imputers, (note,) = candidates(None, 100_000, 0, {})
    assert "missforest" not in imputers
    assert "'missforest'" in note


def test_a_large_table_is_compared_on_a_part(monkeypatch):
    monkeypatch.setattr("imputekit.evaluation._mechanism.MOST_CELLS", 600)
    comparison = ik.compare(RANDOM, FEW)
    assert "Used 60 samples × 10 features" in comparison.notes[0]
    assert comparison.result.data.shape == RANDOM.shape


@pytest.mark.server
def test_processes_and_a_dask_cluster_give_the_same_scores():
    distributed = pytest.importorskip("distributed")
    methods = [*FEW, "posterior", SimpleImputer()]
    alone = without_times(ik.compare(RANDOM, methods, repeats=2))
    pd.testing.assert_frame_equal(
        without_times(ik.compare(RANDOM, methods, repeats=2, n_jobs=2)), alone, check_exact=True
    )
    options = {"n_workers": 2, "threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with (
        distributed.LocalCluster(**options) as cluster,
        distributed.Client(cluster),
        distributed.get_task_stream() as stream,
        joblib.parallel_config(backend="dask"),
    ):
        remote = ik.compare(RANDOM, methods, repeats=2)
    assert sum("run_trial" in str(task["key"]) for task in stream.data) == len(remote.trials)
    pd.testing.assert_frame_equal(without_times(remote), alone, check_exact=True)


@pytest.mark.filterwarnings("ignore::imputekit.ImputekitWarning")
@pytest.mark.parametrize(
    "table",
    [TRUTH, RANDOM.iloc[:, :1], RANDOM.iloc[:4], RANDOM * 0 + 7, np.log(RANDOM) - 8, RANDOM.assign(m0=np.nan)],
    ids=["complete", "one feature", "four samples", "constant", "negative", "empty feature"],
)
def test_awkward_tables_get_scores(table):
    assert np.isfinite(ik.compare(table, [*FEW, "zero"], repeats=2).scores["nrmse"]).all()


def test_auto_fills_with_the_winner_and_has_an_answer_for_tiny_tables():
    result = ik.impute(CENSORED, "auto", methods=FEW)
    assert result.method == result.comparison.best == "single"
    pd.testing.assert_frame_equal(result.data, ik.impute(CENSORED, "single").data)
    tiny = ik.impute(RANDOM.iloc[:3, :4], "auto")
    assert (tiny.method, tiny.comparison) == ("posterior", None)
    assert "without a comparison" in tiny.notes[-1]


def test_feature_groups_get_their_own_winners_and_come_back_as_one_table():
    table = pd.concat([RANDOM, CENSORED.add_prefix("c")], axis=1).sample(frac=1, axis=1, random_state=0)
    study = ik.Study(table, features=pd.DataFrame({"kit": [name[0] for name in table]}, table.columns))
    comparison = ik.compare(study, FEW, feature_groups="kit")
    assert comparison.winners == {"m": "ppca", "c": "single"}
    result = ik.impute(study, "auto", methods=FEW, feature_groups="kit")
    pd.testing.assert_frame_equal(result.data, comparison.result.data)
    assert result.comparison.winners == comparison.winners
    assert list(result.data) == list(table)
    pd.testing.assert_frame_equal(result.data[RANDOM.columns], ik.impute(RANDOM, "ppca").data)
    np.testing.assert_allclose(result.imputer.transform(table), result.data)


def test_feature_groups_keep_intervals_and_known_limits():
    labels, limits = list("ab") * 15, CENSORED.min() * 0.999
    result = ik.impute(CENSORED, feature_groups=labels, limits=limits, below=CENSORED.isna())
    low, high = result.interval(0.8)
    assert (low < high).equals(result.missing)
    assert (high.where(result.missing).max().fillna(0) <= limits * 1.001).all()
    with pytest.raises(ValueError, match="no entry for the feature group 'b'"):
        ik.impute(CENSORED, {"a": "min"}, feature_groups=labels)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"protocol": "implimt"}, "Did you mean 'implimet'"),
        ({"search": "full"}, "does not apply"),
        ({"methods": []}, "no method"),
        ({"methods": ["kn"]}, "Did you mean 'knn'"),
        ({"time_budget": -1}, "at least 0"),
        ({"protocol": "implimet", "threshold": 30}, "between 0 and 1"),
        ({"feature_groups": ["a"]}, "one label for each of the 30"),
    ],
)
def test_mistakes_are_named(options, message):
    with pytest.raises(ValueError, match=message):
        ik.compare(TRUTH, **options)


def test_the_error_for_a_small_table_gives_the_minimum():
    with pytest.raises(ik.TableError, match="minimum is 18 observed values"):
        ik.compare(TRUTH.iloc[:4, :4])
    with pytest.raises(ik.TableError, match="at least 6 samples × 3 features, and the largest here is 5 × 30"):
        ik.compare(TRUTH.iloc[:5], protocol="implimet")
    assert ik.compare(TRUTH.iloc[:6, :3], protocol="implimet", threshold=0.1).scores["mape"].notna().all()


def test_the_cascade_takes_the_first_complete_subset_that_is_large_enough():
    def shape(missing):
        rows, columns, _ = complete_subset(missing)
        assert not missing[rows][:, columns].any()
        return rows.sum(), columns.sum()

    missing = np.zeros((10, 10), dtype=bool)
    missing[0, 0] = True
    assert shape(missing) == (9, 10)
    missing[:, 0] = True
    assert shape(missing) == (10, 9)
    missing[1] = missing[2, 5] = True
    assert shape(missing) == (8, 9)
    missing[2:8, 5] = True
    assert shape(missing) == (9, 8)


def test_implimets_full_search_covers_the_published_grid_and_applies_the_lowest():
    table = TRUTH.iloc[:24, :4].copy()
    table.iloc[0, 0] = np.nan
    comparison = ik.compare(table, protocol="implimet", search="full")
    assert comparison.scores.groupby("method")["mechanism"].apply(set).tolist() == [{"mcar", "mar", "mnar"}] * 8
    trials = comparison.trials.query("mechanism == 'mar' and setting != ''")
    values = trials["setting"].str.split("=").str[1].astype(int).groupby(trials["method"]).apply(list)
    assert values["missforest"] == [5, 10, 20, 50, 100, 150, 200, 500]
    assert values["mice"] == [1, 2, 3]
    assert values["knn"] == [10, 30, 50, 70, 90, 6, 7, 8, 9, 11, 12, 13, 14]
    lowest = comparison.trials.loc[comparison.trials["mape"].idxmin()]
    name, value = lowest["setting"].split("=")
    assert (comparison.best, comparison.result.settings[name]) == (lowest["method"], int(value))
    assert comparison.result.data.shape == table.shape


def test_implimets_mape_is_the_papers_formula():
    hidden = ik.missingness.mcar(TRUTH, 0.3).data
    by_hand = 100 * ((hidden.max() - TRUTH).abs() / TRUTH).to_numpy()[hidden.isna()].mean()
    scores = ik.compare(TRUTH, ["max"], protocol="implimet").scores.set_index("mechanism")
    assert scores["mape"]["mcar"] == pytest.approx(by_hand)


def test_implimet_hides_the_share_that_samples_were_filtered_at():
    filtered = ik.Study(TRUTH).filter(max_missing_per_sample=0.1)
    assert "Hid 10%" in ik.compare(filtered, ["min"], protocol="implimet").notes[0]
    with pytest.raises(ik.TableError, match="positive values"):
        ik.compare(np.log(TRUTH) - 8, protocol="implimet")


def test_a_far_worse_method_is_never_tied():
    assert ik.compare(RANDOM.iloc[:, :1], ["median", "zero"]).scores["tied"].tolist() == [True, False]


def test_a_few_gappy_features_do_not_get_all_the_hidden_cells():
    table = TRUTH.assign(**with_gaps(TRUTH.iloc[:, :3], 0.2))
    hidden = hide(estimate_mechanism(ik.Study(table), 0), np.random.default_rng(0))[0]
    assert hidden.mean(axis=0).max() < 0.35


def test_the_multiprocessing_backend_gives_the_same_scores():
    methods = ["median", "kernel", "posterior"]
    with joblib.parallel_config(backend="multiprocessing", n_jobs=2):
        scores = without_times(ik.compare(RANDOM, methods, repeats=1))
        filled = ik.impute(RANDOM, "kernel", n_jobs=2).data
    pd.testing.assert_frame_equal(scores, without_times(ik.compare(RANDOM, methods, repeats=1)), check_exact=True)
    pd.testing.assert_frame_equal(filled, ik.impute(RANDOM, "kernel").data, check_exact=True)


def test_blanks_take_no_part_but_are_filled():
    blanks = with_gaps(TRUTH[:2] / 1000, 0.8).set_axis(["blank 1", "blank 2"])
    comparison = ik.compare(pd.concat([RANDOM, blanks]), FEW)
    pd.testing.assert_frame_equal(without_times(comparison), without_times(ik.compare(RANDOM, FEW)))
    assert comparison.notes[0] == "Left 2 blanks out of the comparison."
    assert comparison.result.data.shape == (62, 30)


def test_the_draws_that_judge_the_methods_do_not_copy_a_similar_sample():
    """If they did, nsknn would win here, and in real tables whose similar samples are no repeated injections."""
    rng = np.random.default_rng(0)
    logs = rng.normal(15, 1.5, 200) + rng.normal(0, 1, (12, 200)).repeat(2, axis=0) + rng.normal(0, 0.3, (24, 200))
    table = pd.DataFrame(2**logs).mask(logs + rng.normal(0, 1, logs.shape) < 14)
    assert ik.compare(table.dropna(axis=1, thresh=5), ["half_min", "nsknn"]).best == "half_min"
