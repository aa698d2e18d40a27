"""The heatmap and the mechanism explorer in a laptop's window, with names of 60 characters."""

from playwright.sync_api import expect

LONG_NAMES = """
import numpy as np, pandas as pd, imputekit as ik
whole = ik.datasets.simulate_teaching_study().study
names = [f"Salerno_2021_cohort_plasma_extract_patient_{number:04d}_HILIC_QE_Neg" for number in range(21)]
data = whole.data.iloc[26:47].set_axis(names)
data.columns = [f"{name} bound to 1-palmitoyl-2-arachidonoyl-sn-glycero-3-phosphocholine"[:60] for name in data]
samples = whole.samples.iloc[26:47].set_axis(names)
samples["group"] = "The arm of the trial in the year 2021 that was called " + samples["group"]
study = ik.Study(data, samples)
"""
# Keeps the texts of the latest picture on each canvas, with the corners of each in CSS pixels.
RECORD_TEXTS = """() => {
    const { fillText, scale } = CanvasRenderingContext2D.prototype;
    CanvasRenderingContext2D.prototype.scale = function (...factors) {
        this.canvas.texts = [];
        scale.apply(this, factors);
    };
    CanvasRenderingContext2D.prototype.fillText = function (text, x, y, widest = Infinity) {
        const width = Math.min(widest, this.measureText(text).width);
        const left = x - width * ({ right: 1, center: 0.5 }[this.textAlign] ?? 0);
        const place = (across, down) => this.getTransform().transformPoint({ x: across, y: down }).toJSON();
        const corners = [left, left + width].flatMap((across) => [place(across, y - 5), place(across, y + 5)]);
        this.canvas.texts?.push({ text, corners, middle: place(left + width / 2, y) });
        fillText.apply(this, arguments);
    };
}"""
OVERFLOWING = """node => [...node.querySelectorAll("figcaption, .ik-key, .ik-bracket, .ik-lead, .ik-controls")]
    .filter((part) => part.scrollWidth > part.clientWidth + 1).map((part) => part.textContent)"""


def assert_fits(notebook, widget):
    window, box = notebook.page.locator(".jp-WindowedPanel-outer").bounding_box(), widget.bounding_box()
    assert window["y"] <= box["y"] and box["y"] + box["height"] <= window["y"] + window["height"]
    assert box["height"] < 530
    assert widget.locator(".ik-controls").first.bounding_box()["height"] < 40
    assert widget.evaluate(OVERFLOWING) == []


def test_the_heatmap_fits_and_its_labels_are_whole_and_distinct(lab):
    joined = "ik.join([ik.Study(data.iloc[:, :30]), ik.Study(data.iloc[10:, 30:])])"
    cells = "ik.widgets.MissingnessHeatmap(study)", f"ik.widgets.MissingnessHeatmap({joined}, sort_features='table')"
    with lab.open(lab.write(LONG_NAMES, *cells), 1366, 768) as notebook:
        notebook.page.evaluate(RECORD_TEXTS)
        notebook.run_all()
        heatmap = notebook.widget("heatmap")
        assert_fits(notebook, heatmap)
        canvas, tooltip = heatmap.locator("canvas"), heatmap.get_by_role("tooltip")
        box, drawn = canvas.bounding_box(), canvas.evaluate("canvas => canvas.texts")
        texts = [found["text"] for found in drawn if not found["text"].endswith("%")]
        assert len(set(texts)) == len(texts)
        assert {"Group", "Batch", "Role"} <= set(texts)
        for found in drawn:
            assert all(0 <= at["x"] <= box["width"] and 0 <= at["y"] <= box["height"] for at in found["corners"]), found

        names = notebook.python("[*data.index, *data.columns]")
        assert {len(name) for name in names} == {60}
        samples = [found for found in drawn if found["text"].isdigit()]
        features = [found for found in drawn if "…" in found["text"]]
        assert min(len(samples), len(features)) >= 10
        for found in (*samples[:3], *features[:3], features[-1]):
            word = found["text"].partition("…")[0]
            name = next(name for name in names if name.startswith(f"{word} ") or f"_{word}_" in name)
            notebook.point(canvas, (found["middle"]["x"] / box["width"], found["middle"]["y"] / box["height"]))
            expect(tooltip).to_contain_text(name)

        heatmap.get_by_role("button", name="Options").click()
        heatmap.get_by_label("Batch strip").uncheck()
        expect(heatmap.locator(".ik-legend")).not_to_contain_text("Batch")

        heatmap = notebook.widget("heatmap", 1)
        expect(heatmap.locator(".ik-lead")).to_contain_text("Hatched cells (23.8%) were never measured")
        notebook.point(heatmap.locator("canvas"), (0.8, 0.2))
        expect(heatmap.get_by_role("tooltip").locator("b")).to_have_text("never measured")
        assert notebook.problems == []


def test_the_explorer_fits_and_its_picture_follows_the_sliders(lab):
    with lab.open(lab.write(LONG_NAMES, "ik.widgets.MechanismExplorer(study)"), 1366, 768) as notebook:
        notebook.run_all()
        explorer = notebook.finished(notebook.widget("mechanism"))
        assert_fits(notebook, notebook.widget("mechanism"))
        labels = explorer.get_by_label("Feature", exact=True).locator("option").all_inner_texts()
        assert len(set(labels)) == 60

        explorer.get_by_label("Teaching mode").check()
        for letter, stop in (("α", "10"), ("β", "8"), ("γ", "11")):
            explorer.get_by_label(letter).fill(stop)
        assert_fits(notebook, notebook.finished(explorer))
        plot = explorer.locator("canvas").bounding_box()
        alpha, beta, gamma = (explorer.locator(f"[data-letter={letter}] i").bounding_box() for letter in "αβγ")
        shares = alpha["width"] / plot["width"], beta["width"] / alpha["width"], gamma["height"] / plot["height"]
        assert all(abs(share - wanted) < 0.06 for share, wanted in zip(shares, (0.5, 0.4, 0.6), strict=True))
        is_orange = """(canvas, [x, y]) => {
            const [red, , blue] = canvas.getContext("2d").getImageData(x * canvas.width, y * canvas.height, 1, 1).data;
            return red > 200 && blue < 50;
        }"""
        places = (0.1, 0.6), (0.4, 0.9), (0.4, 0.6), (0.7, 0.9)
        assert [explorer.locator("canvas").evaluate(is_orange, at) for at in places] == [True, True, False, False]
        assert notebook.problems == []
