"""Take the manual's pictures from a real JupyterLab: python -m scripts.screenshots [FOLDER] [THEME] [WIDTH]"""

import sys
import tempfile
from pathlib import Path

from tests.jupyterlab import running_lab


def main(folder: str = "docs/images", theme: str = "JupyterLab Light", width: str = "1400") -> None:
    with (
        tempfile.TemporaryDirectory() as scratch,
        running_lab(Path(scratch)) as lab,
        lab.open("01_quickstart.ipynb", width=int(width)) as notebook,
    ):
        notebook.run_all()
        notebook.command("apputils:change-theme", theme=theme)
        notebook.page.locator(f"body[data-jp-theme-name='{theme}']").wait_for(state="attached")
        notebook.page.locator("#jupyterlab-splash").wait_for(state="detached")
        for kind in ("heatmap", "tuner"):
            notebook.widget(kind).screenshot(path=Path(folder) / f"{kind}.png")


if __name__ == "__main__":
    main(*sys.argv[1:])
