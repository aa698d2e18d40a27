"""Findings as the widget words them: the table, the sentence above it, and one compound up close."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np
import pandas as pd

from imputekit._core import Positions, count
from imputekit.inference import LARGEST, NOT_SIGNIFICANT, SIGNIFICANT, Sensitivity, way_in_words
from imputekit.widgets import _blocks as ui
from imputekit.widgets._notes import plain_lines

TOO_SMALL = "under the smallest effect"
FEWEST_SAMPLES = 3


def findings_table(shown: pd.DataFrame, features: pd.Index, min_effect: float) -> pd.DataFrame:
    """From the readable findings, the rows and columns that are listed. The index gives each feature's position."""
    shown = shown.reset_index(drop=True)
    verdicts = shown["Verdict"].mask(_is_found(shown) & (shown["Effect"].abs() < min_effect), TOO_SMALL)
    size = "Fold change" if shown["Fold change"].notna().any() else "Effect"
    table = shown[["Compound", "m/z", "Retention time", "Comparison", size, "q"]].assign(Verdict=verdicts)
    table["Comparison"] = table["Comparison"].str.removesuffix(LARGEST)
    # Where a group lacks the feature, its size is only a bound, and would read as a measurement here.
    is_bound = table["Verdict"].str.contains(";")
    table[size] = table[size].mask(is_bound)
    table["Verdict"] = table["Verdict"].str.replace(
        r"(, but .*)?; not detected in .*", "; absent from a group", regex=True
    )
    table["Verdict"] = table["Verdict"].str.replace(r"; effect is .*", "; size unknown", regex=True)
    # A feature with no name is called by its m/z and time, which have columns of their own here.
    is_unnamed = table["Compound"].str.startswith("m/z ") & table["m/z"].notna()
    table["Compound"] = table["Compound"].mask(is_unnamed, [f"unnamed ({name})" for name in features])
    # One comparison is named in the sentence above the table.
    needless = [name for name in ("m/z", "Retention time") if table[name].isna().all()]
    needless += ["Comparison"] * (table["Comparison"].nunique() == 1)
    return table[~shown["Internal standard"]].drop(columns=needless).rename(columns={"Retention time": "RT"})


def _is_found(shown: pd.DataFrame) -> pd.Series:
    return shown["Verdict"].str.startswith(SIGNIFICANT)


def tally(shown: pd.DataFrame, min_effect: float) -> str:
    alpha, compounds = shown.attrs["alpha"], shown[~shown["Internal standard"]]
    found = compounds[_is_found(compounds) & ~(compounds["Effect"].abs() < min_effect)]
    comparisons = compounds["Comparison"].unique()
    between = f" ({comparisons[0]})" if len(comparisons) == 1 else " between the groups"
    tested = count(compounds["p"].count(), "tested compound")
    words = f"{len(found):,} of {tested} changed{between}, at a false discovery rate (q) of {alpha:g}."
    words += " Each row shows its largest difference from the reference." * (len(comparisons) > 1)
    if unsure := int(found["Verdict"].str.startswith(f"{SIGNIFICANT}, but").sum()):
        return f"{words} For {count(unsure, 'compound')}, the finding depends on how the missing values are treated."
    return words + " None of these findings depends on the missing values." * bool(len(found))


def few_samples_warning(groups: Positions) -> ui.Block | None:
    """`groups` numbers the group of each independent sample. Replicates that were averaged count as one sample."""
    smallest = int(np.bincount(groups).min())
    if smallest >= FEWEST_SAMPLES:
        return None
    words = (
        f"The smallest group has only {count(smallest, 'independent sample')}. The test can then miss large changes, "
        "and one unusual sample can cause a finding. Confirm any finding with more samples."
    )
    return ui.group("few samples", "warning", ui.text("text", words, "status"))


def effect_stops(shown: pd.DataFrame, effects: Iterable[float]) -> dict[float, str]:
    """Words for a slider of effects. Where the table lists fold changes, so does the slider, and not their log2."""
    are_ratios = shown["Fold change"].notna().any()
    return {size: f"{2**size:.3g}-fold" if are_ratios and size else f"{size:g}" if size else "any" for size in effects}


def standards_fold(shown: pd.DataFrame, notes: list[str]) -> ui.Block | None:
    standards = shown[shown["Internal standard"]]
    if not len(standards):
        return None
    size = "Fold change" if standards["Fold change"].notna().any() else "Effect"
    cells = standards.set_index("Compound")[["Comparison", size, "q"]].map(_number)
    about = ui.text("about", " ".join(plain_lines(notes)), "prose")
    return ui.fold("Internal standards, as negative controls", about, ui.table("standards", cells), is_open=True)


def feature_in_words(row: pd.Series, tipping_point: float | None, *, takes_logs: bool) -> str:
    """`row` is one feature's readable finding."""
    if np.isnan(row["Effect"]):
        return f"{row['Compound']}. {row['Explanation']}"
    is_ratio = not np.isnan(row["Fold change"])
    with np.errstate(over="ignore"):
        size, low, high = (np.exp2(row[name]) if is_ratio else row[name] for name in ("Effect", "95% from", "95% to"))
    words = f"{row['Compound']}, {row['Comparison']}: the {'fold change' if is_ratio else 'effect'} is {size:.3g}"
    if np.isfinite([row["95% from"], row["95% to"]]).all():
        words += f", with a 95% interval from {low:.3g} to {high:.3g}"
    words += f". {row['Explanation']}"
    if tipping_point is None or row["Verdict"].startswith(NOT_SIGNIFICANT):
        return words
    if tipping_point == 0:
        return f"{words} The filled values alone do not show this change."
    if np.isinf(tipping_point):
        return f"{words} No error in the filled values would remove this finding."
    amount = f"a factor of {2 ** min(tipping_point, 100):.3g}" if takes_logs else f"{tipping_point:.3g}"
    return f"{words} The finding would go if every filled value were wrong by {amount}, in the worst direction."


def ways_table(check: Sensitivity, name: str, at: int) -> ui.Block:
    """One feature's effect and q under each treatment of the missing values."""
    ways = {"The main test": check.analysis.summaries[name]}
    ways |= {f"With {way_in_words(way)}": frame for way, frame in check.others[name].items()}
    cells = [[_number(frame[column].iat[at]) for column in ("effect", "q")] for frame in ways.values()]
    effect = "Effect (log2)" if check.analysis.experiment.logged[at] else "Effect"
    return ui.table("ways", pd.DataFrame(cells, list(ways), [effect, "q"]))


def _number(value: float | str) -> str:
    return value if isinstance(value, str) else "none" if np.isnan(value) else f"{value:.3g}"
