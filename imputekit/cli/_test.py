"""`imputekit test`: find the features that differ."""

from __future__ import annotations

import argparse
from typing import Any

import pandas as pd

from imputekit._core import check_destination, check_report_name, count
from imputekit.cli._tables import Commands, add_table_options, read_study, sources_of, user_path
from imputekit.cli._wording import with_notes
from imputekit.inference import DEPENDS, FLIPS, HOLDS, differential, readable, sensitivity
from imputekit.io import check_findings_name, format_of, write_findings
from imputekit.result import impute
from imputekit.study import Study, feature_labels

FEATURES_SHOWN = 15
LOG_CHOICES = {"auto": "auto", "true": True, "false": False}


def add_to(commands: Commands) -> None:
    test = commands.add_parser("test", help="find the features that differ between groups", allow_abbrev=False)
    test.add_argument(
        "--by", required=True, metavar="GROUP", help="a column of groups or numbers, or two as in group:time"
    )
    test.add_argument("--covariates", nargs="+", metavar="NAME", help="columns to adjust for")
    test.add_argument("--pairs", metavar="NAME", help="the column of subjects, for paired samples or replicates")
    test.add_argument("--reference", metavar="GROUP", help="what the others are compared with")
    test.add_argument("--contrast", nargs=2, action="append", metavar=("GROUP", "REFERENCE"), help="may be repeated")
    test.add_argument("--alpha", type=float, default=0.05, metavar="Q", help="the false discovery rate (%(default)s)")
    test.add_argument("--log", type=str.lower, choices=LOG_CHOICES, default="auto", help="take log2 (%(default)s)")
    test.add_argument("--shared-error", type=float, metavar="SD", help="0 if each sample was prepared on its own")
    test.add_argument("--sensitivity", action="store_true", help="also see which findings rest on the gaps")
    test.add_argument("--methods", nargs="+", metavar="KEY", help="the fillings to try for that")
    test.add_argument("-o", "--output", type=user_path, metavar="OUT", help="a .csv, .tsv or .xlsx name")
    test.add_argument("--imputed", type=user_path, metavar="OUT", help="also fill the table, and save it")
    test.add_argument("--report", type=user_path, metavar="HTML", help="also fill the table, and write a report")
    add_table_options(test, fills=False)
    test.set_defaults(run=_run)


def _run(given: argparse.Namespace) -> str:
    if not 0 <= given.alpha <= 1:
        raise ValueError(f"--alpha must lie between 0 and 1, not {given.alpha}.")
    if given.output is not None:
        check_findings_name(given.output, sources_of(given))
    if given.imputed is not None:
        format_of(given.imputed, None)
        check_destination(given.imputed, sources_of(given))
        if given.output is not None and given.output.resolve() == given.imputed.resolve():
            raise ValueError("-o and --imputed need different names. A workbook from --imputed holds the findings too.")
    if given.report is not None:
        check_report_name(given.report, sources_of(given))
    tested = [given.by, *given.by.split(":")]
    study = read_study(given, tested=tested, design=[*dict.fromkeys(tested), given.pairs, *(given.covariates or ())])
    options: dict[str, Any] = {name: getattr(given, name) for name in ("by", "covariates", "pairs", "reference")}
    options |= {"contrasts": given.contrast, "log": LOG_CHOICES[given.log]}
    options |= {} if given.shared_error is None else {"shared_error": given.shared_error}
    if given.sensitivity or given.methods:
        findings = sensitivity(study, methods=given.methods, alpha=given.alpha, random_state=given.seed, **options)
    else:
        findings = differential(study, **options)
    findings.attrs["alpha"] = given.alpha
    if given.output is not None:
        write_findings(findings, given.output, readable(findings, study))
    if given.imputed is not None or given.report is not None:
        result = impute(study, random_state=given.seed)
        if given.imputed is not None:
            result.save(given.imputed, findings=findings if format_of(given.imputed, None) == "xlsx" else None)
        if given.report is not None:
            result.report(given.report, findings=findings)
    saved = " and ".join(str(path) for path in (given.output, given.imputed, given.report) if path)
    ending = f"Saved {saved}" if saved else "To save all features, add -o findings.csv."
    notes = with_notes(study, [*study.notes, *findings.attrs["notes"]], given)
    return "\n".join([notes, *_summary(_named(findings, study), given.alpha), ending])


def _named(findings: pd.DataFrame, study: Study) -> pd.DataFrame:
    """The findings with each feature's compound name, where the table's own names are codes."""
    labels = dict(zip(study.data.columns, feature_labels(study), strict=True))
    return findings.rename(index=labels, level=findings.index.nlevels - 1)


def _summary(findings: pd.DataFrame, alpha: float) -> list[str]:
    hits = findings[findings["q"] < alpha].sort_values("p")
    lines = [f"{count(len(hits), 'finding')} at q < {alpha:g}, in {count(findings['p'].count(), 'test')}."]
    if len(hits) and "verdict" in hits:
        tally = (f"{verdict}: {(hits['verdict'] == verdict).sum():,}" for verdict in (HOLDS, DEPENDS, FLIPS))
        lines.append(f"Under other treatments of the gaps, {'; '.join(tally)}.")
    if len(hits):
        shown = hits.filter(
            ["effect", "low", "high", "q", "missing", "verdict", "internal_standard", "effect_is"]
        ).head(FEATURES_SHOWN)
        lines.append(shown.to_string(float_format="{:.3g}".format))
    return lines
