import numpy as np
import pandas as pd
import pytest

import imputekit as ik
from tests.tables import planted, with_gaps

TRUTH = planted(60, 30, factors=3)
SAMPLES = pd.DataFrame({"group": list("ab") * 30, "batch": np.repeat([1, 2], 30), "run_order": range(60)}, TRUTH.index)
TABLE = with_gaps(planted())
STUDY = ik.Study(with_gaps(TRUTH, 0.2), SAMPLES)


def test_every_chart_draws_whatever_the_names():
    odd = "a.b[0] '\"<i>\\"
    study = ik.Study(STUDY.data.add_prefix(odd), (SAMPLES.astype(str) + odd).add_prefix(odd).join(SAMPLES))
    result = ik.impute(study, "zero")
    charts = [
        ik.plot.abundance(study),
        ik.plot.by(study, f"{odd}group"),
        ik.plot.by(study, "run_order"),
        ik.plot.pca(result, color=f"{odd}group", components=(2, 3)),
        ik.plot.pca(result, "features"),
        ik.plot.histogram(result),
        ik.plot.skewness(result),
        ik.plot.kurtosis(result),
        ik.plot.ranking(ik.compare(study, ["min", "knn"])),
        ik.plot.ranking(ik.compare(TRUTH, ["min", "knn"], protocol="implimet")),
    ]
    for chart in charts:
        assert chart._repr_mimebundle_()[0]["image/png"].startswith(b"\x89PNG")


@pytest.fixture(scope="module")
def search():
    return ik.evaluation.KernelSearch(TABLE)


@pytest.mark.parametrize(
    "draw",
    [
        ik.plot.error_curve,
        lambda search: ik.plot.weight_function(search, "m1"),
        lambda search: ik.plot.held_out(search, feature="m1"),
        lambda search: ik.plot.missingness(search.study),
    ],
)
def test_charts_are_valid_and_show_as_pictures(search, draw):
    chart = draw(search)
    assert chart.to_dict(validate=True)["layer"]
    assert chart._repr_mimebundle_()[0]["image/png"].startswith(b"\x89PNG")


def test_the_still_heatmap_keeps_every_gap():
    table = with_gaps(planted(200, 400))
    blocks = ik.plot.missingness(table).data["values"]
    drawn = sum((b["x2"] - b["x"]) * (b["y2"] - b["y"]) * b["share"] for b in blocks)
    assert drawn == pytest.approx(table.isna().sum().sum())


def test_a_picture_is_drawn_by_another_process_or_else_by_this_one(monkeypatch):
    spec = ik.plot.abundance(ik.missingness.mcar(planted(12, 6), 0.2).data).to_dict()
    with monkeypatch.context() as patched:
        patched.delattr("vl_convert.vegalite_to_png")
        apart = ik.plot.snapshot(spec)
    monkeypatch.setattr("sys.executable", "no such program")
    assert ik.plot.snapshot(spec) == apart
    assert apart[0]["image/png"].startswith(b"\x89PNG")
