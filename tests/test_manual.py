"""The tutorials and the manual say what the code does."""

import doctest
import inspect
import json
import pkgutil
import re
import subprocess
import sys
import textwrap
import tomllib
from operator import attrgetter
from pathlib import Path

import nbformat
import numpy as np
import pytest
from packaging.requirements import Requirement

import imputekit as ik
from imputekit.cli import main
from imputekit.imputers import OWN_WORK
from imputekit.io._formats import FORMATS
from imputekit.widgets._steps import STEPS
from scripts.binder_badge import with_badge
from scripts.check_site import faults, public_names
from tests.panels import ask, block

ROOT = Path(__file__).parents[1]
EXAMPLE = re.compile(r"```python\n(.*?)```", re.DOTALL)
TUTORIALS = pytest.mark.parametrize("path", sorted(ROOT.glob("notebooks/*.ipynb")), ids=lambda path: path.name)
BLOCK = re.compile(r"```(python|pycon|sh)\n(.*?)```", re.DOTALL)
PAGES = [
    page for page in (ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))) if BLOCK.search(page.read_text("utf-8"))
]


@pytest.mark.server
@TUTORIALS
def test_nbval_gets_the_stored_outputs(path, tmp_path):
    notebook, cells = nbformat.read(path, as_version=4), []
    for cell in notebook.cells:  # the solutions run too, with no output to compare
        solutions = EXAMPLE.findall(cell.source) if cell.cell_type == "markdown" else []
        cells += [cell, *(nbformat.v4.new_code_cell(f"# NBVAL_IGNORE_OUTPUT\n{code}") for code in solutions)]
    notebook.cells = cells
    nbformat.write(notebook, tmp_path / path.name)  # tutorials write files
    command = [sys.executable, "-m", "pytest", "--nbval", "--nbval-current-env", "--color=no", path.name]
    run = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert run.returncode == 0, run.stdout


@TUTORIALS
def test_tutorials_are_stored_run_and_small(path):
    notebook = json.loads(path.read_bytes())
    # nbval compares nothing in a cell that has no count.
    assert all(cell["execution_count"] for cell in notebook["cells"] if cell["cell_type"] == "code")
    shown = [output["data"] for cell in notebook["cells"] for output in cell.get("outputs", ()) if "data" in output]
    pictured = ("Chart: ", *(f"{name}(" for name in ik.widgets.__all__))
    assert [data for data in shown if "image/png" in data] == [
        data for data in shown if "".join(data["text/plain"]).startswith(pictured)
    ]
    # A stored warning would name a folder of the machine that ran it.
    assert not re.search("widget-view|stderr", path.read_text("utf-8"))
    assert "widgets" not in notebook["metadata"]
    assert path.stat().st_size < 1_000_000


@pytest.mark.filterwarnings("ignore::imputekit.ImputekitWarning")
@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_examples_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    study = ik.datasets.simulate_kernel_paper(n_samples=30, n_features=20).study
    subjects = study.samples.groupby("group").cumcount().map("subject {}".format)
    visits = np.where(study.samples["group"] == study.samples["group"].iloc[0], "before", "after")
    study.samples.assign(subject=subjects, visit=visits).join(study.data).to_csv("peaks.csv")
    names = {"ik": ik, "study": study}
    for kind, example in BLOCK.findall(page.read_text("utf-8")):
        if kind == "python":
            exec(textwrap.dedent(example), names)
        elif kind == "pycon":  # with the output that the page shows
            session = doctest.DocTestParser().get_doctest(example, names, page.name, None, 0)
            runner = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE)
            assert runner.run(session, clear_globs=False).failed == 0
            names = session.globs
        else:
            for command in re.findall(r"(?m)^imputekit ((?:impute|compare|test) .*)", example):
                assert main(command.split()) == 0


def test_the_methods_table_is_the_registry():
    page = (ROOT / "docs/methods.md").read_text("utf-8")
    for key, method in ik.methods().iterrows():
        assert f"| `{key}` | {method.summary} | {method.mechanism} |" in page
        assert method.reference == OWN_WORK or re.search(rf"(?m)^\| `{key}` .* {method.reference} \|$", page)


def test_one_setting_makes_the_binder_badge():
    readme, settings = ((ROOT / name).read_text("utf-8") for name in ("README.md", "pyproject.toml"))
    assert with_badge(readme, settings) == readme
    public = '[project.urls]\nRepository = "https://github.com/owner/name.git"'
    assert "/v2/gh/owner/name/HEAD?urlpath=lab%2Ftree%2Fnotebooks%2F01_quickstart.ipynb" in with_badge(readme, public)


def test_binder_pins_every_dependency():
    pins = dict(
        re.findall(r"(?m)^([\w.-]+)==(.+)$", (ROOT / "binder/requirements.txt").read_text().lower().replace("_", "-"))
    )
    project = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
    for need in map(Requirement, [*project["dependencies"], *project["optional-dependencies"]["lab"]]):
        assert pins[need.name] in need.specifier


def test_the_manual_names_every_format():
    page = (ROOT / "docs/files.md").read_text("utf-8")
    assert [key for key in FORMATS if f"`{key}`" not in page] == []


def test_every_argument_is_described():
    """The reference is made from these docstrings."""
    lacking = {}
    for path in public_names():
        thing = attrgetter(path.removeprefix("imputekit."))(ik)
        text = inspect.getdoc(thing) or ""
        # Users make no records themselves, so a class with no Parameters shows no arguments.
        takes_some = inspect.isfunction(thing) or (inspect.isclass(thing) and "Parameters\n" in text)
        arguments = (
            inspect.signature(thing.__init__ if inspect.isclass(thing) else thing).parameters if takes_some else ()
        )
        described = re.findall(r"\w+", " ".join(re.findall(r"(?m)^([\w*, ]+?)(?: : .*)?\n    ", text)))
        if not text or (left := set(arguments) - {"self", *described}):
            lacking[path] = text and left
    assert lacking == {}


@pytest.mark.parametrize("page", sorted(ROOT.glob("docs/specification/*.md")), ids=lambda page: page.name)
def test_a_specification_names_only_code_that_exists(page):
    """A dotted name that starts with a layer is a path under imputekit, so write `Study.factors` for an attribute."""
    layers = "|".join(module.name for module in pkgutil.iter_modules(ik.__path__) if module.ispkg)
    paths = set(re.findall(rf"`((?:{layers})(?:\.\w+)+)`", page.read_text("utf-8")))
    assert paths
    assert [path for path in sorted(paths) if not exists(f"imputekit.{path}")] == []


def exists(path):
    try:
        pkgutil.resolve_name(path)
    except (AttributeError, ImportError):
        return False
    return True


def test_the_check_of_the_site_finds_each_kind_of_fault(tmp_path):
    (tmp_path / "a.html").write_text(
        '<a id="imputekit.impute" href="b.html#here"></a><a href="b.html#gone"></a><a href="c.html"></a>'
        '<a href="https://example.org/fine"></a><script src="https://example.org/a.js"></script>'
    )
    (tmp_path / "b.html").write_text('<p id="here"></p>')
    found = list(faults(tmp_path))
    assert found[:3] == [
        "a.html has a broken link: b.html#gone",
        "a.html has a broken link: c.html",
        "a.html loads https://example.org/a.js from the network",
    ]
    assert "The reference lacks imputekit.Result.save" in found
    assert "The reference lacks imputekit.impute" not in found


def examples_in_architecture():
    names = {"ik": ik, "study": ik.datasets.simulate_kernel_paper(n_samples=12, n_features=8).study}
    for example in EXAMPLE.findall((ROOT / "docs/architecture.md").read_text("utf-8")):
        exec(textwrap.dedent(example), names)
    return names


def test_the_architectures_method_works_as_it_stands():
    table = [[1.0, 5.0], [100.0, 6.0], [np.nan, 7.0]]
    assert examples_in_architecture()["QuantileImputer"](0.5).fit_transform(table)[2, 0] == pytest.approx(10)


def test_the_architectures_step_works_as_it_stands(monkeypatch):
    names = examples_in_architecture()
    monkeypatch.setattr("imputekit.widgets._workbench.STEPS", (*STEPS, names["SparsestStep"]))
    bench = ik.explore(names["study"])
    bench.step = "sparsest"
    assert len(block(bench, "sparsest")["rows"]) == 1 + 5
    ask(bench, "Features shown", "20")
    assert len(block(bench, "sparsest")["rows"]) == 1 + 8
