"""Small versions of the benchmarks, quick enough to be run once for each constant of the default method and the test.

benchmarks/constants.py runs them. An error is a geometric mean over the tables. Intervals are 90% ones.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import imputekit as ik
from benchmarks import spike_ins
from benchmarks.real_gaps import RealGaps
from benchmarks.shared import find_tables, geomean, read
from benchmarks.simulated_cases import MECHANISMS, make_case
from tests.experiments import experiment

Scores = dict[str, float]
# Under half of the usual sweeps. The shorter chains are enough to score what is computed before or after them.
CHAINS: dict[str, Any] = {"burn_in": 9, "n_iter": 14}
SHORT_CHAINS: dict[str, Any] = {"burn_in": 3, "n_iter": 4}


def _spaced(size: int, most: int) -> np.ndarray:
    return np.unique(np.linspace(0, size - 1, most).round().astype(int))


def _cut(case: RealGaps, rows: np.ndarray, most_features: int) -> RealGaps:
    given = case.given.iloc[rows].dropna(axis=1, how="all")
    given = given.iloc[:, _spaced(given.shape[1], most_features)]
    limits = None if case.limits is None else case.limits.loc[given.index, given.columns]
    return RealGaps(given, case.truth.loc[given.index, given.columns], case.samples.iloc[rows], limits)


def _real_tables(folder: Path, most_samples: int, most_features: int) -> Iterator[RealGaps]:
    for path in find_tables(folder / "real-gaps").values():
        case = RealGaps.load(path)
        yield _cut(case, _spaced(len(case.given), most_samples), most_features)


def _together(rows: list[Scores]) -> Scores:
    """Average over the tables, and add up the warnings."""
    ways = {"error": geomean, "warnings": pd.Series.sum}
    columns = pd.DataFrame(rows).items()
    return {str(name): float(ways.get(str(name).split()[-1], pd.Series.mean)(column)) for name, column in columns}


def _count(notes: list[Any], code: str) -> int:
    return sum(note.code == code for note in notes)


def real(folder: Path, seed: int) -> Scores:
    rows = []
    for case in _real_tables(folder, 40, 120):
        result = ik.impute(case.study, random_state=seed, n_jobs=1, **CHAINS)
        covered = case.covered(*result.interval(0.9))
        in_blank = (case.samples.reindex(columns=["type"])["type"] == "blank").to_numpy()[np.nonzero(case.is_scored)[0]]
        rows.append(
            {
                "error": case.error(result.data),
                "coverage": covered.mean(),
                "blank coverage": covered[in_blank].mean() if in_blank.any() else np.nan,
                "warnings": _count(result.notes, "not-converged"),
            }
        )
    return _together(rows)


def simulated(folder: Path, seed: int) -> Scores:
    """Each table under three of the five mechanisms. The Brier score is that of `p_censored`."""
    rows = []
    for place, name in enumerate(find_tables(folder / "data", pattern="*.csv")):
        table = read(folder / "data", name)
        table = table.iloc[_spaced(len(table), 60), _spaced(table.shape[1], 50)]
        for case in (make_case(table, way) for way in (2 * MECHANISMS)[place % 5 :][:3]):
            result = ik.impute(case.given, random_state=seed, n_jobs=1, **CHAINS)
            (low, high), hidden = result.interval(0.9), case.given.isna().to_numpy()
            rows.append(
                {
                    "error": case.error(result.data),
                    "coverage": ((low <= case.truth) & (case.truth <= high)).to_numpy()[hidden].mean(),
                    "Brier": np.mean((result.p_censored.to_numpy() - case.censored)[hidden] ** 2),
                    "warnings": _count(result.notes, "not-converged"),
                }
            )
    return _together(rows)


def repeats(folder: Path, seed: int) -> Scores:
    rows = []
    for path in find_tables(folder / "repeats").values():
        case = replace(RealGaps.load(path), samples=read(path, "samples"))
        case = _cut(case, np.arange(min(len(case.given), 32)), 900)
        named = ik.impute(case.study, replicates="material", random_state=seed, n_jobs=1, **SHORT_CHAINS)
        unnamed = ik.Study(case.given, case.samples.drop(columns="material"))
        rows.append(
            {
                "error": case.error(named.data),
                "unnamed error": case.error(ik.impute(unnamed, random_state=seed, n_jobs=1, **SHORT_CHAINS).data),
                "coverage": case.covered(*named.interval(0.9)).mean(),
            }
        )
    return _together(rows)


def limits(folder: Path, seed: int) -> Scores:
    """The tables that state their limits, with those limits given."""
    rows = []
    for case in _real_tables(folder, 80, 600):
        if case.limits is not None:
            known = {"limits": case.limits, "below": case.given.isna()}
            result = ik.impute(case.study, random_state=seed, n_jobs=1, **known, **SHORT_CHAINS)
            rows.append({"error": case.error(result.data), "warnings": _count(result.notes, "limits-misfit")})
    return _together(rows)


def new_samples(folder: Path, seed: int) -> Scores:
    """Every other sample of each complete table is imputed by a model of the rest."""
    rows = []
    for name in find_tables(folder / "data", pattern="*.csv"):
        case = make_case(read(folder / "data", name).iloc[:100, :50], "soft")
        imputer = ik.imputers.PosteriorImputer(random_state=seed, n_jobs=1, **CHAINS).fit(case.given[::2])
        new = replace(case, truth=case.truth[1::2], given=case.given[1::2])
        rows.append({"error": new.error(imputer.transform(new.given))})
    return _together(rows)


def wide(folder: Path, seed: int) -> Scores:
    """The real table with the most cells, uncut. Only it is large enough to be split into blocks."""
    case = max(_real_tables(folder, 1000, 10_000), key=lambda case: case.given.size)
    result = ik.impute(case.study, random_state=seed, n_jobs=1)
    return {"error": case.error(result.data), "coverage": case.covered(*result.interval(0.9)).mean()}


def hard_cases(_: Path, seed: int) -> Scores:
    """Made-up tables for the rules that guard against rare faults. Errors are in log2 units."""
    rng, scores = np.random.default_rng(0), {}

    def run(name: str, logs: np.ndarray, lost: np.ndarray, **known: Any) -> None:
        given = pd.DataFrame(2 ** (logs + 20)).mask(lost)
        result = ik.impute(given, random_state=seed, n_jobs=1, **known, **CHAINS)
        filled, low, high = (np.log2(table.to_numpy()) - 20 for table in (result.data, *result.interval(0.9)))
        scores[f"{name} error"] = np.sqrt(np.nanmean((filled - logs)[lost] ** 2))
        scores[f"{name} coverage"] = np.mean(((low < logs) & (logs < high))[lost])
        scores[f"{name} outliers"] = np.sum(result.p_outlier.to_numpy() > 0.5)

    def normal(n: int, p: int, correlation: float = 0.5) -> np.ndarray:
        shared = rng.normal(size=(n, 3)) @ rng.normal(size=(3, p)) / np.sqrt(3)
        return np.sqrt(correlation) * shared + np.sqrt(1 - correlation) * rng.normal(size=(n, p))

    run("uncorrelated", normal(12, 300, 0), rng.random((12, 300)) < 0.2)
    twins = normal(60, 40).repeat(2, axis=1) + rng.normal(0, 0.05, (60, 80))
    run("twins", twins, (rng.random((60, 40)) < 0.1).repeat(2, axis=1) | (rng.random((60, 80)) < 0.1))
    logs = normal(60, 80)
    run("nearly empty", logs, (logs < np.sort(logs, axis=0)[-2]) & (np.arange(80) % 4 == 0))
    run("all limited", logs, logs < np.quantile(logs, 0.3, axis=0))
    noisy = normal(30, 150, 0.9) + rng.normal(size=(30, 150)) * (np.arange(30) < 3)[:, None]
    run("noisy samples", noisy, rng.random(noisy.shape) < 0.1)
    faint = normal(60, 80, 0.95)
    faint += rng.normal(size=faint.shape) * 0.3 * 2.0 ** -faint.clip(-2, 2)
    run("noisy when faint", faint, rng.random(faint.shape) < 0.15)
    absent = (rng.random(logs.shape) < 0.15) & (np.arange(80) % 8 == 0)
    lost = absent | ((rng.random(logs.shape) < 0.1) & (np.arange(80) % 8 > 0))
    run("absent", np.where(absent, -4, logs), lost, below=absent)
    return scores


def spiked(folder: Path, seed: int) -> Scores:
    """The spike-ins, with all spiked features and 300 others."""
    rows, rng = [], np.random.default_rng(seed)
    for name, path in find_tables(folder / "spike-ins", list(spike_ins.CONTRASTS)).items():
        for table, by, is_spiked in spike_ins.contrasts(path, spike_ins.CONTRASTS[name]):
            kept = is_spiked | (rng.permutation(len(is_spiked)) < 300)
            table = table.loc[:, kept]
            rows.append(spike_ins.tally(ik.differential(table, by)["p"], table, is_spiked[kept]))
    sums = pd.DataFrame(rows).sum()
    return {"true hits": sums["true"], "false hits": sums["false"], "precision": sums["average_precision"] / len(rows)}


def made_up(_: Path, seed: int) -> Scores:
    """Six designs with 300 features each. `found` and `false` are shares of p < 0.05, and the intervals are 95%."""
    designs = [((3, 3), 1, "low"), ((6, 6), 1, "own limits"), ((4, 16), 1, "low"), ((5, 15), 2.5, "own limits")]
    designs += [((15, 5), 2.5, "low"), ((5, 5), 1, "random")]
    tests = []
    for sizes, wider, gaps in designs:
        by = np.repeat(["a", "b"], sizes)
        table, effects = experiment(by, 300, gaps=gaps, wider=wider, seed=seed)
        tests.append(ik.differential(table, by).assign(truth=effects))
    found = pd.concat(tests).query("missing > 0").dropna(subset="p")
    called, is_null = found["p"] < spike_ins.ALPHA, found["truth"] == 0
    return {
        "found": called[~is_null].mean(),
        "false": called[is_null].mean(),
        "coverage": ((found["low"] <= found["truth"]) & (found["truth"] <= found["high"])).mean(),
        "open intervals": np.isinf(found["high"] - found["low"]).mean(),
        "error": np.sqrt(np.mean((found["effect"] - found["truth"]) ** 2)),
    }


def pooled(_: Path, seed: int) -> Scores:
    """Three groups of 6, tested on the draws of `qrilc`: the shares of p < 0.05, and of findings that hold."""
    by = np.repeat(["a", "b", "c"], 6)
    table, effects = experiment(by, 600, gaps="own limits", seed=seed)
    has_gaps = table.isna().any().to_numpy()
    called = ik.impute(table, "qrilc", random_state=seed).test(by)["p"] < spike_ins.ALPHA
    holds = ik.sensitivity(table, by, ["qrilc"], random_state=seed)["verdict"] == "holds"
    changed, unchanged = has_gaps & (effects != 0), has_gaps & (effects == 0)
    return {"found": called[changed].mean(), "false": called[unchanged].mean(), "holding": holds[changed].mean()}


def _flawed_designs(step: float, seed: int) -> Iterator[tuple[pd.DataFrame, dict[str, Any]]]:
    """Tables with their samples' columns. Each has one flaw, which grows as `step` goes from 0 to 1."""
    rng, by, codes = np.random.default_rng(seed), np.repeat(["a", "b"], 12), np.arange(60) % (3 + round(18 * step))
    table, large = (experiment(labels, 60, gaps=None, size=0, seed=seed)[0] for labels in (by, by.repeat(10)))
    yield large, {"group": by.repeat(10), "batch": np.roll(by.repeat(10), round(60 - 30 * step))}
    injections = table.iloc[::2].to_numpy().repeat(2, axis=0) * 2 ** rng.normal(0, 1 - step, table.shape)
    yield pd.DataFrame(injections, [f"m{number // 2}_r{number % 2 + 1}" for number in range(24)]), {"group": by}
    for dilution in (0.1, 0.7):
        levels = rng.normal(0, dilution, 24) - 8 * step * (np.arange(24) == 0)
        yield table.mul(2**levels, axis=0), {"group": by}
    for features in (round(4 + 56 * step), 60):
        yield table.iloc[:, :features].mul(2 ** (0.4 * step * (by == "b")), axis=0), {"group": by}
    yield table.iloc[:, : round(2 + 24 * step)].mul(np.where(np.arange(24), 1, 0.01), axis=0), {"group": by}
    yield large.iloc[:60], {"group": codes}
    yield large.iloc[:60], {"group": np.repeat(["a", "b"], 30), "covariate": codes}


def design_warnings(_: Path, seed: int) -> Scores:
    """The number of notes and warnings on nine flawed designs, each in ten degrees."""
    total = 0
    for step in np.linspace(0, 1, 10):
        for table, columns in _flawed_designs(step, seed):
            study, covariates = (
                ik.Study(table, pd.DataFrame(columns, table.index)),
                ["covariate"] * ("covariate" in columns),
            )
            total += len(ik.differential(study, covariates=covariates or None).attrs["notes"])
    return {"number": total}


PARTS: dict[str, Callable[[Path, int], Scores]] = {
    part.__name__: part
    for part in (
        real,
        simulated,
        repeats,
        limits,
        new_samples,
        wide,
        hard_cases,
        spiked,
        made_up,
        pooled,
        design_warnings,
    )
}
