import subprocess
import sys

import numpy as np
import pandas as pd
import polars as pl
import pytest

import imputekit as ik
from tests.tables import planted, with_gaps

TABLE = with_gaps(planted(12, 5))


@pytest.mark.parametrize(
    "convert",
    [
        pd.DataFrame.to_numpy,
        lambda table: table.astype("Float64"),
        lambda table: pl.DataFrame(table.to_dict("list")).fill_nan(None),
        lambda table: pytest.importorskip("anndata").AnnData(table),
    ],
    ids=["numpy", "nullable", "polars", "anndata"],
)
def test_other_tables_give_the_same_numbers(convert):
    np.testing.assert_array_equal(ik.impute(convert(TABLE), "knn").data, ik.impute(TABLE, "knn").data)


def test_an_imputer_is_copied_and_keeps_its_seed():
    imputer = ik.make_imputer("kernel", rank=2, random_state=7)
    result = ik.impute(TABLE, imputer, robustness=0.2)
    assert [result.settings[name] for name in ("rank", "robustness", "random_state")] == [2, 0.2, 7]
    assert imputer.robustness == "auto"
    assert not hasattr(imputer, "rank_")


@pytest.mark.parametrize(
    ("data", "arguments", "message"),
    [
        (TABLE, {"method": "halfmin"}, "Did you mean 'half_min'"),
        (TABLE, {"method": "knn", "k": 3}, "no option k=3.*n_neighbors"),
        (TABLE, {"method": "mean", "log": True}, "no option log"),
        (TABLE, {"groups": "diet"}, "no column 'diet'"),
        (TABLE, {"groups": ["a", "b"]}, "each of the 12 samples"),
        (TABLE - 1e4, {"log": True}, "needs positive values"),
        ("peaks.csv", {}, "read_table"),
        ([1.0, 2.0], {}, "samples in rows"),
        (pd.DataFrame(), {}, "empty"),
    ],
)
def test_mistakes_get_a_way_out(data, arguments, message):
    with pytest.raises(ValueError, match=message):
        ik.impute(data, **arguments)


@pytest.mark.filterwarnings("ignore:Each sample group")
def test_what_a_group_lacks_comes_from_all_samples_and_is_marked():
    table = pd.DataFrame({"a": [1, 3, None, None, None], "b": [10, None, 30, 50, None]}, list("vwxyz"))
    groups = pd.Series(["p", "p", "q", "q", None], table.index).iloc[::-1]
    result = ik.impute(table, "mean", groups=groups)
    assert result.data.to_dict("list") == {"a": [1, 3, 2, 2, 2], "b": [10, 10, 30, 50, 30]}
    assert result.fallback.astype(int).to_dict("list") == {"a": [0, 0, 1, 1, 1], "b": [0, 0, 0, 0, 1]}


def test_a_new_value_with_no_log_is_kept():
    new = TABLE.iloc[:1].copy()
    new.iloc[0, :2] = [0.0, np.nan]
    with pytest.warns(ik.ImputekitWarning, match="Kept 1 cell"):
        filled = ik.make_imputer("kernel").fit(TABLE).transform(new)
    assert filled[0, 0] == 0
    assert filled[0, 1] > 0


def test_slow_work_shows_progress():
    script = (
        "import os; os.environ.pop('TQDM_DISABLE'); import imputekit as ik; "
        "ik._core.messages.PROGRESS_DELAY_SECONDS = 0; "
        "ik.impute([[1, 2], [3, None], [5, 7]], 'kernel')"
    )
    assert "Cross-validating" in subprocess.run([sys.executable, "-c", script], capture_output=True, text=True).stderr


def test_importing_loads_no_widget_or_chart_library():
    script = "import sys, imputekit; print(*sys.modules)"
    loaded = set(subprocess.check_output([sys.executable, "-c", script], text=True).split())
    assert "imputekit" in loaded
    assert not loaded & {"altair", "anywidget", "ipywidgets", "vl_convert"}


@pytest.mark.filterwarnings("ignore:Each sample group")
def test_transformers_go_by_labels():
    groups, imputer = pd.Series(list("ab") * 6, TABLE.index), ik.make_imputer("mean")
    shuffled = imputer.fit_transform(TABLE, groups=groups.sort_values())
    np.testing.assert_array_equal(shuffled, imputer.fit_transform(TABLE, groups=groups))
    by_mass = TABLE.set_axis(np.arange(5) + 100.5, axis=1)
    with pytest.raises(ik.TableError, match="same order"):
        imputer.fit(by_mass).transform(by_mass.iloc[:, ::-1])


def test_metadata_among_the_abundances_is_pointed_out():
    with pytest.warns(ik.ImputekitWarning, match="treated as an abundance, but may not be one: 'batch'"):
        ik.impute(TABLE.assign(batch=1), "mean")
