from itertools import combinations

from playwright.sync_api import expect

CELL = """import imputekit as ik
table = ik.datasets.simulate_teaching_study().study.data
tuner = ik.widgets.KernelTuner(table.rename(columns=lambda name: name.rjust(60, "W"))); tuner"""
LABELS = """chart => [...chart.querySelectorAll("text")].map(
    (label) => ({ text: label.textContent, ...label.getBoundingClientRect().toJSON() }))"""


def overlap(one, other):
    across = min(one["right"], other["right"]) - max(one["left"], other["left"])
    return across > 1 and min(one["bottom"], other["bottom"]) - max(one["top"], other["top"]) > 1


def test_it_fits_a_laptop_labels_each_curve_and_moves_with_no_kernel(lab):
    with lab.open(lab.write(CELL), width=1366, height=768) as notebook:
        notebook.run_all()
        tuner = notebook.finished(notebook.widget("tuner"))
        assert tuner.bounding_box()["height"] <= 490
        expect(tuner).to_be_in_viewport(ratio=0.99)
        curves, error_map = tuner.locator("svg").all()
        assert sorted(curves.locator(".ik-curve text").all_text_contents()) == sorted(
            f"λ = {stop}" for stop in (0, 0.01, 0.03, 0.1, 0.3, 1, 3)
        )
        for chart in (curves, error_map):
            frame, labels = chart.evaluate("chart => chart.getBoundingClientRect().toJSON()"), chart.evaluate(LABELS)
            assert not [(one["text"], other["text"]) for one, other in combinations(labels, 2) if overlap(one, other)]
            for label in labels:
                assert all(label[edge] >= frame[edge] - 1 for edge in ("left", "top")), label
                assert all(label[edge] <= frame[edge] + 1 for edge in ("right", "bottom")), label

        error_map.locator("rect", has_text="λ = 1, rank 4:").click()
        notebook.wait_until("(tuner.robustness, tuner.rank) == (1, 4)")
        expect(tuner.get_by_label("Rank", exact=True)).to_have_value("3")  # the stops count from 0
        notebook.python("setattr(tuner, 'rank', 12)")
        expect(tuner.locator(".ik-lead")).to_contain_text("λ = 1 with rank 12")

        tuner.get_by_role("button", name="Predictions and weights").click()
        expect(notebook.finished(tuner).locator("canvas")).to_have_count(2)
        assert tuner.evaluate("node => node.scrollWidth <= node.clientWidth")

        # From here on the kernel hears no request, so only the browser can redraw.
        error = notebook.python("tuner.search.errors(0)['error'][11]")
        notebook.python("tuner.on_msg(tuner._receive, remove=True)")
        drawn = curves.locator(".ik-chosen-line").get_attribute("points")
        tuner.get_by_label("Robustness λ").fill("0")
        expect(tuner.locator(".ik-lead")).to_contain_text(f"λ = 0 with rank 12 has an error of {error:.3f}")
        assert curves.locator(".ik-chosen-line").get_attribute("points") != drawn
        assert notebook.python("tuner.robustness") == 1
        assert notebook.problems == []
