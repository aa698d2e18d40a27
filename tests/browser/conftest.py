import os
import warnings

import pytest

from tests.jupyterlab import find_chromium, running_lab
from tests.tables import planted, with_gaps


@pytest.fixture(scope="session")
def lab(tmp_path_factory):
    if find_chromium() is None:
        message = "No Chromium on PATH, so the widgets were NOT tested in a browser. Install chromium."
        if os.environ.get("CI"):
            pytest.fail(message)
        warnings.warn(message, stacklevel=1)
        pytest.skip(message)
    scratch = tmp_path_factory.mktemp("lab")
    with_gaps(planted()).to_csv(scratch / "own.csv")
    with running_lab(scratch, "own.csv") as running:
        yield running
