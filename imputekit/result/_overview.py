"""The small report that a notebook shows for a result."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from imputekit._core import Flags, cards
from imputekit.imputers import REGISTRY
from imputekit.study import first_cells, notes_section


def result_card(
    method: str,
    data: pd.DataFrame,
    missing: Flags,
    replaced: Flags,
    p_censored: pd.DataFrame | None,
    settings: Mapping[str, Any],
    notes: Sequence[str],
) -> str:
    figures = {"samples": f"{len(data):,}", "features": f"{data.shape[1]:,}", "values imputed": f"{missing.sum():,}"}
    if p_censored is not None and np.isfinite(chances := p_censored.to_numpy()[missing]).any():
        figures["of those were probably below detection"] = f"{np.nanmean(chances):.0%}"
    if replaced.any():
        figures["outliers replaced"] = f"{replaced.sum():,}"
    return cards.card(
        f"Imputed table: {REGISTRY[method].title if method in REGISTRY else method}",
        figures,
        cards.cell_map(missing, "Each row is a sample and each column a feature. Imputed values are orange."),
        cards.section("First rows and columns, with imputed values in italics", first_cells(data, missing | replaced)),
        cards.section("Settings", cards.table(["Setting", "Value"], ((k, str(v)[:80]) for k, v in settings.items()))),
        notes_section(notes),
    )
