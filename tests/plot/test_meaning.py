"""Each chart puts the right values on the right axes. They are computed here from the table or a public result."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import imputekit as ik
from tests.charts import Drawing, assert_marks, assert_told_apart
from tests.tables import planted, with_gaps

pytestmark = pytest.mark.filterwarnings("ignore::imputekit.ImputekitWarning")
TRUTH = planted(30, 12)
GROUPS = np.array(list("ab") * 15)
TRUTH.loc[GROUPS == "b", ["m0", "m1", "m2"]] *= [30, 1 / 30, 8]
# m0 is complete, m3 has a detection limit, and the others lose values at random.
TABLE = with_gaps(TRUTH, 0.1).assign(m0=TRUTH["m0"], m3=TRUTH["m3"].where(TRUTH["m3"].rank() > 10))
ORDER = np.random.default_rng(0).permutation(30) + 1
SAMPLES = pd.DataFrame({"group": GROUPS, "batch": np.where(ORDER > 15, "late", "early"), "order": ORDER}, TABLE.index)
STUDY, GAPS, LOGS = ik.Study(TABLE, SAMPLES), TABLE.isna(), np.log(TABLE)
HALF_MIN, FILLED = ik.impute(STUDY, "half_min"), TABLE.fillna(TABLE.min() / 2)


@pytest.fixture(scope="module")
def posterior():
    return ik.impute(STUDY)


@pytest.fixture(scope="module")
def search():
    return ik.evaluation.KernelSearch(TABLE)


def signal(table):
    return np.log2(table).sub(np.log2(table).median()).median(axis=1)


def test_abundance_is_the_missing_share_against_the_median():
    chart = Drawing(ik.plot.abundance(STUDY))
    assert_marks(chart.of("points"), label=TABLE.columns, x=TABLE.median(), y=GAPS.mean())
    assert chart.is_log("x")
    assert not Drawing(ik.plot.abundance(LOGS - 8)).is_log("x")


def test_by_shows_each_samples_missing_share_and_each_groups_mean():
    points, shares = Drawing(ik.plot.by(STUDY, "batch")).of("points"), GAPS.mean(axis=1)
    assert_marks(points.dropna(subset="label"), label=TABLE.index, x=SAMPLES["batch"], y=shares)
    means = shares.groupby(SAMPLES["batch"]).mean()
    assert_marks(points[points["label"].isna()], x=means.index, y=means)


def test_by_puts_a_number_on_a_continuous_axis():
    assert_marks(Drawing(ik.plot.by(STUDY, "order")).of("points"), label=TABLE.index, x=ORDER, y=GAPS.mean(axis=1))


@pytest.mark.parametrize(("of", "values"), [("signal", signal(TABLE)), ("gaps", GAPS.mean(axis=1))])
def test_run_order_follows_the_injections_and_tells_the_batches_apart(of, values):
    points = assert_marks(Drawing(ik.plot.run_order(STUDY, of)).of("points"), label=TABLE.index, x=ORDER, y=values)
    assert_told_apart(points, SAMPLES["batch"])


def test_missingness_has_a_block_at_each_missing_cell():
    rows, columns = np.nonzero(GAPS.to_numpy()[np.argsort(ORDER)])
    bars = Drawing(ik.plot.missingness(STUDY, "run_order", "table")).of("bars")
    assert_marks(bars, x=columns, x2=columns + 1, y=rows, y2=rows + 1, color=np.ones(len(rows)))


def test_censoring_colours_each_gap_by_its_probability_with_the_faintest_feature_first(posterior):
    chances = posterior.p_censored[TABLE.median()[GAPS.any()].sort_values().index].to_numpy()
    rows, columns = np.nonzero(~np.isnan(chances))
    assert_marks(Drawing(ik.plot.censoring(posterior)).of("bars"), x=columns, y=rows, color=chances[rows, columns])


def test_feature_ranks_the_values_and_gives_the_imputed_ones_their_intervals(posterior):
    chart, values, gaps = Drawing(ik.plot.feature(posterior, "m3")), posterior.data["m3"], GAPS["m3"]
    points = assert_marks(chart.of("points"), label=TABLE.index, x=values.rank(), y=values)
    assert_told_apart(points, np.where(gaps, posterior.p_censored["m3"] > 0.5, -1))
    low, high = (ends["m3"][gaps] for ends in posterior.interval(0.9))
    assert_marks(chart.of("rule"), x=values.rank()[gaps], y=low, y2=high)
    assert chart.is_log("y")


def test_feature_by_group_puts_each_sample_in_its_group(posterior):
    chart, gaps = Drawing(ik.plot.feature_by_group(posterior, "m3")), GAPS["m3"]
    assert_told_apart(assert_marks(chart.of("points"), label=TABLE.index, x=GROUPS, y=posterior.data["m3"]), gaps)
    low, high = (ends["m3"][gaps] for ends in posterior.interval(0.9))
    assert_marks(chart.of("rule"), x=GROUPS[gaps], y=low, y2=high)


def test_detection_curve_is_the_fitted_chance_of_going_missing(posterior):
    chart, fit = Drawing(ik.plot.detection_curve(posterior, "m3")), posterior.detection_curves.loc["m3"]
    assert_marks(chart.of("points"), x=posterior.data["m3"], y=1.0 * GAPS["m3"])
    line = chart.of("line")
    too_low = fit["p_limit"] * stats.norm.sf(np.log(line["x"] / fit["limit"]), scale=max(fit["softness"], 1e-9))
    np.testing.assert_allclose(line["y"], fit["random_loss"] + (1 - fit["random_loss"]) * too_low, atol=1e-3)
    assert np.ptp(line["y"]) > 0.5


@pytest.mark.parametrize("measure", ["skewness", "kurtosis"])
def test_shapes_have_before_across_and_after_up(measure):
    chart, moment = Drawing(getattr(ik.plot, measure)(HALF_MIN)), {"skewness": stats.skew}.get(measure, stats.kurtosis)
    before, after = moment(LOGS, nan_policy="omit"), moment(np.log(FILLED))
    assert_marks(chart.of("points"), label=TABLE.columns, x=before, y=after, color=GAPS.mean())
    assert "before" in chart.title("x").lower()
    assert "after" in chart.title("y").lower()


def shares_in(bins, values):
    """The share of the values in each bin. The outermost bins take all that lie beyond them."""
    edges = np.sort(bins["x"].unique())
    shares = np.bincount(np.digitize(values, edges[1:]), minlength=len(edges)) / len(values)
    return pd.Series(shares, edges)


def test_histogram_counts_the_z_scores_before_and_after():
    chart, z = Drawing(ik.plot.histogram(HALF_MIN)), ((np.log(FILLED) - LOGS.mean()) / LOGS.std(ddof=0)).to_numpy()
    line, bars = chart.of("line"), chart.of("bars")
    before, after, imputed = (shares_in(line, cells) for cells in (z[~GAPS], z.ravel(), z[GAPS]))
    assert_marks(line, x=before.index, y=before)
    assert_marks(bars[bars["color"] == "after"], x=after.index, y=after)
    assert_marks(bars[bars["color"] == "imputed"], x=after.index, y=imputed * GAPS.mean(axis=None))


def test_fills_counts_the_distances_from_each_features_lowest_value():
    chart, z = Drawing(ik.plot.fills(HALF_MIN)), ((np.log(FILLED) - LOGS.min()) / LOGS.std(ddof=0)).to_numpy()
    line, bars = chart.of("line"), chart.of("bars")
    observed, imputed = shares_in(line, z[~GAPS] + 1e-9), shares_in(line, z[GAPS])
    assert_marks(line, x=observed.index, y=observed)
    heights = (bars["y"] - bars["y2"]).groupby(bars["x"]).sum().reset_index(name="height")
    assert_marks(heights, x=imputed.index[imputed > 0], height=imputed[imputed > 0])


def test_volcano_is_minus_log_p_against_the_effect():
    tests = ik.differential(STUDY)
    chart, is_found = Drawing(ik.plot.volcano(tests)), tests["q"] < 0.05
    points = assert_marks(chart.of("points"), label=tests.index, x=tests["effect"], y=-np.log10(tests["p"]))
    assert_told_apart(points, np.where(is_found, GAPS.any(), -1))
    assert_marks(chart.of("rule"), y=[-np.log10(tests["p"][is_found].max())])
    assert "log2(b / a)" in chart.title("x")


def test_pca_on_shared_axes_projects_both_tables_onto_the_components_of_the_first():
    before = ik.impute(STUDY, "min")
    chart = Drawing(ik.plot.pca(HALF_MIN, color="group", components=(1, 3), before=before, axes="shared"))
    first, second = np.log(TABLE.fillna(TABLE.min())), np.log(FILLED)
    scaled = [((logs - first.mean()) / first.std(ddof=0)).to_numpy() for logs in (first, second)]
    _, lengths, axes = np.linalg.svd(scaled[0], full_matrices=False)
    start, end = (table @ axes[[0, 2]].T for table in scaled)
    # The sign of a component is arbitrary.
    points = chart.of("points")
    signs = np.sign((points.groupby("label")[["x", "y"]].mean().loc[TABLE.index].to_numpy() * start).sum(axis=0))
    (x0, y0), (x1, y1) = (signs * start).T, (signs * end).T
    assert_marks(chart.of("rule"), x=x1, y=y1, x2=x0, y2=y0)
    twice = {"label": [*TABLE.index] * 2, "size": [*GAPS.mean(axis=1)] * 2}
    assert_told_apart(assert_marks(points, x=[*x0, *x1], y=[*y0, *y1], **twice), [*GROUPS] * 2)
    assert chart.title("y").startswith(f"PC3 ({lengths[2] ** 2 / np.sum(lengths**2):.0%}")


def test_ranking_has_each_methods_error_with_two_standard_errors():
    comparison = ik.compare(STUDY, ["mean", "median", "min"])
    chart, scores = Drawing(ik.plot.ranking(comparison)), comparison.scores
    points = assert_marks(chart.of("points"), y=scores["method"], x=scores["nrmse"])
    assert (points["color"] == "best").tolist() == (scores["method"] == comparison.best).tolist()
    low, high = (scores["nrmse"] + side * 2 * scores["nrmse_se"] for side in (-1, 1))
    assert_marks(chart.of("rule"), y=scores["method"], x=low, x2=high)


def test_error_curve_marks_the_best_and_the_chosen_setting(search):
    best = search.errors().nsmallest(1, "error").iloc[0]  # which also takes every curve to the highest rank
    chart, errors = Drawing(ik.plot.error_curve(search, 0.1, 2)), search.errors(0.1)
    low, high = (errors["error"] + side * errors["standard_error"] for side in (-1, 1))
    assert_marks(chart.of("area"), x=errors["rank"], y=low, y2=high)
    assert_marks(chart.of("points"), x=[best["rank"], 2], y=[best["error"], errors["error"][1]])


def test_weight_function_is_a_gaussian_kernel_around_the_median(search):
    chart, seen = Drawing(ik.plot.weight_function(search, "m4", 0.5)), TABLE["m4"].dropna()

    def weight(values):
        z = (np.log(values) - np.log(seen).median()) / stats.median_abs_deviation(np.log(seen), scale="normal")
        return np.exp(-0.5 * z**2 / 2)

    assert_marks(chart.of("points"), label=seen.index, x=seen, y=weight(seen))
    np.testing.assert_allclose(chart.of("line")["y"], weight(chart.of("line")["x"]), atol=1e-3)


def test_held_out_has_the_measured_value_across_and_its_prediction_up(search):
    points, cells = Drawing(ik.plot.held_out(search, 0.1, 2, "m4")).of("points"), search.held_out(0.1, 2)
    cells, on_top = cells[cells["feature"] == "m4"], points[points["layer"] == points["layer"].max()]
    assert_marks(on_top, label=cells["sample"], x=cells["observed_z"], y=cells["predicted_z"])


def test_normalisation_shows_the_signal_and_the_qcs_scatter_before_and_after():
    is_qc = ORDER % 5 == 1
    study = ik.normalise(ik.Study(TRUTH, SAMPLES.drop(columns="group").assign(type=np.where(is_qc, "QC", "sample"))))
    points = Drawing(ik.plot.normalisation(study)).of("points")
    for panel, table in (("Before", TRUTH), ("After", study.data)):
        own = assert_marks(points[points["panel"] == panel], label=TRUTH.index, x=ORDER, y=signal(table))
        assert_told_apart(own, SAMPLES["batch"])
    before, after = (table[is_qc].std() / table[is_qc].mean() for table in (TRUTH, study.data))
    assert_marks(Drawing(ik.plot.normalisation(study, "rsd")).of("points"), label=TRUTH.columns, x=before, y=after)
