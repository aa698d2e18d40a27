"""A study, a result and a diagnosis show as small reports in a notebook."""

import base64
import re
import subprocess
import sys
import zlib

import numpy as np
import pandas as pd
import pytest

import imputekit as ik

HOSTILE = "<script>alert(1)</script>"
STUDY = ik.datasets.simulate_teaching_study().study


def words(report):
    return " ".join(re.sub("<[^>]+>", " ", report._repr_html_()).split())


def test_a_study_gives_its_sizes_groups_and_notes():
    text = words(STUDY)
    assert f"60 samples 12 QCs 60 features {STUDY.data.isna().to_numpy().mean():.1%} of the values are missing" in text
    assert "control (30)" in text and "from 1 to 72" in text and "This study is simulated" in text


def test_the_picture_shows_the_missing_cells():
    [source] = re.findall('base64,([^"]+)', STUDY._repr_html_())
    pixels = np.frombuffer(zlib.decompressobj().decompress(base64.b64decode(source).split(b"IDAT")[1]), np.uint8)
    shades = pixels.reshape(72, -1)[:, 1:].reshape(72, 60, -1)[..., 0]
    np.testing.assert_array_equal(shades > 0, STUDY.data.isna())


def test_a_result_marks_the_values_that_it_imputed():
    result = ik.impute(pd.DataFrame({"a": [4.0, None, 8.0], "b": [1.0, 2.0, 3.0]}), "half_min")
    assert re.findall(r'italic">([^<]*)', result._repr_html_()) == ["2"]
    assert "1 values imputed" in words(result)


@pytest.mark.parametrize("make", [ik.Study, ik.diagnose, lambda study: ik.impute(study, "min")])
def test_users_text_stays_text(make):
    data = STUDY.data.iloc[:, :8].set_axis([HOSTILE, *"bcdefgh"], axis=1).assign(**{HOSTILE: np.nan})
    html = make(ik.Study(data, STUDY.samples.assign(**{HOSTILE: HOSTILE}), notes=[HOSTILE]))._repr_html_()
    assert "&lt;script&gt;" in html and "<script" not in html


def test_a_report_loads_no_chart_or_widget_library():
    code = "import sys, imputekit as ik; ik.datasets.load_example()._repr_html_(); print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout.split()
    assert "imputekit._core.notebook_cards" in loaded and not {"altair", "anywidget"} & set(loaded)
