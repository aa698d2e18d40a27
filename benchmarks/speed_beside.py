"""The time and memory of the slowest methods, as ratios to those of another copy of the project.

python -m benchmarks.speed_beside SHARED OTHER_COPY [METHOD...]

`missforest` and `mai` fill the wide MZmine table, and `posterior` fills a made-up table of 1,000 × 5,000. Each run has
a process of its own. On a busy machine, the processor time is the steadier figure.
"""

import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path

import pandas as pd

from benchmarks import posterior_scale, wide_table
from benchmarks.shared import shared_folder

METHODS = ("missforest", "mai", "posterior")
# It runs in the folder of a copy, so it imports that copy, and it can rely on released names only.
MEASURE = """
import json, os, resource, sys, warnings
import pandas as pd
from joblib.externals.loky import get_reusable_executor
import imputekit as ik

warnings.simplefilter("ignore")
table = pd.read_pickle(sys.argv[1])
start = os.times()
ik.impute(table, sys.argv[2], random_state=0)
seconds = os.times().elapsed - start.elapsed
get_reusable_executor(reuse=True).shutdown()  # The time of worker processes is counted when they end.
processor = sum(os.times()[:4]) - sum(start[:4])
peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024 / 1e6
print(json.dumps({"seconds": seconds, "processor seconds": processor, "peak MB": peak}))
"""


def measure(copy: Path, table: Path, method: str) -> dict[str, float]:
    command, settings = [sys.executable, "-c", MEASURE, table, method], {**os.environ, "PYTHONPATH": str(copy)}
    return json.loads(subprocess.run(command, cwd=copy, env=settings, capture_output=True, check=True).stdout)


def main() -> None:
    shared, more = shared_folder(__doc__, "OTHER_COPY, METHOD")
    if not more or not (other := Path(more[0]).resolve()).joinpath("imputekit").is_dir():
        sys.exit("After SHARED, name the folder of another copy of the project. It must hold the folder imputekit.")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "table.pickle"
        for method in more[1:] or METHODS:
            pd.to_pickle(
                posterior_scale.table("1000x5000") if method == "posterior" else wide_table.table(shared), path
            )
            there, here = (measure(copy, path, method) for copy in (other, posterior_scale.ROOT))
            for name, figure in here.items():
                print(f"{method}, {name}: {figure:.1f}, {figure / there[name]:.2f} of {there[name]:.1f}", flush=True)


if __name__ == "__main__":
    main()
