"""A real JupyterLab on loopback, driven through Chromium. The browser tests, benchmarks and screenshots share it."""

import json
import os
import re
import secrets
import shutil
import socket
import subprocess
import sys
import time
from contextlib import contextmanager
from urllib.parse import urlsplit

import nbformat
from playwright.sync_api import expect, sync_playwright

PATIENCE_SECONDS = 120
CHROMIUM_FLAGS = ["--disable-gpu", "--disable-quic", "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"]
SERVER_FLAGS = [
    "--no-browser",
    "--ip=127.0.0.1",
    "--expose-app-in-browser",
    "--JupyterNotebookApp.expose_app_in_browser=True",
    # JupyterLab itself would look for news, updates and extensions.
    "--LabApp.news_url=None",
    "--LabApp.check_for_updates_class=jupyterlab.NeverCheckForUpdate",
    "--LabApp.extension_manager=readonly",
]
SETTINGS = {
    "apputils-extension/notification": {"fetchNews": "false"},
    "notebook-extension/tracker": {"windowingMode": "none"},
}
CONTEXT = "window.jupyterapp?.shell.currentWidget?.sessionContext"
EVALUATE = f"""async (code) => {{
    const kernel = {CONTEXT}.session.kernel;
    const request = {{ code: "", silent: true, user_expressions: {{ value: code }} }};
    return (await kernel.requestExecute(request).done).content.user_expressions.value;
}}"""


def find_chromium():
    return next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)


class Notebook:
    """An open notebook. `problems` collects console errors and requests that leave loopback."""

    def __init__(self, page):
        self.page, self.problems = page, []
        page.set_default_timeout(1000 * PATIENCE_SECONDS)
        page.on("console", lambda message: message.type == "error" and self.problems.append(message.text))
        page.on("pageerror", lambda error: self.problems.append(str(error)))
        page.on("request", lambda request: self._check_address(request.url))
        page.on("websocket", lambda connection: self._check_address(connection.url))

    def _check_address(self, url):
        address = urlsplit(url)
        if address.scheme not in ("blob", "data") and address.hostname != "127.0.0.1":
            self.problems.append(f"request to {url}")

    def wait_for_kernel(self):
        self.page.wait_for_function(f"{CONTEXT}?.session?.kernel?.status === 'idle'")

    def command(self, name, **arguments):
        run = "async ([name, args]) => { await window.jupyterapp.commands.execute(name, args); }"
        self.page.evaluate(run, [name, arguments])

    def run_all(self):
        self.command("notebook:run-all-cells")
        errors = self.page.locator(".jp-OutputArea-output[data-mime-type*='error']").all_inner_texts()
        assert not errors, errors

    def python(self, expression):
        """The value of an expression in the notebook's kernel."""
        reply = self.page.evaluate(EVALUATE, f"__import__('json').dumps({expression}).encode().hex()")
        assert reply["status"] == "ok", reply
        return json.loads(bytes.fromhex(reply["data"]["text/plain"].strip("'")))

    def wait_until(self, expression):
        deadline = time.monotonic() + PATIENCE_SECONDS / 4
        while not self.python(expression):
            assert time.monotonic() < deadline, f"never true: {expression}"
            self.page.wait_for_timeout(50)

    def widget(self, kind, position=0):
        """A widget, once it has painted."""
        widget = self.page.locator(f".ik-{kind}").nth(position)
        widget.evaluate("node => node.scrollIntoView({ block: 'center' })")
        expect(widget).to_have_attribute("aria-busy", "false", timeout=1000 * PATIENCE_SECONDS)
        self.settle()
        return widget

    def finished(self, widget, patience=PATIENCE_SECONDS):
        """Wait for the slow work that a widget does after it has painted, and for that of the widgets in it."""
        busy = "[aria-busy=true], [data-more=true]"
        still_busy = f"node => [node, ...node.querySelectorAll('.ik')].some(n => n.clientWidth && n.matches('{busy}'))"
        deadline = time.monotonic() + patience
        while self.settle() or widget.evaluate(still_busy):
            assert time.monotonic() < deadline, widget.inner_text()
        self.settle()
        return widget

    def turn_to(self, bench, step):
        bench.get_by_role("tab", name=step).click()
        return self.finished(bench)

    def use_theme(self, theme):
        self.command("apputils:change-theme", theme=theme)
        self.page.locator(f"body[data-jp-theme-name='{theme}']").wait_for(state="attached")
        self.page.locator("#jupyterlab-splash").wait_for(state="detached")

    def settle(self):
        self.page.evaluate("async () => { for (let i = 0; i < 4; i++) await new Promise(requestAnimationFrame); }")

    def drag(self, target, start, end):
        """Between two points of `target`, each given as shares of its width and height."""
        self.point(target, start)
        self.page.mouse.down()
        self.point(target, end, steps=8)
        self.page.mouse.up()
        self.settle()

    def point(self, target, shares, steps=1):
        box = target.bounding_box()
        self.page.mouse.move(box["x"] + shares[0] * box["width"], box["y"] + shares[1] * box["height"], steps=steps)


class Lab:
    def __init__(self, browser, folder, url, token):
        self.browser, self.folder, self.url, self.token = browser, folder, url, token

    def write(self, *cells):
        name = f"{secrets.token_hex(4)}.ipynb"
        metadata = {"kernelspec": {"name": "python3", "display_name": "Python 3", "language": "python"}}
        notebook = nbformat.v4.new_notebook(cells=list(map(nbformat.v4.new_code_cell, cells)), metadata=metadata)
        nbformat.write(notebook, self.folder / name)
        return name

    @contextmanager
    def open(self, name, width=1400, height=1000, app="lab"):
        """`app` is "lab" or, for Notebook 7, "notebooks"."""
        place = f"lab/workspaces/{secrets.token_hex(4)}/tree" if app == "lab" else app
        with self.browser.new_context(viewport={"width": width, "height": height}) as context:
            notebook = Notebook(context.new_page())
            notebook.page.goto(f"{self.url}{place}/{name}?token={self.token}")
            notebook.wait_for_kernel()
            yield notebook


def _environment(scratch):
    return {
        **os.environ,
        **{f"JUPYTER_{name.upper()}_DIR": str(scratch / name) for name in ("config", "data", "runtime")},
        **{f"JUPYTERLAB_{name.upper()}_DIR": str(scratch / name) for name in ("settings", "workspaces")},
        "IPYTHONDIR": str(scratch / "ipython"),
        "XDG_CONFIG_HOME": str(scratch / "config"),
        "MARIMO_SERVER_SKIP_UPDATE_CHECK": "1",
    }


@contextmanager
def served_page(browser, scratch, *arguments, height=1800, python=sys.executable):
    """Start `python -m ARGUMENTS --port N`, and open the address that it prints."""
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    command = [python, "-m", *map(str, arguments), "--port", str(port)]
    with (scratch / "served.log").open("w") as log:
        settings = {"cwd": scratch, "env": _environment(scratch) | {"PYTHONUNBUFFERED": "1"}}
        server = subprocess.Popen(command, stdin=subprocess.DEVNULL, stdout=log, stderr=log, **settings)
    try:
        deadline = time.monotonic() + PATIENCE_SECONDS
        while not (found := re.search(rf"http://\S+:{port}(\S*)", said := (scratch / "served.log").read_text())):
            assert server.poll() is None and time.monotonic() < deadline, said
            time.sleep(0.2)
        time.sleep(0.5)  # the address is printed just before it answers
        with browser.new_context(viewport={"width": 1100, "height": height}) as context:
            notebook = Notebook(context.new_page())
            notebook.page.goto(f"http://127.0.0.1:{port}{found[1]}")
            yield notebook
    finally:
        server.terminate()
        server.wait(PATIENCE_SECONDS)


def recording_browser(scratch):
    """A program for the BROWSER variable. It writes the address that it is given to `opened.txt` in `scratch`."""
    program = scratch / "browser.sh"
    program.write_text('#!/bin/sh\ncd "$(dirname "$0")" && printf %s "$1" > opening.txt && mv opening.txt opened.txt\n')
    program.chmod(0o755)
    (scratch / "opened.txt").unlink(missing_ok=True)
    return str(program)


@contextmanager
def started_app(scratch, *arguments, **variables):
    """The process of `imputekit app ARGUMENTS`. It prints to `app.log` in `scratch`, and keeps its files in `tmp`."""
    (scratch / "tmp").mkdir(parents=True, exist_ok=True)
    own = {"BROWSER": recording_browser(scratch), "TMPDIR": str(scratch / "tmp")}
    command = [sys.executable, "-m", "imputekit", "app", *map(str, arguments)]
    with (scratch / "app.log").open("w") as log:
        settings = {"cwd": scratch, "env": _environment(scratch) | own | variables}
        app = subprocess.Popen(command, stdin=subprocess.DEVNULL, stdout=log, stderr=log, **settings)
    try:
        yield app
    finally:
        app.terminate()
        app.wait(PATIENCE_SECONDS)


def opened_address(app, scratch):
    """The address that a started app hands to the browser."""
    deadline = time.monotonic() + PATIENCE_SECONDS
    while not (scratch / "opened.txt").exists():
        assert app.poll() is None and time.monotonic() < deadline, (scratch / "app.log").read_text()
        time.sleep(0.1)
    return (scratch / "opened.txt").read_text()


@contextmanager
def opened_app(browser, scratch, *arguments, width=1366, height=768):
    """Start `imputekit app ARGUMENTS` as a user does, and open the very address that it hands to the browser."""
    with (
        started_app(scratch, *arguments) as app,
        browser.new_context(viewport={"width": width, "height": height}) as context,
    ):
        notebook = Notebook(context.new_page())
        notebook.page.goto(opened_address(app, scratch))
        yield notebook


@contextmanager
def running_lab(scratch, *arguments, python=sys.executable):
    """Start `imputekit lab` with all of its settings and files under `scratch`."""
    for name, settings in SETTINGS.items():
        path = scratch / f"settings/@jupyterlab/{name}.jupyterlab-settings"
        path.parent.mkdir(parents=True)
        path.write_text(json.dumps(settings))
    command = [python, "-m", "imputekit", "lab", *map(str, arguments), *SERVER_FLAGS]
    with (scratch / "server.log").open("w") as log, sync_playwright() as playwright:
        server = subprocess.Popen(
            command, cwd=scratch, env=_environment(scratch), stdin=subprocess.DEVNULL, stdout=log, stderr=log
        )
        try:
            address = wait_for_server(server, scratch)
            with playwright.chromium.launch(executable_path=find_chromium(), args=CHROMIUM_FLAGS) as browser:
                yield Lab(browser, scratch / "imputekit-tutorials", address["url"], address["token"])
        finally:
            server.terminate()
            server.wait(PATIENCE_SECONDS)


def wait_for_server(server, scratch):
    deadline = time.monotonic() + PATIENCE_SECONDS
    while "is running at" not in (log := (scratch / "server.log").read_text()):
        assert server.poll() is None and time.monotonic() < deadline, log
        time.sleep(0.2)
    return json.loads(next(scratch.glob("runtime/jpserver-*.json")).read_text())
