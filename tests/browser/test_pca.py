from playwright.sync_api import expect

CELLS = (
    """import imputekit as ik
study = ik.datasets.simulate_teaching_study().study
table = study.data.rename(index=lambda name: f"<b>{name}".rjust(60, "W"))
samples = study.samples.set_axis(table.index)
samples["group"] = samples["group"].str.rjust(60, "W")
pca = ik.widgets.PCAComparison(ik.impute(ik.Study(table, samples), "half_min")); pca""",
    'ik.widgets.MethodComparison(table, {f"method {at}".rjust(60, "W"): "min" for at in range(18)}, repeats=1)',
)
# Text that is wider than its box, or that reaches beyond the widget.
CUT_OFF = """root => [...root.querySelectorAll("*")].filter((node) => node.clientWidth && node.textContent && (
    node.scrollWidth > node.clientWidth + 1 || node.getBoundingClientRect().right > root.getBoundingClientRect().right
)).map((node) => node.textContent)"""


def picture(canvas):
    return canvas.evaluate("canvas => canvas.toDataURL()")


def test_both_fit_a_laptop_and_the_points_move_with_no_kernel(lab):
    with lab.open(lab.write(*CELLS), width=1366, height=768) as notebook:
        notebook.run_all()
        for kind in ("comparison", "pca"):
            widget = notebook.finished(notebook.widget(kind))
            assert widget.bounding_box()["height"] <= 490
            assert widget.evaluate(CUT_OFF) == []
        pca = notebook.widget("pca")
        expect(pca).to_be_in_viewport(ratio=0.99)
        labels = pca.locator(".ik-pca-colours .ik-pca-key").all_inner_texts()
        assert len(set(labels)) == 3

        pca.get_by_label("Side by side").check()
        expect(pca.locator("canvas")).to_have_count(2)
        assert pca.evaluate(CUT_OFF) == []
        assert picture(pca.locator("canvas").first) != picture(pca.locator("canvas").last)
        pca.get_by_label("Side by side").uncheck()
        expect(canvas := pca.locator("canvas")).to_have_count(1)

        notebook.drag(canvas, (0.5, 0.02), (0.99, 0.9))
        notebook.wait_until("0 < len(pca.selected_samples) < len(table)")
        canvas.click(position={"x": 2, "y": 2})
        notebook.wait_until("pca.selected_samples == []")
        notebook.finished(pca)

        # From here on the kernel hears no request, so only the browser can redraw.
        notebook.python("pca.on_msg(pca._receive, remove=True)")
        slider, after, pictures = pca.get_by_label("Before to after"), picture(canvas), set()
        for stop in ("50", "0"):
            slider.fill(stop)
            pictures.add(picture(canvas))
        assert len(pictures | {after}) == 3
        slider.press("ArrowRight")
        expect(slider).to_have_value("5")
        pca.get_by_role("button", name="Play").click()
        expect(slider).to_have_value("100")
        assert picture(canvas) == after
        expect(pca).to_have_attribute("aria-busy", "false")
        assert notebook.problems == []
