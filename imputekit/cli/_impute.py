"""`imputekit impute`: fill a table and save it."""

from __future__ import annotations

import argparse
import json
from typing import Any

from imputekit._core import check_report_name
from imputekit.cli._tables import Commands, add_table_options, check_output, read_study, user_path
from imputekit.cli._wording import with_notes
from imputekit.imputers import DEFAULT_METHOD, REGISTRY, make_imputer
from imputekit.result import impute


def add_to(commands: Commands) -> None:
    fill = commands.add_parser("impute", help="fill a table and save it", allow_abbrev=False)
    fill.add_argument(
        "-o",
        "--output",
        type=user_path,
        required=True,
        metavar="OUT",
        help="a .csv, .tsv, .xlsx, .parquet or .h5ad name",
    )
    fill.add_argument("--method", default=DEFAULT_METHOD, metavar="KEY", help=f"{', '.join(REGISTRY)} (%(default)s)")
    fill.add_argument(
        "--option", type=_option, action="append", default=[], metavar="NAME=VALUE", help="for the method: n_iter=80"
    )
    fill.add_argument("--keep-outliers", action="store_true", help="never change an observed cell")
    fill.add_argument("--ignore-batches", action="store_true", help="do not use the file's column of batches")
    fill.add_argument("--replicates", metavar="COLUMN", help="the column that names the injections of one material")
    fill.add_argument("--ignore-replicates", action="store_true", help="do not use QCs or near copies as replicates")
    fill.add_argument("--report", type=user_path, metavar="HTML", help="also write a report that opens offline")
    add_table_options(fill)
    fill.set_defaults(run=_run)


def _run(given: argparse.Namespace) -> str:
    check_output(given)
    if given.report is not None:
        check_report_name(given.report, [*given.files, given.output])
    imputer = make_imputer(given.method, **dict(given.option))
    options: dict[str, Any] = {"replace_outliers": False} if given.keep_outliers else {}
    options |= {"batches": False} if given.ignore_batches else {}
    options |= {"replicates": given.replicates or False} if given.replicates or given.ignore_replicates else {}
    result = impute(read_study(given), imputer, feature_groups=given.feature_groups, random_state=given.seed, **options)
    result.save(given.output, format=given.save_as, group=given.group)
    if given.report is not None:
        result.report(given.report)
    saved = " and ".join(str(path) for path in (given.output, given.report) if path)
    return f"{with_notes(result, result.notes, given)}\nSaved {saved}"


def _option(text: str) -> tuple[str, Any]:
    name, equals, value = text.partition("=")
    if not equals:
        raise argparse.ArgumentTypeError(f"{text!r} is not of the form NAME=VALUE")
    try:
        return name, json.loads(value.lower().replace("none", "null"))
    except json.JSONDecodeError:
        return name, value
