"""Each tutorial in a real JupyterLab, its kernel on one core: python -m benchmarks.tutorials [PICTURE_FOLDER]

Fails if a chart or widget does not show, or if anything is fetched from elsewhere. Linux only.
"""

import json
import sys
import tempfile
import time
from pathlib import Path

from benchmarks.workbench import PEAK_MB
from tests.jupyterlab import Lab, running_lab

ONE_CORE = (
    "[os.sched_setaffinity(int(thread), {0}) for os in [__import__('os')] for thread in os.listdir('/proc/self/task')]"
)
LOADED_PICTURES = "[...document.querySelectorAll('.jp-OutputArea img')].filter((image) => image.naturalWidth).length"


def check(lab: Lab, path: Path, folder: str | None) -> None:
    cells = json.loads(path.read_bytes())["cells"]
    stored = [
        output["data"] for cell in cells for output in cell.get("outputs", ()) if "image/png" in output.get("data", ())
    ]
    charts = sum("".join(data["text/plain"]).startswith("Chart: ") for data in stored)
    with lab.open(path.name, height=1600) as notebook:
        notebook.python(ONE_CORE)
        notebook.command("notebook:clear-all-cell-outputs")
        start = time.perf_counter()
        notebook.run_all()
        seconds, widgets = time.perf_counter() - start, notebook.page.locator(".ik:not(.ik .ik)")
        for position in range(len(stored) - charts):
            widget = widgets.nth(position)
            widget.scroll_into_view_if_needed()
            notebook.finished(widget).locator("canvas:visible, tbody, [role=tab]").first.wait_for()
        total = time.perf_counter() - start
        if notebook.page.evaluate(LOADED_PICTURES) != charts or notebook.problems:
            raise SystemExit(f"{path.name} lacks a chart, or had problems: {notebook.problems}")
        shown = f"{len(stored) - charts} widgets, {charts} charts"
        print(f"{path.name}: {shown}; cells {seconds:.0f} s, with widgets {total:.0f} s, {notebook.python(PEAK_MB)} MB")
        if folder:
            notebook.page.screenshot(path=Path(folder) / f"{path.stem}.png")
        notebook.command("kernelmenu:shutdown")


def main(folder: str | None = None) -> None:
    with tempfile.TemporaryDirectory() as scratch, running_lab(Path(scratch)) as lab:
        for path in sorted(lab.folder.glob("*.ipynb")):
            check(lab, path, folder)


if __name__ == "__main__":
    main(*sys.argv[1:])
