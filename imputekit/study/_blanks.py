"""Whether the samples that are named as blanks also look like blanks."""

from __future__ import annotations

import re
from typing import Any

import numpy as np

from imputekit._core import Flags, Floats, Log2Scale, centre_and_spread, column_median
from imputekit.study._roles import SAMPLE, sample_names, sample_roles
from imputekit.study._study import Study, signal_of

# These names pass for blanks, but can be baseline visits.
BASELINE_OR_BLANK = re.compile(r"bl[ _-]?\d+", re.IGNORECASE)
# A blank is fainter than the samples by this many log2 units, or has this much more of its cells missing, and that is
# this many of the samples' SDs.
BLANK_SIGNS, BLANK_SDS = np.array([1.0, 0.04]), 2.0
# Where more than this share of the samples is named so, it takes this many times as much.
USUAL_BLANK_SHARE, IF_MANY_BLANKS = 0.25, 3.0
FEWEST_REAL_SAMPLES = 2


def checked_roles(study: Study) -> np.ndarray[Any, Any]:
    """Each sample's role. A sample with a name such as "BL1" is a blank only if its values look like one."""
    roles = sample_roles(study.samples).to_numpy(dtype=object)
    unsure = np.array([bool(BASELINE_OR_BLANK.fullmatch(str(name))) for name in sample_names(study.samples)])
    if not unsure.any():
        return roles
    values = signal_of(study).raw().dropna(axis=1, how="all").to_numpy()
    if not values.size:
        return roles
    named = roles == "blank"
    logs = Log2Scale.of(values).to(values)
    signs = signs_of_blanks(column_median((logs - column_median(logs)).T), values)
    looks_blank = np.any(signs > blank_bounds(signs, named), axis=1)
    return np.where(unsure & named & ~looks_blank, SAMPLE, roles)


def signs_of_blanks(levels: Floats, values: Floats) -> Floats:
    """(n, 2): how faint each sample is, and how empty."""
    return np.column_stack([-levels, np.isnan(values).mean(axis=1)])


def blank_bounds(signs: Floats, named: Flags) -> Floats:
    """The thresholds on `signs_of_blanks`, of which a true blank exceeds at least one.

    A name alone can mislead: "BL1" may be a baseline visit.
    """
    if (~named).sum() < FEWEST_REAL_SAMPLES:
        return np.full(2, np.inf)
    usual, spread = centre_and_spread(signs[~named])
    margins = np.maximum(BLANK_SIGNS, BLANK_SDS * spread) * (IF_MANY_BLANKS if named.mean() > USUAL_BLANK_SHARE else 1)
    # Of many ordinary samples, a few would pass by chance. So most of those that are named must.
    if named.any() and np.any(signs[named] > usual + margins, axis=1).mean() < 0.5:
        return np.full(2, np.inf)
    return usual + margins
