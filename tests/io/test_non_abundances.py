"""Columns of numbers that are no abundances, under names that no list could foresee."""

import ast
import re
import warnings

import numpy as np
import pandas as pd
import pytest
from hypothesis import settings

import imputekit as ik
from imputekit.io._formats import FORMATS
from tests.non_abundances import clean_table, read_quietly, trial, with_non_abundances
from tests.tables import SHARED, needs_shared, planted


def test_non_abundances_are_set_aside_or_named_and_clean_tables_pass():
    outcomes = pd.DataFrame([trial(seed) for seed in range(8 * settings().max_examples)])
    assert outcomes["caught"].sum() >= 0.99 * outcomes["added"].sum()
    assert outcomes["needless"].mean() <= 0.02


@pytest.mark.parametrize("seed", range(12))
def test_the_advice_of_a_warning_works(seed):
    rng = np.random.default_rng(seed)
    table, added = with_non_abundances(clean := clean_table(rng, turned=bool(seed % 2)), rng)
    advised = re.findall(r"pass metadata=(\[.*?\])\.", read_quietly(table)[1])
    study, _ = read_quietly(table, metadata=[name for names in advised for name in ast.literal_eval(names)])
    assert study.data.size == clean.size
    study, said = read_quietly(table, abundances=added)
    assert study.data.size == table.size
    assert not any(name in said for name in added)


def test_each_line_has_a_role_and_a_reason():
    table = planted(6, 30).T.rename_axis("Metabolite")
    table = table.assign(Kx=table.max(axis=1), note="x", qq=np.linspace(0.1, 0.9, 30))
    lines = read_quietly(table)[0].lines.set_index("name")
    assert lines.loc[["s0", "m0", "note"], ["line", "role"]].to_numpy().tolist() == [
        ["column", "sample"],
        ["row", "feature"],
        ["column", "feature metadata"],
    ]
    assert lines["reason"][["Kx", "note"]].tolist() == ["is the highest of the samples", "holds text"]
    assert "another range" in lines.loc["qq", "reason"]


def test_blanks_and_a_failed_injection_stay_samples():
    table, rng = planted(8, 60).T.rename_axis("Metabolite"), np.random.default_rng(0)
    table = table.assign(s8=rng.lognormal(2, 0.3, 60), Blank=rng.lognormal(1, 0.3, 60), Solvent=np.nan)
    assert list(read_quietly(table)[0].data.index) == list(table)


def test_two_likely_blocks_are_both_offered():
    rng, names = np.random.default_rng(0), ["kiwi", "fig", "plum", "oak", "elm", "yew"]
    table = planted(6, 40).T.set_axis(names, axis=1).rename_axis("Metabolite")
    table[names[3:]] = rng.lognormal(-5, 1, (40, 1)) * rng.lognormal(0, 0.05, (40, 3))
    with pytest.raises(ik.TableError, match="two blocks") as refusal:
        read_quietly(table)
    offers = [ast.literal_eval(names) for names in re.findall(r"metadata=(\[.*?\])", str(refusal.value))]
    assert sorted(list(read_quietly(table, metadata=offer)[0].data.index) for offer in offers) == [names[:3], names[3:]]


def test_two_likely_orientations_are_both_offered():
    table = planted(12, 40).rename_axis("Name")
    table.insert(0, "mz", 100.5 + np.arange(12))
    with pytest.raises(ik.TableError, match=r"pass samples_in='rows'.*pass samples_in='columns'"):
        read_quietly(table)
    assert read_quietly(table, samples_in="columns")[0].data.shape == (40, 12)


@pytest.mark.parametrize("name", ["QC", "Treatment", "Batch", "Day", "Plate", "Label", "Group"])
@pytest.mark.parametrize("ending", ["\n", "\r\n"])
def test_no_samples_name_turns_the_table(name, ending):
    table = planted(6, 4).rename(index={"s5": name}).rename_axis("sample").assign(group=["a", "b"] * 3)
    assert ik.read_table(table.iloc[:, ::-1].to_csv(lineterminator=ending).encode()).data.shape == (6, 4)


def test_a_class_that_is_coded_in_numbers_is_metadata():
    table = planted(6, 8).rename_axis("Patient ID")
    table.insert(0, "Disease", [1, 2] * 3)
    assert read_quietly(table)[0].samples["Disease"].tolist() == [1, 2] * 3


def test_frames_get_the_same_checks():
    table = planted(12, 10).mask(np.eye(12, 10, dtype=bool))
    result = ik.impute(table.reset_index(drop=True).reset_index(), "min")
    assert result.data["index"].tolist() == list(range(12))
    assert "index" not in result.missing
    with pytest.warns(ik.ImputekitWarning, match="treated as an abundance, but may not be one: 'tissue mg'"):
        ik.impute(table.assign(**{"tissue mg": np.arange(12) % 5 + 20.0}), "min")


@needs_shared
@pytest.mark.parametrize("folder", ["exports", "more-exports"])
def test_the_general_rule_alone_misreads_no_real_export_silently(folder, monkeypatch):
    # Entries that are deleted and put back would change the order in which later tests try the formats.
    monkeypatch.setattr("imputekit.io._formats.FORMATS", {key: FORMATS[key] for key in ("long", "plain")})
    for row in pd.read_csv(SHARED / folder / "expected.csv").dropna(subset="samples").itertuples():
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            try:
                shape = ik.read_table(SHARED / folder / row.file).data.shape
            except ik.TableError:
                continue
        is_flagged = any(re.search("metadata=|abundances=|samples_in=", str(one.message)) for one in caught)
        assert shape == (row.samples, row.features) or is_flagged, row.file
