"""The time of every method on an MZmine quantification table."""

import sys
import time
import warnings

import pandas as pd

import imputekit as ik

if __name__ == "__main__":
    warnings.simplefilter("ignore", ik.ImputekitWarning)
    table = pd.read_csv(sys.argv[1]).filter(like="Peak area").T
    for key in ik.methods().index:
        start = time.perf_counter()
        try:
            outcome = f"filled {ik.impute(table, key).missing.sum().sum()} cells"
        except ik.TableError as refusal:
            outcome = str(refusal)
        print(f"{key}: {time.perf_counter() - start:.1f} s, {outcome}", flush=True)
