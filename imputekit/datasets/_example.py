"""The bundled LC-MS study. data/NOTICE gives its source and licence."""

from __future__ import annotations

from pathlib import Path

import numpy as np
import pandas as pd

from imputekit._core import Action, Note, call
from imputekit.study import Study, remember

FOLDER = Path(__file__).with_name("data")


def load_example(*, blanks: bool = False) -> Study:
    """A real LC-MS study: 376 metabolites in 398 samples of three groups and 44 QCs, run in three batches.

    `study.samples` has the columns group, type, batch and run_order. The measurements are the demo data of
    pi-metaboqc 1.4.0, © 2026 KaikunXu, under the MIT licence.

    Parameters
    ----------
    blanks : bool
        Whether to include the 24 blank injections.

    Returns
    -------
    Study

    Examples
    --------
    >>> load_example().data.shape
    (442, 376)
    """
    samples = pd.read_csv(FOLDER / "example_samples.csv", index_col="sample")
    data = pd.read_csv(FOLDER / "example_abundances.csv.xz", index_col="sample")
    notes = [Note("example-source", "This is the demo study of pi-metaboqc 1.4.0 (© 2026 KaikunXu, MIT licence).")]
    if not blanks:
        is_blank = samples["type"] == "blank"
        data = data[~is_blank]
        notes.append(
            Note(
                "example-without-blanks",
                f"Left out {np.sum(is_blank)} blanks.",
                Action("include them", None, {"blanks": True}),
                blanks=np.sum(is_blank),
            )
        )
    study = Study(data, samples, notes=notes)
    remember(study, call("ik.datasets.load_example", blanks=blanks or None))
    return study
