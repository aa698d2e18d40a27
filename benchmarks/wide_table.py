"""The time of every method on an MZmine quantification table."""

import time
import warnings
from pathlib import Path

import pandas as pd

import imputekit as ik
from benchmarks.shared import shared_folder


def table(shared: Path) -> pd.DataFrame:
    return pd.read_csv(shared / "exports/mzmine_quant.csv").filter(like="Peak area").T


if __name__ == "__main__":
    warnings.simplefilter("ignore", ik.ImputekitWarning)
    wide = table(shared_folder(__doc__)[0])
    for key in ik.methods().index:
        start = time.perf_counter()
        try:
            outcome = f"filled {ik.impute(wide, key).missing.sum().sum()} cells"
        except ik.TableError as refusal:
            outcome = str(refusal)
        print(f"{key}: {time.perf_counter() - start:.1f} s, {outcome}", flush=True)
