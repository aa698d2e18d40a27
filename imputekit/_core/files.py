"""Writing a file so that it appears whole or not at all."""

from __future__ import annotations

import errno
import gc
import os
import secrets
import shutil
import stat
import sys
import traceback
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path

from imputekit._core.messages import TableError


def check_destination(path: Path, sources: Sequence[Path]) -> None:
    if not path.parent.is_dir():
        raise TableError(f"The folder {str(path.parent)!r} does not exist. Create it first.")
    if path.is_dir():
        raise TableError(f"{str(path)!r} is a folder. Choose another name.")
    if path.exists() and any(source.exists() and path.samefile(source) for source in sources):
        raise TableError(f"{path.name!r} is the file that the study was read from. Save under another name.")


def check_report_name(path: Path, sources: Sequence[Path]) -> None:
    if path.suffix.lower() not in (".html", ".htm"):
        raise TableError(f"A report is a web page, so its name must end in .html, unlike {path.name!r}.")
    check_destination(path, sources)


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """A draft beside `path`, which takes its place if the block succeeds. An OSError names `path`, not the draft."""
    path = path.resolve()
    draft = path.with_name(f".{secrets.token_hex(8)}.part")
    is_written = False
    try:
        draft.touch()  # so that a read-only folder is noticed before the work of writing
        yield draft
        if path.exists():
            shutil.copymode(path, draft)
        is_written = True
        draft.replace(path)
    except OSError as error:
        _drop_writers(error)
        plain = type(error)(f"{path.name!r} could not be saved. {_advice(error, path, draft, is_written)}")
        plain.errno = error.errno
        raise plain.with_traceback(error.__traceback__) from None
    finally:
        with suppress(OSError):
            draft.chmod(stat.S_IRUSR | stat.S_IWUSR)  # Windows does not delete a read-only file
        with suppress(OSError):
            draft.unlink()


def _drop_writers(error: BaseException | None) -> None:
    """Close the files that openpyxl leaves open after a failed write. Each would otherwise print a traceback later."""
    hook, sys.unraisablehook = sys.unraisablehook, lambda _: None
    try:
        while error is not None:
            traceback.clear_frames(error.__traceback__)
            error = error.__context__
        gc.collect()
    finally:
        sys.unraisablehook = hook


def _advice(error: OSError, path: Path, draft: Path, is_written: bool) -> str:
    folder = f"'{path.parent}'"  # repr would double each backslash on Windows
    if error.errno in (errno.ENOSPC, errno.EDQUOT):
        return "The disk is full. Free some space, or save on another disk."
    if is_written and (isinstance(error, PermissionError) or error.errno == errno.EBUSY):
        if os.access(path, os.F_OK) and not os.access(path, os.W_OK):
            return "The file is read-only. Save under another name."
        return "If it is open in Excel or another program, close it and save again. Otherwise save under another name."
    if isinstance(error, PermissionError) or error.errno == errno.EROFS:
        return f"You are not allowed to write in the folder {folder}. Save in another folder."
    if isinstance(error, FileNotFoundError) and not path.parent.is_dir():
        return f"The folder {folder} does not exist. Create it first."
    reason = " ".join((error.strerror or str(error)).replace(draft.name, path.name).split()).rstrip(".")
    return f'The system reported "{reason}". Try again, or save in another folder.'
