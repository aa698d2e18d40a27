import warnings

import numpy as np
import pandas as pd
import pytest

import imputekit as ik
from tests.experiments import experiment

pytestmark = pytest.mark.filterwarnings("error::imputekit.ImputekitWarning")
TWO = np.repeat(["a", "b"], 6)


@pytest.mark.parametrize("gaps", ["low", "random"])
@pytest.mark.parametrize(
    ("sizes", "options"),
    [((6, 6), {}), ((4, 16), {}), ((15, 5), {"wider": 2.5}), ((6, 6, 6), {}), ((8, 8), {"paired": True})],
    ids=["plain", "unbalanced", "unequal variances", "three groups", "paired"],
)
def test_false_positives_and_coverage_are_as_stated(sizes, options, gaps):
    by = np.repeat(list("abc")[: len(sizes)], sizes)
    table, effects = experiment(by, 800, gaps=gaps, **options)
    found = ik.differential(table, by, pairs=[*range(8)] * 2 if "paired" in options else None)
    truth = np.where(found["effect_is"].str.startswith(f"log2({by[-1]}"), effects, 0)
    assert 0.025 < (found["p"][effects == 0] < 0.05).mean() < 0.075
    assert 0.925 < ((found["low"] <= truth) & (truth <= found["high"]))[found["p"].notna()].mean() < 0.975


def test_gaps_add_power_where_they_are_low_values():
    table, effects = experiment(TWO, 600, size=2.5)
    changed = (effects != 0) & table.isna().any()
    found = ik.sensitivity(table, TWO, ["observed"])[changed]
    assert (found["q"] < 0.05).sum() > 1.1 * (found["q_observed"] < 0.05).sum()


def test_a_feature_absent_from_a_group_gets_a_bound():
    table = experiment(TWO)[0]
    table["gone"] = [*2 ** np.linspace(20.8, 21.2, 6), *[np.nan] * 6]
    row = ik.differential(table, TWO).loc["gone"]
    assert row[["absent_from", "observed_a", "observed_b", "low"]].tolist() == ["b", 6, 0, -np.inf]
    assert row["effect_is"] == "log2(b / a), at most"
    assert row["effect"] <= row["high"] < 0
    assert row["q"] < 0.05


def test_three_of_five_against_none_is_no_finding():
    by = np.repeat(["a", "b"], 5)
    table = experiment(by)[0].assign(patchy=[9e5, 4e6, 2e6, *[np.nan] * 7])
    assert ik.differential(table, by).loc["patchy", "p"] > 0.05  # the exact test gives 0.17


def test_limits_and_marks_say_where_a_gap_lies():
    study = ik.Study(experiment(TWO, gaps=None)[0].assign(x=[*2 ** np.linspace(19.8, 20.2, 6), *[np.nan] * 6]))
    marks = study.data.isna()
    study.below, study.limits = marks, marks * np.nan
    study.limits["x"] = 2.0**15
    assert -6 < ik.differential(study, TWO).loc["x", "high"] < -4
    study.below, study.limits, study.above, study.upper_limits = None, None, marks, study.limits * 2**8
    assert 2 < ik.differential(study, TWO).loc["x", "low"] < 4


def test_every_feature_without_a_p_has_a_reason():
    table = experiment(TWO, 30)[0].assign(empty=np.nan, lone=[5e5] + [np.nan] * 11, flat=7e5)
    found = ik.differential(table, TWO)
    assert found["p"].isna().equals(found["reason"] != "")
    assert found["reason"][-3:].str.extract("(no|one|equal)")[0].tolist() == ["no", "one", "equal"]


def test_order_and_unit_do_not_matter():
    table = experiment(TWO, 80)[0]
    found, turned = ik.differential(table, TWO), ik.differential(1000 * table.iloc[::-1, ::-1], TWO[::-1])
    np.testing.assert_allclose(turned["p"][::-1], found["p"], rtol=0.02)


def test_reference_and_contrasts():
    by = np.repeat(["a", "b", "c"], 5)
    table = experiment(by, 60, gaps=None)[0]
    means = np.log2(table).groupby(by).mean()
    assert set(ik.differential(table, by, reference="c")["effect_is"]) == {"log2(a / c)", "log2(b / c)"}
    found = ik.differential(table, by, contrasts=[("c", "b"), {"a": 0.5, "b": 0.5, "c": -1}])
    assert found.index.unique("contrast").tolist() == ["c vs b", "(0.5 × a + 0.5 × b) vs c"]
    expected = [means.loc["c"] - means.loc["b"], means[:2].mean() - means.loc["c"]]
    np.testing.assert_allclose(found["effect"], np.concatenate(expected))


def test_a_number_is_a_slope():
    age = np.arange(30, 78, 2.0)
    table = experiment(["a"] * 24, 40, gaps="random", size=0)[0].mul(2 ** (0.05 * age), axis=0)
    found = ik.differential(ik.Study(table, pd.DataFrame({"age": age}, table.index)), "age")
    assert found["effect"].mean() == pytest.approx(0.05, abs=0.005)
    assert set(found["effect_is"]) == {"log2 change per unit of age"}


def test_numbers_that_may_be_codes():
    table = experiment(TWO, 40)[0]
    np.testing.assert_allclose(ik.differential(table, [0] * 6 + [1] * 6)["p"], ik.differential(table, TWO)["p"])
    with pytest.warns(ik.ImputekitWarning, match="reference=1"):
        ik.differential(table, [1, 2, 3] * 4)
    assert "observed_3" in ik.differential(table, [1, 2, 3] * 4, reference=1)


def test_pairs_find_what_people_hide():
    by = np.repeat(["a", "b"], 10)
    table, effects = experiment(by, 100, gaps="random", paired=True, size=1.2)
    study = ik.Study(table, pd.DataFrame({"group": by, "Patient ID": [*range(10)] * 2}, table.index))
    with pytest.warns(ik.ImputekitWarning, match="not independent.*pairs='Patient ID'"):
        unpaired = (ik.differential(study)["q"][effects != 0] < 0.05).sum()
    assert (ik.differential(study, pairs="Patient ID")["q"][effects != 0] < 0.05).sum() >= unpaired + 5


@pytest.mark.parametrize("name", ["m{} ({})", "m{}_inj{}", "m{}_r{}", "P{}-{}"])
def test_repeated_injections_are_pointed_out_and_can_be_averaged(name):
    rng, by = np.random.default_rng(0), np.repeat(["a", "b"], 12)
    animals = experiment(by[::3], 100, gaps=None, size=0)[0]
    table = pd.DataFrame(np.repeat(animals, 3, axis=0) * 2 ** rng.normal(0, 0.05, (24, 100)))
    table.index = [name.format(animal, run) for animal in range(8) for run in (1, 2, 3)]
    with pytest.warns(ik.ImputekitWarning, match="replicates"):
        assert (ik.differential(table, by)["q"] < 0.05).sum() > 10
    found = ik.differential(table, by, pairs=np.repeat(range(8), 3))
    assert (found["q"] < 0.05).sum() == 0
    assert set(found["observed_a"]) == {4}


def test_animals_numbered_within_their_group_are_no_replicates():
    table = experiment(TWO, 60)[0].set_axis([f"dose{dose}_{animal}" for dose in (1, 2) for animal in range(6)])
    assert ik.differential(table, TWO).attrs["notes"] == []


def test_a_confounding_batch_is_named_and_can_be_adjusted_for():
    by, batch = np.repeat(["a", "b"], 20), np.repeat([1, 2, 1, 2], [16, 4, 4, 16])
    table = experiment(by, 100, gaps="random", size=0)[0]
    table *= 2 ** np.outer(batch == 2, np.random.default_rng(1).normal(0, 1, 100))
    study = ik.Study(table, pd.DataFrame({"group": by, "batch": batch}, table.index))
    with pytest.warns(ik.ImputekitWarning, match="confounded with the batch.*add 'batch'"):
        assert (ik.differential(study)["q"] < 0.05).sum() > 20
    assert (ik.differential(study, covariates="batch")["q"] < 0.05).sum() <= 1
    study.samples["batch"] = [1, 2] * 20
    ik.differential(study)
    study.samples["Injection order"] = range(40)
    with pytest.warns(ik.ImputekitWarning, match="confounded with the run order"):
        ik.differential(study)


def test_logs_are_not_logged_again():
    table = experiment(TWO, 80)[0]
    with pytest.warns(ik.ImputekitWarning, match="logs already"):
        found = ik.differential(np.log2(table), TWO)
    np.testing.assert_allclose(found["effect"], ik.differential(table, TWO)["effect"], atol=1e-6)
    assert found["effect_is"].str.startswith("b − a").all()


def test_a_dilution_is_pointed_out():
    table = experiment(TWO, 100, gaps=None)[0].mul(np.where(TWO == "b", 2, 1), axis=0)
    with pytest.warns(ik.ImputekitWarning, match="move the same way"):
        ik.differential(table, TWO)


def test_errors_that_replicates_share_are_allowed_for():
    rng, by = np.random.default_rng(0), np.repeat(["a", "b"], 3)
    logs = rng.normal(20, 2, 600) + rng.normal(0, 0.04, (6, 600))
    logs[3:, :30] += 1
    assert ik.differential(2**logs, by).attrs["notes"] == []
    logs[3:] += rng.normal(0, 0.07, 600)
    with pytest.warns(ik.ImputekitWarning, match="shared_error=0"):
        found = ik.differential(2**logs, by)["q"] < 0.05
    assert found[:30].all()
    assert found[30:].sum() <= 3 < 50 < (ik.differential(2**logs, by, shared_error=0)["q"][30:] < 0.05).sum()


def test_blanks_and_qcs_are_left_out_with_a_note():
    table = experiment(TWO, 40)[0]
    others = pd.DataFrame([table.mean(), table.mean() * 1.1, table.min() / 99], ["QC1", "QC2", "Blank1"])
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        found = ik.differential(pd.concat([table, others]), [*TWO, "QC", "QC", "a"])
    pd.testing.assert_frame_equal(found, ik.differential(table, TWO))
    notes = sorted(found.attrs["notes"])
    assert [note[:14] for note in notes] == ["Left 1 blank o", "Left 2 QCs out"]
    # Only the blank has the label of a study group, and so may be a real sample.
    assert [note.is_warning for note in notes] == [True, False]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"covariates": ["age", "site"]}, "'group' cannot be told from that of 'site'"),
        ({"covariates": "group"}, "given twice"),
        ({"covariates": "height"}, "no column 'height'"),
        ({"covariates": "name"}, "cannot be told from that of 'name'"),
        ({"pairs": "site"}, "two subjects of 'site'"),
        ({"reference": "z"}, "no group 'z'.*'a', 'b'"),
        ({"contrasts": {"a": 1, "b": 1}}, "add up to 0"),
        ({"contrasts": "b-a"}, "pairs of groups"),
        ({"by": ["a", "b"]}, "each of the 12"),
        ({"shared_error": -1}, "at least 0"),
    ],
)
def test_a_design_that_cannot_be_tested_is_explained(options, message):
    table = experiment(TWO, 10)[0]
    model_frame = {"group": TWO, "site": np.repeat(["x", "y"], 6), "age": np.arange(12.0) ** 2, "name": table.index}
    with pytest.raises(ValueError, match=message):
        ik.differential(ik.Study(table, pd.DataFrame(model_frame, table.index)), **options)


def test_a_column_name_is_never_run_as_a_formula():
    name, table = "1/0 + __import__('os')", experiment(TWO, 10)[0]
    study = ik.Study(table, pd.DataFrame({name: TWO, "`a b` ~": np.arange(12.0) % 5 * 3}, table.index))
    assert ik.differential(study, name, covariates=["`a b` ~"])["p"].notna().any()


@pytest.mark.filterwarnings("ignore::imputekit.ImputekitWarning")
@pytest.mark.parametrize("seed", range(24))
def test_small_and_sparse_tables_give_consistent_answers(seed):
    rng = np.random.default_rng(seed)
    size, n_groups, p = rng.integers(2, 5), rng.integers(2, 4), rng.choice([1, 2, 12])
    by = np.repeat(list("abc")[:n_groups], size)
    table = pd.DataFrame(np.round(2 ** rng.normal(9, 1, (len(by), p)), -1)).mask(rng.random((len(by), p)) < 0.4)
    table[p] = 2 ** rng.normal(9, 1, len(by))
    found = ik.sensitivity(table, by, ["half_min", "observed"], pairs=[*range(size)] * n_groups if seed % 2 else None)
    tested = found[found["reason"] == ""]
    assert tested["p"].between(0, 1).all()
    assert ((tested["low"] <= tested["effect"] + 1e-9) & (tested["effect"] <= tested["high"] + 1e-9)).all()
    if n_groups == 2:
        clear = tested[~tested["p"].between(0.03, 0.08)]
        assert ((clear["low"] > 0) | (clear["high"] < 0)).tolist() == (clear["p"] < 0.05).tolist()


@pytest.mark.parametrize("seed", range(5))
def test_logs_are_known_though_a_limit_narrows_the_low_features(seed):
    logs = np.log2(experiment(TWO, gaps=None, seed=seed)[0])
    with pytest.warns(ik.ImputekitWarning, match="logs already"):
        ik.differential(logs.mask(logs < np.quantile(logs, 0.25)), TWO)


def test_subjects_with_slopes_of_their_own_give_no_false_trend():
    rng, hours = np.random.default_rng(1), np.tile([0, 2, 4, 8, 12, 24], 6)
    logs = (
        rng.normal(16, 2, 500)
        + rng.normal(0, 0.2, (36, 500))
        + np.repeat(rng.normal(0, 0.03, (6, 500)), 6, 0) * hours[:, None]
    )
    logs[:, :50] += 0.08 * hours[:, None] * rng.choice([-1, 1], 50)
    table, pairs = pd.DataFrame(2**logs).mask(rng.random(logs.shape) < 0.03), np.repeat(range(6), 6)
    with pytest.warns(ik.ImputekitWarning, match="class codes"):
        tests = ik.differential(table, hours, pairs=pairs)
    for found in tests, ik.impute(table, "qrilc").test(hours + 1e-9 * pairs, pairs=pairs):
        assert (found["p"][50:] < 0.05).mean() < 0.08
    assert (tests["q"][:50] < 0.05).mean() > 0.9


def test_numeric_columns_of_a_frame_can_be_named():
    table = experiment(TWO, 30)[0]
    found = ik.differential(table.assign(group=[0] * 6 + [1] * 6, age=np.arange(12.0) % 5 * 7), covariates="age")
    np.testing.assert_allclose(found["p"], ik.differential(table, TWO, covariates=np.arange(12.0) % 5 * 7)["p"])


def test_a_lone_feature_keeps_its_gaps():
    found = ik.differential(pd.DataFrame({"x": [900, 1000, 1100, 950, 1050, 980, *[np.nan] * 6]}), TWO)
    assert (found.loc["x", "missing"], found.loc["x", "p"] < 0.01) == (6, True)


def test_a_failed_injection_and_lone_subjects_are_named():
    table = experiment(TWO, 40)[0]
    with pytest.warns(ik.ImputekitWarning, match="'s0' is at least 4 times lower"):
        ik.differential(table.mul([0.01] + [1] * 11, axis=0), TWO)
    with pytest.warns(ik.ImputekitWarning, match="8 subjects had no partner.*leave pairs out"):
        ik.differential(table, TWO, pairs=[*range(6), 0, 1, *range(6, 10)])


def test_labels_are_tidied_and_a_word_among_numbers_is_refused():
    table = experiment(TWO, 20)[0]
    found = ik.differential(table, ["a ", *TWO[1:-1], ""])
    assert found.filter(like="observed").max().to_dict() == {"observed_a": 6, "observed_b": 5}
    with pytest.raises(ik.TableError, match=r"also 'n\.d\.'"):
        ik.differential(table, TWO, covariates={"age": [*map(str, range(30, 41)), "n.d."]})


@pytest.mark.parametrize("contrasts", [None, ("SG-1", "SG-0"), ("SG-2", "SG-1")])
def test_groups_that_lean_towards_a_batch_get_a_warning_in_a_large_study(contrasts):
    """Two thirds of SG-1 were run in the third batch, and a third of SG-0."""
    study = ik.datasets.load_example()
    study.data = study.data.iloc[:, :12].dropna(axis=1)
    with pytest.warns(ik.ImputekitWarning) as caught:
        ik.differential(study, contrasts=contrasts)
    assert any("confounded with the batch" in str(warning.message) for warning in caught)
