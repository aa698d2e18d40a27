"""A result as one web page, with no script and nothing to fetch."""

from __future__ import annotations

import base64
from collections.abc import Callable, Iterator
from html import escape
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from imputekit import _vocabulary, plot
from imputekit._files import check_report_name, replacing
from imputekit._messages import TableError, count, on_trial
from imputekit._provenance import provenance
from imputekit.evaluation._diagnosis import diagnose, varying_column
from imputekit.plot._guides import GUIDES
from imputekit.plot._style import still

if TYPE_CHECKING:
    from imputekit.result import Result

PAGE = """<!DOCTYPE html>
<html lang="en"><head><meta charset="utf-8"><title>Imputation report</title>
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; img-src data:; style-src 'unsafe-inline'">
<style>
body {{ max-width: 62rem; margin: 2rem auto; padding: 0 1rem; font: 15px/1.5 system-ui, sans-serif; color: #222;
  background: #fff; overflow-wrap: anywhere; }}
h2 {{ margin-top: 2rem; border-bottom: 1px solid #ccc; }}
ul {{ margin-top: 0.2rem; }}
figure {{ display: inline-table; margin: 0.6rem 1.5rem 0.6rem 0; vertical-align: top; }}
img {{ max-width: 100%; }}
figcaption {{ display: table-caption; caption-side: bottom; color: #555; font-size: 13px; }}
table {{ border-collapse: collapse; font-size: 14px; }}
th, td {{ padding: 2px 14px 2px 0; border-bottom: 1px solid #eee; text-align: left; }}
</style></head><body><h1>Imputation report</h1>
{}
</body></html>
"""


def write_report(result: Result, path: Path) -> None:
    check_report_name(path, result.study._sources)
    with on_trial():
        page = PAGE.format("\n".join(_sections(result)))
    with replacing(path) as draft:
        draft.write_text(page, encoding="utf-8", errors="replace")


def _sections(result: Result) -> Iterator[str]:
    study = result.study
    yield f"<p>{escape(repr(result).splitlines()[0])}.</p><h2>For a manuscript</h2>"
    yield from (f"<p>{escape(paragraph)}</p>" for paragraph in result.methods_text().split("\n\n"))
    yield f"<h2>The table before filling</h2>{diagnose(study)._repr_html_()}"
    yield _figure("missingness", plot.missingness, study)
    yield _figure("abundance", plot.abundance, study)
    for names in (_vocabulary.GROUP, _vocabulary.BATCH, _vocabulary.RUN_ORDER):
        if (column := varying_column(study, names)) is not None:
            yield _figure("by", plot.by, study, column)
    if result.comparison is not None:
        yield f"<h2>Comparison of methods</h2>{result.comparison._repr_html_()}"
        yield _figure("ranking", plot.ranking, result.comparison)
    yield "<h2>What filling did</h2>"
    if result.p_censored is not None:
        yield _figure("censoring", plot.censoring, result)
    yield _figure("pca", plot.pca, result, color=_vocabulary.find(study.samples, _vocabulary.GROUP))
    yield _figure("histogram", plot.histogram, result)
    yield _figure("shape", plot.skewness, result)
    yield _figure("shape", plot.kurtosis, result)
    yield f"<h2>Notes</h2><ul>{''.join(f'<li>{escape(note)}</li>' for note in result.notes)}</ul>"
    if len(study.dropped):
        dropped = study.dropped.to_html(index=False, border=0, float_format="{:.1%}".format)
        yield f"<details><summary>{count(len(study.dropped), 'line')} dropped by filtering</summary>{dropped}</details>"
    with pd.option_context("display.max_colwidth", None):
        settings = pd.Series(provenance(result)).to_frame().to_html(header=False, border=0)
    yield f"<h2>Settings and versions</h2>{settings}"


def _figure(guide: str, draw: Callable[..., Any], *arguments: Any, **options: Any) -> str:
    try:
        chart = draw(*arguments, **options)
    except TableError as error:  # as for a PCA of two samples
        return f"<p>{escape(str(error))}</p>"
    data, metadata = still(chart.to_dict())
    source, width = base64.b64encode(data["image/png"]).decode(), metadata["image/png"]["width"]
    image = f'<img src="data:image/png;base64,{source}" width="{width}" alt="{escape(str(chart.title))}">'
    return f"<figure>{image}<figcaption>{escape(GUIDES[guide])}</figcaption></figure>"
