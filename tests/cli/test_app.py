"""Starting and stopping `imputekit app`, with no browser."""

import json
import os
import re
import signal
import socket
import tempfile
import time
from contextlib import suppress
from pathlib import Path
from urllib.error import HTTPError
from urllib.parse import urlsplit
from urllib.request import ProxyHandler, build_opener

import pytest

from imputekit.cli._app_folder import LOCK_NAME, LOCK_TEXT, PREFIX, app_folder

pytest.importorskip("voila")
psutil = pytest.importorskip("psutil")
jupyterlab = pytest.importorskip("tests.jupyterlab")

pytestmark = pytest.mark.skipif(os.name != "posix", reason="scripts/check_windows.py covers Windows")


def shows_workbench(address):
    """Loading the page starts a kernel. Without the token, the server answers with its login page."""
    try:
        with build_opener(ProxyHandler({})).open(address, timeout=jupyterlab.PATIENCE_SECONDS) as reply:
            return b"application/vnd.jupyter.widget-view+json" in reply.read() and "login" not in reply.url
    except HTTPError:
        return False


def eventually(look):
    deadline = time.monotonic() + jupyterlab.PATIENCE_SECONDS
    while not (found := look()):
        assert time.monotonic() < deadline
        time.sleep(0.1)
    return found


def has_ended(process):
    with suppress(psutil.NoSuchProcess):
        return process.status() == psutil.STATUS_ZOMBIE
    return True


def app_with_table(app, scratch):
    """Load the page, and put a table where its kernel keeps one. Returns the kernels and that file."""
    assert shows_workbench(jupyterlab.opened_address(app, scratch))
    kernels = psutil.Process(app.pid).children(recursive=True)
    kept = next(filter(None, (kernel.environ().get("IMPUTEKIT_APP_KEPT") for kernel in kernels)))
    Path(kept).write_text("private")
    return kernels, Path(kept)


@pytest.mark.server
def test_a_taken_port_still_leads_to_the_workbench_and_only_with_the_token(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        with jupyterlab.started_app(tmp_path, "--port", port) as app:
            address = jupyterlab.opened_address(app, tmp_path)
            assert urlsplit(address).hostname == "127.0.0.1" and urlsplit(address).port != port
            assert shows_workbench(address)
            assert not shows_workbench(address.partition("?")[0])
            assert not shows_workbench(address + "0")
    _, printed, how_to_stop = (tmp_path / "app.log").read_text().splitlines()
    assert printed.strip() == address and "Ctrl+C" in how_to_stop


@pytest.mark.server
def test_with_no_browser_the_whole_address_is_printed(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    with jupyterlab.started_app(tmp_path, "--no-browser", "--port", port):
        address = eventually(lambda: re.search(r"(http\S+)\n", (tmp_path / "app.log").read_text()))[1]
        assert re.fullmatch(rf"http://127\.0\.0\.1:{port}/\?token=\w{{32,}}", address)
        assert shows_workbench(address)
    assert not (tmp_path / "opened.txt").exists()


@pytest.mark.server
@pytest.mark.parametrize("name", ["SIGHUP", "SIGINT", "SIGTERM"])
def test_leaving_ends_the_kernels_and_removes_the_table(tmp_path, name, request):
    number = getattr(signal, name)
    if signal.getsignal(number) == signal.SIG_IGN:  # as under nohup, which the app would inherit
        signal.signal(number, signal.SIG_DFL)
        request.addfinalizer(lambda: signal.signal(number, signal.SIG_IGN))
    with jupyterlab.started_app(tmp_path) as app:
        kernels, _ = app_with_table(app, tmp_path)
        app.send_signal(number)
        assert app.wait(jupyterlab.PATIENCE_SECONDS) == 0
    eventually(lambda: all(map(has_ended, kernels)))
    assert list((tmp_path / "tmp").iterdir()) == []
    assert len((tmp_path / "app.log").read_text().splitlines()) == 3


@pytest.mark.server
def test_the_table_of_a_killed_app_goes_at_the_next_start_but_not_while_it_runs(tmp_path, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "tmp"))
    with jupyterlab.started_app(tmp_path) as app:
        kernels, kept = app_with_table(app, tmp_path)
        with app_folder():
            assert kept.exists()
        app.kill()
    eventually(lambda: all(map(has_ended, kernels)))
    assert kept.exists()
    with jupyterlab.started_app(tmp_path) as app:
        jupyterlab.opened_address(app, tmp_path)
        assert not kept.parent.exists()


def test_only_abandoned_folders_of_the_app_are_removed(tmp_path, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    locks = {f"{PREFIX}left": LOCK_TEXT, f"{PREFIX}starting": b"", f"{PREFIX}notes": None, "elsewhere": LOCK_TEXT}
    for name, text in locks.items():
        (tmp_path / name).mkdir()
        (tmp_path / name / "table").touch()
        if text is not None:
            (tmp_path / name / LOCK_NAME).write_bytes(text)
    (tmp_path / f"{PREFIX}link").symlink_to(tmp_path / "elsewhere")
    with monkeypatch.context() as another_account:
        another_account.setattr(os, "geteuid", lambda: -1)
        with app_folder():
            assert (tmp_path / f"{PREFIX}left/table").exists()
    with app_folder():
        assert [name for name in locks if not (tmp_path / name / "table").exists()] == [f"{PREFIX}left"]


def test_node_can_run_the_scripts_of_jupyterlab_inside_the_checkout():
    """With "type": "module", Node takes JupyterLab's scripts in .venv for modules, and `make lab` prints their text."""
    assert "type" not in json.loads((Path(__file__).parents[2] / "package.json").read_text("utf-8"))
