import re
from html import escape, unescape
from html.parser import HTMLParser

import numpy as np
import pandas as pd
import pytest

import imputekit as ik
from imputekit.cli import main
from tests.tables import planted, with_gaps
from tests.wording import python_in

pytestmark = pytest.mark.filterwarnings("ignore::imputekit.ImputekitWarning")
ODD = "<script>\"a.b[0]'乳酸"
TABLE = with_gaps(planted(20, 8)).add_prefix(ODD)


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.text = [], path.read_text("utf-8")
        self.feed(self.text)

    def handle_starttag(self, tag, attributes):
        self.tags.append((tag, dict(attributes)))


def test_the_report_is_self_contained_and_names_stay_text(tmp_path):
    table = TABLE.assign(**{ODD: None}).astype(float)
    study = ik.Study(table, pd.DataFrame({"group": [ODD, "b"] * 10}, table.index)).filter(max_missing_per_feature=0.9)
    ik.impute(study, "auto", methods={ODD: "posterior", "max": "max"}, repeats=1, random_state=41).report(
        tmp_path / "r.html"
    )
    page = Page(tmp_path / "r.html")
    links = [value for _, metadata in page.tags for name, value in metadata.items() if name in ("src", "href")]
    assert len(links) == 9
    assert all(link.startswith("data:image/png;base64,") for link in links)
    assert "script" not in dict(page.tags)
    for phrase in (escape(ODD), "Features to worry about", "random seed 41", "numpy version", "Comparison of methods"):
        assert phrase in page.text


def test_the_command_line_reports_even_on_a_tiny_table(tmp_path, capsys):
    (tmp_path / "in.csv").write_text("sample,a,b\ns1,1,\ns2,2,3\n")
    command = ["impute", str(tmp_path / "in.csv"), "-o", str(tmp_path / "out.csv"), "--report"]
    assert main([*command, str(tmp_path / "in.csv")]) == 1
    assert not (tmp_path / "out.csv").exists()
    assert main([*command, str(tmp_path / "r.html")]) == 0
    assert "A PCA needs at least 3" in Page(tmp_path / "r.html").text


@pytest.mark.parametrize(
    ("method", "options", "cited"),
    [
        ("half_min", {}, ["Wei R"]),
        ("posterior", {}, []),
        ("kernel", {"rank": 2}, ["Kumar N"]),
        (
            "mai",
            {"mcar_method": "knn", "mnar_method": "qrilc", "n_repeats": 1},
            ["Dekermanjian JP", "Troyanskaya O", "Wei R"],
        ),
    ],
)
def test_methods_text_cites_what_was_used_and_nothing_else(method, options, cited):
    preparation, normalisation, paragraph, *references, own = (
        ik.impute(TABLE, method, **options).methods_text().split("\n\n")
    )
    assert [reference.split(",")[0] for reference in references] == cited
    assert own.startswith("The imputekit developers (2026).")
    assert f"{TABLE.isna().sum().sum()} values" in preparation
    assert normalisation == "No normalisation was applied in imputekit."
    assert not re.search("[=_]|knn|qrilc", paragraph)
    assert ("a rank of 2" in paragraph) == (method == "kernel")


def test_methods_text_tells_of_filtering_zeros_and_the_choice():
    study = ik.Study(planted(20, 8).assign(sparse=[1.0] + 19 * [0])).filter(max_missing_per_feature=0.5)
    study.data.iloc[0, 0] = None
    text = ik.compare(study, ["min", "knn"], protocol="implimet").result.methods_text()
    assert re.search("Zeros were.*removed 1 feature with over 50% missing.*Among 2 methods.*Ou H", text, re.DOTALL)


def test_methods_text_counts_every_gap_and_claims_no_filling_without_one():
    text = ik.impute(TABLE.assign(empty=float("nan")), batches=[1, 2] * 10).methods_text()
    assert re.search(f"lacked {TABLE.isna().sum().sum() + 20} values.*left 1 feature.*for each batch", text, re.DOTALL)
    assert "No value was imputed." in ik.impute(planted(20, 8)).methods_text()


@pytest.mark.parametrize(("choice", "words"), [("keep", "We kept 24 values"), ("missing", "We treated 24 values")])
def test_methods_text_tells_of_gap_filling_by_other_software(tmp_path, choice, words):
    table = planted(20, 8)
    table.iloc[:3] = np.tile(table.iloc[3:].min().to_numpy() / 2, (3, 1))
    table.to_csv(tmp_path / "in.csv", index_label="sample")
    text = ik.impute(ik.read_table(tmp_path / "in.csv", gap_filled=choice), "min").methods_text()
    assert f"{words} that other software" in text


def test_the_report_opens_with_a_summary_and_named_findings(tmp_path):
    values = 2 ** np.random.default_rng(0).normal(12, 0.3, (12, 30))
    values[6:, [4, 5]] *= 8
    values[0, 9] = np.nan
    table = pd.DataFrame(values, columns=[str(100 + at) for at in range(30)])
    features = pd.DataFrame({"mz": 200.0625, "rt": 5.25, "name": None}, table.columns)
    features.loc[["104", "105"], "name"] = ["<i>Taurine", "Leucine-d3"]
    study = ik.Study(table, pd.DataFrame({"group": ["control"] * 6 + ["treated"] * 6}), features)
    ik.impute(study).report(tmp_path / "r.html", findings=ik.sensitivity(study, methods=["mean"]))
    page = Page(tmp_path / "r.html").text
    assert re.findall("<h2>(.*?)</h2>", page)[:3] == ["Summary", "Findings", "Data quality"]
    assert "1 of 29 tested compounds changed significantly" in page
    findings, standards = page.partition("<h2>Data quality")[0].split("<h3>Internal standards</h3>")
    row = re.findall("<td.*?>(.*?)</td>", findings.partition("<tbody>")[2])
    assert row[:5] == ["&lt;i&gt;Taurine", "104", "200.0625", "5.25", "treated vs control"]
    assert float(row[5]) == pytest.approx(8, rel=0.25)
    assert row[-1] == "significant"
    assert "Leucine-d3" in standards and "Leucine-d3" not in findings
    text = unescape(re.sub("<pre>.*?</pre>|<style>.*?</style>|<.*?>", " ", page, flags=re.DOTALL))
    assert python_in(text) == []
    assert "looks good" not in text
