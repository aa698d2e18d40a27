"""Each benchmark on real data, run on a tiny made-up data folder whose scores are known."""

import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import imputekit as ik
from benchmarks import constants, drift, real_gaps, repeats, simulated_gaps, spike_ins
from benchmarks.quick_scores import PARTS
from benchmarks.shared import PEERS, find_tables, read
from benchmarks.simulated_cases import load_cases
from tests.tables import planted
from tests.test_constants import LISTED

pytestmark = pytest.mark.filterwarnings("ignore::imputekit.ImputekitWarning")
NAN = np.nan


def write(folder, **tables):
    folder.mkdir(parents=True)
    for name, table in tables.items():
        pd.DataFrame(table).to_csv(folder / f"{name}.csv")
    return folder


def test_real_gaps_scores_only_the_gaps_with_a_true_value(tmp_path, capsys):
    """The minima 8 and 64 are 1 and 3 log2 units too high, and their halves 0 and 2. The best peer has 1.4936."""
    given = {"a": [8, 16, 32, NAN, NAN], "b": [NAN, 64, 128, 256, 512]}
    truth = {"a": [1, NAN, NAN, 4, NAN], "b": [8, NAN, NAN, NAN, NAN]}
    for name in ("tfaily_cd", "own"):
        write(tmp_path / "real-gaps" / name, given=given, truth=truth)
    rows = real_gaps.score("min", find_tables(tmp_path / "real-gaps"), read(PEERS, "real_gaps"))
    expected = {"error": 5**0.5, "vs_half_min": 2.5**0.5, "vs_best_peer": 5**0.5 / 1.4936, "bias": 2}
    assert rows.loc["tfaily_cd"].to_dict() == pytest.approx(expected)
    real_gaps.main([str(tmp_path), "min", "--markdown"])
    lines = capsys.readouterr().out.splitlines()
    assert "| `tfaily_cd` | yes | 2.24 | qrilc | 1.50 | 1.58 |" in lines
    assert "| `own` | no | 2.24 |  | nan | 1.58 |" in lines


def test_winklers_score_is_the_width_and_twenty_times_the_miss():
    assert real_gaps.winkler(np.zeros(3), np.full(3, 2), np.array([1, -0.1, 2.2])) == pytest.approx(2 + 20 * 0.1)


def test_real_gaps_counts_the_intervals_that_hold_the_truth_and_those_in_blanks(tmp_path):
    """Three true values are put in the middle of their intervals, and one of the blank's two far outside."""
    given = planted(16, 8)
    given.iloc[0] /= 100
    given.iloc[0, :2] = given.iloc[5, 2:4] = NAN
    samples = pd.DataFrame({"type": ["blank"] + ["sample"] * 15}, given.index)
    low, high = ik.impute(ik.Study(given, samples), random_state=0).interval(0.9)
    truth = (low * high) ** 0.5 * [1, 1e6, 1, 1, 1, 1, 1, 1]
    write(tmp_path / "t", given=given, truth=truth, samples=samples)
    figures = real_gaps.summary(real_gaps.score("posterior", find_tables(tmp_path), pd.DataFrame({"peer": {"t": 1}})))
    assert (figures["coverage"], figures["blank_values"], figures["blank_coverage"]) == (0.75, 2, 0.5)


def test_each_sample_gets_the_limits_of_its_batch(tmp_path):
    table = {"a": [8, 16, NAN], "b": [4, 4, 2]}
    limits = pd.DataFrame({"lod": [1, 2, 3, 0], "batch": [1, 1, 2, 2]}, list("abab"))
    samples = {"batch": [2, 1, 2], "group": list("xyz")}
    case = real_gaps.RealGaps.load(write(tmp_path / "t", given=table, truth=table, limits=limits, samples=samples))
    np.testing.assert_array_equal(case.limits, [[3, NAN], [1, 2], [3, NAN]])
    assert case.samples.columns.tolist() == ["batch"]


def test_repeats_compares_the_fill_with_the_withheld_injections(tmp_path):
    """The two injections of a material agree, so the fill is the other one's value. The truth is 4 times that."""
    complete = planted(8, 25, noise=0.5).iloc[np.repeat(range(8), 2)].reset_index(drop=True)
    given = complete * np.random.default_rng(0).lognormal(0, 0.005, complete.shape)
    given = given.mask(np.eye(16, 25, dtype=bool))
    write(tmp_path / "t", given=given, truth=4 * complete, samples={"material": np.repeat(list("abcdefgh"), 2)})
    figures = repeats.summary(repeats.score(find_tables(tmp_path), pd.DataFrame({"a": {"t": 4}, "b": {"t": 9}})))
    assert figures["bias"] == pytest.approx(-2, abs=0.3)
    assert figures["with_replicates"] == pytest.approx(2 / 4, abs=0.08)
    assert figures["coverage"] < 0.2


def test_drift_compares_the_scatter_of_replicates_with_that_of_neighbours(tmp_path):
    """The log2 values are 0, 4, 0, 4 and so on, and 2 higher in the second batch. Two materials take turns.

    The variance is 8/7 within a material and 4² / 2 between neighbours. Taking out half of the step quarters the first.
    """
    samples = {"type": "sample", "batch": np.repeat([0, 1], 8), "order": range(16), "subject": list("xy") * 8}
    write(tmp_path / "t", given={"a": 2 ** (np.tile([0, 4], 8) + 2 * samples["batch"])}, samples=samples)

    def halve_the_step(table, known):
        assert "subject" not in known
        return table.div(2 ** known["batch"], axis=0)

    tables, peers = find_tables(tmp_path), pd.DataFrame({"a": {"t": 0.1}, "b": {"t": 0.3}})
    noise = np.sqrt(2 / 7 / 8)
    expected = {"noise": noise, "kept": 1, "vs_nothing": 0.5, "vs_best_peer": noise / 0.1}
    assert drift.score(tables, peers, halve_the_step).loc["t"].to_dict() == pytest.approx(expected)
    assert drift.score(tables, peers, lambda table, _: table**0.5).loc["t", "kept"] == pytest.approx(0.5)


def test_drift_hides_every_third_qc_where_nothing_else_is_repeated(tmp_path):
    samples = {"type": ["QC", "sample"] * 8, "batch": 1, "order": range(16)}
    study = drift.Uncorrected.load(write(tmp_path / "t", given={"a": range(1, 17)}, samples=samples))
    assert study.material.dropna().index.tolist() == [2, 8]
    assert study.samples["type"].eq("QC").sum() == 6


def test_spike_ins_counts_true_and_false_hits(tmp_path):
    """Features 0 to 3 rise 64-fold, and only 0 to 2 are listed as spiked. The others are the same in both groups."""
    half = pd.DataFrame(np.random.default_rng(0).lognormal(10, 0.3, (4, 30)))
    given = pd.concat([half, half * np.repeat([64, 1], [4, 26])], ignore_index=True)
    given.iloc[0, 0] = NAN
    features = pd.DataFrame({"responds": np.repeat([1, 0], [3, 27])}).add_prefix("P", axis=0)
    write(tmp_path / "t", given=given.add_prefix("P"), samples={"amount": [1] * 4 + [64] * 4}, features=features)
    figures = spike_ins.score_hits(tmp_path, {"t": [(1, 64)]})
    assert [figures[name] for name in ("true", "false", "true_with_gaps", "false_share")] == [3, 1, 1, 0.25]


def test_spike_ins_ranks_an_untested_feature_last():
    p, spiked = pd.Series([1e-6, 1e-5, 0.5, NAN]), pd.Series([True, False, False, True])
    assert spike_ins.tally(p, pd.DataFrame(np.ones((2, 4))), spiked)["average_precision"] == (1 + 2 / 4) / 2


def test_simulated_gaps_measures_the_error_in_each_features_sd(tmp_path, capsys):
    """Each feature is high in half of the samples and low in the rest, so its minimum is 2 SDs under a high value."""
    is_high = np.random.default_rng(0).permuted(np.tile([True, False], (6, 20)), axis=1).T
    write(tmp_path / "data", treated=np.where(is_high, [20, 30, 40, 50, 60, 70], 10))
    case = load_cases(tmp_path)["treated", "random"]
    error = 2 * np.sqrt(is_high[case.given.isna().to_numpy()].mean())
    peers = pd.read_csv(PEERS / "simulated_gaps.csv").query("table == 'treated' and mechanism == 'random'")
    simulated_gaps.main([str(tmp_path), "min", "--options", "n_jobs=1"])
    printed = re.search(r"(?m)^treated +random +\S+ +(\S+) +(\S+)$", capsys.readouterr().out)
    assert [*map(float, printed.groups())] == pytest.approx([error, error / peers["error"].min()], abs=1e-3)


def test_a_table_that_the_folder_lacks_is_named(tmp_path):
    with pytest.raises(SystemExit, match=r"lacks motrpac\. docs/reproducing\.md"):
        drift.main([str(tmp_path), "--tables", "motrpac"])


def test_the_manual_gives_the_source_of_every_table_with_recorded_scores():
    page = (Path(__file__).parents[1] / "docs/reproducing.md").read_text("utf-8")
    names = [name for kind in ("real_gaps", "repeats", "drift", "simulated_gaps") for name in read(PEERS, kind).index]
    assert [name for name in {*names, *spike_ins.CONTRASTS} if f"| `{name}` |" not in page] == []


@pytest.mark.parametrize(
    ("source", "doubled"),
    [("A = 3", 6), ("A = 0.5", 2 / 3), ("A, C = 1.5, 7", 3), ("A = (0, 0.2)", (0, 1 / 3)), ("A = (0.5, 2)", (1, 4))],
)
def test_a_constant_is_doubled_before_anything_is_computed_from_it_and_a_share_by_its_odds(source, doubled):
    names = {}
    exec(constants.with_varied(f"{source}\nB = A", "A", 2), names)
    assert names["B"] == pytest.approx(doubled)


def test_each_listed_constant_is_varied_both_ways_and_has_scores():
    runs = list(constants.runs([]))
    assert len(runs) == 2 * len(LISTED)
    assert {part for run in runs for part in run.parts} == set(PARTS)
