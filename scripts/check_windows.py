"""Try the command line and the app on Windows Python under Wine: python -m scripts.check_windows [FOLDER]

It needs wine, micromamba, chromium and GNU ld on PATH. FOLDER keeps the downloads for the next run. Wine is not
Windows, so a pass says nothing about Excel, virus scanners, the default browser or the installer from python.org.
"""

import os
import shutil
import subprocess
import sys
import tempfile
import threading
import time
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import psutil
from playwright.sync_api import expect, sync_playwright

from tests.jupyterlab import CHROMIUM_FLAGS, PATIENCE_SECONDS, Notebook, find_chromium
from tests.tables import planted, with_gaps

ROOT = Path(__file__).parents[1]
PYTHON_VERSION = "3.11"
# pip chooses dependencies for the system that it runs on, so it would leave these out.
WINDOWS_ONLY = ("colorama", "pywinpty", "tzdata")
EXPORT, WORKBOOK = "Größe export.csv", "imputed table.xlsx"
HOLD_OPEN = "import sys; file = open(sys.argv[1], 'r+b'); print('open', flush=True); sys.stdin.read()"
# Wine has no console window to close here. Windows calls CtrlRoutine in a new thread, and then ends the process.
CLOSABLE_APP = """
import ctypes, os, sys, threading, time
from imputekit.cli import main

def close_console():
    while not os.path.exists("close"):
        time.sleep(0.2)
    ctypes.windll.kernelbase.CtrlRoutine(2)
    os._exit(0)

threading.Thread(target=close_console, daemon=True).start()
main(["app", *sys.argv[1:]])
"""


class Wine:
    """Windows Python in `folder`, with an empty working folder."""

    def __init__(self, folder: Path) -> None:
        self.folder, self.work = folder, folder / "my study"
        self.python = folder / "python/python.exe"
        shutil.rmtree(self.work, ignore_errors=True)
        self.work.mkdir(parents=True)
        self.environment = os.environ | {
            "WINEPREFIX": str(folder / "wine"),
            "WINEDEBUG": "-all",
            # Wine's own C library lacks functions that NumPy calls. Nothing here needs .NET or Internet Explorer.
            "WINEDLLOVERRIDES": "ucrtbase=n,b;mscoree,mshtml,winemenubuilder.exe=",
            "WINEPATH": windows_path(folder / "python/Library/bin"),
            "BROWSER": windows_path(self.work / "browser.bat"),
            "LC_ALL": "C.UTF-8",
        }

    def install(self) -> None:
        if not self.python.exists():
            create = ["micromamba", "create", "--yes", "--quiet", "--platform", "win-64", "--channel", "conda-forge"]
            subprocess.run([*create, "--prefix", self.python.parent, f"python={PYTHON_VERSION}"], check=True)
        pip, packages = [sys.executable, "-m", "pip", "--quiet"], self.python.parent / "Lib/site-packages"
        shutil.rmtree(self.folder / "wheel", ignore_errors=True)
        subprocess.run([*pip, "wheel", "--no-deps", "--wheel-dir", self.folder / "wheel", ROOT], check=True)
        wheel = next(self.folder.glob("wheel/*.whl"))
        needs = ["--no-deps", wheel] if (packages / "imputekit").exists() else [f"{wheel}[lab]", *WINDOWS_ONLY]
        target = ["--platform=win_amd64", f"--python-version={PYTHON_VERSION}", "--only-binary=:all:"]
        subprocess.run([*pip, "install", "--upgrade", "--no-compile", *target, "-t", packages, *needs], check=True)
        for name in ("share", "etc"):  # Jupyter looks for these beside python.exe
            if (packages / name).exists():
                shutil.copytree(packages / name, self.python.parent / name, dirs_exist_ok=True)
        self.run("-c", "pass")  # which sets up Wine's drive C
        self.add_random_numbers()

    def add_random_numbers(self) -> None:
        """Wheels written in Rust call ProcessPrng, which Wine 8 lacks. Forward it to an older call."""
        library = self.folder / "wine/drive_c/windows/system32/bcryptprimitives.dll"
        if not library.exists():
            exports = self.folder / "random.def"
            exports.write_text(f"LIBRARY {library.name}\nEXPORTS\nProcessPrng = advapi32.SystemFunction036\n")
            subprocess.run(["ld", "-m", "i386pep", "--shared", "--entry=0", exports, "-o", library], check=True)

    def start(self, *arguments: str) -> subprocess.Popen[bytes]:
        streams = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
        return subprocess.Popen(["wine", self.python, *arguments], cwd=self.work, env=self.environment, **streams)

    def run(self, *arguments: str, status: int = 0) -> str:
        process = self.start(*arguments)
        said = process.communicate(timeout=5 * PATIENCE_SECONDS)[0].decode("cp1252", "replace")
        assert process.returncode == status, said
        return said

    def processes(self) -> int:
        """The number of Python processes in this Wine."""
        programs = [(process.info["cmdline"] or [""])[0] for process in psutil.process_iter(["cmdline"])]
        return sum(program in (str(self.python), windows_path(self.python)) for program in programs)

    def app_folders(self) -> set[Path]:
        return set(self.folder.glob("wine/drive_c/users/*/**/imputekit-app-*"))

    def end(self) -> None:
        """End every program in this Wine, without warning."""
        for flag in ("--kill", "--wait"):
            subprocess.run(["wineserver", flag], env=self.environment)


def windows_path(path: Path) -> str:
    return "Z:" + str(path).replace("/", "\\")


def write_export(folder: Path) -> None:
    """A made-up MZmine export and its sample sheet, with Windows line endings."""
    table = with_gaps(planted(n=24, p=40))
    table.index = [f"{group}_{number}" for group in ("control", "treated") for number in range(12)]
    table.iloc[12:, :5] *= 8
    number = np.arange(1, table.shape[1] + 1)
    export = pd.DataFrame({"row ID": number, "row m/z": 100.05 + 7 * number, "row retention time": number / 4})
    export[[f"{name}.mzML Peak area" for name in table.index]] = table.T.to_numpy()
    export.to_csv(folder / EXPORT, index=False, lineterminator="\r\n")
    samples = pd.DataFrame({"sample": table.index, "group": [name.split("_")[0] for name in table.index]})
    samples.to_csv(folder / "samples.csv", index=False, lineterminator="\r\n")


def check_main_job(wine: Wine) -> None:
    outputs = ["-o", "findings.xlsx", "--imputed", WORKBOOK, "--report", "report.html"]
    reading = [EXPORT, "--sample-metadata", "samples.csv", "--normalise", "pqn"]
    print(wine.run("-m", "imputekit", "test", *reading, "--by", "group", *outputs))
    assert len(pd.read_excel(wine.work / "findings.xlsx")) == 40
    assert openpyxl.load_workbook(wine.work / WORKBOOK).worksheets[0].max_row > 24
    report = (wine.work / "report.html").read_text("utf-8")
    assert "<svg" in report or "<img" in report, "The report has no charts."
    print("Passed: reading, normalising, imputing, testing, and saving two workbooks and a report.")


def check_locked_workbook(wine: Wine) -> None:
    save = ["-m", "imputekit", "impute", EXPORT, "--method", "half_min", "-o", WORKBOOK]
    before = (wine.work / WORKBOOK).read_bytes()
    with wine.start("-c", HOLD_OPEN, WORKBOOK) as holder:
        assert holder.stdout.readline().strip() == b"open"
        said = wine.run(*save, status=1)
    print(said)
    assert len(said.splitlines()) == 1 and WORKBOOK in said and "close it" in said and ".part" not in said
    assert (wine.work / WORKBOOK).read_bytes() == before and not list(wine.work.glob("*.part"))
    wine.run(*save)
    assert (wine.work / WORKBOOK).read_bytes() != before
    print("Passed: saving over a workbook that another program holds open, and again once it is closed.")


def start_app(wine: Wine, *arguments: str) -> tuple[subprocess.Popen[bytes], str]:
    """The app's process, and the address that it hands to the browser."""
    opened = wine.work / "opened.txt"
    opened.unlink(missing_ok=True)
    (wine.work / "browser.bat").write_bytes(b"@echo %* >opening.txt\r\n@move opening.txt opened.txt >nul\r\n")
    app = wine.start(*arguments)

    def echo() -> None:
        for line in app.stdout:
            print(line.decode("cp1252", "replace").rstrip())

    threading.Thread(target=echo, daemon=True).start()
    deadline = time.monotonic() + PATIENCE_SECONDS
    while not opened.exists():
        assert app.poll() is None and time.monotonic() < deadline, "The app opened no browser."
        time.sleep(0.2)
    return app, opened.read_text().strip()


def check_app(wine: Wine) -> None:
    with (
        sync_playwright() as playwright,
        playwright.chromium.launch(executable_path=find_chromium(), args=CHROMIUM_FLAGS) as browser,
    ):

        def show(address: str) -> None:
            view = Notebook(browser.new_page(viewport={"width": 1366, "height": 768}))
            view.page.goto(address)
            expect(view.finished(view.widget("workbench"))).to_contain_text("24 samples")
            view.page.screenshot(path=wine.work / "app.png")

        show(start_app(wine, "-m", "imputekit", "app", EXPORT)[1])
        first, running = wine.app_folders(), wine.processes()
        assert len(first) == 1 and running >= 2, (first, running)
        print("Passed: the app's first view, at the address that it handed to the browser.")
        app, address = start_app(wine, "-c", CLOSABLE_APP, EXPORT)
        show(address)
        assert wine.app_folders() > first
        (wine.work / "close").touch()
        app.wait(PATIENCE_SECONDS)
        assert wine.app_folders() == first and wine.processes() == running, (wine.app_folders(), wine.processes())
        print("Passed: a second app beside the first, and its kernel and folder gone after a simulated close.")
    wine.end()
    assert wine.app_folders() == first
    start_app(wine, "-m", "imputekit", "app")
    assert not wine.app_folders() & first
    print("Passed: the next start removed the folder of a killed app.")


def main(folder: Path) -> None:
    if missing := [name for name in ("wine", "wineserver", "micromamba", "ld") if shutil.which(name) is None]:
        sys.exit(f"This check needs {' and '.join(missing)} on PATH. Install what is missing, and run it again.")
    if find_chromium() is None:
        sys.exit("This check needs Chromium on PATH. Install chromium, and run it again.")
    wine = Wine(folder)
    try:
        wine.install()
        print(wine.run("-c", "import platform, sys; print(platform.platform(), sys.version)"))
        write_export(wine.work)
        check_main_job(wine)
        check_locked_workbook(wine)
        check_app(wine)
    finally:
        wine.end()


if __name__ == "__main__":
    if sys.argv[1:]:
        main(Path(sys.argv[1]).resolve())
    else:
        with tempfile.TemporaryDirectory(prefix="imputekit-wine-") as name:
            main(Path(name))
