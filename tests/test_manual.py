"""The tutorials and the manual say what the code does."""

import json
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import imputekit as ik

ROOT = Path(__file__).parents[1]
TUTORIALS = pytest.mark.parametrize("path", sorted(ROOT.glob("notebooks/*.ipynb")), ids=lambda path: path.name)
PAGES = [
    page for page in (ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))) if "```python" in page.read_text("utf-8")
]


@TUTORIALS
def test_nbval_gets_the_stored_outputs(path, tmp_path):
    shutil.copy(path, tmp_path)  # tutorials write files
    command = [sys.executable, "-m", "pytest", "--nbval", "--nbval-current-env", "--color=no", path.name]
    run = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert run.returncode == 0, run.stdout


@TUTORIALS
def test_tutorials_are_stored_run_and_small(path):
    notebook = json.loads(path.read_bytes())
    # nbval compares nothing in a cell that has no count.
    assert all(cell["execution_count"] for cell in notebook["cells"] if cell["cell_type"] == "code")
    assert "widgets" not in notebook["metadata"]
    assert path.stat().st_size < 1_000_000


@pytest.mark.filterwarnings("ignore::imputekit.ImputekitWarning")
@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_examples_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    study = ik.datasets.simulate_kernel_paper(n_samples=30, n_features=20).study
    study.samples.join(study.data).to_csv("peaks.csv")
    names = {"ik": ik, "study": study}
    for example in re.findall(r"```python\n(.*?)```", page.read_text("utf-8"), re.DOTALL):
        exec(example, names)


def test_the_methods_table_is_the_registry():
    page = (ROOT / "docs/methods.md").read_text("utf-8")
    for key, method in ik.methods().iterrows():
        assert f"| `{key}` | {method.summary} | {method.mechanism} |" in page
