"""What a table's values are, and whether they should be normalised at all."""

from __future__ import annotations

import math
from numbers import Real

import numpy as np

from imputekit._core import Floats, Log2Scale, check_choice, column_median, looks_centred, looks_logged
from imputekit.study import Study, StudyPart, history_of, vocabulary

USUAL_BASES = (2.0, math.e, 10.0)
# A feature with this share of negative values is a signed quantity, and not an abundance with a few flaws.
NEGATIVE_IF_SIGNED = 0.1
# Totals or medians count as made equal if they agree this closely. Raw ones differ by several percent at least.
EQUAL_WITHIN = 0.005
FEWEST_LINES = 5


def log_base_of(study: Study, logs: str | bool | float) -> float | None:
    """The base of the logs that the table holds, or None if it holds abundances. "auto" judges by the numbers."""
    if isinstance(logs, Real) and not isinstance(logs, bool):
        if not 1 < float(logs) < math.inf:
            raise ValueError(f"logs must be the base of the table's logs, such as 2 or 10, not {logs!r}.")
        return float(logs)
    check_choice("logs", logs, ("auto", False))
    if study.factors is not None:
        return history_of(study).log_base
    values = study.data.to_numpy()
    if logs is False or not (looks_logged(values) or looks_centred(values)):
        return None
    step = Log2Scale.of(values).step
    log2_unit = 1.0 if step is None else float(np.median(step))
    return min(USUAL_BASES, key=lambda base: abs(math.log(math.log(2, base) / log2_unit)))


def natural_logs(values: Floats, log_base: float | None) -> Floats:
    """The natural logs of the abundances. A value of 0 or less, or of a signed feature, has none."""
    if log_base is not None:
        return values * math.log(log_base)
    is_signed = np.sum(values < 0, axis=0) > NEGATIVE_IF_SIGNED * np.sum(~np.isnan(values), axis=0)
    return np.log(values, out=np.full(values.shape, np.nan), where=(values > 0) & ~is_signed)


def reason_to_leave_alone(part: StudyPart, *, looks_like_logs: bool) -> str:
    """Why the default does not normalise this part, as a clause. It is "" for raw abundances."""
    study, values = part.study, part.study.data.to_numpy()
    quantities = history_of(study).quantities
    quantity = quantities.get(part.name, quantities.get(None))
    if study.factors is not None and (part.name is None or study.factors.ne(1).any(axis=None)):
        return "it has been normalised already"
    if quantity == "normalised":
        return "the file says that its values are normalised already"
    if quantity == "calibrated" or _has_units_of_concentration(study):
        return "its values are calibrated concentrations, which can be compared as they are"
    if looks_like_logs:
        return "its values look like logs or scaled values, and such tables are usually normalised already"
    if _are_made_equal(values.T):
        return "every feature has been scaled to the same level, so the table has been processed already"
    if _are_made_equal(values):
        return "every sample has the same total or median, so the table has been normalised already"
    return ""


def _has_units_of_concentration(study: Study) -> bool:
    """Whether most features state such a unit, in their name or in a column of units."""
    units = vocabulary.find(study.features, ("unit", "units"))
    columns = [study.data.columns, *([] if units is None else [study.features[units]])]
    stated = [[bool(vocabulary.CONCENTRATION_UNIT.search(str(text))) for text in column] for column in columns]
    return bool(np.any(stated, axis=0).mean() > 0.5)


def _are_made_equal(rows: Floats) -> bool:
    """Whether nearly all rows have one total, one mean or one median."""
    rows = rows[~np.isnan(rows).all(axis=1)]
    if min(rows.shape) < FEWEST_LINES:
        return False
    summaries = np.nansum(rows, axis=1), np.nanmean(rows, axis=1), column_median(rows.T)
    return any(np.isclose(own, np.median(own), rtol=EQUAL_WITHIN, atol=0).mean() > 0.9 for own in summaries)
