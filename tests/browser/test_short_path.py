"""From a lab's own file to named findings in the app, by clicks and typing alone, as Python would find them."""

import time

import numpy as np
import pandas as pd
import pytest
from playwright.sync_api import expect

import imputekit as ik
from tests.browser.test_workbench import download
from tests.experiments import experiment
from tests.jupyterlab import PATIENCE_SECONDS, opened_app
from tests.runs import instrument_run
from tests.wording import holds_python

pytestmark = pytest.mark.filterwarnings("ignore::imputekit.ImputekitWarning")
GROUPS = ["C"] * 5 + ["E"] * 5
LONG_NAMES = [f"Lab_Site_{group}{at % 5 + 1}_03Feb21_C18-0042_Neg" for at, group in enumerate(GROUPS)]
DROP = """(zone, [name, text]) => {
    const dataTransfer = new DataTransfer();
    dataTransfer.items.add(new File([text], name));
    zone.dispatchEvent(new DragEvent("drop", { dataTransfer, bubbles: true, cancelable: true }));
}"""
INK_AT_TOP_RIGHT = "canvas => canvas.getContext('2d').getImageData(canvas.width - 8, 0, 8, 30).data.some(Boolean)"


class Visitor:
    """Uses the app, counts clicks, and checks every page for Python."""

    def __init__(self, notebook, folder):
        self.notebook, self.folder, self.clicks = notebook, folder, 0
        self.bench = notebook.widget("workbench")

    def wait(self):
        lines = self.notebook.finished(self.bench).inner_text().splitlines()
        assert [line for line in lines if holds_python(line)] == []

    def click(self, name):
        self.bench.get_by_role("button", name=name, exact=not name.startswith("Next")).click()
        self.clicks += 1
        self.wait()

    def choose(self, label, words):
        self.bench.get_by_label(label, exact=True).select_option(label=words)
        self.clicks += 2
        self.wait()

    def upload(self, button, path):
        with self.notebook.page.expect_file_chooser() as chooser:
            self.bench.get_by_role("button", name=button).click()
        chooser.value.set_files(path)
        self.clicks += 2
        expect(self.bench).to_contain_text(path.name if button == "Choose a file" else "samples")
        self.notebook.page.wait_for_timeout(300)  # the file is read before its first part is sent
        self.wait()

    def reload(self):
        """A new kernel shows the same page, with the same controls."""
        before = self.controls()
        self.notebook.page.reload()
        self.bench = self.notebook.widget("workbench")
        deadline = time.monotonic() + PATIENCE_SECONDS
        while self.wait() or (self.controls() != before and time.monotonic() < deadline):
            pass  # the page asks for its slower parts only after it has been drawn
        assert self.controls() == before

    def controls(self):
        chosen = "[aria-selected=true], [aria-pressed=true], .ik-done, .ik-lead"
        values = "nodes => nodes.map((node) => [node.ariaLabel, node.selectedOptions?.[0]?.text ?? node.value])"
        shown = self.bench.locator("select:visible, input:visible").evaluate_all(values)
        return shown, self.bench.locator(chosen).filter(visible=True).all_inner_texts()

    def assert_findings(self, expected):
        button = self.bench.get_by_role("button", name="Download the findings")
        found = pd.read_excel(download(self.notebook, button, self.folder), index_col=0).rename(index=str)
        assert (expected["q"] < 0.05).sum() >= 3
        for column in "effect", "q":
            np.testing.assert_allclose(found[column].loc[expected.index], expected[column], rtol=1e-6)
        assert found["verdict"].loc[expected.index].tolist() == expected["verdict"].tolist()


@pytest.fixture
def visitor(lab, tmp_path):
    with opened_app(lab.browser, tmp_path) as notebook:
        yield Visitor(notebook, tmp_path)
        assert [problem for problem in notebook.problems if problem.startswith("request")] == []


def mzmine_export(folder):
    """Row numbers for names, with the compounds' own names in a column, and the groups only in the file names."""
    table = experiment(GROUPS, 60, size=3)[0].set_axis([f"{name}.mzML Peak area" for name in LONG_NAMES])
    about = {"row ID": np.arange(60) + 700, "row m/z": np.arange(60) * 7.01 + 90.055, "row retention time": 1.5}
    about["row identity (main ID)"] = [f"compound {chr(65 + at % 26)}{'x' * (at // 26)}ine" for at in range(60)]
    pd.DataFrame(about).join(table.T.reset_index(drop=True).fillna(0)).to_csv(path := folder / "quant.csv", index=False)
    return path


def as_usual(study, groups="group"):
    return study.filter(max_missing_per_feature=0.5, groups=groups)


def test_groups_only_in_long_sample_names(visitor, tmp_path):
    visitor.upload("Choose a file", path := mzmine_export(tmp_path))
    for button in "Next: Samples", "Next: Clean", "Normalise", "Next: Impute", "Next: Results":
        visitor.click(button)
    assert visitor.clicks <= 12
    study = ik.read_table(path)
    study.samples["group"] = GROUPS
    expected = ik.sensitivity(as_usual(ik.normalise(study)))
    visitor.assert_findings(expected)
    best = study.features.loc[expected["p"].idxmin()]
    first = visitor.bench.get_by_label("Compounds", exact=True).locator("tbody tr").first
    expect(first).to_contain_text(f"{best['row identity (main ID)']}{best['row m/z']:.3f}1.5")
    expect(visitor.bench).to_contain_text("changed (E vs C)")


def test_class_codes_in_a_dropped_file(visitor, tmp_path):
    codes = np.repeat([0, 1, 2, 4], 4)
    text = experiment(codes.astype(str), 50, size=3)[0].assign(Label=codes).to_csv(index_label="sample")
    visitor.bench.locator(".ik-dropzone").evaluate(DROP, ["codes.csv", text])
    expect(visitor.bench).to_contain_text("codes.csv: 16 samples")
    visitor.click("Next: Samples")
    expect(visitor.bench.get_by_label("Are these numbers groups or a trend?")).to_have_value("0")
    for button in "Next: Clean", "Do not normalise", "Next: Impute", "Next: Results":
        visitor.click(button)
    visitor.choose("Reference", "1")
    visitor.choose("Compared with it", "4")
    visitor.reload()
    visitor.assert_findings(ik.sensitivity(as_usual(ik.read_table(text.encode()), "Label"), "Label", contrasts=(4, 1)))


def test_a_sample_sheet_with_shortened_names_and_edits_by_hand(visitor, tmp_path):
    visitor.upload("Choose a file", path := mzmine_export(tmp_path))
    visitor.click("Next: Samples")
    short = [f"{group}{at % 5 + 1}" for at, group in enumerate(GROUPS)]
    diets = ["chow"] * 5 + ["fat"] * 5
    sheet = pd.DataFrame({"ID": [*short[:-1], "the last"], "Condition": diets}).iloc[::-1]
    sheet.to_excel(tmp_path / "sheet.xlsx", index=False)
    visitor.upload("Upload a sample sheet", tmp_path / "sheet.xlsx")
    bench, page = visitor.bench, visitor.notebook.page
    expect(bench).to_contain_text("a row for 9 of the 10 samples")
    bench.get_by_label(f"Matched row of {LONG_NAMES[-1]}").focus()
    bench.get_by_label(f"Matched row of {LONG_NAMES[-1]}").select_option(label="the last")
    expect(bench).to_contain_text("2 groups: chow (5), fat (5)")

    bench.get_by_label(f"Tick {LONG_NAMES[0]}").click()
    bench.get_by_label(f"Tick {LONG_NAMES[2]}").click(modifiers=["Shift"])
    bench.get_by_label("Value to set").fill("wrong")
    visitor.click("Set")
    expect(bench).to_contain_text("wrong (3)")
    visitor.click("Undo")
    bench.get_by_label(f"Batch of {LONG_NAMES[0]}").click()
    page.keyboard.type("B1\nB2\n")
    page.context.grant_permissions(["clipboard-write"])
    page.evaluate("text => navigator.clipboard.writeText(text)", "".join(f"B{at % 2 + 1}\t{at}\r\n" for at in range(8)))
    page.keyboard.press("Control+V")
    visitor.wait()
    expect(bench.get_by_label(f"Run order of {LONG_NAMES[-1]}")).to_have_value("7")
    visitor.reload()
    for button in "Next: Clean", "Do not normalise", "Next: Impute", "Next: Results":
        visitor.click(button)
    visitor.choose("Adjust for", "batch")
    study = ik.read_table(path)
    study.samples["group"], study.samples["batch"] = diets, ["B1", "B2"] * 5
    visitor.assert_findings(ik.sensitivity(as_usual(study), covariates=["batch"]))


def test_two_ion_modes_with_qcs_drift_and_batches_and_a_reload_at_every_step(visitor, tmp_path):
    run, paths = instrument_run(n=48, p=80, batches=2), [tmp_path / "pos.csv", tmp_path / "neg.csv"]
    data = run.study.data.mask(run.study.data < run.study.data.quantile(0.15).where(np.arange(80) % 4 == 1))
    for path, half in zip(paths, (data.iloc[:, ::2], data.iloc[:, 1::2]), strict=True):
        run.study.samples.join(half).rename(index=f"{{}}_{path.stem}.mzML".format).to_csv(path, index_label="sample")
    visitor.upload("Choose a file", paths[0])
    visitor.upload("Add another ion mode or batch", paths[1])
    expect(visitor.bench).to_contain_text("pos.csv + neg.csv: 48 samples × 80 features")
    for buttons in ["Next: Samples"], ["Next: Clean", "Normalise"], ["Next: Impute"], ["Next: Results"]:
        visitor.reload()
        for button in buttons:
            visitor.click(button)
        if "Normalise" in buttons:
            expect(visitor.bench).to_contain_text("Accepted", timeout=1000 * PATIENCE_SECONDS)
    expected = ik.sensitivity(ik.normalise(ik.join([ik.read_table(path) for path in paths])))
    visitor.assert_findings(expected)
    assert set(run.changed) <= set(expected.index[expected["q"] < 0.05])
    visitor.click("Next: Export")
    visitor.choose("Format", "CSV")
    visitor.reload()
    report = download(visitor.notebook, visitor.bench.get_by_role("button", name="Download the report"), tmp_path)
    assert "probabilistic quotients" in report.read_text("utf-8")


def test_nothing_is_cut_off_in_a_narrow_window_and_the_next_button_stays_at_the_bottom(visitor, tmp_path):
    groups = np.repeat(["untreated wild type", "treated wild type", "treated knock-out"], 5)
    names = [f"1-arachidonoylglycerophosphoethanolamine, isomer {at}" for at in range(39)] + ["Leucine-d3"]
    table = experiment(groups, 40, size=3)[0].set_axis(names, axis=1).assign(group=groups)
    table.to_csv(path := tmp_path / "long names.csv", index_label="sample")
    visitor.upload("Choose a file", path)
    bench, page = visitor.bench, visitor.notebook.page
    visitor.notebook.turn_to(bench, "Results")
    expect(bench).to_contain_text("Leucine-d3")
    cut_off = "nodes => nodes.filter((node) => node.scrollWidth > node.clientWidth + 1).map((node) => node.innerText)"
    for width in 1366, 1000, 860, 600:
        page.set_viewport_size({"width": width, "height": 768})
        visitor.wait()
        assert bench.locator("td:visible, th:visible, th button:visible, figcaption").evaluate_all(cut_off) == []
        # A legend that is too long runs into the edge of its chart.
        assert not bench.locator(".ik-beside canvas").evaluate(INK_AT_TOP_RIGHT)
    bench.get_by_text("Leucine-d3").last.scroll_into_view_if_needed()
    ends = bench.locator(".ik-ends:visible").bounding_box()
    assert ends["y"] + ends["height"] == pytest.approx(768, abs=1)
