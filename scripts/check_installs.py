"""Install a wheel, and the last commit by git URL, each in a clean environment, and use them on a table.

python -m scripts.check_installs TABLE
"""

import subprocess
import sys
import tempfile
from pathlib import Path

import imputekit as ik
from tests.jupyterlab import running_lab, served_page

ROOT = Path(__file__).parents[1]


def check(requirement: str, table: Path, scratch: Path, *, with_tutorials: bool = False) -> None:
    def run(*command: object) -> None:
        subprocess.run(list(map(str, command)), cwd=scratch, check=True)

    scratch.mkdir()
    programs = scratch / "env/bin"
    run(sys.executable, "-m", "venv", "env")
    run(programs / "pip", "install", "--quiet", requirement)
    run(programs / "imputekit", "impute", table, "-o", "out.csv")
    assert not ik.read_table(scratch / "out.csv").data.isna().any(axis=None)
    run(programs / "pip", "install", "--quiet", "jupyterlab", "voila", "nbval")
    with running_lab(scratch, table, python=programs / "python") as lab, lab.open(f"{table.stem}.ipynb") as notebook:
        notebook.run_all()
        bench = notebook.widget("workbench")
        notebook.turn_to(bench, "Impute").locator(".ik-pca canvas").first.wait_for()
        assert Path(notebook.python("ik.__file__")).is_relative_to(scratch)
        assert notebook.problems == [], notebook.problems
        with served_page(
            lab.browser, scratch, "imputekit", "app", table, "--no-browser", python=programs / "python"
        ) as app:
            app.turn_to(app.widget("workbench"), "Impute").locator(".ik-pca canvas").first.wait_for()
    print(f"Filled the table, and showed the workbench in JupyterLab and alone: {requirement}")
    if with_tutorials:
        tutorials = sorted(lab.folder.glob("[0-9][0-9]_*.ipynb"))
        assert len(tutorials) == len([*ROOT.glob("notebooks/*.ipynb")])
        run(programs / "pytest", "--quiet", "--nbval", "--nbval-current-env", *tutorials)


def main(table: Path) -> None:
    with tempfile.TemporaryDirectory() as name:
        scratch = Path(name).resolve()
        subprocess.run([sys.executable, "-m", "pip", "wheel", "--quiet", "--no-deps", "-w", scratch, ROOT], check=True)
        check(str(next(scratch.glob("*.whl"))), table, scratch / "wheel", with_tutorials=True)
        check(f"git+{ROOT.as_uri()}", table, scratch / "git")


if __name__ == "__main__":
    main(Path(sys.argv[1]).resolve())
