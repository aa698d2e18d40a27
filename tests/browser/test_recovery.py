"""Never stuck and nothing lost: in JupyterLab, in the app and in marimo."""

import numpy as np
import pandas as pd
import pytest
from playwright.sync_api import expect

from tests.browser.test_in_jupyterlab import MARKUP, TABLE
from tests.browser.test_workbench import download
from tests.experiments import experiment
from tests.jupyterlab import CONTEXT, opened_app, served_page

GROUPS = ["a"] * 6 + ["b"] * 6
SLOW = (
    "import imputekit as ik; study = ik.datasets.simulate_kernel_paper(n_samples=150, n_features=400).study\n"
    "bench = ik.explore(study); bench.method = 'missforest'; bench"
)
MARIMO = """import marimo
app = marimo.App()

@app.cell
def _():
    import imputekit as ik
    bench = ik.explore(ik.datasets.simulate_kernel_paper(n_samples=20, n_features=20).study)
    bench
    return
"""


@pytest.fixture
def export(tmp_path):
    """With a column of numbers that is not a metabolite. The reader warns of it, but keeps it."""
    table = experiment(GROUPS, 30, size=3)[0].rename(columns={"m0": f"{MARKUP} acid"})
    table.insert(0, "Wq", np.random.default_rng(0).lognormal(14, 0.3, 12))
    table.insert(0, "group", GROUPS)
    table.rename_axis("sample").to_csv(path := tmp_path / "mine.csv")
    return path


def finish_and_save(notebook, export):
    bench = notebook.widget("workbench")
    bench.locator("input[type=file]").first.set_input_files(export)
    expect(bench).to_contain_text("Wq")
    bench.locator(".ik-picker").get_by_role("button", name="Wq").click()
    expect(bench).to_contain_text("mine.csv: 12 samples × 30 features")
    notebook.turn_to(bench, "Clean").get_by_label("Highest missing share of a feature").fill("4")
    notebook.finished(bench).get_by_label("Highest missing share of a feature").press("ArrowRight")
    expect(bench.locator("output").first).to_have_text("25%")
    expect(notebook.turn_to(bench, "Impute")).to_contain_text("Result up to date")
    expect(notebook.turn_to(bench, "Results")).to_contain_text("tested compounds changed")
    notebook.turn_to(bench, "Export")
    book = download(notebook, bench.get_by_role("button", name="Download the table"), export.parent)
    assert {"findings", "low_90", "high_90"} <= set(pd.ExcelFile(book).sheet_names)
    return book.rename(book.with_name("first.xlsx")), download(
        notebook, bench.get_by_text("Save my work"), export.parent
    )


def assert_restored(notebook, bench, book):
    expect(bench.get_by_role("tab", name="Export")).to_have_attribute("aria-selected", "true")
    button = notebook.finished(bench).get_by_role("button", name="Download the table")
    again = download(notebook, button, book.parent)
    for sheet in ("data", "findings"):
        pd.testing.assert_frame_equal(pd.read_excel(again, sheet), pd.read_excel(book, sheet))


def test_the_work_outlives_its_kernel_in_jupyterlab(lab, export):
    with lab.open(lab.write("import imputekit as ik; ik.explore()"), height=1800) as notebook:
        notebook.run_all()
        book, work = finish_and_save(notebook, export)
        assert notebook.problems == []
        notebook.page.evaluate(f"{CONTEXT}.restartKernel()")
        expect(notebook.page.locator(".ik-gone").first).to_contain_text("kernel has stopped")
        expect(notebook.page.get_by_text("Result up to date")).to_be_hidden()
        notebook.wait_for_kernel()
        notebook.run_all()
        bench = notebook.widget("workbench")
        bench.locator("input[type=file]").first.set_input_files(work)
        assert_restored(notebook, bench, book)


def test_the_app_shows_no_code_and_its_work_outlives_a_reload(lab, export, tmp_path):
    with opened_app(lab.browser, tmp_path) as notebook:
        book, work = finish_and_save(notebook, export)
        assert "ik." not in notebook.page.locator("body").inner_text()
        notebook.page.reload()  # which starts a new kernel
        assert_restored(notebook, bench := notebook.widget("workbench"), book)
        notebook.turn_to(bench, "Load").get_by_text("Use the example study").click()
        expect(bench).to_contain_text("442 samples")
        bench.locator("input[type=file]").first.set_input_files(work)
        assert_restored(notebook, bench, book)
        assert [problem for problem in notebook.problems if problem.startswith("request")] == []


def test_cancel_and_one_interrupt_each_stop_long_work(lab):
    with lab.open(lab.write(SLOW), height=1500) as notebook:
        notebook.run_all()
        bench = notebook.finished(notebook.widget("workbench"))
        working = bench.locator(".ik-working").first
        for stop in (
            working.get_by_role("button", name="Cancel").click,
            lambda: notebook.command("kernelmenu:interrupt"),
        ):
            bench.get_by_role("button", name="Fill now").click()
            expect(working.locator("progress[value]")).to_be_visible()
            expect(bench.get_by_text("Not filled yet")).to_be_hidden()
            stop()
            expect(working).to_be_hidden()
            expect(bench).to_contain_text("Cancelled.")
            expect(bench.get_by_text("Not filled yet")).to_be_visible()
        bench.get_by_label("Method", exact=True).select_option(label="The mean (mean)")
        expect(notebook.turn_to(bench, "Results")).to_contain_text("Result up to date")


def test_a_reload_brings_the_workbench_back_in_its_tutorial(lab):
    with lab.open("08_bring_your_own_file.ipynb", height=1500) as notebook:
        cells = "window.jupyterapp.shell.currentWidget.content"
        sources = notebook.page.evaluate(f"{cells}.widgets.map((cell) => cell.model.sharedModel.source)")
        at = next(at for at, source in enumerate(sources) if "= ik.explore(" in source)
        notebook.page.evaluate(f"{cells}.activeCellIndex = {at + 1}")
        notebook.command("notebook:run-all-above")
        bench = notebook.widget("workbench")
        notebook.turn_to(bench, "Load").get_by_text("Use the example study").click()
        expect(bench).to_contain_text("442 samples")
        notebook.command("docmanager:save")
        notebook.page.reload()
        expect(notebook.widget("workbench")).to_contain_text("442 samples")


def test_widgets_sit_in_boxes_and_tabs_and_follow_links(lab):
    cell = """
import ipywidgets as w
heatmap, tuner, picked = ik.widgets.MissingnessHeatmap(study), ik.widgets.KernelTuner(study), w.TagsInput()
rank = w.IntSlider(2, 1, 5)
w.link((rank, "value"), (tuner, "rank")), w.link((picked, "value"), (heatmap, "selected_features"))
w.Tab([w.HBox([heatmap, picked]), w.HBox([tuner, rank])], titles=["first", "second"])"""
    with lab.open(lab.write(TABLE, cell), height=1300) as notebook:
        notebook.run_all()
        heatmap = notebook.widget("heatmap")
        assert heatmap.bounding_box()["width"] > 500
        notebook.drag(heatmap.locator("canvas"), (0.3, 0.2), (0.5, 0.35))
        notebook.wait_until("0 < len(picked.value) < 40")
        notebook.python("setattr(picked, 'value', picked.value[:1])")
        expect(heatmap.get_by_role("status")).to_contain_text("× 1 feature")
        notebook.page.get_by_text("second", exact=True).last.click()
        tuner = notebook.widget("tuner")
        expect(tuner.locator(".ik-curve").first).to_be_visible()
        tuner.get_by_label("Rank").press("ArrowRight")
        notebook.wait_until("rank.value == 3")
        assert notebook.problems == []


def test_the_workbench_works_in_marimo(lab, tmp_path):
    (tmp_path / "bench.py").write_text(MARIMO)
    arguments = "marimo", "run", "bench.py", "--headless", "--host", "127.0.0.1"
    with served_page(lab.browser, tmp_path, *arguments) as notebook:
        bench = notebook.widget("workbench")
        expect(bench).to_contain_text("Result up to date")
        for step, words in (("Mechanism", "Why each value is missing"), ("Clean", "Normalise"), ("Results", "tested")):
            expect(notebook.turn_to(bench, step)).to_contain_text(words)
            assert bench.locator(".ik-chart canvas:visible").count() > 0
        assert bench.locator(".ik-alert:visible").count() == 0
