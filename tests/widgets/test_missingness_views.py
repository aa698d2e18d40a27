"""What the heatmap and the mechanism explorer send to the browser."""

import base64
import io

import numpy as np
import pandas as pd
import pytest
from PIL import Image

import imputekit as ik
from tests.panels import ask, block, rows, words
from tests.tables import planted, with_gaps

pytestmark = pytest.mark.filterwarnings("ignore::imputekit.ImputekitWarning")
TRUTH = planted(40, 20)
TABLE = with_gaps(TRUTH)
TRUE_CAUSES = "The values that were hidden, by their true cause"
ESTIMATED_CAUSES = "Why each value is missing, as the model sees it"


def flags(bits, shape):
    return np.unpackbits(np.frombuffer(bits, np.uint8), count=np.prod(shape), bitorder="little").reshape(shape) == 1


def drawn(grid):
    """Each cell's probability of being too low to detect, as the picture arranges the cells."""
    codes = np.frombuffer(base64.b64decode(grid["cells"]), np.uint8).reshape(len(grid["samples"]), -1)
    picture = np.full(codes.shape, np.nan)
    picture[np.frombuffer(base64.b64decode(grid["places"]), "<u4"), codes.nonzero()[1]] = (codes[codes > 0] - 1) / 200
    return picture


def test_the_strips_show_group_batch_and_role():
    study = ik.datasets.simulate_teaching_study().study
    strips = ik.widgets.MissingnessHeatmap(study)._arrangement["strips"]
    shown = {strip["title"]: [strip["names"][code] for code in strip["codes"]] for strip in strips}
    samples = study.samples.assign(type=study.samples["type"].replace("qc", "QC"))
    assert shown == {"Group": list(samples["group"]), "Batch": list(samples["batch"]), "Role": list(samples["type"])}


def test_no_strip_is_empty_or_repeated():
    assert ik.widgets.MissingnessHeatmap(TABLE)._arrangement["strips"] == []
    study = ik.Study(TABLE, pd.DataFrame({"batch": [1, 2] * 20}, TABLE.index))
    assert len(ik.widgets.MissingnessHeatmap(study, group="batch")._arrangement["strips"]) == 1


def test_cells_that_were_never_measured_are_kept_apart():
    joined = ik.join([ik.Study(TABLE.iloc[:, :12]), ik.Study(TABLE.iloc[4:, 12:])])
    heatmap, never = ik.widgets.MissingnessHeatmap(joined), joined.not_measured.to_numpy()
    np.testing.assert_array_equal(flags(heatmap._unmeasured, never.shape), never)
    np.testing.assert_array_equal(flags(heatmap._gaps, never.shape), joined.data.isna() & ~never)
    assert b"never measured" in heatmap._answer({"format": "svg"}, []).content

    explorer = ik.widgets.MechanismExplorer(joined)
    assert np.isfinite(drawn(block(explorer, ESTIMATED_CAUSES))).sum() == (joined.data.isna() & ~never).sum().sum()
    assert "never measured: 32 cells" in words(explorer)


def test_the_order_by_missing_share_leaves_out_cells_that_were_never_measured():
    joined = ik.missingness.sort(ik.join([ik.Study(TABLE.iloc[:, :12]), ik.Study(TABLE.iloc[20:, 12:])]), "missing")
    missing = joined.data.isna() & ~joined.not_measured
    assert missing.sum(axis=0).is_monotonic_decreasing
    assert missing.sum(axis=1).is_monotonic_decreasing


def test_the_snapshot_shows_no_missing_value_where_nothing_was_measured():
    def orange_pixels(table):
        joined = ik.join([ik.Study(table.iloc[:, :12]), ik.Study(table.iloc[10:, 12:])])
        picture = Image.open(io.BytesIO(ik.widgets.MissingnessHeatmap(joined)._snapshot()[0]["image/png"]))
        pixels = np.asarray(picture.convert("RGB"), int)
        return (pixels[..., 0] - pixels[..., 2] > 100).sum()

    assert orange_pixels(TRUTH) == 0 < orange_pixels(TABLE)


def test_a_chart_by_group_shortens_long_labels():
    groups = [f"The arm of the 2021 trial that was given {dose} of the drug, daily" for dose in ("5mg", "9mg")]
    chart = ik.plot.by(ik.Study(TABLE, pd.DataFrame({"group": groups * 20}, TABLE.index)))
    samples = [row for row in chart.data["values"] if row["role"] == "sample"]
    assert {row["x"]: row["level"] for row in samples} == dict(zip(("5mg", "9mg"), groups, strict=True))


@pytest.mark.parametrize(
    ("alpha", "beta", "gamma"), [(0.3, 0.7, 0.45), (0.6, 0.25, 0.6), (0.5, 1.0, 0.2), (0.0, 0.5, 0.3)]
)
def test_the_brackets_measure_the_hidden_values(alpha, beta, gamma):
    explorer = ik.widgets.MechanismExplorer(TRUTH, alpha=alpha, beta=beta, gamma=gamma)
    grid = block(explorer, TRUE_CAUSES)
    low = drawn(grid) == 1
    limited, high = (round(20 * grid["limits"][name]) for name in ("limited_width", "high_width"))
    expected = [gamma] * high + [gamma / 2] * (limited - high) + [0] * (20 - limited)
    np.testing.assert_allclose(low.mean(axis=0), expected, atol=0.11)
    np.testing.assert_array_equal(low[-1], np.arange(20) < limited)
    assert not low[: int(40 * (1 - gamma / 0.9)) - 1].any()
    assert f"{limited} of 20" in words(explorer)


def test_a_lesson_fits_no_model_until_its_answer_is_opened():
    explorer = ik.widgets.MechanismExplorer(TRUTH)
    ask(explorer, "α: with a limit", "50%")
    assert not explorer._fits
    ask(explorer, "more", "The model's answer")
    truth, estimate = (drawn(block(explorer, title)) for title in (TRUE_CAUSES, ESTIMATED_CAUSES))
    right = ((estimate > 0.5) == (truth == 1))[np.isfinite(truth)].mean()
    assert f"the right cause for {right:.0%}" in words(explorer)
    assert "α = 50%" in ask(explorer, TRUE_CAUSES, format="svg")["content"].decode()


def test_the_columns_are_sorted_by_value_or_keep_the_samples_order():
    explorer = ik.widgets.MechanismExplorer(TABLE)
    grid = block(explorer, ESTIMATED_CAUSES)
    name = grid["features"][0]
    from_the_top = explorer.result.data[name].sort_values(ascending=False).index
    np.testing.assert_array_equal(np.isfinite(drawn(grid)[:, 0]), TABLE[name][from_the_top].isna())
    ask(explorer, "more", "Options")
    ask(explorer, "Arrange each column", "by sample")
    np.testing.assert_array_equal(np.isfinite(drawn(block(explorer, ESTIMATED_CAUSES))), TABLE[grid["features"]].isna())


def test_the_threshold_moves_the_lead_and_the_features_marks_together():
    explorer = ik.widgets.MechanismExplorer(TABLE, threshold=1.0)
    assert "0 of the missing values were too low" in block(explorer, "lead")["text"]
    assert {row["kind"] for row in rows(explorer, "feature")} == {"measured", "lost at random"}
