"""Take the manual's pictures from a real JupyterLab, in both themes: python -m scripts.screenshots [FOLDER] [WIDTH]"""

import sys
import tempfile
from pathlib import Path
from typing import Any

from tests.jupyterlab import Notebook, running_lab

MANUAL = "docs/images"
THEMES = {"": "JupyterLab Light", "-dark": "JupyterLab Dark"}
SETUP = "import imputekit as ik; study = ik.datasets.load_example().filter(max_missing_per_feature=0.8)"
# By the picture's name: the kind of widget, and the cell that shows it.
WIDGETS = {
    "heatmap": ("heatmap", "ik.widgets.MissingnessHeatmap(study)"),
    "mechanism": ("mechanism", "ik.widgets.MechanismExplorer(study)"),
    "teaching": ("mechanism", "ik.widgets.MechanismExplorer(study, teaching=True)"),
    "tuner": ("tuner", "ik.widgets.KernelTuner(study)"),
    "comparison": ("comparison", "ik.widgets.MethodComparison(study)"),
    "pca": ("pca", "ik.widgets.PCAComparison(study)"),
    "conclusions": ("conclusions", "ik.widgets.Conclusions(study, covariates=['batch'])"),
    "workbench": ("workbench", "bench = ik.explore(ik.normalise(study)); bench.step = 'results'; bench"),
}
STEPS = ("Load", "Samples", "Clean", "Impute", "Export", "Mechanism", "Compare", "Tune")
# The window's width, less this, is the widget's.
MARGINS = 470


def shoot(notebook: Notebook, widget: Any, path: Path) -> None:
    widget.evaluate("node => node.scrollIntoView({ block: 'center' })")
    notebook.finished(widget).screenshot(path=path)


def main(folder: str = MANUAL, width: str = "930") -> None:
    with tempfile.TemporaryDirectory() as scratch, running_lab(Path(scratch)) as lab:
        name = lab.write(SETUP, *(cell for _, cell in WIDGETS.values()))
        with lab.open(name, width=int(width) + MARGINS, height=1900) as notebook:
            notebook.run_all()
            outputs = notebook.page.locator(".jp-OutputArea-output")
            for suffix, theme in THEMES.items():
                notebook.use_theme(theme)
                for position, (picture, (kind, _)) in enumerate(WIDGETS.items()):
                    widget = outputs.filter(has=notebook.page.locator(".ik")).nth(position).locator(f".ik-{kind}").first
                    shoot(notebook, widget, Path(folder) / f"{picture}{suffix}.png")
            # The manual shows no other step, but whoever changes one wants to see it.
            for step in STEPS if folder != MANUAL else ():
                shoot(notebook, notebook.turn_to(widget, step), Path(folder) / f"step-{step.lower()}.png")
            if notebook.problems:
                raise SystemExit("\n".join(notebook.problems))


if __name__ == "__main__":
    main(*sys.argv[1:])
