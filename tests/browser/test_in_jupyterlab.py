"""What a user does with the widgets, in a real JupyterLab."""

import pytest
from playwright.sync_api import expect

import imputekit as ik
from imputekit.widgets import _assets

expect.set_options(timeout=30_000)
TABLE = """
import numpy as np, pandas as pd, imputekit as ik
study = ik.datasets.simulate_kernel_paper(n_samples=30, n_features=40, missing=0.2, outliers=0.05).study
"""
MARKUP = "<img src=x onerror=console.error('ran')> \"a.b[0]\""


def picture(canvas):
    return canvas.evaluate("canvas => canvas.toDataURL()")


def test_the_tuner_and_the_heatmap_on_the_bundled_study(lab):
    cells = [
        f"{name} = ik.widgets.{kind}(study); {name}"
        for name, kind in (("heatmap", "MissingnessHeatmap"), ("tuner", "KernelTuner"))
    ]
    with lab.open(lab.write("import imputekit as ik; study = ik.datasets.load_example()", *cells)) as notebook:
        notebook.run_all()

        tuner = notebook.widget("tuner")
        tuner.get_by_role("button", name="Code").click()
        curve = tuner.locator(".ik-chosen-line")
        drawn, total = curve.get_attribute("points"), notebook.python("tuner.result.data.sum().sum()")
        notebook.drag(tuner.get_by_label("Robustness λ"), (0.4, 0.5), (1.1, 0.5))
        notebook.wait_until("tuner.robustness == 3")
        expect(tuner.locator("code")).to_contain_text("robustness=3.0")
        assert curve.get_attribute("points") != drawn
        assert notebook.python("tuner.result.settings['robustness']") == 3
        assert notebook.python("tuner.result.data.sum().sum()") != total

        tuner.get_by_label("Rank").fill("3")  # the stops count from 0
        notebook.wait_until("tuner.result.settings['rank'] == 4")
        tuner.get_by_role("button", name="Jump to best").click()
        notebook.wait_until("(tuner.robustness, tuner.rank) == tuner.search.best")
        expect(tuner).to_contain_text("the lowest of the settings tried")

        heatmap = notebook.widget("heatmap")
        notebook.drag(heatmap.locator("canvas"), (0.3, 0.2), (0.5, 0.35))
        notebook.wait_until("len(heatmap.selected_samples) > 0")
        samples, features = notebook.python("heatmap.selection.shape")
        expect(heatmap.get_by_role("status")).to_contain_text(f"Selected: {samples} samples × {features} features")
        assert notebook.python("list(set(study.samples['group'][heatmap.selected_samples]))") == ["SG-0"]
        assert notebook.problems == []


def test_heatmap_shows_and_selects_the_right_cells_after_sorting_and_zooming(lab):
    with lab.open(lab.write(TABLE, "heatmap = ik.widgets.MissingnessHeatmap(study); heatmap")) as notebook:
        notebook.run_all()
        heatmap = notebook.widget("heatmap")
        canvas, tooltip = heatmap.locator("canvas"), heatmap.get_by_role("tooltip")
        pictures = [picture(canvas)]
        heatmap.get_by_label("Samples by").select_option("abundance")
        notebook.wait_until("heatmap.sort_samples == 'abundance'")
        notebook.settle()
        pictures.append(picture(canvas))

        sent = []
        notebook.page.expose_function("record", sent.append)
        notebook.page.evaluate(
            "() => { const send = WebSocket.prototype.send;"
            "WebSocket.prototype.send = function (data) { record(1); send.call(this, data); }; }"
        )
        heatmap.get_by_label("Zoom in").click()
        notebook.settle()
        pictures.append(picture(canvas))
        notebook.page.keyboard.down("Shift")
        notebook.drag(canvas, (0.5, 0.5), (0.6, 0.6))
        notebook.page.keyboard.up("Shift")
        pictures.append(picture(canvas))
        notebook.page.mouse.wheel(0, -100)
        notebook.settle()
        pictures.append(picture(canvas))
        assert len(set(pictures)) == len(pictures)
        assert sent == []

        start, end = (0.3, 0.3), (0.7, 0.6)
        notebook.drag(canvas, start, end)
        notebook.wait_until("len(heatmap.selected_samples) > 1")
        assert sent
        for point, corner in ((start, 0), (end, -1)):
            sample, feature = (
                notebook.python(f"heatmap.selected_{edge}[{corner}]") for edge in ("samples", "features")
            )
            value = notebook.python(f"study.data.fillna(-1).loc[{sample!r}, {feature!r}]")
            notebook.point(canvas, point)
            expect(tooltip).to_contain_text(f"Sample {sample}")
            expect(tooltip).to_contain_text(f"Feature {feature}")
            assert float(tooltip.locator("b").inner_text().replace("missing", "-1")) == pytest.approx(value, rel=1e-5)

        canvas.press("Escape")
        notebook.wait_until("heatmap.selection.empty")
        assert notebook.problems == []


def test_the_painted_cells_are_the_missing_ones(lab):
    table = (
        "table = np.ones((10, 10)); table[:5, 5:] = np.nan; ik.widgets.MissingnessHeatmap(table, sort_features='table')"
    )
    is_orange = """(canvas, [x, y]) => {
        const [red, , blue] = canvas.getContext("2d").getImageData(x * canvas.width, y * canvas.height, 1, 1).data;
        return red > 200 && blue < 50;
    }"""
    with lab.open(lab.write(TABLE, table)) as notebook:
        notebook.run_all()
        canvas = notebook.widget("heatmap").locator("canvas")
        quarters = [canvas.evaluate(is_orange, [x, y]) for y in (0.25, 0.7) for x in (0.3, 0.75)]
        assert quarters == [False, True, False, False]


def test_a_large_heatmap_fetches_its_values_for_the_tooltip(lab):
    with lab.open(
        lab.write(TABLE, "heatmap = ik.widgets.MissingnessHeatmap(np.full((800, 800), 4.5)); heatmap")
    ) as notebook:
        notebook.run_all()
        heatmap = notebook.widget("heatmap")
        expect(heatmap).to_have_attribute("data-shaded", "true")
        notebook.point(heatmap.locator("canvas"), (0.5, 0.5))
        expect(heatmap.get_by_role("tooltip").locator("b")).to_have_text("4.5")


def test_two_tuners_stay_apart_keep_names_as_text_and_survive_a_reload(lab):
    rename = f"study = ik.Study(study.data.add_prefix({MARKUP!r}), study.samples + {MARKUP!r})"
    cells = [f"{name} = ik.widgets.KernelTuner(study); {name}" for name in ("first", "second")]
    with lab.open(lab.write(TABLE, rename, *cells, "ik.widgets.MissingnessHeatmap(study)")) as notebook:
        notebook.run_all()
        expect(notebook.widget("heatmap").locator(".ik-legend")).to_contain_text("A<img")  # it is shortened
        untouched = notebook.python("repr(first)")
        second = notebook.widget("tuner", 1)
        second.get_by_label("Rank", exact=True).fill("8")
        second.get_by_role("button", name="Predictions and weights").click()
        second.get_by_label("Feature", exact=True).select_option(index=5)
        expect(second.locator("figcaption").last).to_have_text(f"Weights in {MARKUP}M006")
        notebook.finished(second).locator("canvas").first.scroll_into_view_if_needed()
        for step in range(30):  # along the diagonal, until a point is hit
            notebook.point(second.locator("canvas").first, (0.45 + step / 100, 0.52 - step / 100))
            if notebook.page.locator("#vg-tooltip-element.visible").count():
                break
        expect(notebook.page.locator("#vg-tooltip-element")).to_contain_text(MARKUP)
        assert notebook.python("[repr(first), second.rank]") == [untouched, 9]
        assert notebook.problems == []

        notebook.command("docmanager:save")
        notebook.page.reload()
        expect(notebook.widget("tuner", 1).get_by_label("Rank")).to_have_value("8")


def test_the_notebook_made_for_a_users_file_runs(lab):
    with lab.open("own.ipynb") as notebook:
        notebook.run_all()
        expect(notebook.widget("workbench")).to_contain_text("40 samples × 20 features")
        assert ik.read_table(lab.folder / "own_imputed.csv").data.notna().sum().sum() == 800
        assert notebook.problems == []


def test_each_browser_module_has_its_own_scope(lab, monkeypatch):
    modules = {
        "loader.js": _assets.read_asset("loader.js"),
        "a.js": 'const own = "a"; export const shared = [own];',
        "b.js": 'import { shared } from "./a.js"; const own = "b"; shared.push(own);',
        "c.js": 'import {\n  shared as all,\n} from "./a.js";\nimport "./b.js"; '
        'const own = "c"; export default { render: () => [...all, own] };',
    }
    monkeypatch.setattr(_assets, "read_asset", modules.get)
    load = """async (code) => {
        const module = await import(URL.createObjectURL(new Blob([code], { type: "text/javascript" })));
        return module.default.render();
    }"""
    with lab.browser.new_page() as page:
        page.goto(f"{lab.url}login")
        assert page.evaluate(load, _assets.bundle("c.js")) == ["a", "b", "c"]


def test_conclusions_follow_the_thresholds_the_table_and_the_volcano(lab):
    cell = f"""
study.data = study.data.rename(columns={{study.data.columns[0]: {MARKUP!r}}})
found = ik.widgets.Conclusions(study.data, study.samples["group"], ["half_min"]); found"""
    with lab.open(lab.write(TABLE, cell), height=1500) as notebook:
        notebook.run_all()
        widget = notebook.widget("conclusions")
        volcano = widget.locator("canvas").first
        drawn = picture(volcano)
        widget.get_by_label("Smallest effect").fill("3")
        notebook.wait_until("found.min_effect == 0.5")
        assert picture(notebook.finished(widget).locator("canvas").first) != drawn

        widget.get_by_label("Search Compounds").press_sequentially("<img")
        expect(widget.locator(".ik-sheet tbody tr")).to_have_count(1)
        widget.locator(".ik-sheet tbody button").click()
        notebook.wait_until(f"found.selected_features == [{MARKUP!r}]")
        expect(widget.locator("figcaption").last).to_have_text(MARKUP)

        with notebook.page.expect_download() as download:
            widget.get_by_role("button", name="Download the findings").click()
        assert download.value.suggested_filename == "findings.xlsx"
        assert notebook.problems == []
