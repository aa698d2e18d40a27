"""No wild fill, and no silent one, whatever the method."""

import warnings

import numpy as np
import pandas as pd
import pytest

import imputekit as ik
from imputekit._core import looks_logged, looks_turned
from tests.tables import planted, with_gaps

HIGH_RULES = ["max", "mean", "median"]
MODELS = [key for key in ik.methods().index if key not in (*HIGH_RULES, "auto")]
QUICK = {"missforest": {"n_estimators": 10}, "mai": {"n_repeats": 1, "n_estimators": 10}}


def quietly(table, method="posterior", **options):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        return ik.impute(table, method, **QUICK.get(method, {}), **options)


def with_faint_samples(name):
    """m0 falls as the other features rise, so a regression expects much of it in three samples that hold little."""
    rng, dose = np.random.default_rng(2), np.repeat(np.arange(4.0), 5)
    logs = rng.uniform(9, 14, 30) + dose[:, None] * rng.uniform(0.2, 0.5, 30) + rng.normal(0, 0.05, (20, 30))
    logs[:, 0] = 10 - 1.5 * dose + rng.normal(0, 0.05, 20)
    faint = logs[:3] - 5 + rng.normal(0, 0.1, (3, 30))
    faint[:, 0] = np.nan
    names = [f"{name} {i}" for i in range(3)] + [f"s{i}" for i in range(20)]
    return pd.DataFrame(np.exp(np.vstack([faint, logs])), names).add_prefix("m")


@pytest.mark.parametrize("method", MODELS)
def test_a_gap_in_a_blank_is_filled_under_the_lowest_value(method):
    table = with_faint_samples("Blank")
    result = quietly(table, method)
    assert result.data["m0"][:3].max() <= table["m0"].min() * (1 + 1e-5)
    assert any("3 blanks" in note and "filled low" in note for note in result.notes)


@pytest.mark.parametrize("method", HIGH_RULES)
def test_a_rule_that_fills_a_blank_high_says_so(method):
    with pytest.warns(ik.ImputekitWarning, match="filled 3 blanks .* above"):
        ik.impute(with_faint_samples("Blank"), method)


def test_a_baseline_visit_is_no_blank():
    table = with_gaps(planted(24, 30))
    renamed = table.rename(index={"s0": "BL1", "s1": "BL2"})
    result = ik.impute(renamed)
    np.testing.assert_array_equal(result.data, ik.impute(table).data)
    assert not any("blank" in note for note in result.notes)


@pytest.mark.parametrize("method", MODELS)
def test_a_faint_sample_is_not_filled_above_the_others(method):
    table = with_faint_samples("diluted")
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ik.ImputekitWarning)
        result = ik.impute(table, method, **QUICK.get(method, {}))
    assert result.data["m0"][:3].max() <= table["m0"].max()


@pytest.mark.parametrize("method", ["mice", "posterior"])
def test_a_fill_that_was_brought_back_is_marked_and_lies_in_its_interval(method):
    # With several such samples, the default learns low predictions from them, and needs no bound.
    result = ik.impute(with_faint_samples("diluted")[2:], method)
    low, high = result.interval(0.9)
    assert result.fallback.equals(result.missing)
    assert ((low < result.data) & (result.data < high)).equals(result.missing)


@pytest.mark.parametrize("method", ["ppca", "mice", "posterior"])
def test_a_new_sample_is_kept_within_the_bounds_too(method):
    table = with_faint_samples("diluted")
    filled = ik.make_imputer(method, random_state=0).fit(table[3:]).transform(table[:3])
    assert filled[:, 0].max() <= table["m0"].max()


def lacking(column, samples):
    table = with_gaps(planted(48, 60, noise=0.3), 0.02)
    table["m7"] = planted(48, 60, noise=0.3)["m7"].mask(np.arange(48) < samples)
    return ik.Study(table, pd.DataFrame({column: np.repeat(list("abcd"), 12)}, table.index))


@pytest.mark.parametrize("column", ["group", "Tissue"])
@pytest.mark.parametrize("method", ["posterior", "knn", "mean"])
def test_a_feature_that_one_group_lacks_is_named(method, column):
    with pytest.warns(ik.ImputekitWarning, match=f"One group lacks 'm7', .*'a' in the column '{column}'"):
        ik.impute(lacking(column, 12), method)


def test_the_advice_on_a_lacking_group_works():
    study = lacking("group", 12)
    below = study.data.isna() & (study.data.columns == "m7")
    assert quietly(study, "half_min").data["m7"][:12].max() < study.data["m7"].min()
    assert quietly(study, below=below).data["m7"][:12].median() < study.data["m7"].quantile(0.1)


@pytest.mark.parametrize("samples", [11, 12])
@pytest.mark.parametrize("method", ["posterior", "half_min", "knn"])
def test_a_feature_that_a_batch_lost_is_named_and_marked(method, samples):
    study = lacking("batch", samples)
    with pytest.warns(ik.ImputekitWarning, match=r"whole batch lacks 'm7', .*\(batch 'a'\)"):
        result = ik.impute(study, method)
    assert result.fallback["m7"].equals(result.missing["m7"])
    assert not quietly(study, "half_min", batches=False).fallback.any(axis=None)


@pytest.mark.parametrize("seed", range(5))
def test_chance_raises_no_warning(seed):
    table = with_gaps(planted(24, 400, seed=seed), 0.25, seed)
    samples = pd.DataFrame({"group": np.arange(24) // 3, "batch": np.arange(24) % 6}, table.index)
    assert not quietly(ik.Study(table, samples), "median").fallback.any(axis=None)


@pytest.mark.parametrize("log", [np.log2, np.log, np.log10])
@pytest.mark.parametrize("method", ["zero", "half_min", "fifth_min"])
def test_rules_that_scale_warn_of_logs(method, log):
    with pytest.warns(ik.ImputekitWarning, match="look like logs"):
        result = ik.impute(log(with_gaps(planted())), method)
    assert "look like logs" in result.notes[-1]


@pytest.mark.parametrize("seed", range(5))
def test_small_abundances_are_not_taken_for_logs(seed):
    table, rng = planted(20, 30, seed=seed).to_numpy(), np.random.default_rng(seed)
    replicates = np.logspace(-1, 1.5, 30) * rng.lognormal(0, 0.05, (20, 30))
    for abundances in (40 * table / table.max(), table / np.median(table, axis=0), replicates):
        assert not looks_logged(abundances)
    assert looks_logged(np.log2(table) - 12)


@pytest.mark.parametrize("form", [lambda t: t, lambda t: t.to_numpy(), ik.Study, np.log2, lambda t: t.iloc[:, :4]])
def test_a_table_with_samples_in_columns_is_pointed_out(form):
    with pytest.warns(ik.ImputekitWarning, match="transpose") as caught:
        result = ik.impute(form(with_gaps(planted(12, 60)).T), "min")
    assert sum("transpose" in str(warning.message) for warning in caught) == 1
    assert sum("transpose" in note for note in result.notes) == 1


def test_uneven_dilution_is_not_taken_for_a_turned_table():
    table = planted(40, 30).to_numpy() * np.random.default_rng(0).lognormal(0, 1, (40, 1))
    for upright in (table, table / np.median(table, axis=0), np.log(table) - np.log(table).mean(axis=0)):
        assert not looks_turned(upright)


def test_the_reader_has_the_last_word_on_direction():
    content = with_gaps(planted(12, 60)).T.rename_axis("sample").to_csv().encode()
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        study = ik.read_table(content, samples_in="rows")
    assert not any("transpose" in note for note in quietly(study, "min").notes)


@pytest.mark.parametrize("method", ["posterior", "knn"])
def test_many_baseline_visits_are_no_blanks_though_some_are_faint(method):
    table = with_gaps(planted(60, 30) * np.repeat([0.4, 1], 30)[:, None], 0.05)
    renamed = table.set_axis([f"{visit}{i}" for visit in ("BL", "FU") for i in range(30)])
    np.testing.assert_array_equal(ik.impute(renamed, method).data, ik.impute(table, method).data)
    assert not any("blank" in note for note in ik.compare(renamed, ["min", "knn"], repeats=1).notes)


@pytest.mark.parametrize("method", ["posterior", "knn", "auto"])
def test_a_transformer_treats_new_blanks_like_fitted_ones(method):
    table, options = with_faint_samples("Blank"), {"methods": ["knn"]} if method == "auto" else {}
    fitted, new = (ik.make_imputer(method, **options).fit(own).transform(table) for own in (table, table[1:]))
    assert fitted[0, 0] <= table["m0"].min() / 2 * (1 + 1e-5)
    assert new[0, 0] == pytest.approx(fitted[0, 0], rel=0.1)


def test_a_saturated_cell_in_a_blank_lies_above_its_limit():
    table = with_faint_samples("Blank")
    above = table.isna() & (table.index == "Blank 0")[:, None]
    result = ik.impute(table, above=above, upper_limits={"m0": 1e5})
    low, high = (end.loc["Blank 0", "m0"] for end in result.interval())
    assert 1e5 < low < result.data.loc["Blank 0", "m0"] < high
    assert result.p_censored["m0"][:3].tolist() == [0, 1, 1]


def test_a_concentrated_sample_may_be_filled_above_the_others():
    truth = planted(40, 30) * np.where(np.arange(40) == 0, 200, 1)[:, None]
    table = truth.mask((np.arange(40) == 0)[:, None] & (np.arange(30) < 5))
    assert (ik.impute(table, "ppca").data.iloc[0, :5] > 3 * table.max()[:5]).all()


def test_logs_of_small_concentrations_are_recognised():
    rng = np.random.default_rng(0)
    assert looks_logged(rng.uniform(1, 4, 60) + rng.normal(0, 0.6, (30, 60)).clip(-0.9))


def test_a_narrow_panel_of_like_levels_is_not_turned():
    rng = np.random.default_rng(0)
    assert not looks_turned(np.exp(8 + rng.normal(0, 0.8, (40, 1)) + rng.normal(0, 0.2, (40, 4))))


@pytest.mark.parametrize(
    "named", [lambda t: t.rename_axis("Metabolite"), lambda t: t.rename(columns={"s0": "QC_1", "s1": "Blank"})]
)
def test_names_show_a_turned_table_whose_levels_do_not(named):
    table = with_gaps(planted(12, 30) / planted(12, 30).median()).T
    quietly(table, "min")
    with pytest.warns(ik.ImputekitWarning, match="transpose"):
        ik.impute(named(table), "min")
