"""`imputekit compare`: find the best method for a table."""

from __future__ import annotations

import argparse

from imputekit.cli._tables import Commands, add_table_options, check_output, read_study, user_path
from imputekit.cli._wording import with_notes
from imputekit.evaluation import PROTOCOLS, SEARCHES, compare, remarks_of
from imputekit.imputers import GAPS

COMPARE_OPTIONS = "methods protocol gaps repeats search threshold feature_groups time_budget n_jobs".split()


def add_to(commands: Commands) -> None:
    rank = commands.add_parser("compare", help="find the best method for a table", allow_abbrev=False)
    rank.add_argument("--methods", nargs="+", metavar="KEY", help="by default all that are quick enough")
    rank.add_argument("--protocol", choices=PROTOCOLS, default=PROTOCOLS[0], help="(%(default)s)")
    rank.add_argument("--gaps", choices=GAPS, default=GAPS[0], help="simulated, if you masked the table (%(default)s)")
    rank.add_argument("--repeats", type=int)
    rank.add_argument("--search", choices=SEARCHES, help="for implimet (simple)")
    rank.add_argument("--threshold", type=float, metavar="SHARE", help="for implimet: how much to hide (0.3)")
    rank.add_argument("--time-budget", type=float, metavar="SECONDS")
    rank.add_argument("--n-jobs", type=int, help="processes; -1 uses every core")
    rank.add_argument("-o", "--output", type=user_path, metavar="OUT", help="also fill with the winner, and save")
    add_table_options(rank)
    rank.set_defaults(run=_run)


def _run(given: argparse.Namespace) -> str:
    if given.output is not None:
        check_output(given)
    study = read_study(given)
    options = {name: getattr(given, name) for name in COMPARE_OPTIONS}
    comparison = compare(study, random_state=given.seed, **options)
    ranking = with_notes(comparison, remarks_of(comparison), given)
    if given.output is None:
        return f"{with_notes(study, study.notes, given)}\n{ranking}"
    comparison.result.save(given.output, format=given.save_as, group=given.group)
    return f"{ranking}\n{with_notes(comparison.result, comparison.result.notes, given)}\nSaved {given.output}"
