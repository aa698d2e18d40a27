"""`imputekit lab`: a working folder with the tutorials, opened in JupyterLab."""

from __future__ import annotations

import contextlib
import itertools
import json
import os
import re
import shutil
import subprocess
import sys
from collections.abc import Sequence
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from imputekit._core import shipped_folder
from imputekit.cli._tables import Commands, user_path


def add_to(commands: Commands) -> None:
    lab = commands.add_parser(
        "lab",
        help="open the tutorials, or your own table, in JupyterLab",
        epilog="Other flags go to JupyterLab, as in --port 8890.",
        allow_abbrev=False,
    )
    lab.add_argument("file", nargs="?", type=user_path, metavar="FILE", help="a table to start a notebook for")
    lab.add_argument("--folder", type=user_path, default="imputekit-tutorials", help="the working folder (%(default)s)")


def open_lab(table: Path | None, folder: Path, flags: Sequence[str]) -> int:
    if table is not None:
        table.open("rb").close()  # fail here, not in the notebook
    if find_spec("jupyterlab") is None:
        raise ValueError(f'JupyterLab is not installed. Run: "{sys.executable}" -m pip install jupyterlab')
    notebook = prepare_folder(folder, table)
    print(f"Your notebooks are in {notebook.parent}", flush=True)
    command = [sys.executable, "-m", "jupyterlab", str(notebook), f"--ServerApp.root_dir={notebook.parent}", *flags]
    if hasattr(os, "geteuid") and os.geteuid() == 0:
        command.append("--allow-root")  # as in a container, where there is no other user
    if os.name == "posix":
        os.execv(sys.executable, command)  # so that Ctrl-C and kill reach JupyterLab itself
    return subprocess.call(command)


def prepare_folder(folder: Path, table: Path | None) -> Path:
    """Add what the folder lacks, overwrite nothing, and return the notebook to open."""
    folder = folder.resolve()
    folder.mkdir(parents=True, exist_ok=True)
    tutorials = sorted(shipped_folder("notebooks").glob("*.ipynb"))
    for tutorial in tutorials:
        if not os.path.lexists(folder / tutorial.name):
            shutil.copyfile(tutorial, folder / tutorial.name)
            _trust(tutorial)
    return folder / tutorials[0].name if table is None else _notebook_for(table.resolve(), folder)


def _trust(notebook: Path) -> None:
    """Sign one of our notebooks as trusted. Otherwise JupyterLab shows none of its widgets after a reload."""
    import nbformat
    from nbformat.sign import NotebookNotary

    with contextlib.suppress(OSError):
        NotebookNotary().sign(nbformat.read(notebook, as_version=4))


def _notebook_for(table: Path, folder: Path) -> Path:
    """The notebook that an earlier call made for this table, or a new one."""
    stem = re.sub(r"[^\w-]+", "_", table.stem)
    for number in itertools.count(1):
        name = stem if number == 1 else f"{stem}_{number}"
        path = folder / f"{name}.ipynb"
        if not os.path.lexists(path):
            path.write_text(json.dumps(_starter(table, name), indent=1), encoding="utf-8")
            break
        if _table_of(path) == str(table):
            break
    return path


def _table_of(notebook: Path) -> str | None:
    try:
        return json.loads(notebook.read_bytes())["metadata"]["imputekit"]["table"]
    except (OSError, ValueError, LookupError, TypeError):
        return None


def _starter(table: Path, name: str) -> dict[str, Any]:
    steps = [
        (
            "# Your table\nRun each cell with Shift+Enter. Check the reading under Load, then press Next.",
            f"import imputekit as ik\n\nbench = ik.explore({str(table)!r})\nbench",
        ),
        (
            "## Save\nExport downloads the table and a report. This cell saves the table beside the notebook.",
            f"bench.result.save({f'{name}_imputed.csv'!r})\nprint(bench.code)",
        ),
    ]
    cells: list[dict[str, Any]] = []
    for text, code in steps:
        cells.append({"cell_type": "markdown", "source": text})
        cells.append({"cell_type": "code", "source": code, "execution_count": None, "outputs": []})
    return {
        "cells": [{**cell, "id": f"cell-{number}", "metadata": {}} for number, cell in enumerate(cells)],
        "metadata": {
            "kernelspec": {"name": "python3", "display_name": "Python 3", "language": "python"},
            "imputekit": {"table": str(table)},
        },
        "nbformat": 4,
        "nbformat_minor": 5,
    }
