"""A result as one web page, with no script and nothing to fetch."""

from __future__ import annotations

from pathlib import Path

import pandas as pd

from imputekit._core import check_report_name, on_trial, replacing
from imputekit.result import Result
from imputekit.study import history_of

PAGE = """<!DOCTYPE html>
<html lang="en"><head><meta charset="utf-8"><title>Analysis report</title>
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; img-src data:; style-src 'unsafe-inline'">
<style>
body {{ max-width: 68rem; margin: 2rem auto; padding: 0 1rem; font: 15px/1.5 system-ui, sans-serif; color: #222;
  background: #fff; overflow-wrap: anywhere; }}
h1 {{ margin-bottom: 0; }}
h2 {{ margin-top: 2.2rem; border-bottom: 1px solid #ccc; }}
h3 {{ margin: 1.2rem 0 0.3rem; font-size: 16px; }}
p, ul {{ margin: 0.4rem 0; }}
figure {{ display: inline-block; max-width: 100%; margin: 0.8rem 1.5rem 0.8rem 0; vertical-align: top; }}
pre {{ white-space: pre-wrap; }}
img {{ width: 100%; }}
figcaption, .aside {{ color: #555; font-size: 13px; }}
table {{ width: 100%; margin: 0.6rem 0; border-collapse: collapse; font-size: 13px; }}
th, td {{ padding: 3px 12px 3px 0; border-bottom: 1px solid #e4e4e4; text-align: left; vertical-align: top; }}
th, td:not(:first-child):not(:nth-child(2)) {{ overflow-wrap: normal; }}
thead th {{ border-bottom: 1px solid #888; vertical-align: bottom; }}
td:first-child {{ min-width: 13em; }}
.number {{ text-align: right; font-variant-numeric: tabular-nums; }}
td.number {{ white-space: nowrap; }}
.pairs {{ font-size: inherit; }}
.pairs th {{ width: 1%; padding-right: 2em; white-space: nowrap; }}
.warnings {{ padding: 0.1rem 1rem 0.4rem; border-left: 4px solid #d55e00; background: #fdf4ec; }}
.warnings h3 {{ margin-top: 0.5rem; }}
@page {{ margin: 16mm; }}
@media print {{
  body {{ max-width: none; margin: 0; padding: 0; font-size: 10pt; }}
  table {{ font-size: 8pt; }}
  h2, h3 {{ break-after: avoid; }}
  figure, tr {{ break-inside: avoid; }}
  figure {{ zoom: 0.7; }}
  details:not([open]) {{ display: none; }}
}}
</style></head><body><h1>Analysis report</h1>
{}
</body></html>
"""


def write_report(result: Result, path: Path, findings: pd.DataFrame | None) -> None:
    from imputekit._reporting.sections import sections  # it loads the chart library
    from imputekit.plot import one_drawer

    check_report_name(path, history_of(result.study).sources)
    with on_trial(), one_drawer():
        page = PAGE.format("\n".join(sections(result, findings)))
    with replacing(path) as draft:
        draft.write_text(page, encoding="utf-8", errors="replace")
