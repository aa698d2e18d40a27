"""A failed save names the user's file, says what to do, and leaves the folder as it was."""

import errno
import os
import re
import subprocess
import sys
import traceback
from pathlib import Path

import pytest

from imputekit._core.files import replacing
from imputekit.cli import main
from tests.tables import planted, with_gaps


def refuse(number):
    def refusing(draft, *_, **__):
        raise OSError(number, os.strerror(number), str(draft))

    return refusing


@pytest.mark.parametrize(
    ("step", "number", "advice"),
    [
        ("replace", errno.EACCES, "close it and save again"),
        ("replace", errno.EBUSY, "close it and save again"),
        ("touch", errno.EACCES, "not allowed to write in the folder"),
        ("write_text", errno.EROFS, "not allowed to write in the folder"),
        ("write_text", errno.ENOSPC, "The disk is full"),
        ("write_text", errno.EIO, os.strerror(errno.EIO)),
    ],
)
def test_an_error_names_the_file_and_keeps_its_class(tmp_path, monkeypatch, step, number, advice):
    path = tmp_path / "table.xlsx"
    path.write_text("old")
    monkeypatch.setattr(Path, step, refuse(number))
    with (
        pytest.raises(OSError, match=rf"^'table.xlsx' could not be saved\..*{advice}") as caught,
        replacing(path) as new,
    ):
        new.write_text("new")
    assert type(caught.value) is type(OSError(number, "")) and caught.value.errno == number
    assert not re.search(r"[0-9a-f]{16}\.part", "".join(traceback.format_exception(caught.value)))
    assert list(tmp_path.iterdir()) == [path] and path.read_text() == "old"


def test_a_draft_named_in_the_text_of_an_error_is_hidden(tmp_path):
    with pytest.raises(OSError) as caught, replacing(tmp_path / "table.parquet") as draft:
        raise OSError(f"Failed to open local file '{draft}'.\nDetail: none")
    assert ".part'" not in str(caught.value) and "\n" not in str(caught.value)


def test_a_draft_that_cannot_be_removed_does_not_hide_the_first_error(tmp_path, monkeypatch):
    monkeypatch.setattr(Path, "unlink", refuse(errno.EROFS))
    with pytest.raises(OSError, match="The disk is full"), replacing(tmp_path / "table.csv") as draft:
        refuse(errno.ENOSPC)(draft)


def test_a_missing_folder_is_named(tmp_path):
    with pytest.raises(FileNotFoundError, match="gone' does not exist"), replacing(tmp_path / "gone/a.csv") as draft:
        draft.write_text("new")


def test_a_read_only_file_is_not_said_to_be_open(tmp_path, monkeypatch):
    monkeypatch.setattr(Path, "replace", refuse(errno.EACCES))
    monkeypatch.setattr(os, "access", lambda _, mode: mode != os.W_OK)
    with pytest.raises(PermissionError, match="read-only"), replacing(tmp_path / "table.csv") as draft:
        draft.write_text("new")


def test_the_command_line_says_in_one_line_to_close_the_workbook(tmp_path, monkeypatch, capsys):
    with_gaps(planted()).to_csv(tmp_path / "peaks.csv")
    (tmp_path / "out.xlsx").touch()
    monkeypatch.setattr(Path, "replace", refuse(errno.EACCES))
    assert main(["impute", str(tmp_path / "peaks.csv"), "--method", "min", "-o", str(tmp_path / "out.xlsx")]) == 1
    assert capsys.readouterr().err == (
        "imputekit: 'out.xlsx' could not be saved. If it is open in Excel or another program, close it and save again. "
        "Otherwise save under another name.\n"
    )


@pytest.mark.skipif(os.name != "posix", reason="Windows cannot limit the size of files")
def test_a_workbook_that_runs_out_of_room_gives_one_line_too(tmp_path):
    with_gaps(planted(60, 80)).to_csv(tmp_path / "peaks.csv")
    limited = (
        "import resource, sys; from imputekit.cli import main; "
        "resource.setrlimit(resource.RLIMIT_FSIZE, (4096, 4096)); sys.exit(main())"
    )
    command = [sys.executable, "-B", "-c", limited, "impute", "peaks.csv", "--method", "min", "-o", "out.xlsx"]
    [line] = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True).stderr.splitlines()
    assert line.startswith("imputekit: 'out.xlsx' could not be saved.")
    assert [path.name for path in tmp_path.iterdir()] == ["peaks.csv"]
