"""The parts of the report, as HTML."""

from __future__ import annotations

import base64
from collections.abc import Callable, Iterable, Iterator
from datetime import date
from html import escape
from typing import Any

import pandas as pd

from imputekit import plot
from imputekit._core import TableError, checkpoint, count
from imputekit._reporting.manuscript import bibtex, methods_text
from imputekit.evaluation import beside_another, diagnose, varying_column
from imputekit.inference import HOLDS
from imputekit.plot import GUIDES, still
from imputekit.result import Result, provenance
from imputekit.study import Shared, Study, history_of, vocabulary

FINDINGS_SHOWN = 50
FINDINGS_COLUMNS = {
    "effect": "Effect",
    "low": "95% from",
    "high": "to",
    "q": "q",
    "missing": "Gaps",
    "verdict": "Verdict",
    "tipping_point": "Tipping point",
    "internal_standard": "Internal standard",
    "effect_is": "The effect is",
}


def sections(result: Result, findings: pd.DataFrame | None) -> Iterator[str]:
    study = result.study
    name, seed = history_of(study).file_name, result.settings.get("random_state")
    seed = seed if isinstance(seed, int) else 0
    made = f"Made on {date.today().isoformat()}{f' from {name}' * bool(name)}. {repr(result).splitlines()[0]}."
    yield f"<p>{escape(made)}</p>"
    checks = beside_another(result, seed) if result.missing.any(axis=None) else ()
    yield "<h2>Filters</h2>"
    yield from _filters(study.dropped)
    if study.factors is not None:
        yield from _normalisation(study)
    yield f"<h2>The table before filling</h2>{diagnose(Shared(study), random_state=seed)._repr_html_()}"
    yield _figure("missingness", plot.missingness, study)
    yield _figure("abundance", plot.abundance, study)
    for names in (vocabulary.GROUP, vocabulary.BATCH, vocabulary.RUN_ORDER):
        if (column := varying_column(study, names)) is not None:
            yield _figure("by", plot.by, study, column)
    if result.comparison is not None:
        yield f"<h2>Comparison of methods</h2>{result.comparison._repr_html_()}"
        yield _figure("ranking", plot.ranking, result.comparison)
    yield f"<h2>What filling did</h2>{_bullets(check.words for check in checks)}"
    yield from (_figure("fills", plot.fills_of, check) for check in checks)
    if result.p_censored is not None:
        yield _figure("censoring", plot.censoring, result)
    yield _figure("pca", plot.pca, result, color=vocabulary.find(study.samples, vocabulary.GROUP))
    yield _figure("histogram", plot.histogram, result)
    yield _figure("shape", plot.skewness, result)
    yield _figure("shape", plot.kurtosis, result)
    if findings is not None:
        yield from _findings(findings)
    yield "<h2>For a manuscript</h2>"
    yield from (f"<p>{escape(paragraph)}</p>" for paragraph in methods_text(result, findings).split("\n\n"))
    yield f"<details><summary>As BibTeX</summary><pre>{escape(bibtex(result, findings))}</pre></details>"
    yield f"<h2>Notes</h2>{_bullets(result.notes)}"
    with pd.option_context("display.max_colwidth", None):
        settings = pd.Series(provenance(result.method, result.settings)).to_frame().to_html(header=False, border=0)
    yield f"<h2>Settings and versions</h2>{settings}"


def _filters(dropped: pd.DataFrame) -> Iterator[str]:
    lines = dropped.groupby(["kind", "reason"], sort=False).size().items()
    yield _bullets(
        [f"Dropped {count(size, kind)} {reason}." for (kind, reason), size in lines] or ["Nothing was dropped."]
    )
    if len(dropped):
        table = dropped.to_html(index=False, border=0, float_format="{:.1%}".format)
        yield f"<details><summary>{count(len(dropped), 'line')} dropped by filtering</summary>{table}</details>"


def _normalisation(study: Study) -> Iterator[str]:
    yield f"<h2>Normalisation</h2><p>{escape(' '.join(history_of(study).normalisation))}</p>"
    for view in plot.NORMALISATION_VIEWS:
        yield _figure(f"normalisation_{view}", plot.normalisation, study, view)


def _findings(findings: pd.DataFrame) -> Iterator[str]:
    yield f"<h2>Which features differ</h2>{_bullets(findings.attrs['notes'])}"
    alpha, has_contrasts = findings.attrs.get("alpha", 0.05), findings.index.names[0] == "contrast"
    for name in findings.index.unique(0) if has_contrasts else [None]:
        tests = findings.xs(name) if has_contrasts else findings
        hits = tests[tests["q"] < alpha].sort_values("p")
        words = f"{count(len(hits), 'finding')} at q < {alpha:g}, among {count(tests['p'].count(), 'tested feature')}."
        if len(hits) and "verdict" in hits:
            words += f" Holding however the gaps are treated: {(hits['verdict'] == HOLDS).sum():,}."
        if len(hits) > FINDINGS_SHOWN:
            words += f" The table has the {FINDINGS_SHOWN} strongest."
        yield f"{f'<h3>{escape(str(name))}</h3>' if has_contrasts else ''}<p>{escape(words)}</p>"
        yield _figure("volcano", plot.volcano, tests, alpha=alpha)
        if len(hits):
            shown = hits.filter(FINDINGS_COLUMNS).rename(columns=FINDINGS_COLUMNS).head(FINDINGS_SHOWN)
            with pd.option_context("display.max_colwidth", None):
                yield shown.to_html(border=0, float_format="{:.3g}".format, na_rep="", index_names=False)


def _bullets(lines: Iterable[str]) -> str:
    return f"<ul>{''.join(f'<li>{escape(line)}</li>' for line in lines)}</ul>"


def _figure(guide: str, draw: Callable[..., Any], *arguments: Any, **options: Any) -> str:
    checkpoint("Drawing the report")
    try:
        chart = draw(*arguments, **options)
    except TableError as error:  # as for a PCA of two samples
        return f"<p>{escape(str(error))}</p>"
    data, metadata = still(chart.to_dict())
    source, width = base64.b64encode(data["image/png"]).decode(), metadata["image/png"]["width"]
    image = f'<img src="data:image/png;base64,{source}" width="{width}" alt="{escape(str(chart.title))}">'
    return f"<figure>{image}<figcaption>{escape(GUIDES[guide])}</figcaption></figure>"
