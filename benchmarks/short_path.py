"""The app's short path on the bundled study, beside the calls that it makes: python -m benchmarks.short_path"""

import re
import tempfile
import time
import warnings
from pathlib import Path

import psutil
from playwright.sync_api import sync_playwright

import imputekit as ik
from tests.jupyterlab import CHROMIUM_FLAGS, find_chromium, opened_app

BUTTONS = (
    "Use the example study",
    "Next: Samples",
    "Next: Clean",
    "Normalise",
    "Next: Impute",
    "Next: Results",
    "Next: Export",
)


def calls_alone() -> float:
    study, start = ik.datasets.load_example(), time.perf_counter()
    kept = ik.normalise(study).filter(max_missing_per_feature=0.5, groups="group")
    ik.impute(kept)
    ik.sensitivity(kept)
    return time.perf_counter() - start


def kernel_peak_mb() -> float:
    """On Linux, which records each process's peak."""
    kernel = next(own for own in psutil.Process().children(recursive=True) if "ipykernel_launcher" in own.cmdline())
    found = re.search(r"VmHWM:\s+(\d+)", Path(f"/proc/{kernel.pid}/status").read_text())
    return int(found[1]) * 1024 / 1e6 if found else float("nan")


def main() -> None:
    warnings.simplefilter("ignore")
    alone, waits = calls_alone(), []
    with (
        tempfile.TemporaryDirectory() as scratch,
        sync_playwright() as playwright,
        playwright.chromium.launch(executable_path=find_chromium(), args=CHROMIUM_FLAGS) as browser,
        opened_app(browser, Path(scratch)) as notebook,
    ):
        bench = notebook.widget("workbench")
        for name in BUTTONS:
            button = bench.get_by_role("button", name=name, exact=True)
            start = time.perf_counter()
            button.evaluate("node => node.click()")
            notebook.finished(bench)
            waits.append(time.perf_counter() - start)
            print(f"{name}: {waits[-1]:.1f} s, {kernel_peak_mb():.0f} MB")
    print(f"Together {sum(waits):.1f} s, which is {sum(waits) / alone:.2f} times the {alone:.1f} s of the calls alone")


if __name__ == "__main__":
    main()
