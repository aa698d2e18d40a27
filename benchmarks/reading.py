"""The reader's speed beside pandas.read_csv, and how well it finds stray columns: python -m benchmarks.reading"""

import tempfile
import timeit
from pathlib import Path

import numpy as np
import pandas as pd
from pyarrow import Table, csv

import imputekit as ik
from tests.non_abundances import trial

# The tests use the seeds below these.
SEEDS = range(10_000, 12_000)


def main() -> None:
    rng = np.random.default_rng(0)
    table = pd.DataFrame(rng.lognormal(rng.uniform(5, 12, 10_000), 1, (1_000, 10_000))).add_prefix("m")
    table = table.mask(rng.random(table.shape) < 0.15).rename(index="s{}".format).rename_axis("sample")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "table.csv"
        for label, frame in (("every digit", table), ("two decimals", table.round(2)), ("turned", table.round(2).T)):
            csv.write_csv(Table.from_pandas(frame.reset_index()), path)
            theirs, ours = (
                min(timeit.repeat(read, number=1, repeat=3))
                for read in (lambda: pd.read_csv(path, index_col=0), lambda: ik.read_table(path))
            )
            print(f"{label}: pandas {theirs:.2f} s, imputekit {ours:.2f} s, ratio {ours / theirs:.2f}")
    outcomes = pd.DataFrame(map(trial, SEEDS))
    print(f"Stray columns set aside or warned of: {outcomes['caught'].sum() / outcomes['added'].sum():.2%}")
    print(f"Clean tables with a needless warning: {outcomes['needless'].mean():.2%}")


if __name__ == "__main__":
    main()
