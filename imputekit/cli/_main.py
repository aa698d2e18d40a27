"""Parsing the command line, and turning errors into a line of text."""

from __future__ import annotations

import argparse
import io
import sys
import warnings
from collections.abc import Sequence
from importlib.metadata import metadata, version
from typing import NoReturn

from imputekit._core import ImputekitWarning
from imputekit.cli import _app, _compare, _impute, _lab, _test
from imputekit.cli._tables import is_overruled
from imputekit.cli._wording import worded

COMMANDS = (_lab, _app, _impute, _compare, _test)
SERVERS = ("lab", "app")
SWITCHES = "--no-browser --allow-root --debug --autoreload --expose-app-in-browser --collaborative --token".split()
# As a shell reports Ctrl-C.
INTERRUPTED = 130


def main(arguments: Sequence[str] | None = None) -> int:
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # a name that the terminal cannot show is no failure
    parser = _parser()
    given, rest = parser.parse_known_args(_joined(sys.argv[1:] if arguments is None else arguments))
    if rest and given.command not in SERVERS:
        parser.error(f"unrecognized arguments: {' '.join(rest)}")
    try:
        if given.command == "app":
            return _app.open_app(given.file, rest)
        return _lab.open_lab(given.file, given.folder, rest) if given.command == "lab" else _run(given)
    except OSError as error:
        return _fail(f"{error.strerror}: {error.filename}" if error.filename else str(error))
    except (ValueError, TypeError) as error:
        return _fail(worded(error, given))
    except MemoryError:
        return _fail("There is too little memory for this table. Filter it, or choose a lighter method.")
    except KeyboardInterrupt:
        return INTERRUPTED


def _joined(arguments: Sequence[str]) -> list[str]:
    """Join each server flag to its value with "=". Otherwise the 8811 of "--port 8811" would be taken for the file."""
    joined: list[str] = []
    for word in arguments:
        flag = joined[-1] if joined[:1] and joined[0] in SERVERS else ""
        if flag.startswith("--") and "=" not in flag and flag not in SWITCHES and not word.startswith("-"):
            joined[-1] += f"={word}"
        else:
            joined.append(word)
    return joined


def _fail(message: str) -> int:
    print(f"imputekit: {' '.join(message.splitlines())}", file=sys.stderr)
    return 1


def _run(given: argparse.Namespace) -> int:
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", ImputekitWarning)
        report = given.run(given)
    print(report)
    standing = (warning.message for warning in caught if not is_overruled(warning.message, given))
    for message in dict.fromkeys(worded(warning, given) for warning in standing):
        if message not in report:
            print(f"imputekit: warning: {message}", file=sys.stderr)
    return 0


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(2, f"{self.prog}: {message}. See {self.prog} --help.\n")


def _parser() -> argparse.ArgumentParser:
    parser = _Parser(prog="imputekit", description=metadata("imputekit")["Summary"])
    parser.add_argument("--version", action="version", version=version("imputekit"))
    commands = parser.add_subparsers(dest="command", required=True)

    for command in COMMANDS:
        command.add_to(commands)
    return parser
