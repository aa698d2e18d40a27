"""How soon the widgets paint, in a real JupyterLab. Times are taken in the browser."""

import statistics
import tempfile
from pathlib import Path

from imputekit.widgets._tuner import ROBUSTNESS_STOPS
from tests.jupyterlab import Lab, running_lab

STUDIES = {
    "90 × 200": "ik.datasets.simulate_kernel_paper(outliers=0.05).study",
    "bundled study": "ik.datasets.load_example()",
}
LARGE = "ik.datasets.simulate_kernel_paper(n_samples=1000, n_features=5000, missing=0.2).study"
# A frame's callbacks run before it is painted, and a task queued from one runs after.
PAINTED = "await new Promise((done) => requestAnimationFrame(() => setTimeout(done)))"
UNTIL_READY = """await new Promise((done) => {
    const ready = () => [...document.querySelectorAll(selector)].at(-1)?.ariaBusy === "false";
    const observer = new MutationObserver(() => ready() && (observer.disconnect(), done()));
    observer.observe(document.body, { subtree: true, attributeFilter: ["aria-busy"] });
})"""
# A slider that the browser answers by itself never makes its widget busy.
MOVE_SLIDER = f"""async (slider, value) => {{
    const [start, root] = [performance.now(), slider.closest(".ik")];
    slider.value = value;
    slider.dispatchEvent(new Event("input"));
    if (root.ariaBusy === "true") await new Promise((done) => {{
        const observer = new MutationObserver(() => root.ariaBusy === "false" && (observer.disconnect(), done()));
        observer.observe(root, {{ attributeFilter: ["aria-busy"] }});
    }});
    {PAINTED};
    return performance.now() - start;
}}"""
RUN_CELL = f"""async (selector) => {{
    const start = performance.now();
    window.jupyterapp.commands.execute("notebook:run-cell-and-select-next");
    {UNTIL_READY}; {PAINTED};
    return performance.now() - start;
}}"""
UNTIL_SHADED = f"""async (widget) => {{
    const start = performance.now();
    while (widget.dataset.shaded !== "true") {PAINTED};
    return performance.now() - start;
}}"""
PRESS = f"""async (canvas, key) => {{
    const start = performance.now();
    canvas.dispatchEvent(new KeyboardEvent("keydown", {{ key }}));
    {PAINTED};
    return performance.now() - start;
}}"""


def report(name: str, times: list[float]) -> None:
    print(f"{name}: median {statistics.median(times):.0f} ms, slowest {max(times):.0f} ms, of {len(times)}")


def tuner(lab: Lab, name: str, study: str) -> None:
    with lab.open(lab.write(f"import imputekit as ik; tuner = ik.widgets.KernelTuner({study}); tuner")) as notebook:
        notebook.run_all()
        widget = notebook.widget("tuner")
        robustness, rank = widget.get_by_label("Robustness λ"), widget.get_by_label("Rank", exact=True)
        notebook.finished(widget)  # it prepares the other stops while it is idle
        report(f"{name}, λ", [robustness.evaluate(MOVE_SLIDER, stop) for stop in [*range(len(ROBUSTNESS_STOPS))] * 2])
        report(f"{name}, rank", [rank.evaluate(MOVE_SLIDER, value) for value in range(5, 16)])


def conclusions(lab: Lab) -> None:
    cell = "import imputekit as ik; ik.widgets.Conclusions(ik.datasets.load_example())"
    with lab.open(lab.write(cell)) as notebook:
        notebook.run_all()
        widget = notebook.widget("conclusions")
        for label in ("False discovery rate (q)", "Smallest effect"):
            slider = widget.get_by_label(label)
            report(f"bundled study, {label}", [slider.evaluate(MOVE_SLIDER, stop) for stop in [*range(8, -1, -1), 4]])


def heatmap(lab: Lab) -> None:
    first_paint, shading = [], []
    for _ in range(5):
        setup = f"import imputekit as ik; study = {LARGE}; ik.widgets.MissingnessHeatmap;"
        with lab.open(lab.write(setup, "ik.widgets.MissingnessHeatmap(study)")) as notebook:
            notebook.command("notebook:run-cell-and-select-next")
            notebook.wait_until("'study' in globals()")
            first_paint.append(notebook.page.evaluate(RUN_CELL, ".ik-heatmap"))
            widget = notebook.page.locator(".ik-heatmap")
            shading.append(widget.evaluate(UNTIL_SHADED))
            widget.get_by_label("Zoom in").click()
            # With the kernel gone, a pan that needed Python could not change the picture.
            notebook.command("kernelmenu:shutdown")
            canvas = widget.locator("canvas")
            before = canvas.evaluate("canvas => canvas.toDataURL()")
            pans = [canvas.evaluate(PRESS, key) for key in ["ArrowLeft", "ArrowRight"] * 5 + ["ArrowLeft"]]
            if canvas.evaluate("canvas => canvas.toDataURL()") == before:
                raise SystemExit("The heatmap did not pan without its kernel.")
    report("1,000 × 5,000 heatmap, from running the cell", first_paint)
    report("1,000 × 5,000 heatmap, from then until shaded by value", shading)
    report("1,000 × 5,000 heatmap, one pan with no kernel", pans)


def main() -> None:
    with tempfile.TemporaryDirectory() as scratch, running_lab(Path(scratch)) as lab:
        for name, study in STUDIES.items():
            tuner(lab, name, study)
        conclusions(lab)
        heatmap(lab)


if __name__ == "__main__":
    main()
