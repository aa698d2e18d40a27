"""The report's sections in their order, and those on the data and the methods."""

from __future__ import annotations

from collections.abc import Iterator
from datetime import date
from html import escape
from typing import Any

import pandas as pd

from imputekit import plot
from imputekit._core import as_note, count
from imputekit._reporting.findings import comparisons, findings_section
from imputekit._reporting.manuscript import bibtex, paragraphs
from imputekit._reporting.markup import bullets, figure, folded, heading, pairs, paragraph, table
from imputekit._reporting.references import cited_in
from imputekit._reporting.settings import method_phrase, settings_rows
from imputekit._reporting.summary import Imputation, summary_section
from imputekit.evaluation import Plausibility, diagnose, plausibility, uses_default, varying_column
from imputekit.result import Result, filling_of, provenance
from imputekit.study import Shared, Study, group_column, history_of, vocabulary

# The diagnosis ends with advice on work that is done by the time of a report.
ADVICE = "What to do next"
DIAGNOSIS_HEADINGS = {
    "How much": "How much is missing",
    "Where": "Where values are missing",
    "Why": "Why values are missing",
}


def sections(result: Result, findings: pd.DataFrame | None) -> Iterator[str]:
    study, seed = result.study, result.settings.get("random_state")
    seed = seed if isinstance(seed, int) else 0
    tests = [] if findings is None else comparisons(findings, study)
    notes = [] if findings is None else findings.attrs.get("notes", [])
    on_standards = [note for note in notes if as_note(note).code == "standards-effect"]
    yield paragraph(f"Made with imputekit on {date.today().isoformat()}.", "aside")
    yield from summary_section(study, _summarised(result), tests, [note for note in notes if note not in on_standards])
    if tests:
        yield from findings_section(tests, on_standards)
    yield from _quality(study, seed)
    if study.factors is not None:
        yield from _normalisation(study)
    if (result.missing | result.replaced).any(axis=None):
        yield from _imputation(result, seed)
    yield from _methods(result, findings)
    versions = [(name, text) for name, text in provenance(result.method, {}).items() if name != "method"]
    yield heading("Settings and versions") + pairs([*settings_rows(filling_of(result).parts), *versions])
    if result.notes:
        yield heading("Notes from each step", 3) + bullets(result.notes)


def _summarised(result: Result) -> Imputation:
    filling = filling_of(result)
    filled, fallback, replaced = (cells.to_numpy() for cells in (result.missing, result.fallback, result.replaced))
    methods = [method_phrase(part) for part in filling.parts.values()]
    return Imputation(methods, filled, fallback, replaced, filling.used_sample_groups, result.notes)


def _quality(study: Study, seed: int) -> Iterator[str]:
    yield heading("Data quality")
    if len(dropped := study.dropped):
        sizes = dropped.groupby(["kind", "reason"], sort=False).size().items()
        yield heading("Filters", 3)
        yield bullets(f"We removed {count(size, kind)} {reason}." for (kind, reason), size in sizes)
        lines = dropped[["name", "kind", "missing", "reason"]].to_numpy().tolist()
        rows = ([str(name), kind, f"{share:.1%}", reason] for name, kind, share, reason in lines)
        yield folded("The list of what was removed", table(["Name", "Kind", "Missing", "Reason"], rows, ["Missing"]))
    for title, sentences in diagnose(Shared(study), random_state=seed).findings.items():
        if title != ADVICE:
            yield heading(DIAGNOSIS_HEADINGS.get(title, title), 3) + bullets(sentences)
    if not study.data.isna().any(axis=None):
        return
    yield figure("missingness", plot.missingness, study)
    yield figure("abundance", plot.abundance, study)
    for names in (vocabulary.GROUP, vocabulary.BATCH, vocabulary.RUN_ORDER):
        if (column := varying_column(study, names)) is not None:
            yield figure("by", plot.by, study, column)


def _normalisation(study: Study) -> Iterator[str]:
    yield heading("Normalisation") + paragraph(" ".join(history_of(study).normalisation))
    for view in plot.NORMALISATION_VIEWS:
        yield figure(f"normalisation_{view}", plot.normalisation, study, view)


def _imputation(result: Result, seed: int) -> Iterator[str]:
    yield heading("Checks of the imputation")
    yield paragraph(
        "The true values behind the missing ones are unknown, so no check can prove that the imputation is right. "
        "These charts show how much it changed the data."
    )
    # The default method is the judge of this check, so it is not put to it.
    if not uses_default(result) and result.missing.any(axis=None):
        check = plausibility(result, seed)
        yield paragraph(check.words)
        yield figure("fills", _fills, check)
    if result.p_censored is not None:
        yield figure("censoring", plot.censoring, result)
    yield figure("pca", plot.pca, result, color=group_column(result.study.samples))
    yield figure("histogram", plot.histogram, result)
    yield figure("shape", plot.skewness, result)
    yield figure("shape", plot.kurtosis, result)
    if result.comparison is not None:
        yield heading("Comparison of methods", 3) + paragraph(plot.GUIDES["ranking_limits"])
        yield bullets(result.comparison.notes)
        yield figure("ranking", plot.ranking, result.comparison)


def _fills(check: Plausibility) -> Any:
    return plot.fills_of(check).properties(title="Imputed and observed values")


def _methods(result: Result, findings: pd.DataFrame | None) -> Iterator[str]:
    texts = paragraphs(result, findings)
    yield heading("Methods")
    yield paragraph(
        "This text can go into a manuscript. Add the steps that came before the table was read, such as peak picking, "
        "and any gap filling or normalisation by other software that the file does not record.",
        "aside",
    )
    yield from (heading(topic, 3) + paragraph(text) for topic, text in texts.items())
    yield heading("References") + bullets(reference.full for reference in cited_in(" ".join(texts.values())))
    yield folded("The references as BibTeX", f"<pre>{escape(bibtex(result, findings))}</pre>")
