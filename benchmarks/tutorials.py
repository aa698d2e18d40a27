"""Each tutorial in a real JupyterLab, its kernel on one core: python -m benchmarks.tutorials [PICTURE_FOLDER [PATTERN]]

PATTERN picks tutorials by their file name, as in "03*".
Fails if a chart or widget does not show, or if anything is fetched from elsewhere. Linux only.
"""

import json
import sys
import tempfile
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import psutil

from benchmarks.workbench import PEAK_MB
from tests.jupyterlab import Lab, running_lab

ONE_CORE = (
    "[os.sched_setaffinity(int(thread), {0}) for os in [__import__('os')] for thread in os.listdir('/proc/self/task')]"
)
KERNEL = "__import__('os').getpid()"
SCROLL_UNTIL_DONE = """(node) => {
    node.scrollIntoView({ block: "center" });
    return node.matches("[aria-busy=false]:not([data-more=true])");
}"""
LOADED_PICTURES = "[...document.querySelectorAll('.jp-RenderedImage img')].filter((img) => img.naturalWidth).length"


@contextmanager
def watching(kernel: psutil.Process) -> Iterator[list[int]]:
    """Samples the bytes of the kernel and of the process that draws its pictures, with shared pages counted once."""
    sizes: list[int] = []
    done = threading.Event()

    def watch() -> None:
        while not done.wait(0.05):
            with suppress(psutil.Error):
                # A child that has not yet started its own program shows the kernel's pages as its own.
                drawers = [child for child in kernel.children() if child.cmdline() != kernel.cmdline()]
                sizes.append(kernel.memory_info().rss + sum(child.memory_full_info().uss for child in drawers))

    (watcher := threading.Thread(target=watch)).start()
    try:
        yield sizes
    finally:
        done.set()
        watcher.join()


def check(lab: Lab, path: Path, folder: str | None) -> None:
    cells = json.loads(path.read_bytes())["cells"]
    stored = [
        output["data"] for cell in cells for output in cell.get("outputs", ()) if "image/png" in output.get("data", ())
    ]
    charts = sum("".join(data["text/plain"]).startswith("Chart: ") for data in stored)
    with lab.open(path.name, height=1600) as notebook, watching(psutil.Process(notebook.python(KERNEL))) as sizes:
        notebook.python(ONE_CORE)
        notebook.command("notebook:clear-all-cell-outputs")
        start = time.perf_counter()
        notebook.run_all()
        seconds, widgets = time.perf_counter() - start, notebook.page.locator(".ik:not(.ik .ik)")
        for position in range(len(stored) - charts):
            widget = widgets.nth(position)
            # A widget works only while it is on screen, and JupyterLab may still scroll to the last cell.
            notebook.page.wait_for_function(SCROLL_UNTIL_DONE, arg=widget.element_handle(), polling=100)
            notebook.finished(widget).locator("canvas:visible, svg:visible, tbody, [role=tab]").first.wait_for()
        total = time.perf_counter() - start
        problems = notebook.problems + notebook.page.locator("[data-mime-type$='stderr']").all_inner_texts()
        if notebook.page.evaluate(LOADED_PICTURES) != charts or problems:
            raise SystemExit(f"{path.name} lacks a chart, shows a pink box, or had problems: {problems}")
        shown = f"{len(stored) - charts} widgets, {charts} charts"
        memory = f"kernel {notebook.python(PEAK_MB)} MB, with its drawer {max(sizes) / 1e6:.0f} MB"
        print(f"{path.name}: {shown}; cells {seconds:.0f} s, with widgets {total:.0f} s; {memory}")
        if folder:
            notebook.page.screenshot(path=Path(folder) / f"{path.stem}.png")
        notebook.command("kernelmenu:shutdown")


def main(folder: str | None = None, pattern: str = "*") -> None:
    with tempfile.TemporaryDirectory() as scratch, running_lab(Path(scratch)) as lab:
        for path in sorted(lab.folder.glob(f"{pattern}.ipynb")):
            check(lab, path, folder)


if __name__ == "__main__":
    main(*sys.argv[1:])
