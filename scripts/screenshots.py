"""Take the manual's pictures from a real JupyterLab, in both themes: python -m scripts.screenshots [FOLDER] [WIDTH]"""

import io
import sys
import tempfile
from pathlib import Path
from typing import Any

from PIL import Image, ImageOps

from tests.jupyterlab import Notebook, running_lab

MANUAL = "docs/images"
THEMES = {"": "JupyterLab Light", "-dark": "JupyterLab Dark"}
SETUP = """import imputekit as ik
simulation, study = ik.datasets.simulate_teaching_study(), ik.datasets.load_example()"""
# By the picture's name: the kind of widget, and the cell that shows it.
WIDGETS = {
    "heatmap": ("heatmap", "ik.widgets.MissingnessHeatmap(simulation)"),
    "mechanism": ("mechanism", "ik.widgets.MechanismExplorer(simulation)"),
    "teaching": ("mechanism", "ik.widgets.MechanismExplorer(study, teaching=True)"),
    "tuner": ("tuner", "ik.widgets.KernelTuner(simulation)"),
    "comparison": ("comparison", "ik.widgets.MethodComparison(simulation)"),
    "pca": ("pca", "ik.widgets.PCAComparison(simulation)"),
    "conclusions": ("conclusions", "ik.widgets.Conclusions(study, covariates=['batch'])"),
    "workbench": ("workbench", "bench = ik.explore(ik.normalise(study)); bench.step = 'results'; bench"),
}
STEPS = ("Load", "Samples", "Clean", "Impute", "Export", "Mechanism", "Compare", "Tune")
# The window's width, less this, is the widget's.
MARGINS = 470
SLIDE = """(slider, share) => {
    slider.value = Number(slider.min) + share * (slider.max - slider.min);
    for (const kind of ["input", "change"]) slider.dispatchEvent(new Event(kind, { bubbles: true }));
}"""


def shoot(notebook: Notebook, widget: Any, path: Path) -> None:
    widget.evaluate("node => node.scrollIntoView({ block: 'center' })")
    notebook.finished(widget).screenshot(path=path)


def record_tour(notebook: Notebook, widgets: dict[str, Any], path: Path) -> None:
    """The README's moving picture: each of the four widgets in turn, with its main control in use."""
    frames: list[tuple[Image.Image, int]] = []

    def capture(widget: Any, milliseconds: int) -> None:
        widget.evaluate("node => node.scrollIntoView({ block: 'center' })")
        frames.append((Image.open(io.BytesIO(notebook.finished(widget).screenshot())).convert("RGB"), milliseconds))

    def slide(widget: Any, label: str, shares: list[float], milliseconds: int) -> None:
        slider = widget.get_by_role("slider", name=label).first
        for share in shares:
            slider.evaluate(SLIDE, share)
            capture(widget, milliseconds)

    capture(widgets["heatmap"], 1500)
    widgets["heatmap"].get_by_role("combobox").nth(1).select_option(index=2)
    capture(widgets["heatmap"], 1800)
    capture(widgets["mechanism"], 2600)
    slide(widgets["tuner"], "Rank", [0, 0.04, 0.08, 0.12, 0.18, 0.28], 300)
    slide(widgets["tuner"], "λ", [1, 0.66, 0, 0.2], 600)
    slide(widgets["pca"], "Before to after", [0] * 6 + [step / 10 for step in range(1, 11)], 110)
    capture(widgets["pca"], 2200)
    size = max(frame.width for frame, _ in frames), max(frame.height for frame, _ in frames)
    first, *others = (ImageOps.pad(frame, size, color="white", centering=(0, 0)) for frame, _ in frames)
    first.save(path, save_all=True, append_images=others, duration=[time for _, time in frames], loop=0, optimize=True)


def main(folder: str = MANUAL, width: str = "930") -> None:
    with tempfile.TemporaryDirectory() as scratch, running_lab(Path(scratch)) as lab:
        name = lab.write(SETUP, *(cell for _, cell in WIDGETS.values()))
        with lab.open(name, width=int(width) + MARGINS, height=1900) as notebook:
            notebook.run_all()
            outputs = notebook.page.locator(".jp-OutputArea-output")
            shown = outputs.filter(has=notebook.page.locator(".ik"))
            widgets = {
                picture: shown.nth(position).locator(f".ik-{kind}").first
                for position, (picture, (kind, _)) in enumerate(WIDGETS.items())
            }
            for suffix, theme in THEMES.items():
                notebook.use_theme(theme)
                for picture, widget in widgets.items():
                    shoot(notebook, widget, Path(folder) / f"{picture}{suffix}.png")
            notebook.use_theme(THEMES[""])
            record_tour(notebook, widgets, Path(folder) / "tour.gif")
            # The manual shows no other step, but whoever changes one wants to see it.
            for step in STEPS if folder != MANUAL else ():
                shoot(notebook, notebook.turn_to(widget, step), Path(folder) / f"step-{step.lower()}.png")
            if notebook.problems:
                raise SystemExit("\n".join(notebook.problems))


if __name__ == "__main__":
    main(*sys.argv[1:])
