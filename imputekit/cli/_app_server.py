"""Voilà as the app needs it: it opens the address with the token, says little, and stops with its terminal.

The server runs in the command's own process. Kernels watch that process, so they end even if it is killed.
"""

from __future__ import annotations

import asyncio
import logging
import subprocess
import threading
import webbrowser
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any
from urllib.parse import urlencode, urljoin


def make_server(notebook: Path, folder: Path, flags: Sequence[str]) -> Any:
    """Create the Voilà server. Its classes are defined here, so that this module can be imported without Voilà."""
    from jupyter_core.utils import run_sync
    from jupyter_server.services.kernels.kernelmanager import AsyncMappingKernelManager
    from tornado.ioloop import IOLoop
    from traitlets.config import Config
    from voila.app import Voila

    class QuietKernels(AsyncMappingKernelManager):
        async def start_kernel(self, **options: Any) -> str:  # type: ignore[override]
            if not getattr(self.parent, "is_debugging", False):
                options |= {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
            return await super().start_kernel(**options)

    class Server(Voila):
        _is_stopping = False

        def __init__(self) -> None:
            config = Config()
            # With a token, so that no other account or web page can use the app.
            config.Voila.update(ip="127.0.0.1", auto_token=True, connection_dir_root=str(folder), log_level="WARN")
            config.VoilaConfiguration.update(show_tracebacks=True, multi_kernel_manager_class=QuietKernels)
            super().__init__(config=config)
            self._init_asyncio_patch()
            asyncio.set_event_loop(asyncio.new_event_loop())
            self.ioloop = IOLoop.current()
            self.initialize([str(notebook), "--template=offline", *flags])

        @property
        def address(self) -> str:
            page = urljoin(self.connection_url, self.base_url)
            return f"{page}?{urlencode({'token': self.identity_provider.token})}"

        @property
        def is_debugging(self) -> bool:
            return self.log_level in (logging.DEBUG, "DEBUG")

        def listen(self) -> None:
            self.ioloop.add_callback(self._announce)  # which runs once a port has been found
            super().listen()

        def _announce(self) -> None:
            if not self.is_debugging:
                logging.disable(logging.ERROR)
            if self.open_browser:
                print("The workbench is opening in your browser. If it does not appear, open this address:")
            else:
                print("To use the workbench, open this address in your browser:")
            print(f"  {self.address}")
            print("Leave this window open. To stop, save your work and then press Ctrl+C here.", flush=True)

        def launch_browser(self) -> None:
            """Open the address with its token. Voilà's own method leaves the token out, which leads to a login page."""
            threading.Thread(target=self._open_address, daemon=True).start()  # some browsers return only when closed

        def _open_address(self) -> None:
            with suppress(webbrowser.Error):  # the terminal shows the address too
                (webbrowser.get(self.browser) if self.browser else webbrowser).open(self.address, new=2)

        def ask_to_stop(self) -> None:
            """Stop the server soon. This is safe to call from a signal handler or from another thread."""
            loop = self.ioloop.asyncio_loop  # type: ignore[attr-defined]
            loop.call_soon_threadsafe(self._stop_listening)

        def _stop_listening(self) -> None:
            if not self._is_stopping:
                self.ioloop.stop()

        def stop(self) -> None:
            """Kill the kernels. A busy one would not answer a request in the five seconds that Windows gives us."""
            self._is_stopping = True
            run_sync(self.kernel_manager.shutdown_all)(now=True)

    return Server()
