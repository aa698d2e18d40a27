"""The workbench in a real JupyterLab: python -m benchmarks.workbench [METHOD] [--beside FOLDER]"""

import argparse
import os
import statistics
import tempfile
import time
from pathlib import Path
from typing import Any
from unittest.mock import patch

from benchmarks.widgets import MOVE_SLIDER, PAINTED, PRESS, RUN_CELL, report
from tests.jupyterlab import Lab, Notebook, running_lab

THIS_COPY = Path(__file__).resolve().parents[1]
STEPS = ("Samples", "Clean", "Mechanism", "Tune", "Impute", "Results", "Export")
SLIDERS = {
    "Mechanism": {"Threshold": range(5, 15)},
    "Tune": {"Robustness λ": [*range(7)] * 2, "Rank": range(5, 15)},
    "Results": {"False discovery rate (q)": [*range(9), 4]},
    "Clean": {"Highest missing share of a feature": range(19, 9, -1), "Highest allowed RSD in the QCs": range(10, 20)},
}
PCA_STOPS = range(0, 100, 7)
# Made in place, so that the kernel's peak memory is the workbench's own.
LARGE = """
rng = np.random.default_rng(0)
table = rng.normal(size=(1000, 10)) @ rng.normal(0, 0.2, (10, 5000)) + rng.uniform(6, 12, 5000)
table += rng.normal(0, 0.3, table.shape)
table[(table < 6.5) | (rng.random(table.shape) < 0.1)] = np.nan
study = ik.Study(np.exp(table, out=table)); del table
"""
PEAK_MB = "__import__('resource').getrusage(0).ru_maxrss * 1024 // 10**6"
CLICK = f"""async (node) => {{
    const start = performance.now();
    node.click();
    {PAINTED};
    return performance.now() - start;
}}"""
# In release 5e4b427 the curve is a canvas.
UNTIL_FIRST_CURVE = f"""async (tab) => {{
    const start = performance.now();
    tab.click();
    while (!document.querySelector(".ik-tuner :is(.ik-curve, canvas)")) {PAINTED};
    {PAINTED};
    return performance.now() - start;
}}"""
UNTIL_CANCELLED = f"""async (node) => {{
    const start = performance.now();
    node.click();
    while (!node.parentElement.hidden) {PAINTED};
    return performance.now() - start;
}}"""
# From the release of the pointer until the chart of another measure has been redrawn.
WATCH_BRUSH = f"""(canvas) => {{
    const context = canvas.getContext("2d"), clear = context.clearRect;
    window.brushed = new Promise((done) => window.addEventListener("pointerup", () => {{
        const start = performance.now();
        context.clearRect = async (...area) => {{
            (context.clearRect = clear).apply(context, area);
            {PAINTED};
            done(performance.now() - start);
        }};
    }}, {{ once: true, capture: true }}));
}}"""


def impute_view(notebook: Notebook, name: str) -> Any:
    bench = notebook.turn_to(notebook.widget("workbench"), "Impute")
    bench.get_by_role("button", name=name, exact=True).click()
    return notebook.finished(bench)


def tour(notebook: Notebook, label: str, method: str) -> None:
    bench = notebook.finished(notebook.widget("workbench"))
    notebook.python(f"setattr(bench, 'method', {method!r})")
    for step in STEPS:
        start = time.perf_counter()
        notebook.turn_to(bench, step)
        if step == "Impute" and (fill := bench.get_by_role("button", name="Fill now")).count():
            fill.click()
            notebook.finished(bench, patience=600)
        print(f"{label}, first visit to {step}: {time.perf_counter() - start:.1f} s, {notebook.python(PEAK_MB)} MB")
    if "Bundled" in label:
        for step, sliders in SLIDERS.items():
            for name, stops in sliders.items():
                slider = notebook.turn_to(bench, step).get_by_label(name, exact=True)
                report(f"{label}, {name}", [slider.evaluate(MOVE_SLIDER, stop) for stop in stops])
        slider = impute_view(notebook, "Before and after").get_by_label("Before to after")
        report(f"{label}, before to after", [slider.evaluate(MOVE_SLIDER, stop) for stop in PCA_STOPS])
        notebook.turn_to(bench, "Export")
        for what in ("table", "report"):
            with notebook.page.expect_download():
                bench.get_by_role("button", name=f"Download the {what}").click()
        print(f"{label}, after the downloads: {notebook.python(PEAK_MB)} MB")
    turns = []
    for step in STEPS * 2:
        turns.append(bench.get_by_role("tab", name=step).evaluate(CLICK))
        notebook.finished(bench)
    report(f"{label}, change of step", turns)
    canvas, presses = impute_view(notebook, "Missing values").locator(".ik-heatmap canvas"), []
    bench.get_by_label("Zoom in").click()
    for key in ["s", "Escape"] * 3:
        presses.append(canvas.evaluate(PRESS, key))
        notebook.page.wait_for_timeout(1000)
    report(f"{label}, selection in the heatmap", presses)
    impute_view(notebook, "Before and after").get_by_role("button", name="Histogram").click()
    charts, brushes = notebook.finished(bench).locator(".ik-pca .ik-drawer canvas"), []
    for edge in (0.35, 0.45, 0.4, 0.5, 0.55):
        charts.nth(2).evaluate(WATCH_BRUSH)
        notebook.drag(charts.nth(1), (0.83, 0.03), (edge, 0.8))
        brushes.append(notebook.page.evaluate("window.brushed"))
        charts.nth(1).click(position={"x": 60, "y": 10})
        notebook.page.wait_for_timeout(1500)
    report(f"{label}, brush until the linked chart paints", brushes)


def cancelling(notebook: Notebook) -> None:
    bench, times = impute_view(notebook, "Missing values"), []
    for method in ("missforest", "kernel", "mai", "gsimp", "bayesmetab", "mice", "posterior"):
        notebook.python(f"setattr(bench, 'method', {method!r})")
        bench.get_by_role("button", name="Fill now").click()
        (cancel := bench.get_by_role("button", name="Cancel")).wait_for()
        times.append(cancel.evaluate(UNTIL_CANCELLED))
    report("Bundled study, from Cancel until the workbench answers", times)


def measure(lab: Lab, label: str, setup: str, method: str) -> None:
    cells = f"import numpy as np, imputekit as ik\n{setup}", "bench = ik.explore(study); bench"
    with lab.open(lab.write(*cells), height=1600) as notebook:
        notebook.command("notebook:run-cell-and-select-next")
        notebook.wait_until("'study' in globals()")
        print(f"{label}, first view: {notebook.page.evaluate(RUN_CELL, '.ik-heatmap'):.0f} ms")
        tour(notebook, label, method)
        if "Bundled" in label:
            cancelling(notebook)


def tuning_times(copy: Path) -> dict[str, float]:
    """Milliseconds on the bundled study, with the imputekit in the folder `copy`. For a slider, the median."""
    cell = "import imputekit as ik; bench = ik.explore(ik.datasets.load_example()); bench"
    with (
        patch.dict(os.environ, PYTHONPATH=str(copy)),
        tempfile.TemporaryDirectory() as scratch,
        running_lab(Path(scratch)) as lab,
        lab.open(lab.write(cell), height=1600) as notebook,
    ):
        notebook.run_all()
        if not Path(notebook.python("ik.__file__")).is_relative_to(copy):
            raise SystemExit(f"{copy} holds no copy of imputekit.")
        bench = notebook.finished(notebook.widget("workbench"))
        notebook.turn_to(bench, "Mechanism")  # as in the tour, so that the chart library is loaded
        start = time.perf_counter()
        times = {"first curve": bench.get_by_role("tab", name="Tune").evaluate(UNTIL_FIRST_CURVE)}
        notebook.finished(bench, patience=600)
        times["first visit, until every curve is known"] = 1000 * (time.perf_counter() - start)

        def median_move(label: str, stops: Any) -> float:
            slider = bench.get_by_label(label, exact=True)
            return statistics.median(slider.evaluate(MOVE_SLIDER, stop) for stop in stops)

        times |= {f"{label} slider": median_move(label, stops) for label, stops in SLIDERS["Tune"].items()}
        if copy == THIS_COPY:
            impute_view(notebook, "Before and after")
            times["PCA slider"] = median_move("Before to after", PCA_STOPS)
    return times


def beside(other: Path) -> None:
    there, here = tuning_times(other), tuning_times(THIS_COPY)
    for name, milliseconds in there.items():
        print(f"{other.name}, {name}: {milliseconds:.0f} ms")
    for name, milliseconds in here.items():
        basis = "Robustness λ slider" if name.endswith("slider") else "first visit, until every curve is known"
        print(f"This copy, {name}: {milliseconds:.0f} ms, {milliseconds / there[basis]:.2f} of the other's {basis}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("method", nargs="?", default="posterior", help="the method for the large table")
    parser.add_argument("--beside", type=Path, help="only time the tuner and the PCA, beside the copy in this folder")
    arguments = parser.parse_args()
    if arguments.beside:
        return beside(arguments.beside.resolve())
    with tempfile.TemporaryDirectory() as scratch, running_lab(Path(scratch)) as lab:
        measure(lab, "Bundled study", "study = ik.datasets.load_example()", "posterior")
        measure(lab, f"1,000 × 5,000 with {arguments.method}", LARGE, arguments.method)


if __name__ == "__main__":
    main()
