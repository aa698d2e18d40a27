"""Does the winner of a comparison have a low true error?

python -m benchmarks.compare_choice SHARED [TABLE...] for simulated gaps, and SHARED real [TABLE...] for real ones.
"""

import warnings
from pathlib import Path

import pandas as pd

import imputekit as ik
from benchmarks.real_gaps import RealGaps
from benchmarks.shared import find_tables, shared_folder
from benchmarks.simulated_cases import load_cases

CLOSE_ENOUGH = 1.1
ON_REAL_GAPS = ["half_min", "min", "single", "nsknn", "knn", "posterior"]


def on_real_gaps(folder: Path, tables: list[str]) -> None:
    rows = {}
    for name, path in find_tables(folder / "real-gaps", tables).items():
        case = RealGaps.load(path)
        study = case.study
        true = pd.Series({key: case.error(ik.impute(study, key).data) for key in ON_REAL_GAPS})
        trials = {"all six": (ON_REAL_GAPS, "real"), "without posterior": (ON_REAL_GAPS[:-1], "real")}
        trials |= {f"{label}, hidden cells alone": (keys, "simulated") for label, (keys, _) in trials.items()}
        rows[name] = {
            label: true[ik.compare(study, keys, gaps=gaps).best] / true[keys].min()
            for label, (keys, gaps) in trials.items()
        }
    ratios = pd.DataFrame(rows).T
    print(ratios.round(2).to_string(), f"Within {CLOSE_ENOUGH} of the best:", (ratios <= CLOSE_ENOUGH).sum(), sep="\n")


def main(folder: Path, tables: list[str]) -> None:
    warnings.simplefilter("ignore")
    if tables[:1] == ["real"]:
        return on_real_gaps(folder, tables[1:])
    keys = ik.methods().index.drop(["posterior", "auto"])
    rows = []
    for (table, mechanism), case in load_cases(folder, tables).items():
        true = pd.Series({key: case.error(ik.impute(case.given, key, n_jobs=1).data) for key in keys})
        winner = ik.compare(case.given, {key: ik.make_imputer(key, n_jobs=1) for key in keys}, gaps="simulated").best
        row = {"case": f"{table} {mechanism}", "best": true.idxmin(), "winner": winner}
        row["matched"] = true[winner] / true.min()
        try:
            paper = ik.compare(case.given, protocol="implimet")
        except ik.TableError:
            row["implimet_winner"] = "refused"
        else:
            own = true[paper.scores["method"].unique()]
            row |= {"implimet_winner": paper.best, "implimet": own[paper.best] / own.min()}
        rows.append(row)
        print(row, flush=True)
    ratios = pd.DataFrame(rows).reindex(columns=["matched", "implimet"])
    print(
        f"Within {CLOSE_ENOUGH} of the best candidate, of {len(rows)} cases:", (ratios <= CLOSE_ENOUGH).sum().to_dict()
    )
    print("Cases that each protocol ran on:", ratios.notna().sum().to_dict())


if __name__ == "__main__":
    main(*shared_folder(__doc__, "TABLE"))
