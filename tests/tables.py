"""Small tables with planted structure."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

SHARED = Path(__file__).parents[2] / "shared"
needs_shared = pytest.mark.skipif(not SHARED.is_dir(), reason="the shared folder of real files is absent")


def planted(n=40, p=20, factors=2, noise=0.1, seed=0):
    """Positive abundances whose logs are a level per feature, a dilution per sample, some factors and noise."""
    rng = np.random.default_rng(seed)
    structure = rng.normal(size=(n, factors)) @ rng.normal(0, 0.5, (factors, p))
    logs = rng.uniform(4, 12, p) + rng.normal(0, 0.3, (n, 1)) + structure + rng.normal(0, noise, (n, p))
    return pd.DataFrame(np.exp(logs), [f"s{i}" for i in range(n)], [f"m{j}" for j in range(p)])


def with_gaps(table, share=0.15, seed=1):
    return table.mask(np.random.default_rng(seed).random(table.shape) < share)


def log_error(filled, truth, cells):
    return np.sqrt(np.mean(np.log(np.asarray(filled) / np.asarray(truth))[np.asarray(cells)] ** 2))
