"""Sums, ratios, summaries and isotope channels are not measurements, and awkward names become usable ones."""

import numpy as np
import pandas as pd
import pytest

import imputekit as ik

RNG = np.random.default_rng(0)
VALUES = np.exp(RNG.normal(10, 1.5, 12) + RNG.normal(0, 0.3, (6, 12))).round(1)
RUNS = ["ctrl_a", "ctrl_b", "ctrl_c", "dose_a", "dose_b", "QC_1"]
MOLECULES = ["Sumatriptan", "PC 16:0/18:1", "Leu/Ile", "Sum of hexoses", "Kyn", "Trp", *(f"m{at}" for at in "abcdef")]
BY_RUN = dict(zip(RUNS, VALUES, strict=True))


def read(table, **options):
    if isinstance(table, dict):
        return ik.read_table(pd.DataFrame(table).to_csv(index=False).encode(), **options)
    return ik.read_table("\n".join("\t".join(map(str, line)) for line in table).encode(), **options)


def actions(study, code):
    [note] = (note for note in study.notes if note.code == code)
    return [action.arguments for action in note.actions]


def assert_is_the_study(study):
    assert (list(study.data.index), list(study.data)) == (RUNS, MOLECULES)
    assert study.samples["role"].tolist() == ["sample"] * 5 + ["qc"]
    np.testing.assert_allclose(study.data, VALUES)


@pytest.mark.parametrize("kind", ["", "Metabolism Indicators", "custom ratios"])
def test_biocrates_indicators_are_set_aside_and_can_be_kept(kind):
    derived = ["Sum of AAs", "IDO Activity"]
    lines = [
        ["Plate bar code", "Sample type", "Sample identification", "Group", "Measurement time", *MOLECULES, *derived],
        ["", "", "", "", "Class", *["Amino acids"] * 12, kind, kind],
        ["", "", "", "", "LOD (calc.) 1 [µM]", *[0.1] * 12, "", ""],
        *(["1", "", run, run[:2], "2024-03-01", *row, row.sum(), row[4] / row[5]] for run, row in BY_RUN.items()),
    ]
    assert_is_the_study(study := read(lines))
    assert study.samples["Group"].tolist() == [run[:2] for run in RUNS]
    assert list(read(lines, **actions(study, "derived-set-aside")[0]).data) == MOLECULES + derived


def test_a_plain_table_loses_only_true_sums_and_ratios():
    table = {"Sample name": RUNS, **dict(zip(MOLECULES, VALUES.T, strict=True))}
    table |= {"Kyn/Trp": table["Kyn"] / table["Trp"], "Sum of AAs": VALUES.sum(axis=1)}
    assert_is_the_study(study := read(table))
    assert actions(study, "derived-set-aside") == [{"abundances": ["Kyn/Trp", "Sum of AAs"]}]


@pytest.mark.parametrize("measure", ["Total Area", "Sum Total Area"])
def test_skylines_summaries_describe_the_features(measure):
    table = {"Molecule": MOLECULES, "Mean Total Area": VALUES.mean(axis=0), "Stdev Total Area": VALUES.std(axis=0)}
    assert_is_the_study(study := read(table | {f"{run} {measure}": row for run, row in BY_RUN.items()}))
    assert {"Mean Total Area", "Stdev Total Area"} <= set(study.features)


def test_summaries_of_groups_are_no_samples():
    summaries = {"ctrl mean": VALUES[:3].mean(axis=0), "ctrl SD": VALUES[:3].std(axis=0)}
    table = {"Compound": MOLECULES, **BY_RUN, **summaries}
    assert_is_the_study(study := read(table))
    assert list(read(table, **actions(study, "summaries-set-aside")[0]).data.index) == [*RUNS, *summaries]


@pytest.mark.parametrize(
    "names",
    [
        ["SD_1", "SD_2", "CV_1", "CV_2", "Max_1", "Max_2"],
        [f"{letter}_mean" for letter in "abcdef"],
        [f"{group}_{number} Area" for group in ("light", "heavy") for number in (1, 2, 3)],
        [f"Intensity {group} {number}" for group in "LH" for number in "abc"],
    ],
)
def test_real_samples_with_such_words_stay(names):
    assert read({"Compound": MOLECULES, **dict(zip(names, VALUES, strict=True))}).data.shape == (6, 12)


@pytest.mark.parametrize("heading", ["{run} {channel} Total Area", "{channel} {run} Area"])
def test_skylines_light_channel_is_read(heading):
    table = {"Molecule": MOLECULES}
    for run, row in BY_RUN.items():
        table |= {heading.format(run=run, channel="light"): row, heading.format(run=run, channel="heavy"): 2 * row}
    assert_is_the_study(study := read(table))
    heavy, every = (read(table, **arguments).data for arguments in actions(study, "isotope-channels"))
    assert heavy.equals(2 * study.data) and len(every) == 12


def test_silac_channels_are_no_samples():
    table = {"Protein IDs": MOLECULES, "Peptides": 3, "Ratio H/L": 2.0}
    for run, row in {"": VALUES.sum(axis=0), **BY_RUN}.items():
        shares = {"": 6, " L": 1, " M": 3, " H": 2}
        table |= {f"Intensity{channel} {run}".strip(): share * row for channel, share in shares.items()}
    assert_is_the_study(study := read(table))
    assert read(table, quantity="heavy").data.equals(2 * study.data)


def test_unidentified_molecules_take_mass_and_time_from_their_features():
    assays = ["abundance_assay[1]", "abundance_assay[2]"]
    study = read(
        [
            ["MTD", "mzTab-version", "2.0.0-M"],
            ["MTD", "assay[1]", "wren"],
            ["MTD", "assay[2]", "lark"],
            ["SMH", "SML_ID", "SMF_ID_REFS", "chemical_name", "theoretical_neutral_mass", *assays],
            ["SML", 1, 7, "serine", 105.04, 10, 11],
            ["SML", 2, "9 | 7", "null", "null", 20, 21],
            ["SML", 3, "null", "null", "null", 30, 31],
            ["SFH", "SMF_ID", "exp_mass_to_charge", "retention_time_in_seconds", *assays],
            ["SMF", 7, 106.05, 60.5, 10, 11],
            ["SMF", 9, 200.1, 90.5, 20, 21],
        ]
    )
    assert (list(study.data.index), list(study.data)) == (["wren", "lark"], ["serine", "200.1@90.5", "row 3"])
    assert study.features["retention_time_in_seconds"].tolist()[:2] == [60.5, 90.5]


@pytest.mark.parametrize(
    "head", [[], [["MS_METABOLITE_DATA_START"]], [["CO:NOTE", '"a'], ["MS_METABOLITE_DATA_START"]]]
)
def test_an_mwtab_without_its_head_is_read(head):
    lines = [
        ["Samples", *RUNS],
        ["Factors", *(f"Diet:{run[:2]}" for run in RUNS)],
        *([name, *row] for name, row in zip(MOLECULES, VALUES.T, strict=True)),
        *(["MS_METABOLITE_DATA_END"], ["METABOLITES_START"], ["metabolite_name", "kegg"], ["Trp", "C00078"]),
        ["METABOLITES_END"],
    ]
    assert_is_the_study(study := read(head + lines))
    assert study.samples["Diet"].tolist() == [run[:2] for run in RUNS]
    assert study.features["kegg"]["Trp"] == "C00078"
    with pytest.raises(ik.TableError, match="names of its samples"):
        read(lines[2:])


def test_metaboanalyst_gets_words_for_signs(tmp_path):
    data = pd.DataFrame(np.tile(VALUES[:3, :2], (3, 1)), ["=a", *"bcdefghi"], ["-ose", "urea"])
    study = ik.Study(data, pd.DataFrame({"group": ["+LPS", "-LPS", "plus_LPS"] * 3}, data.index))
    with pytest.warns(ik.ImputekitWarning, match="minus_LPS"):
        ik.impute(study, "min").save(tmp_path / "up.csv", format="metaboanalyst")
    written = pd.read_csv(tmp_path / "up.csv")
    assert written["Label"].tolist() == ["plus_LPS_2", "minus_LPS", "plus_LPS"] * 3
    assert (written["Sample"][0], list(written)[2:]) == ("equals_a", ["minus_ose", "urea"])
