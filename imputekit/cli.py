"""The `imputekit` command."""

from __future__ import annotations

import argparse
import io
import json
import re
import sys
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NoReturn

import imputekit
from imputekit._files import check_destination, check_report_name
from imputekit._lab import open_lab
from imputekit._roles import ROLE_WORDS
from imputekit.evaluation._compare import PROTOCOLS
from imputekit.evaluation._implimet import SEARCHES
from imputekit.imputers._posterior.imputer import GAPS
from imputekit.imputers._registry import DEFAULT_METHOD, REGISTRY
from imputekit.io._formats import FORMATS
from imputekit.io._write import METABOANALYST, format_of

__all__ = ["main"]

READER_OPTIONS = (
    "format samples_in quantity sample_metadata feature_metadata zeros gap_filled missing_status metadata abundances "
    "missing decimal separator encoding sheet"
).split()
COMPARE_OPTIONS = "methods protocol gaps repeats search threshold feature_groups time_budget n_jobs".split()
# As a shell reports Ctrl-C.
INTERRUPTED = 130


def main(arguments: Sequence[str] | None = None) -> int:
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # a name that the terminal cannot show is no failure
    parser = _parser()
    given, rest = parser.parse_known_args(arguments)
    if rest and given.command != "lab":
        parser.error(f"unrecognized arguments: {' '.join(rest)}")
    try:
        return open_lab(given.file, given.folder, rest) if given.command == "lab" else _run(given)
    except OSError as error:
        return _fail(f"{error.strerror}: {error.filename}" if error.filename else str(error))
    except (ValueError, TypeError) as error:
        return _fail(str(error))
    except MemoryError:
        return _fail("There is too little memory for this table. Filter it, or choose a lighter method.")
    except KeyboardInterrupt:
        return INTERRUPTED


def _fail(message: str) -> int:
    print(f"imputekit: {_in_flags(' '.join(message.splitlines()))}", file=sys.stderr)
    return 1


def _run(given: argparse.Namespace) -> int:
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", imputekit.ImputekitWarning)
        report = _impute(given) if given.command == "impute" else _compare(given)
    print(_in_flags(report))
    for message in dict.fromkeys(str(warning.message) for warning in caught):
        if message not in report:
            print(f"imputekit: warning: {_in_flags(message)}", file=sys.stderr)
    return 0


def _read(given: argparse.Namespace) -> imputekit.Study:
    reading = {name: value for name in READER_OPTIONS if (value := getattr(given, name)) is not None}
    study = imputekit.read_table(given.file, **reading)
    return study.filter(
        max_missing_per_feature=given.max_missing_per_feature,
        max_missing_per_sample=given.max_missing_per_sample,
        without=given.without,
    )


def _check_output(given: argparse.Namespace) -> None:
    """Before the work, so that none is lost."""
    format_of(given.output, given.save_as)
    check_destination(given.output, list(filter(None, (given.file, given.sample_metadata, given.feature_metadata))))


def _impute(given: argparse.Namespace) -> str:
    _check_output(given)
    if given.report is not None:
        check_report_name(given.report, [given.file, given.output])
    imputer = imputekit.make_imputer(given.method, **dict(given.option))
    options: dict[str, Any] = {"replace_outliers": False} if given.keep_outliers else {}
    options |= {"batches": False} if given.ignore_batches else {}
    result = imputekit.impute(
        _read(given), imputer, feature_groups=given.feature_groups, random_state=given.seed, **options
    )
    result.save(given.output, format=given.save_as, group=given.group)
    if given.report is not None:
        result.report(given.report)
    return f"{result!r}\nSaved {' and '.join(str(path) for path in (given.output, given.report) if path)}"


def _compare(given: argparse.Namespace) -> str:
    if given.output is not None:
        _check_output(given)
    study = _read(given)
    options = {name: getattr(given, name) for name in COMPARE_OPTIONS}
    comparison = imputekit.compare(study, random_state=given.seed, **options)
    if given.output is None:
        return f"{study!r}\n{comparison!r}"
    comparison.result.save(given.output, format=given.save_as, group=given.group)
    return f"{comparison!r}\n{comparison.result!r}\nSaved {given.output}"


def _in_flags(message: str) -> str:
    """Messages name Python arguments; here the reader needs the flags."""
    message = message.replace("replace_outliers=False", "--keep-outliers").replace("; see result.replaced", "")
    message = message.replace("batches=False", "--ignore-batches").replace("check_limits=", "--option check_limits=")
    message = re.sub(r"(?<=out )with study\.filter\(without=\['(\w+)'\]\)", r"with --without \1", message)
    message = re.sub(r"use study\.filter\(without=\['(\w+)'\]\)", r"pass --without \1", message)
    arguments = rf"\b({'|'.join([*READER_OPTIONS, 'methods', 'feature_groups', 'group'])})=(?:\[(.*?)\](?=[ .,]|$))?"
    return re.sub(arguments, lambda found: f"--{found[1].replace('_', '-')} {found[2] or ''}", message)


def _option(text: str) -> tuple[str, Any]:
    name, equals, value = text.partition("=")
    if not equals:
        raise argparse.ArgumentTypeError(f"{text!r} is not of the form NAME=VALUE")
    try:
        return name, json.loads(value.lower().replace("none", "null"))
    except json.JSONDecodeError:
        return name, value


def _path(text: str) -> Path:
    return Path(text).expanduser()


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(2, f"{self.prog}: {message}. See {self.prog} --help.\n")


def _parser() -> argparse.ArgumentParser:
    parser = _Parser(prog="imputekit", description=imputekit.__doc__)
    parser.add_argument("--version", action="version", version=imputekit.__version__)
    commands = parser.add_subparsers(dest="command", required=True)

    lab = commands.add_parser(
        "lab",
        help="open the tutorials, or your own table, in JupyterLab",
        epilog="Other flags go to JupyterLab. Write them with '=', as in --port=8890.",
        allow_abbrev=False,
    )
    lab.add_argument("file", nargs="?", type=_path, metavar="FILE", help="a table to start a notebook for")
    lab.add_argument("--folder", type=_path, default="imputekit-tutorials", help="the working folder (%(default)s)")

    fill = commands.add_parser("impute", help="fill a table and save it", allow_abbrev=False)
    fill.add_argument(
        "-o", "--output", type=_path, required=True, metavar="OUT", help="a .csv, .tsv, .xlsx, .parquet or .h5ad name"
    )
    fill.add_argument("--method", default=DEFAULT_METHOD, metavar="KEY", help=f"{', '.join(REGISTRY)} (%(default)s)")
    fill.add_argument(
        "--option", type=_option, action="append", default=[], metavar="NAME=VALUE", help="for the method: n_iter=80"
    )
    fill.add_argument("--keep-outliers", action="store_true", help="never change an observed cell")
    fill.add_argument("--ignore-batches", action="store_true", help="do not use the file's column of batches")
    fill.add_argument("--report", type=_path, metavar="HTML", help="also write a report that opens offline")
    _add_shared(fill)

    rank = commands.add_parser("compare", help="find the best method for a table", allow_abbrev=False)
    rank.add_argument("--methods", nargs="+", metavar="KEY", help="by default all that are quick enough")
    rank.add_argument("--protocol", choices=PROTOCOLS, default=PROTOCOLS[0], help="(%(default)s)")
    rank.add_argument("--gaps", choices=GAPS, default=GAPS[0], help="simulated, if you masked the table (%(default)s)")
    rank.add_argument("--repeats", type=int)
    rank.add_argument("--search", choices=SEARCHES, help="for implimet (simple)")
    rank.add_argument("--threshold", type=float, metavar="SHARE", help="for implimet: how much to hide (0.3)")
    rank.add_argument("--time-budget", type=float, metavar="SECONDS")
    rank.add_argument("--n-jobs", type=int, help="processes; -1 uses every core")
    rank.add_argument("-o", "--output", type=_path, metavar="OUT", help="also fill with the winner, and save")
    _add_shared(rank)
    return parser


def _add_shared(command: argparse.ArgumentParser) -> None:
    command.add_argument("file", type=_path, metavar="FILE", help="a table, or an instrument's export")
    command.add_argument("--feature-groups", metavar="NAME", help="a feature annotation whose groups are kept apart")
    command.add_argument("--save-as", choices=[METABOANALYST], help="a layout for OUT")
    command.add_argument("--group", metavar="NAME", help="the column of groups, for that layout")
    command.add_argument("--seed", type=int, default=0, help="(%(default)s)")

    filtering = command.add_argument_group("filtering")
    for side in ("feature", "sample"):
        filtering.add_argument(f"--max-missing-per-{side}", type=float, default=1.0, metavar="SHARE")
    filtering.add_argument("--without", nargs="+", choices=ROLE_WORDS, default=(), help="samples to leave out")

    reading = command.add_argument_group("reading the file")
    reading.add_argument("--format", choices=FORMATS, metavar="KEY", help=", ".join(FORMATS))
    reading.add_argument("--quantity", metavar="NAME", help="which of an export's measures to take")
    for side in ("sample", "feature"):
        reading.add_argument(f"--{side}-metadata", type=_path, metavar="FILE", help="a table to join by name")
    reading.add_argument("--gap-filled", choices=("keep", "missing"), help="cells that other software filled (keep)")
    reading.add_argument("--missing-status", nargs="*", metavar="TEXT", help="statuses of missing cells ('< LOD')")
    reading.add_argument("--samples-in", choices=("rows", "columns"))
    reading.add_argument("--zeros", choices=("missing", "keep"), help="what a zero means (missing)")
    reading.add_argument("--metadata", nargs="+", metavar="NAME", help="rows or columns of numbers to leave unfilled")
    reading.add_argument("--abundances", nargs="+", metavar="NAME", help="those wrongly taken for metadata")
    reading.add_argument("--missing", nargs="+", metavar="TEXT", help="further spellings of a missing cell")
    reading.add_argument("--decimal", choices=(".", ","), metavar="MARK", help="'.' or ','")
    reading.add_argument("--separator", metavar="MARK")
    reading.add_argument("--encoding")
    reading.add_argument("--sheet")
