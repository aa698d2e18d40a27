"""Run Binder's steps on the last commit, and open what its two links open: python -m scripts.replay_binder [--renew]

With --renew, the pins are first replaced by the newest versions.
"""

import os
import subprocess
import sys
import tempfile
import venv
from pathlib import Path

from playwright.sync_api import sync_playwright

from tests.jupyterlab import CHROMIUM_FLAGS, SERVER_FLAGS, Notebook, find_chromium, wait_for_server

ROOT = Path(__file__).parents[1]
PINS = Path("binder/requirements.txt")
PROJECT = ".[lab]"


def install(home: Path, programs: Path, *, renew: bool) -> None:
    wanted = [PROJECT] if renew else ["--requirement", str(PINS)]
    subprocess.run([programs / "pip", "install", "--quiet", "--no-cache-dir", *wanted], cwd=home, check=True)
    frozen = subprocess.check_output([programs / "pip", "freeze", "--exclude", "imputekit"], text=True)
    heading, pinned = (home / PINS).read_text().split(f"{PROJECT}\n")
    if renew:
        (ROOT / PINS).write_text(f"{heading}{PROJECT}\n{frozen}")
    elif unpinned := set(frozen.split()) - set(pinned.split()):
        raise SystemExit(f"These are installed, and not pinned: {sorted(unpinned)}")


def visit(address: dict[str, str]) -> None:
    with (
        sync_playwright() as playwright,
        playwright.chromium.launch(executable_path=find_chromium(), args=CHROMIUM_FLAGS) as browser,
    ):
        notebook = Notebook(browser.new_page())
        notebook.page.goto(f"{address['url']}lab/tree/notebooks/01_quickstart.ipynb?token={address['token']}")
        notebook.wait_for_kernel()
        notebook.run_all()
        notebook.widget("heatmap")
        app = Notebook(browser.new_page())
        app.page.goto(f"{address['url']}voila/render/notebooks/app/workbench.ipynb?token={address['token']}")
        app.widget("workbench").get_by_role("button", name="Use the example study").click()
        app.turn_to(app.finished(app.widget("workbench")), "Check").locator(".ik-pca canvas").first.wait_for()


def main(*flags: str) -> None:
    if (runtime := (ROOT / "binder/runtime.txt").read_text().strip()) != "python-{}.{}".format(*sys.version_info):
        raise SystemExit(f"Run this with {runtime}.")
    with tempfile.TemporaryDirectory() as name:
        scratch = Path(name).resolve()
        home, programs = scratch / "home", scratch / "env/bin"
        subprocess.run(["git", "clone", "--quiet", ROOT, home], check=True)
        venv.create(programs.parent, with_pip=True)
        install(home, programs, renew="--renew" in flags)
        own = {"HOME": str(home), "PATH": f"{programs}:{os.defpath}", "JUPYTER_RUNTIME_DIR": str(scratch / "runtime")}
        subprocess.run(["bash", "binder/postBuild"], cwd=home, env=own, check=True)
        command = ["bash", "binder/start", "jupyter-lab", *SERVER_FLAGS, *["--allow-root"] * (os.geteuid() == 0)]
        with (
            (scratch / "server.log").open("w") as log,
            subprocess.Popen(command, cwd=home, env=own, stdin=subprocess.DEVNULL, stdout=log, stderr=log) as server,
        ):
            try:
                visit(wait_for_server(server, scratch))
            finally:
                server.terminate()
    print("Built, ran the first tutorial, and filled the example study in the workbench alone.")


if __name__ == "__main__":
    main(*sys.argv[1:])
