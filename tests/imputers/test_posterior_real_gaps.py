"""The default's correction for real data, on made-up tables that depart from the model as real ones do."""

import warnings

import numpy as np
import pandas as pd
import pytest

import imputekit as ik
from tests.tables import log_error, planted, with_gaps


def over_a_background(seed=0):
    """A targeted panel: what is measured is the signal plus a background, and the limit lies just above that."""
    signal = planted(80, 60, noise=0.4, seed=seed)
    background = signal.quantile(0.3) * (np.arange(60) % 2)
    truth = signal + background.to_numpy() * np.random.default_rng(seed).lognormal(0, 0.1, signal.shape)
    limits = 2.3 * background
    return truth.where(truth > limits), truth, limits


def by_a_peak_picker(seed=0):
    """Faint peaks are missed more often, and what the missed ones hold is off by an amount that the table hides."""
    rng, signal = np.random.default_rng(seed), planted(24, 300, noise=0.4, seed=seed)
    missed = rng.random(signal.shape) < 1 / (1 + (signal / np.exp(5)) ** 2)
    truth = signal * np.exp(missed * (rng.normal(-0.4, 0.9, 300) + rng.normal(0, 0.4, signal.shape)))
    kept = missed.mean(axis=0) < 0.8
    return signal.mask(missed).loc[:, kept], truth.loc[:, kept]


def coverage(result, truth):
    low, high = result.interval(0.9)
    return ((low <= truth) & (truth <= high)).to_numpy()[result.missing].mean()


def test_fills_level_off_at_the_background():
    table, truth, _ = over_a_background()
    real, pure, rule = (
        log_error(ik.impute(table, **options).data, truth, table.isna())
        for options in ({}, {"gaps": "simulated"}, {"method": "single"})
    )
    assert real < 0.9 * min(pure, rule)


def test_with_known_limits_the_fills_beat_half_the_limit_and_stay_under_it():
    table, truth, limits = over_a_background()
    result = ik.impute(table, limits=limits, below=table.isna())
    half = np.broadcast_to(limits.where(limits > 0, 1) / 2, table.shape)
    assert log_error(result.data, truth, table.isna()) < 0.6 * log_error(half, truth, table.isna())
    for filled in (result.data, result.interval(0.99)[1], *result.draws(3)):
        assert not (filled[table.isna()] > limits * (1 + 1e-5)).any(axis=None)


def test_intervals_allow_for_what_a_peak_picker_hides():
    table, truth = by_a_peak_picker()
    assert coverage(ik.impute(table, gaps="simulated"), truth) < 0.7
    assert 0.82 < coverage(ik.impute(table), truth) < 0.97


def test_fills_draws_intervals_and_probabilities_tell_one_story():
    table = by_a_peak_picker()[0]
    result, gaps = ik.impute(table), table.isna().to_numpy()
    draws = np.log([draw.to_numpy()[gaps] for draw in result.draws(150)])
    low, high = (np.log(end.to_numpy()[gaps]) for end in result.interval(0.8))
    assert np.mean((low <= draws) & (draws <= high)) == pytest.approx(0.8, abs=0.015)
    assert np.mean((draws.mean(axis=0) - np.log(result.data.to_numpy()[gaps])) ** 2 / draws.var(axis=0)) < 0.02
    under_lowest = draws < np.log(np.broadcast_to(table.min(), table.shape)[gaps])
    censored = result.p_censored.to_numpy()[gaps]
    assert np.mean(censored < under_lowest.mean(axis=0) - 0.15) < 0.02  # what lies under the lowest value is censored
    assert censored.mean() < ik.impute(table, gaps="simulated").p_censored.to_numpy()[gaps].mean() - 0.01


def test_the_gaps_of_one_feature_err_together():
    table = by_a_peak_picker()[0]
    name = table.isna().sum().idxmax()
    draws = np.log([draw[name][table[name].isna()] for draw in ik.impute(table).draws(60)])
    assert np.median(np.corrcoef(draws.T)) > 0.4


@pytest.mark.parametrize("shape", [(8, 200), (60, 40)])
def test_random_loss_gets_the_pure_model(shape):
    table = with_gaps(planted(*shape, noise=0.3), 0.15)
    pd.testing.assert_frame_equal(ik.impute(table).data, ik.impute(table, gaps="simulated").data)


def test_new_samples_get_the_same_correction():
    table, truth, _ = over_a_background()
    real, pure = (
        ik.make_imputer("posterior", gaps=gaps, random_state=0).fit(table[:60]).transform(table[60:])
        for gaps in ("real", "simulated")
    )
    assert log_error(real, truth[60:], table[60:].isna()) < 0.9 * log_error(pure, truth[60:], table[60:].isna())


@pytest.mark.parametrize("shift", [0, -12])
def test_a_logged_table_is_filled_like_its_abundances(shift):
    table = by_a_peak_picker()[0] * 1000
    raw, logged = ik.impute(table), ik.impute(np.log2(table) + shift)
    difference = (np.log2(raw.data) + shift - logged.data).to_numpy()[table.isna()]
    assert abs(difference.mean()) < 0.2
    assert difference.std() < 0.3


@pytest.mark.parametrize("factor", [20, 1 / 20])
def test_limits_in_another_unit_give_way_to_the_table(factor):
    table, truth, limits = over_a_background()
    with pytest.warns(ik.ImputekitWarning) as caught:
        result = ik.impute(table * factor, limits=limits, below=table.isna())
    assert any("limits do not fit" in str(warning.message) for warning in caught)
    assert any("limits do not fit" in note for note in result.notes)
    assert "reported limits" not in result.methods_text()
    assert log_error(result.data, truth * factor, table.isna()) < 0.25


@pytest.mark.parametrize("options", [{"gaps": "simulated"}, {"check_limits": False}])
def test_any_limit_can_be_insisted_on(options):
    table, _, limits = over_a_background()
    result = ik.impute(table * 20, limits=limits, below=table.isna(), **options)
    assert not (result.data[table.isna()] > limits * (1 + 1e-5)).any(axis=None)


@pytest.mark.parametrize("cells", [np.s_[::2, :8], np.s_[:4, 3:]], ids=["on-off compounds", "failed injections"])
def test_right_limits_far_under_the_values_are_kept(cells):
    table = planted(40, 40)
    limits, table.iloc[cells] = table.min() / 10, np.nan
    result = ik.impute(table, limits=limits, below=table.isna())
    assert not (result.data[table.isna()] > limits * (1 + 1e-5)).any(axis=None)


def test_draws_of_marked_cells_have_a_short_upper_tail():
    table = by_a_peak_picker()[0]
    marked, unmarked = (
        np.mean([(draw > table.max()).to_numpy()[table.isna()] for draw in ik.impute(table, below=below).draws(10)])
        for below in (table.isna(), None)
    )
    assert marked < min(0.01, unmarked / 2)


@pytest.mark.parametrize("shares", [(0.4, 0.4), (0.3, 0.5)])
def test_a_limit_on_every_feature_is_not_taken_for_random_loss(shares):
    truth = planted(40, 50, noise=0.4) * np.random.default_rng(1).lognormal(0, 0.5, (40, 1))
    result = ik.impute(truth.mask(truth.rank(pct=True) <= np.linspace(*shares, 50)))
    assert result.p_censored.mean(axis=None) > 0.8


def test_batches_do_not_make_random_gaps_look_censored():
    table = with_gaps(planted(30, 100, noise=0.4), 0.2)
    result = ik.impute(table, batches=np.arange(30) // 3)
    assert result.p_censored.mean(axis=None) < 0.03
    pd.testing.assert_frame_equal(result.data, ik.impute(table).data)


def test_the_studys_batches_are_used_unasked():
    truth, batch = planted(120, 40, noise=0.2), np.repeat(["old", "new"], 60)
    table = truth.mask((truth < truth.median()) & (batch == "old")[:, None] & (np.arange(40) % 2 == 0))
    study = ik.Study(table, pd.DataFrame({"Batch ID": batch}, table.index))
    unasked, asked, ignored = (ik.impute(study, batches=batches) for batches in (None, "Batch ID", False))
    assert log_error(unasked.data, asked.data, table.isna()) < 0.05
    assert any("2 batches. The missing values of 20 features differ" in note for note in unasked.notes)
    assert unasked.detection_curves.index.equals(table.columns)
    pd.testing.assert_frame_equal(ignored.data, ik.impute(table).data)


def test_a_sample_with_no_batch_label_does_not_stop_the_default():
    table = with_gaps(planted(12, 8))
    study = ik.Study(table, pd.DataFrame({"batch": [1, 2, None] * 4}, table.index))
    assert ik.impute(study).data.notna().all(axis=None)


def test_blanks_do_not_sway_the_samples():
    table = by_a_peak_picker()[0]
    blanks = with_gaps(table[:3] / 300, 0.7).set_axis(["Blank 1", "Blank 2", "Blank 3"])
    both = pd.concat([table, blanks]).assign(solvent_peak=[np.nan] * 25 + [50.0, 60.0])
    result = ik.impute(both)
    assert log_error(result.data.iloc[:24, :-1], ik.impute(table).data, table.isna()) < 0.05
    outside = result.missing & (both.index.str.startswith("Blank")[:, None] | (both.columns == "solvent_peak"))
    assert (result.p_censored[outside].stack().dropna() == 1).all()
    pure = ik.impute(both, gaps="simulated")
    for filled in (result.data, pure.interval(0.99)[1], *pure.draws(2)):
        assert not (filled[outside] > both.min() * (1 + 1e-5)).any(axis=None)


def test_blocks_and_threads_do_not_change_the_result(monkeypatch):
    table, truth, _ = over_a_background()
    whole = ik.impute(table)
    for name, value in {"BLOCK_FEATURES": (20, 20), "THREADED_CELLS": 0}.items():
        monkeypatch.setattr(f"imputekit.imputers._posterior.sampling.{name}", value)
    monkeypatch.setattr("imputekit.imputers._posterior.drawing.GAPS_PER_CHUNK", 100)
    one, two = (ik.impute(table, n_jobs=n_jobs) for n_jobs in (1, 2))
    for ours, theirs in ((one.data, two.data), (one.interval()[0], two.interval()[0])):
        pd.testing.assert_frame_equal(ours, theirs, check_exact=True)
    assert log_error(one.data, truth, one.missing) < 1.1 * log_error(whole.data, truth, one.missing)


def test_the_path_of_a_large_table_gives_the_same_answer(monkeypatch):
    table, truth, _ = over_a_background()
    usual = ik.impute(table)
    monkeypatch.setattr("imputekit.imputers._posterior.imputer.SWEEPS", {np.inf: (1, 10, 14)})
    monkeypatch.setattr("imputekit.imputers._posterior.imputer.LARGE_TABLE_CELLS", 0)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        large = ik.impute(table)
    assert log_error(large.data, usual.data, usual.missing) < 0.05
    assert large.p_censored.dtypes.eq(float).all()
    assert coverage(large, truth) == pytest.approx(coverage(usual, truth), abs=0.03)


def test_the_comparison_does_not_take_hidden_cells_for_real_gaps():
    table, truth = by_a_peak_picker()
    methods = ["half_min", "min", "single", "nsknn", "knn", "posterior"]
    true = pd.Series({key: log_error(ik.impute(table, key).data, truth, table.isna()) for key in methods})
    comparison = ik.compare(table, methods)
    assert true[comparison.best] < 1.1 * true.min()
    assert any("cannot know" in note and "favours the default method" in note for note in comparison.notes)
    assert "on the gaps themselves" in comparison.result.methods_text()
    hidden_only = ik.compare(table, methods, gaps="simulated")
    assert not any("favours the default method" in note for note in hidden_only.notes)
    assert "on the gaps themselves" not in hidden_only.result.methods_text()


def test_samples_that_were_never_run_in_a_panel_change_neither_its_values_nor_its_intervals():
    table = by_a_peak_picker()[0]
    panel, others = table.iloc[::2, :100], table.iloc[:, 100:]

    def level_and_width(data):
        result = ik.impute(data)
        low, high = result.interval()
        of_panel = (np.log2(frame.loc[panel.index, panel.columns]) for frame in (result.data, high / low))
        return [frame.to_numpy()[panel.isna()].mean() for frame in of_panel]

    joined = ik.join([ik.Study(others), ik.Study(panel)])
    assert level_and_width(joined) == pytest.approx(level_and_width(table[::2]), abs=0.35)
