"""A sample sheet from another file: which of its rows belongs to which sample, and what it then says."""

from __future__ import annotations

from dataclasses import dataclass, replace

import pandas as pd

from imputekit.io import match_sample_sheet
from imputekit.study import ROLE_WORDS, RUN_NAME, SAMPLE, Study, sample_roles, vocabulary
from imputekit.widgets._sample_sheet import SheetEdits, Value, columns_of, plain_value, sample_keys

NO_ROW = -1


@dataclass(frozen=True)
class SheetUpload:
    name: str
    keys: list[str]  # the sample names as that file writes them
    columns: dict[str, list[Value]]  # its other columns, by the column of `study.samples` that each goes to
    rows: dict[str, int]  # each sample's row in it, or NO_ROW

    @classmethod
    def of(cls, name: str, content: bytes, study: Study) -> SheetUpload:
        """In a joined study, the sheet may also name the runs of any one file."""
        runs = [column for title, column in study.samples.items() if str(title).startswith(f"{RUN_NAME} (")]
        spellings = [study.data.index, *(pd.Index(column.fillna("").astype(str)) for column in runs)]
        table, keys, rows = match_sample_sheet(study, content, spellings)
        columns = {str(title): [plain_value(value) for value in column.tolist()] for title, column in table.items()}
        matched = dict(zip(sample_keys(study), rows.tolist(), strict=True))
        return cls(name, keys, _by_target(columns, table, study), matched)

    def matching(self, rows: dict[str, int]) -> SheetUpload:
        """A copy with these samples matched by hand. Any other sample that had one of their rows loses it."""
        kept = {sample: NO_ROW if row in rows.values() else row for sample, row in self.rows.items()}
        return replace(self, rows=kept | rows)

    def written(self, edits: SheetEdits, before: SheetUpload | None = None) -> SheetEdits:
        """The edits, with the rows that are newly matched. A sample that has lost its row loses what that row said."""
        earlier = {} if before is None else before.rows
        changed = {sample: row for sample, row in self.rows.items() if row != earlier.get(sample, NO_ROW)}
        for target, values in self.columns.items():
            empty = SAMPLE if target == "role" else None
            cells = {sample: empty if row == NO_ROW else values[row] for sample, row in changed.items()}
            # Where the sheet names no role, the one that was recognised from the name stays.
            edits = edits.setting(target, {key: cell for key, cell in cells.items() if cell or target != "role"})
        return edits


def _by_target(columns: dict[str, list[Value]], table: pd.DataFrame, study: Study) -> dict[str, list[Value]]:
    """Columns such as "Condition" and "Injection order" fill the sheet's own. The others keep their titles."""
    own = {column.title: column for column in columns_of(study.samples)}
    renamed: dict[str, str] = {title: own[title].target for title in columns if title in own}
    for theirs in columns_of(table):
        if theirs.source is not None and theirs.title in own:
            renamed.setdefault(str(theirs.source), own[theirs.title].target)
    found = {renamed.get(title, title): values for title, values in columns.items()}
    found.pop("role", None)
    roles = sample_roles(table.reset_index(drop=True)).tolist()
    typed = vocabulary.find(table, vocabulary.ROLE)
    if vocabulary.plain(typed) == "role":
        stated = columns[str(typed)]
        words = {"calibration standard": "standard"}
        found["role"] = [word and words.get(str(word).lower(), role) for word, role in zip(stated, roles, strict=True)]
    elif any(role in ROLE_WORDS for role in roles):
        found["role"] = [role if role in ROLE_WORDS else None for role in roles]
    return {target: values for target, values in found.items() if any(value is not None for value in values)}
