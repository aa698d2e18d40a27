"""How far a feature's filled cells must move for its finding to go."""

from __future__ import annotations

import numpy as np

from imputekit._core import Flags, Floats, Positions
from imputekit.inference._pooling import Pooled

# The first step at which the finding is gone is sought among so many, and then halved so often.
STEPS, HALVINGS = 8, 12


def tipping_points(
    pooled: Pooled, table: Floats, gaps: Floats, features: Positions, places: list[int], shared: Floats, cutoff: float
) -> Floats:
    """The shift of each fill, in the direction that works against the effect, at which p passes `cutoff`.

    `pooled` is the fit of one filled table, and `table` and `gaps` are the rows of its `features`. `gaps` is the share
    of each unit's replicates that were filled. The unit's mean moves by that share of the shift.
    """
    start = pooled.refitted(table, features).effects(places, shared)[0]
    weights = pooled.fit.influence(pooled.design.contrasts[None, places])[start.contrast, 0]
    moved = gaps * (np.abs(weights) > 1e-9 * np.abs(weights).max(axis=1, keepdims=True))
    direction, pull = -moved * np.sign(weights * start.effect[:, None]), np.abs(moved * weights).sum(axis=1)

    def is_gone(shift: Floats) -> Flags:
        return pooled.refitted(table + shift[:, None] * direction, features).effects(places, shared)[0].p > cutoff

    # At this shift the effect is 0. Of several contrasts, the others may still carry the finding.
    step = np.abs(start.effect) / np.where(pull > 0, pull, np.inf) / STEPS
    gone = np.array([is_gone(number * step) for number in range(STEPS + 1)])
    far = gone.argmax(axis=0) * step
    near = np.maximum(far - step, 0)
    for _ in range(HALVINGS):
        middle = (near + far) / 2
        went = is_gone(middle)
        near, far = np.where(went, near, middle), np.where(went, middle, far)
    return np.where(gone.any(axis=0), far, np.inf)
