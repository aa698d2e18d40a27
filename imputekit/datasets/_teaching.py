"""A small simulated study for workshops, in which every lesson can be checked against the truth."""

from __future__ import annotations

import numpy as np
import pandas as pd

from imputekit._core import Flags, Floats, Note, RandomState, as_seed, call
from imputekit.datasets._simulation import Simulation
from imputekit.study import Study, remember

# The names are those of real metabolites. Every number is made up.
PATHWAYS = {
    "Energy metabolism": "Glucose, Pyruvate, Lactate, Citrate, Aconitate, Isocitrate, Oxoglutarate, Succinate, "
    "Fumarate, Malate, Glycerate, Phosphoenolpyruvate",
    "Amino acids": "Alanine, Glycine, Serine, Valine, Leucine, Isoleucine, Proline, Methionine, Phenylalanine, "
    "Tyrosine, Tryptophan, Glutamine",
    "Acylcarnitines": "Carnitine, Acetylcarnitine, Propionylcarnitine, Butyrylcarnitine, Isovalerylcarnitine, "
    "Hexanoylcarnitine, Octanoylcarnitine, Decanoylcarnitine, Lauroylcarnitine, Myristoylcarnitine, "
    "Palmitoylcarnitine, Oleoylcarnitine",
    "Bile acids": "Cholate, Chenodeoxycholate, Deoxycholate, Lithocholate, Ursodeoxycholate, Hyocholate, Glycocholate, "
    "Taurocholate, Glycodeoxycholate, Taurodeoxycholate, Glycolithocholate, Taurolithocholate",
    "Purines": "Adenine, Adenosine, Guanine, Guanosine, Inosine, Hypoxanthine, Xanthine, Xanthosine, Urate, Allantoin, "
    "AMP, GMP",
}
SAMPLES_PER_GROUP = 30
RUNS_PER_BATCH = 36
RUNS_PER_QC = 7  # so each batch starts and ends with a QC
# Sizes are in log2 units.
TREATMENT_EFFECTS = {"Acylcarnitines": 1.8, "Bile acids": -2.0}
LEVEL_RANGE = (13.0, 21.0)
PATHWAY_SD = 1.0
OWN_SD = 0.43
INSTRUMENT_SD = 0.1
WIDEST_DILUTION = 2.0
DRIFT_RANGE = (0.5, 0.9)  # the signal lost from a batch's first run to its last
BATCH_SD = 0.12
OUTLIER_RANGE = (4.0, 5.5)
# The faintest features have a detection limit, which hides a share of their values.
FEATURES_WITH_LIMIT = 24
HIDDEN_SHARE_RANGE = (0.1, 0.4)
LOST_SHARE = 0.03
OUTLIER_SHARE = 0.01


def simulate_teaching_study(*, random_state: RandomState = 0) -> Simulation:
    """Simulate a small LC-MS study: 60 metabolites in 30 controls, 30 treated samples and 12 pooled QCs.

    The metabolites of a pathway rise and fall together. The treatment raises the acylcarnitines and lowers the bile
    acids. The samples differ in dilution, and the signal drifts within each of two batches. The 24 faintest
    metabolites have a detection limit, 3% of the other values are lost at random, and 1% are outliers.
    Real data are less tidy: `load_example` gives a real study to compare with.

    Parameters
    ----------
    random_state : int
        The seed.

    Returns
    -------
    Simulation
        Its `truth` is what the instrument would have reported with no missing value and no outlier, so it includes
        the dilution and the drift. `study.samples` has the columns group, type, batch and run_order.

    Examples
    --------
    >>> simulate_teaching_study().study.data.shape
    (72, 60)
    """
    seed = as_seed(random_state)
    rng = np.random.default_rng(seed)
    pathways = {name: pathway for pathway, names in PATHWAYS.items() for name in names.split(", ")}
    features = pd.Series(pathways).to_frame("pathway")
    samples = _runs(rng)
    effects = features["pathway"].map(TREATMENT_EFFECTS).fillna(0.0)
    levels = rng.uniform(*LEVEL_RANGE, len(features))
    logs = levels + _biology(samples, features["pathway"], effects.to_numpy(), rng) + _instrument(samples, levels, rng)

    censored = _below_limits(logs, rng)
    chance = rng.random(logs.shape)
    lost = ~censored & (chance < LOST_SHARE)
    outliers = ~censored & (chance > 1 - OUTLIER_SHARE) & (samples["type"] == "sample").to_numpy()[:, None]
    reported = logs + outliers * rng.uniform(*OUTLIER_RANGE, logs.shape)
    reported[censored | lost] = np.nan

    def table(cells: Floats | Flags) -> pd.DataFrame:
        return pd.DataFrame(cells, samples.index, features.index)

    note = Note("simulated-study", "This study is simulated. The metabolites' names are real, and the numbers are not.")
    study = Study(table(np.round(2**reported)), samples, features, [note])
    remember(study, call("ik.datasets.simulate_teaching_study", random_state=seed or None) + ".study")
    return Simulation(
        study=study,
        truth=table(np.round(2**logs)),
        censored=table(censored),
        outliers=table(outliers),
        differential=effects.ne(0).rename(None),
    )


def _runs(rng: np.random.Generator) -> pd.DataFrame:
    """The samples in a random order, with a QC at regular intervals."""
    order = np.arange(2 * RUNS_PER_BATCH)
    is_qc = order % RUNS_PER_BATCH % RUNS_PER_QC == 0
    group = np.full(len(order), "QC", dtype=object)
    group[~is_qc] = rng.permutation(np.repeat(["control", "treated"], SAMPLES_PER_GROUP))
    runs = pd.DataFrame(
        {
            "group": group,
            "type": np.where(is_qc, "qc", "sample"),
            "batch": np.where(order < RUNS_PER_BATCH, "B1", "B2"),
            "run_order": order + 1,
        }
    )
    numbers = runs.groupby("group").cumcount() + 1
    return runs.set_axis(pd.Index(runs["group"] + numbers.map("_{:02}".format), name="sample"))


def _biology(samples: pd.DataFrame, pathways: pd.Series, effects: Floats, rng: np.random.Generator) -> Floats:
    """How each run's material differs from the usual level (runs × features). A QC is the samples' average."""
    codes, names = pd.factorize(pathways)
    shape = len(samples), len(codes)
    activity = rng.normal(0, PATHWAY_SD, (len(samples), len(names)))[:, codes]
    treatment = np.outer(samples["group"] == "treated", effects)
    dilution = rng.uniform(-WIDEST_DILUTION, WIDEST_DILUTION, (len(samples), 1))
    logs = (activity + treatment) * rng.uniform(0.75, 1.25, len(codes)) + dilution + rng.normal(0, OWN_SD, shape)
    is_qc = (samples["type"] == "qc").to_numpy()
    logs[is_qc] = np.log2(np.mean(2 ** logs[~is_qc], axis=0))
    return logs


def _instrument(samples: pd.DataFrame, levels: Floats, rng: np.random.Generator) -> Floats:
    """Drift, a step between the batches, and noise (runs × features)."""
    progress = (samples["run_order"].to_numpy() - 1) % RUNS_PER_BATCH / (RUNS_PER_BATCH - 1)
    drift = np.outer(0.5 - progress, rng.uniform(*DRIFT_RANGE, len(levels)))
    step = np.outer(samples["batch"] == "B2", rng.normal(0, BATCH_SD, len(levels)))
    return drift + step + rng.normal(0, INSTRUMENT_SD, drift.shape)


def _below_limits(logs: Floats, rng: np.random.Generator) -> Flags:
    """Choose the cells that lie under a detection limit. The fainter a feature is, the more of its values do."""
    censored = np.zeros(logs.shape, dtype=bool)
    faintest = np.argsort(logs.mean(axis=0))[:FEATURES_WITH_LIMIT]
    shares = np.sort(rng.uniform(*HIDDEN_SHARE_RANGE, FEATURES_WITH_LIMIT))[::-1]
    for column, share in zip(faintest, shares, strict=True):
        censored[:, column] = logs[:, column] < np.quantile(logs[:, column], share)
    return censored
