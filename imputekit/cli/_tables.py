"""What the commands that read a table share."""

from __future__ import annotations

import argparse
from collections.abc import Sequence
from pathlib import Path
from typing import Any, TypeAlias

from imputekit._core import TableError, as_note, check_destination, listing
from imputekit.io import FORMATS, METABOANALYST, format_of, read_table
from imputekit.normalisation import normalise, protected
from imputekit.study import ROLE_WORDS, RULES, STANDARD_COLUMN, Study, join

Commands: TypeAlias = "argparse._SubParsersAction[Any]"  # noqa: SLF001 - argparse has no public name for it
READER_OPTIONS = (
    "format samples_in quantity sample_metadata feature_metadata zeros gap_filled missing_status metadata abundances "
    "missing decimal separator encoding sheet"
).split()
DRIFT_CHOICES: dict[str, str | bool] = {"auto": "auto", "yes": True, "no": False}


def add_table_options(command: argparse.ArgumentParser, *, fills: bool = True) -> None:
    command.add_argument(
        "files",
        nargs="+",
        type=user_path,
        metavar="FILE",
        help="a table or an export; several ion modes or batches are joined",
    )
    command.add_argument("--same", choices=("samples", "features"), default="auto", help="what several files share")
    if fills:
        command.add_argument("--feature-groups", metavar="NAME", help="an annotation whose groups are kept apart")
        command.add_argument("--save-as", choices=[METABOANALYST], help="a layout for OUT")
        command.add_argument("--group", metavar="NAME", help="the column of groups, for that layout")
    command.add_argument("--seed", type=int, default=0, help="(%(default)s)")

    normalising = command.add_argument_group("normalising")
    normalising.add_argument(
        "--normalise",
        "--normalize",
        nargs="?",
        const="auto",
        metavar="HOW",
        help="correct dilution, batches and drift; HOW is auto, pqn, median, standards, a column of amounts, or none",
    )
    normalising.add_argument("--drift", choices=DRIFT_CHOICES, help="whether to correct batches and drift (auto)")
    normalising.add_argument(
        "--standards", nargs="*", metavar="NAME", help="the internal standards, if not as recognised"
    )

    filtering = command.add_argument_group("filtering")
    for side in ("feature", "sample"):
        filtering.add_argument(f"--max-missing-per-{side}", type=float, default=1.0, metavar="SHARE")
    filtering.add_argument("--max-qc-rsd", type=float, metavar="SHARE", help="SD over mean in the QCs, as 0.3")
    filtering.add_argument("--max-d-ratio", type=float, metavar="SHARE", help="the QCs' SD over the samples', as 0.5")
    filtering.add_argument("--min-blank-ratio", type=float, metavar="TIMES", help="the samples over the blanks, as 3")
    filtering.add_argument("--min-qc-detection", type=float, metavar="SHARE", help="of the QCs that show it, as 0.7")
    filtering.add_argument("--without", nargs="+", choices=ROLE_WORDS, default=(), help="samples to leave out")

    reading = command.add_argument_group("reading the file")
    reading.add_argument("--format", choices=FORMATS, metavar="KEY", help=", ".join(FORMATS))
    reading.add_argument("--quantity", metavar="NAME", help="which of an export's measures to take")
    for side in ("sample", "feature"):
        reading.add_argument(f"--{side}-metadata", type=user_path, metavar="FILE", help="a table to join by name")
    reading.add_argument("--gap-filled", choices=("keep", "missing"), help="cells that other software filled (keep)")
    reading.add_argument("--missing-status", nargs="*", metavar="TEXT", help="statuses of missing cells ('< LOD')")
    reading.add_argument("--samples-in", choices=("rows", "columns"))
    reading.add_argument("--zeros", choices=("missing", "keep"), help="what a zero means (missing)")
    reading.add_argument(
        "--all-measured", action="store_true", help="treat a block of empty cells as missing, not as never measured"
    )
    reading.add_argument("--metadata", nargs="+", metavar="NAME", help="rows or columns of numbers to leave unfilled")
    reading.add_argument("--abundances", nargs="+", metavar="NAME", help="those wrongly taken for metadata")
    reading.add_argument("--missing", nargs="+", metavar="TEXT", help="further spellings of a missing cell")
    reading.add_argument("--decimal", choices=(".", ","), metavar="MARK", help="'.' or ','")
    reading.add_argument("--separator", metavar="MARK")
    reading.add_argument("--encoding")
    reading.add_argument("--sheet")


def read_study(given: argparse.Namespace, *, tested: Sequence[str] = (), design: Sequence[str] = ()) -> Study:
    """Read, join, normalise and filter.

    `design` names columns that describe the samples, even if they hold numbers, and `tested` those whose differences
    the normalisation must keep.
    """
    study = _joined(given)
    if read_as_numbers := [name for name in design if name in study.data]:
        given.metadata = [*(given.metadata or ()), *read_as_numbers]
        study = _joined(given)
    if given.standards is not None:
        if unknown := [name for name in given.standards if name not in study.data]:
            raise TableError(f"--standards names {listing(unknown)}, and the table has no such feature.")
        study.features[STANDARD_COLUMN] = study.data.columns.isin(given.standards)
    if given.normalise is not None or given.drift is not None:
        samples = False if given.normalise in (None, "none") else given.normalise
        # Before the filters, which may remove the QCs, and which should judge the features as corrected.
        study = normalise(study, samples, drift=DRIFT_CHOICES[given.drift or "auto"], groups=protected(study, tested))
    return study.filter(
        max_missing_per_feature=given.max_missing_per_feature,
        max_missing_per_sample=given.max_missing_per_sample,
        without=given.without,
        **{name: getattr(given, name) for name in RULES},
    )


def _joined(given: argparse.Namespace) -> Study:
    reading = {name: value for name in READER_OPTIONS if (value := getattr(given, name)) is not None}
    studies = [read_table(file, **reading) for file in given.files]
    if given.all_measured:  # before joining, since a sample that a file lacks was certainly not measured there
        studies = [study.filter(not_measured=False) for study in studies]
    return studies[0] if len(studies) == 1 else join(studies, same=given.same)


def is_overruled(warning: object, given: argparse.Namespace) -> bool:
    """Whether a flag has settled this warning, which reading the file raises before the flag can be applied."""
    return bool(given.all_measured and as_note(warning).code == "never-measured")


def check_output(given: argparse.Namespace) -> None:
    """Check the name of the output before the work starts, so that no work is lost."""
    format_of(given.output, given.save_as)
    check_destination(given.output, sources_of(given))


def sources_of(given: argparse.Namespace) -> list[Path]:
    return list(filter(None, (*given.files, given.sample_metadata, given.feature_metadata)))


def user_path(text: str) -> Path:
    return Path(text).expanduser()
