"""The temporary folder in which the app keeps the user's table, and the removal of folders that killed apps left."""

from __future__ import annotations

import os
import shutil
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

PREFIX = "imputekit-app-"
# A running app holds a lock on this file. The system releases the lock however the app ends.
LOCK_NAME = "app.lock"
LOCK_TEXT = b"This folder belongs to imputekit app, which removes it when it is no longer in use.\n"


@contextmanager
def app_folder() -> Iterator[Path]:
    for other in Path(tempfile.gettempdir()).glob(f"{PREFIX}*"):
        with suppress(OSError):
            if _is_abandoned(other):
                _remove(other)
    folder = Path(tempfile.mkdtemp(prefix=PREFIX))
    try:
        with (folder / LOCK_NAME).open("wb", buffering=0) as file:
            # The text follows the lock, so that another app never takes a new folder for an abandoned one.
            if _lock(file):
                file.write(LOCK_TEXT)
            yield folder
    finally:
        with suppress(OSError):  # the next start tries again
            _remove(folder)


def _is_abandoned(folder: Path) -> bool:
    if folder.is_symlink() or (sys.platform != "win32" and folder.stat().st_uid != os.geteuid()):
        return False
    with (folder / LOCK_NAME).open("r+b", buffering=0) as file:
        return file.read() == LOCK_TEXT and _lock(file)


def _lock(file: BinaryIO) -> bool:
    """Lock the file until it is closed. False if it is locked already, or if the file system has no locks."""
    file.seek(0)
    try:
        if sys.platform == "win32":
            import msvcrt

            msvcrt.locking(file.fileno(), msvcrt.LK_NBLCK, 1)
        else:
            import fcntl

            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError:
        return False
    return True


def _remove(folder: Path) -> None:
    """Delete an app's folder.

    The lock file goes last, so that a folder that could not be emptied is recognised later.
    """
    for path in sorted(folder.iterdir(), key=lambda path: (path.name == LOCK_NAME, path.is_dir())):
        if path.is_dir():
            shutil.rmtree(path)
        else:
            path.unlink()
    folder.rmdir()
