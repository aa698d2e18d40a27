"""`imputekit app`: the workbench alone, served by Voilà to this computer."""

from __future__ import annotations

import os
import signal
import sys
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from importlib.util import find_spec
from pathlib import Path

from imputekit._core import shipped_folder
from imputekit.cli._app_folder import app_folder
from imputekit.cli._app_server import make_server
from imputekit.cli._tables import Commands, user_path

# Windows may call a handler until the process ends, so Python must not free it.
_CONSOLE_HANDLERS: list[object] = []


def add_to(commands: Commands) -> None:
    app = commands.add_parser(
        "app",
        help="open the workbench in a browser, with no notebook",
        epilog="Other flags go to Voilà, as in --port 8890 or --no-browser.",
        allow_abbrev=False,
    )
    app.add_argument("file", nargs="?", type=user_path, metavar="FILE", help="a table, or saved work")


def open_app(table: Path | None, flags: Sequence[str]) -> int:
    if table is not None:
        table.open("rb").close()  # fail here, not in the browser
    if find_spec("voila") is None:
        raise ValueError(f'Voilà is not installed. Run: "{sys.executable}" -m pip install voila')
    notebook = shipped_folder("notebooks") / "app/workbench.ipynb"
    os.environ["JUPYTER_PATH"] = os.pathsep.join(filter(None, (str(notebook.parent), os.environ.get("JUPYTER_PATH"))))
    with ExitStack() as until_tidy, app_folder() as folder:
        os.environ["IMPUTEKIT_APP_KEPT"] = str(folder / "table.imputekit")
        if table is not None:
            os.environ["IMPUTEKIT_APP_FILE"] = str(table.resolve())
        server = make_server(notebook, folder, flags)
        until_tidy.enter_context(_on_leaving(server.ask_to_stop))
        server.start()
    return 0


@contextmanager
def _on_leaving(stop: Callable[[], None]) -> Iterator[None]:
    """Call `stop` when the user presses Ctrl+C, closes the terminal or ends the process."""
    for name in ("SIGINT", "SIGTERM", "SIGHUP"):
        number = getattr(signal, name, None)
        if number is not None and signal.getsignal(number) != signal.SIG_IGN:  # nohup ignores SIGHUP on purpose
            signal.signal(number, lambda *_: stop())
    tidy = threading.Event()
    if sys.platform == "win32":
        import ctypes

        @ctypes.WINFUNCTYPE(ctypes.c_int, ctypes.c_ulong)
        def on_console_event(_: int) -> int:
            # This runs in a thread of its own. If the console is closing, the process ends as soon as it returns.
            stop()
            tidy.wait()
            return 1

        _CONSOLE_HANDLERS.append(on_console_event)
        ctypes.windll.kernel32.SetConsoleCtrlHandler(on_console_event, True)
    try:
        yield
    finally:
        tidy.set()
