"""Time and peak memory of `posterior`. Each table is filled in a process of its own."""

import resource
import subprocess
import sys
import time

import numpy as np

import imputekit as ik

SHAPES = ("bundled", "24x2000", "24x20000", "200x400", "200x4000", "1000x5000")


def table(shape: str) -> object:
    if shape == "bundled":
        return ik.datasets.load_example()
    (n, p), rng = map(int, shape.split("x")), np.random.default_rng(0)
    logs = rng.normal(10, 2, p) + rng.normal(size=(n, 10)) @ rng.normal(0, 0.2, (10, p)) + rng.normal(0, 0.4, (n, p))
    lost = (rng.random((n, p)) < 0.1) | ((logs < np.quantile(logs, 0.33, axis=0)) & (np.arange(p) % 3 == 0))
    return np.where(lost, np.nan, np.exp(logs))


def peak_megabytes() -> float:
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024


if __name__ == "__main__" and sys.argv[1:]:
    data, before, start = table(sys.argv[1]), peak_megabytes(), time.perf_counter()
    ik.impute(data, "posterior")
    seconds, peak = time.perf_counter() - start, peak_megabytes()
    print(f"{sys.argv[1]}: {seconds:.1f} s, peak {peak:.0f} MB, of which {peak - before:.0f} MB for the call")
elif __name__ == "__main__":
    for shape in SHAPES:
        subprocess.run([sys.executable, "-m", __spec__.name, shape], check=True)
