"""Internal standards as negative controls: what they show of a change is the instrument's doing."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from imputekit._core import Floats, Note, count
from imputekit.inference._preparation import Experiment


def standards_note(experiment: Experiment, effects: Iterable[Floats]) -> list[Note]:
    """A note on the largest effect of any internal standard, from the (p,) effects of each test."""
    is_standard = experiment.is_standard & ~experiment.table.is_apart
    sizes = np.fmax.reduce(np.abs(np.array(list(effects))), axis=0)
    sizes = np.where(is_standard & np.isfinite(sizes), sizes, np.nan)
    if np.isnan(sizes).all():
        return []
    largest = float(np.nanmax(sizes))
    name = experiment.study.data.columns[np.nanargmax(sizes)]
    size = f"{largest:.2g}"
    if experiment.takes_logs and not experiment.design.model_frame.is_slope:
        size += f" log2 units, or a factor of {2**largest:.2f}"
    text = (
        f"The study has {count(is_standard.sum(), 'internal standard')}, which should not differ between samples. The "
        f"largest effect among them is {size} ({str(name)!r}). The instrument and the normalisation alone can cause a "
        "change of that size, so be wary of findings that are no larger."
    )
    return [Note("standards-effect", text, largest=largest, feature=name)]
