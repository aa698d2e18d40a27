import re
from pathlib import Path

import pytest
from pybtex.database import parse_string

import imputekit as ik
from imputekit._reporting.references import BIBLIOGRAPHY, references
from tests.tables import planted

ROOT = Path(__file__).parents[2]
CITATION = re.compile(r"\b(?:van )?[A-Z][\w-]+(?: et al\.| and [A-Z][\w-]+)? (?:19|20)\d\d[ab]?\b")


def test_every_method_has_a_full_reference():
    assert set(ik.methods()["reference"]) <= set(references())
    for reference in references().values():
        if reference.bibtex.startswith("@article"):
            assert {"author", "title", "journal", "year", "pages"} <= set(reference.fields)


@pytest.mark.parametrize(
    ("short", "start", "end"),
    [
        (
            ik.methods().loc["rmimae", "reference"],
            "Kumar N, Hoque MA, Shahjaman M, Islam SMS, Mollah MNH (2019). A new approach of outlier-robust",
            "Current Bioinformatics 14(1), 43-52. doi:10.2174/1574893612666171121154655.",
        ),
        ("Ou et al. 2025", "Ou H, Surendra A, McDowell GSV,", "Bioinformatics Advances 5(1), vbae209."),
        ("Wei et al. 2018b", "Wei R, Wang J, Jia E, Chen T, Ni Y, Jia W (2018b). GSimp: A Gibbs", "pcbi.1005973."),
        ("Rubin 1987", "Rubin DB (1987).", "John Wiley & Sons, New York. doi:10.1002/9780470316696."),
    ],
)
def test_references_read_as_in_a_journal(short, start, end):
    assert references()[short].full.startswith(start)
    assert references()[short].full.endswith(end)


def test_another_parser_reads_the_same_sources():
    entries = parse_string(BIBLIOGRAPHY.read_text("utf-8"), "bibtex").entries.values()
    for entry, reference in zip(entries, references().values(), strict=True):
        assert {*entry.fields, "author"} == set(reference.fields)
        assert len(entry.persons["author"]) == len(reference.fields["author"].split(" and "))


@pytest.mark.filterwarnings("ignore::imputekit.ImputekitWarning")
def test_all_that_a_text_cites_follows_it_and_is_in_the_bibtex():
    table = ik.missingness.mcar(planted(24, 10), 0.1).data
    samples = table[[]].assign(group=[*"abc" * 7, None, None, None], type=["sample"] * 21 + ["QC"] * 3)
    result = ik.impute(ik.Study(table, samples).filter(min_qc_detection=0.7), "mice")
    findings = result.test()
    paragraphs = result.methods_text(findings=findings).split("\n\n")
    cited, listed = CITATION.findall(" ".join(paragraphs[:4])), paragraphs[4:]
    assert {"Broadhurst et al. 2018", "van Buuren and Groothuis-Oudshoorn 2011", "Li et al. 1991"} <= set(cited)
    assert {references()[short].full for short in cited} < set(listed)
    assert len(parse_string(result.bibtex(findings=findings), "bibtex").entries) == len(listed) == len(cited) + 1


def test_the_version_is_the_same_everywhere():
    assert f"version {ik.__version__}." in references()[ik.methods().loc["posterior", "reference"]].full
    assert f"\nversion: {ik.__version__}\n" in (ROOT / "CITATION.cff").read_text("utf-8")
    assert f"\n## {ik.__version__}\n" in (ROOT / "docs/changes.md").read_text("utf-8")
