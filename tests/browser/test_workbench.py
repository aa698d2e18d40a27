"""From a file to a report, in a real JupyterLab."""

import subprocess
import sys

import numpy as np
import pandas as pd
from playwright.sync_api import expect

import imputekit as ik
from tests.browser.test_in_jupyterlab import MARKUP, picture
from tests.tables import planted

TRUTH = planted(24, 20).add_prefix(f"{MARKUP}乳酸").rename(index=f"{MARKUP}{{}}".format)
TABLE = ik.missingness.mixed(TRUTH.iloc[:, :9], 0.3).data.join(TRUTH.iloc[:, 9:]).rename_axis("sample")
EACH_WIDGET = {
    "heatmap": "MissingnessHeatmap(study)",
    "mechanism": "MechanismExplorer(study)",
    "tuner": "KernelTuner(study)",
    "comparison": "MethodComparison(study, ['min', 'knn'])",
    "pca": "PCAComparison(study)",
    "workbench": "Workbench()",
}


def download(notebook, button, folder):
    with notebook.page.expect_download() as started:
        button.click()
    started.value.save_as(path := folder / started.value.suggested_filename)
    return path


def changes_picture(notebook, view, act, position=0):
    canvas = view.locator("canvas").nth(position)
    before = picture(canvas)
    act()
    notebook.finished(view)
    return picture(canvas) != before


def test_from_an_upload_to_a_report_and_the_code_that_repeats_it(lab, tmp_path):
    path = tmp_path / "it's mine.csv"
    # Over two messages long, with a cell that the reader must be told about.
    table = TABLE.assign(group=[MARKUP, "b"] * 12, remark="x" * 100_000).astype(object)
    table.iloc[0, 12] = "lost"
    table.to_csv(path)
    with lab.open(lab.write("import imputekit as ik; bench = ik.explore(); bench"), height=1800) as notebook:
        notebook.run_all()
        bench = notebook.widget("workbench")
        bench.locator("input[type=file]").first.set_input_files(path)
        expect(bench).to_contain_text("holds 'lost'")
        bench.get_by_label("Words that mean missing").fill("lost")
        notebook.page.keyboard.press("Enter")
        expect(bench.locator(".ik-picker")).to_contain_text(f"{MARKUP}乳酸m0")
        bench.get_by_label("Samples are in").select_option(label="rows")

        notebook.turn_to(bench, "Clean").get_by_label("Count missing").select_option(label="all samples together")
        bench.get_by_label("Highest missing share of a feature").fill("0")
        expect(bench).to_contain_text("Kept 24 of 24 samples and 10 of 20 features")
        for stop in range(1, 10):  # faster than Python answers
            bench.get_by_label("Highest missing share of a feature").fill(str(stop))
        bench.get_by_label("Highest missing share of a sample").fill("19")
        bench.get_by_label("Count missing").select_option(label="each group alone")
        notebook.finished(bench)
        assert "max_missing_per_feature=0.45" in notebook.python("bench.code")

        heatmap = notebook.turn_to(bench, "Impute").locator(".ik-heatmap")
        bench.get_by_role("button", name="Describe the pattern").click()
        expect(bench).to_contain_text("Features to worry about")
        notebook.drag(heatmap.locator("canvas"), (0.3, 0.2), (0.5, 0.4))
        notebook.wait_until("0 < len(bench.selected_samples) < 24")
        assert b"<svg" in download(notebook, heatmap.get_by_label("Save as SVG"), tmp_path).read_bytes()

        explorer = notebook.turn_to(bench, "Mechanism").locator(".ik-mechanism")
        grid = explorer.locator(".ik-grid canvas").last
        assert changes_picture(notebook, explorer, lambda: grid.click(position={"x": 5, "y": 50}), 1)
        expect(explorer.get_by_role("tooltip")).to_contain_text(f"Feature {MARKUP}")
        assert changes_picture(notebook, explorer, lambda: grid.press("ArrowRight"), 1)
        assert notebook.python("bench.selected_features == [bench._steps['mechanism'].view.feature]")
        assert changes_picture(notebook, explorer, lambda: explorer.get_by_label("Threshold").fill("20"))
        model = explorer.get_by_label("Model", exact=True)
        assert changes_picture(notebook, explorer, lambda: model.select_option(label="mai"))
        model.select_option(label="posterior")
        explorer.get_by_label("Teaching mode").check()
        explorer.get_by_role("button", name="The model's answer").click()
        expect(explorer).to_contain_text("It names the right cause for")
        for label, stop in (("α", "10"), ("β", "0"), ("γ", "0")):
            slider = explorer.get_by_role("slider", name=label)
            assert changes_picture(notebook, explorer, lambda slider=slider, stop=stop: slider.fill(stop))

        tuner = notebook.turn_to(bench, "Tune").locator(".ik-tuner")
        tuner.get_by_label("Rank", exact=True).fill("0")
        tuner.get_by_role("button", name="Options").click()
        tuner.get_by_label("Replace outliers").uncheck()
        notebook.finished(bench).get_by_role("button", name="Use these settings").click()
        expect(bench).to_contain_text("rank: 1; replace outliers: no")

        notebook.turn_to(bench, "Impute").get_by_role("button", name="Before and after").click()
        pca = notebook.finished(bench).locator(".ik-pca")
        expect(bench).to_contain_text("Result up to date")
        pca.get_by_role("button", name="Options").click()
        choices = {"Colour": "imputed share", "Across": "PC3", "Up": "PC1", "Scaling": "Pareto"}
        for label, choice in (*choices.items(), ("Highlight", TABLE.index[3]), ("Points", "features")):
            menu = pca.get_by_label(label, exact=True)
            assert changes_picture(notebook, pca, lambda menu=menu, choice=choice: menu.select_option(label=choice))
        pca.get_by_role("button", name="Histogram").click()
        expect(pca.locator("canvas")).to_have_count(4)
        assert changes_picture(
            notebook, pca, lambda: notebook.drag(pca.locator("canvas").first, (0.55, 0.1), (0.98, 0.9)), 2
        )
        notebook.wait_until("0 < len(bench._steps['missingness'].view.selected_features) < bench.study.data.shape[1]")
        assert download(notebook, pca.get_by_label("Save as PNG").first, tmp_path).read_bytes().startswith(b"\x89PNG")

        bench.get_by_role("tab", name="Tune").press("ArrowLeft")
        notebook.page.keyboard.press("Enter")
        bench.get_by_role("button", name="Pause").click()
        notebook.finished(bench).get_by_label("Adopt bpca").click()
        expect(bench).to_contain_text("Result out of date")

        notebook.turn_to(bench, "Export").get_by_label("Format", exact=True).last.select_option(label="CSV")
        saved, report, code = (
            download(notebook, bench.get_by_role("button", name=f"Download the {what}"), tmp_path)
            for what in ("table", "report", "code")
        )
        assert code.read_text().strip() == notebook.python("bench.code")
        assert "Bayesian PCA" in report.read_text()
        assert notebook.problems == []

        notebook.page.goto(report.as_uri())
        assert notebook.page.evaluate("[...document.images].filter((image) => image.naturalWidth).length") >= 6
    subprocess.run([sys.executable, "-c", f"{code.read_text()}\nresult.save('again.csv')"], cwd=tmp_path, check=True)
    filled, again = (ik.read_table(file).data for file in (saved, tmp_path / "again.csv"))
    pd.testing.assert_frame_equal(filled, again, check_exact=True)
    assert np.isfinite(filled).all(axis=None)


def test_each_widget_fits_700_pixels_in_notebook_7_and_can_be_closed(lab):
    setup = "import imputekit as ik; study = ik.datasets.simulate_kernel_paper(n_samples=20, n_features=20).study"
    cells = [f"{kind} = ik.widgets.{call}; {kind}" for kind, call in EACH_WIDGET.items()]
    with lab.open(lab.write(setup, *cells), width=900, app="notebooks") as notebook:
        notebook.problems.clear()  # Notebook 7 logs errors of its own as it starts
        notebook.run_all()
        notebook.page.add_style_tag(content=".ik { max-width: 700px !important; }")
        for kind in EACH_WIDGET:
            widget = notebook.finished(notebook.widget(kind))
            assert widget.locator("canvas, svg, tbody, [role=tab]").first.is_visible()
            assert widget.evaluate("node => node.scrollWidth <= node.clientWidth"), kind
        assert notebook.problems == []
        notebook.python("pca.close()")
        expect(notebook.page.locator(".ik-pca")).to_have_count(0)
