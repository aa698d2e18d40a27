"""Time and memory of `normalise`, as ratios in one run. python -m benchmarks.normalisation"""

import tracemalloc
import warnings
from functools import partial

import imputekit as ik
from benchmarks.differential import seconds
from tests.runs import instrument_run

SIZES = {"features": {"p": 5_000}, "runs, at the same batch size": {"n": 2_000, "batches": 20}}


def cost(**sizes: int) -> tuple[float, float]:
    """Seconds, and the peak of allocated bytes."""
    work = partial(ik.normalise, instrument_run(**{"n": 200, "p": 500, "batches": 2, **sizes}).study)
    tracemalloc.start()
    work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return seconds(work), peak


def main() -> None:
    warnings.simplefilter("ignore")
    study = ik.datasets.load_example()
    normalising, imputing = (seconds(partial(step, study)) for step in (ik.normalise, ik.impute))
    print(f"Bundled study: {normalising:.2f} s, which is {normalising / imputing:.2f} of its imputation")
    time, memory = cost()
    for name, sizes in SIZES.items():
        longer, larger = cost(**sizes)
        print(f"Ten times the {name}: {longer / time:.1f} times the time, {larger / memory:.1f} times the memory")


if __name__ == "__main__":
    main()
