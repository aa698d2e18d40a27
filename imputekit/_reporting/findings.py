"""The report's findings: for each comparison, a named volcano plot, the significant compounds and the standards."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from imputekit import plot
from imputekit._core import count
from imputekit._reporting import markup
from imputekit.inference import LARGEST, UNSTABLE, readable, stated_decimals
from imputekit.study import Study

MOST_SHOWN, MOST_GROUPS_NAMED = 50, 6
NUMBERS = ("m/z", "Retention time", "Fold change", "Effect", "95% interval", "q", "Missing values")
BOUNDS = {", at least": "at least ", ", at most": "at most "}
# What a verdict that holds these words means.
MEANINGS = {
    "depends on imputation": (
        "“Depends on imputation” means that the main test is significant, but at least one other treatment of the "
        "missing values is not."
    ),
    "direction uncertain": "“Direction uncertain” means that another treatment of missing values reverses the change.",
    "not detected": "If a compound was not detected in a group, the size of its change can only be bounded.",
}


@dataclass(frozen=True)
class Tested:
    """One comparison. Both frames have the same rows, sorted by p."""

    findings: pd.DataFrame
    shown: pd.DataFrame  # the columns for a reader
    alpha: float

    @property
    def is_joint(self) -> bool:
        """Whether several groups share one p."""
        return bool(self.shown["Comparison"].nunique() > 1)

    @property
    def name(self) -> str:
        if not self.is_joint:
            return str(self.shown["Comparison"].iat[0])
        groups = [str(name).removeprefix("observed_") for name in self.findings if str(name).startswith("observed_")]
        asked = "the interaction in " * self.findings["effect_is"].iat[0].startswith("difference of differences")
        listed = f" ({', '.join(groups)})" * (0 < len(groups) <= MOST_GROUPS_NAMED)
        return f"{asked}all {len(groups) or 'the'} groups{listed}"

    @property
    def is_hit(self) -> pd.Series:
        return (self.shown["q"] < self.alpha) & ~self.shown["Internal standard"]

    @property
    def outcome(self) -> str:
        """How many compounds changed, in a few sentences."""
        hits, tested = self.shown[self.is_hit], self.shown["p"][~self.shown["Internal standard"]].count()
        words = f"{len(hits):,} of {count(tested, 'tested compound')} changed significantly (q < {self.alpha:g})."
        higher, lower = (hits["Fold change"] > 1).sum(), (hits["Fold change"] < 1).sum()
        if len(hits) and higher + lower == len(hits) and not self.is_joint:
            words += f" The level is higher than in the reference group for {higher:,} and lower for {lower:,}."
        if len(hits) and "verdict" in self.findings:
            unstable = hits["Verdict"].str.startswith(tuple(UNSTABLE.values())).sum()
            some = f"{unstable:,}" if unstable else "none"
            words += f" For {some} of them, the result depends on how the missing values are treated."
        return words


def comparisons(findings: pd.DataFrame, study: Study) -> list[Tested]:
    alpha, has_contrasts = findings.attrs.get("alpha", 0.05), findings.index.names[0] == "contrast"
    parts = [findings.xs(name) for name in findings.index.unique(0)] if has_contrasts else [findings]
    ordered = (part.sort_values("p", kind="stable") for part in parts if len(part))
    return [Tested(part, readable(part, study), alpha) for part in ordered]


def findings_section(tests: list[Tested], standards_notes: list[str]) -> Iterator[str]:
    yield markup.heading("Findings")
    yield markup.paragraph(
        "q is the p value adjusted for the false discovery rate. A fold change of 2 means twice as much as in the "
        "reference group, which is named last, and 0.5 means half as much. Retention times are in the file's unit.",
        "aside",
    )
    for test in tests:
        yield from _comparison(test)
    if with_standards := [test for test in tests if test.shown["Internal standard"].any()]:
        yield markup.heading("Internal standards", 3)
        yield markup.paragraph(
            "These compounds were added to the samples as controls. They are not counted as findings."
        )
        yield markup.bullets(standards_notes)
        for test in with_standards:
            yield from _table(test, np.flatnonzero(test.shown["Internal standard"]))


def _comparison(test: Tested) -> Iterator[str]:
    yield markup.heading(f"Comparison: {test.name}", 3)
    yield markup.paragraph(test.outcome)
    if test.is_joint:
        yield markup.paragraph("q is for any difference among the groups. Each row shows the largest difference.")
    if not test.shown["p"].count():
        return
    yield markup.figure("named_volcano", plot.named_volcano, test.findings, test.shown)
    hits = np.flatnonzero(test.is_hit)
    if len(hits) > MOST_SHOWN:
        yield markup.paragraph(f"The table lists the {MOST_SHOWN} with the smallest p. The workbook lists them all.")
    if len(hits):
        yield from _table(test, hits[:MOST_SHOWN])


def _table(test: Tested, rows: np.ndarray[tuple[int], np.dtype[np.intp]]) -> Iterator[str]:
    shown, meanings = test.shown.iloc[rows], test.findings["effect_is"].iloc[rows]
    are_ratios = test.shown["Fold change"].notna().any()
    sizes = shown[["Effect", "95% from", "95% to"]].to_numpy(dtype=float)
    with np.errstate(over="ignore"):
        sizes, open_ended = 2**sizes if are_ratios else sizes, np.isinf(sizes)
    sizes = np.where(open_ended, np.nan, sizes)
    bounds = [next((word for end, word in BOUNDS.items() if meaning.endswith(end)), "") for meaning in meanings]
    own = [str(name) for name in shown.index]
    mz_decimals, rt_decimals = stated_decimals(test.shown["m/z"], 4), stated_decimals(test.shown["Retention time"], 2)
    columns = {
        "Compound": shown["Compound"].tolist(),
        "Name in the file": own if own != shown["Compound"].tolist() else [],
        "m/z": [_number(value, f".{mz_decimals}f") for value in shown["m/z"]],
        "Retention time": [_number(value, f".{rt_decimals}f") for value in shown["Retention time"]],
        "Comparison": [text.removesuffix(LARGEST) for text in shown["Comparison"]],
        "Fold change" if are_ratios else "Effect": [
            f"{bound}{_size(size)}" for bound, size in zip(bounds, sizes[:, 0], strict=True)
        ],
        "95% interval": [_interval(low, high) for _, low, high in sizes],
        "q": [_number(q, ".1e" if q < 0.001 else ".3f") for q in shown["q"]],
        "Missing values": [f"{number:,}" for number in shown["Missing values"]],
        "Verdict": shown["Verdict"].tolist(),
    }
    columns = {name: cells for name, cells in columns.items() if any(cells)}
    yield markup.table(list(columns), zip(*columns.values(), strict=True), NUMBERS)
    if not are_ratios and not test.is_joint:
        yield markup.paragraph(f"The effect is: {plot.effect_title(test.findings)}.", "aside")
    if explained := [words for start, words in MEANINGS.items() if shown["Verdict"].str.contains(start).any()]:
        yield markup.paragraph(" ".join(explained), "aside")


def _number(value: float, form: str) -> str:
    return "" if np.isnan(value) else format(value, form)


def _size(value: float) -> str:
    return _number(value, ",.0f" if abs(value) >= 100 else "#.3g")


def _interval(low: float, high: float) -> str:
    """Word an interval. A limit that is NaN leaves it open on that side."""
    if np.isnan(low) or np.isnan(high):
        return f"{_size(low)} or more" if not np.isnan(low) else f"{_size(high)} or less" if not np.isnan(high) else ""
    return f"{_size(low)} to {_size(high)}"
