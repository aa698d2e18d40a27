"""The sheet on which a workbook opens. It explains the other sheets, the tints and the columns of the findings."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

from imputekit.io._cells import Cell
from imputekit.io._xlsx import Worksheet

LEGEND = "legend"
# In the order in which they apply. The keys are the words of the sheet "mask".
TINTS = {"filled": "FDE0C5", "fallback": "F4B6B6", "replaced": "CFE5F5"}
TINT_MEANINGS = {
    "filled": ("Orange", "The value was missing and has been imputed. It is an estimate, not a measurement."),
    "fallback": ("Red", "The value was imputed from very little information, so it is only a rough guess."),
    "replaced": ("Blue", "A measured value was judged to be an outlier and has been replaced."),
}
SHEETS = {
    "findings": "The test of each compound, with the smallest p first. Any internal standards come last.",
    "data": "The table after imputation. Each row is a sample and each column a feature, after any metadata.",
    "mask": (
        'Where each value came from: "observed" (measured), "filled" (imputed), "fallback" (a rough guess), '
        '"replaced" (an outlier) or "empty" (still missing).'
    ),
    "p_censored": "For each missing value, the estimated probability that it lay below the detection limit.",
    "low_90": "The lower end of each imputed value's 90% interval.",
    "high_90": "The upper end of each imputed value's 90% interval.",
    "factors": "The normalisation factor that was applied to each value.",
    "settings": "The method, its settings, the software versions and the notes on each step.",
    "notes": "A description of the test for a manuscript, and the notes on it.",
}
COLUMNS = {
    "contrast": "The comparison to which the row belongs. Each comparison has its own q values.",
    "feature": "The feature's name or number in the table that was read.",
    "Compound": "The compound's name. If the file has none, its m/z and retention time stand in for it.",
    "m/z": "The mass-to-charge ratio, as the file gives it.",
    "Retention time": "The retention time, in the unit that the file uses.",
    "Comparison": 'What is compared. In "treated vs control", control is the reference.',
    "Fold change": "The ratio of the first group to the reference. 2 means twice as much, and 0.5 half as much.",
    "Effect": "The size of the change. It is the log2 of the fold change, unless the column effect_is says otherwise.",
    "95% from": 'The lower end of the effect\'s 95% confidence interval. "-inf" means that the data set no lower end.',
    "95% to": 'The upper end of the effect\'s 95% confidence interval. "inf" means that the data set no upper end.',
    "p": "The p value, before any correction for testing many compounds.",
    "q": "The p value adjusted for the false discovery rate. Use this column to decide what is significant.",
    "Missing values": "The number of tested samples in which the compound has no measured value.",
    "Verdict": "Whether q is below {alpha}, and whether that depends on how the missing values are treated.",
    "Explanation": "The reason for the verdict.",
    "Internal standard": "Marks a compound that was added to every sample. It is a control, and should not change.",
    "effect": "The size of the change, as the column effect_is defines it.",
    "low": "The lower end of the effect's 95% confidence interval.",
    "high": "The upper end of the effect's 95% confidence interval.",
    "missing": "The number of missing values among the tested samples.",
    "observed": "The number of measured values.",
    "absent_from": "The groups in which the compound was never detected. Its effect is then only a bound.",
    "effect_is": 'The definition of the effect. "At least" or "at most" marks an effect that is only a bound.',
    "reason": "Why the compound could not be tested, if it has no p value.",
    "internal_standard": "Whether the compound is an internal standard.",
    "verdict": (
        "Whether all, some or none of the treatments of the missing values make the compound significant. A compound "
        "with no missing value is judged by the main test alone."
    ),
    "found_by": 'The treatments that make the compound significant. "differential" is the main test.',
    "tipping_point": (
        "How far every imputed value would have to move, in log2 units, for the finding to disappear. 1 is a factor of "
        'two, and "inf" means that no shift removes it.'
    ),
    "test": "The kind of test.",
    "standard_error": "The standard error of the effect.",
    "statistic": "The test statistic.",
    "df": "The degrees of freedom.",
    "fmi": "The fraction of missing information: the share of the effect's variance that is due to missing values.",
    "pooled": "Whether several imputed tables were pooled. If not, imputed values were treated as measurements.",
}
# Columns whose heading ends in the name of a group or of a treatment.
FAMILIES = {
    "observed_": 'The number of measured values in the group "{}".',
    "effect_": 'The effect when the missing values are treated in the way called "{}".',
    "q_": (
        'The q value when the missing values are treated in the way called "{}". It can differ from the main q even '
        "for a compound with no missing value, because q also depends on the other compounds."
    ),
}
FOLDED = "These columns are for scripts and specialists. To show them, click the + above the sheet's columns."


def legend(titles: Sequence[str], findings: Worksheet | None, alpha: float) -> Worksheet:
    """Write the sheet that explains a workbook whose other sheets have these `titles`."""
    rows: list[list[Cell]] = [["About this workbook", "It was written by imputekit. The tabs below open its sheets."]]
    headings, tints = [0], {}

    def add(heading: str, remark: str, lines: Iterable[tuple[str, str]]) -> None:
        headings.append(len(rows) + 1)
        rows.extend([name, text] for name, text in [("", ""), (heading, remark), *lines])

    add("Sheets", "", ((title, text) for title, text in SHEETS.items() if title in titles))
    if "data" in titles:
        add("Tints in the data", "A cell with no tint holds a measured value.", TINT_MEANINGS.values())
        tints = {(len(rows) - len(TINTS) + at, 0): colour for at, colour in enumerate(TINTS.values())}
    if findings is not None:
        columns = [(str(name), _meaning(str(name), alpha)) for name in findings.rows[0]]
        first_folded = len(columns) if findings.folded_from is None else findings.folded_from
        add("Columns of the findings", "", columns[:first_folded])
        if columns[first_folded:]:
            add("Folded columns", FOLDED, columns[first_folded:])
    return Worksheet(rows, tints=tints, widths=[28, 110], headings=headings, frozen=None, wraps=True)


def _meaning(column: str, alpha: float) -> str:
    if column in COLUMNS:
        return COLUMNS[column].format(alpha=f"{alpha:g}")
    meanings = (text.format(column.removeprefix(start)) for start, text in FAMILIES.items() if column.startswith(start))
    return next(meanings, "A column that was added to the findings after the test.")
