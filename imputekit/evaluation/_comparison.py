"""What a comparison found."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass, replace
from functools import cached_property
from html import escape

import numpy as np
import pandas as pd

from imputekit._core import Flags, Note, TableError, count, listing
from imputekit.evaluation._implimet import ImpLiMetSearch
from imputekit.evaluation._race import Race
from imputekit.evaluation._trials import MORE_TIME
from imputekit.result import Result, impute, with_text
from imputekit.study import Study

Contest = Race | ImpLiMetSearch
SHOWN = ("feature_group", "method", "mechanism", "setting", "nrmse", "nrmse_se", "tied", "mape", "bias", "status")


class Comparison:
    """What `imputekit.compare` returns.

    Attributes
    ----------
    scores : DataFrame
        One row per `method`, the best first: the metrics of `imputekit.evaluation.errors`, whether it is `tied` with
        the best, `seconds` per run, `repeats`, `status` and any `failure`. A method that was dropped as a clear loser
        keeps its score from the repeats that it had. ImpLiMet's protocol has one row per method and `mechanism`,
        with its lowest `mape` and the `setting` that gave it. With feature groups, each has its own rows.
    trials : DataFrame
        Every single run: its `method`, `repeat`, metrics and `seconds`. With ImpLiMet's protocol it has the columns of
        `scores`, and a row for every setting.
    best : str
        The winner's key, or its name in `scores`. With feature groups, the winner of the most features.
    winners : dict
        The winner of each feature group; empty without groups.
    notes : list of str
        What was decided along the way, such as which methods were left out.
    """

    def __init__(self, contests: dict[Hashable, Contest], study: Study, columns: dict[Hashable, Flags]) -> None:
        self._contests, self._study, self._columns = contests, study, columns
        self._grouped = list(columns) != [None]
        self.scores: pd.DataFrame = self._stacked({label: contest.scores() for label, contest in contests.items()})
        self.trials: pd.DataFrame = self._stacked({label: contest.trials() for label, contest in contests.items()})
        self.notes: list[str] = [
            note.introduced(f"Feature group {str(label)!r}: ") if self._grouped else note
            for label, contest in contests.items()
            for note in contest.notes
        ]
        self._leaders = {label: str(contest.leader()) for label, contest in contests.items()}
        if any(contest.leader() is None for contest in contests.values()):
            failures = self.scores.query("failure != ''").drop_duplicates("method")
            reasons = "; ".join(f"{row.method}: {row.failure}" for row in failures.itertuples())
            text = f"No method finished. {reasons or 'Time ran out.'}"
            raise TableError(Note("no-method-finished", text, *[MORE_TIME] * (not reasons)))
        self.winners: dict[Hashable, str] = dict(self._leaders) if self._grouped else {}
        won = pd.Series([columns[label].sum() for label in contests], list(self._leaders.values()))
        self.best: str = won.groupby(level=0, sort=False).sum().idxmax()

    def _stacked(self, frames: dict[Hashable, pd.DataFrame]) -> pd.DataFrame:
        if not self._grouped:
            return frames[None]
        whole = pd.concat([frame.assign(feature_group=label) for label, frame in frames.items()], ignore_index=True)
        return whole[["feature_group", *whole.columns[:-1]]]

    @cached_property
    def result(self) -> Result:
        """The whole table, filled by the winner at its best setting. It is computed on first use."""
        winners = {label: self._contests[label].imputer(name) for label, name in self._leaders.items()}
        if not self._grouped:
            result = impute(self._study, winners[None])
        else:
            labels = np.empty(self._study.data.shape[1], dtype=object)
            for label, own in self._columns.items():
                labels[own] = label
            result = impute(
                self._study, {label: winners.get(label, "posterior") for label in self._columns}, feature_groups=labels
            )
        result = with_text(replace(result, study=self._study))
        return replace(
            result, comparison=self, notes=[*result.notes, Note("comparison-won", verdict(self), method=self.best)]
        )

    def _shown(self) -> pd.DataFrame:
        return self.scores[[name for name in SHOWN if name in self.scores]]

    def __repr__(self) -> str:
        table = self._shown().to_string(index=False, float_format=_figure, na_rep="")
        return "\n".join([f"Comparison: {verdict(self)}", table, *(f"- {note}" for note in remarks_of(self))])

    def _repr_html_(self) -> str:
        table = self._shown().to_html(index=False, float_format=_figure, na_rep="", border=0)
        notes = "".join(f"<li>{escape(note)}</li>" for note in remarks_of(self))
        heading = escape(verdict(self))
        return f'<div class="tex2jax_ignore mathjax_ignore"><p><b>{heading}</b></p>{table}<ul>{notes}</ul></div>'


@dataclass(frozen=True)
class Basis:
    """What a comparison ranks by."""

    metric: str  # a column of its scores
    n_scored: int  # methods
    own_share: float  # how much of the score rests on the table's own gaps, and not on hidden cells


def basis_of(comparison: Comparison) -> Basis:
    contests = list(_contests_of(comparison).values())
    metric, own = contests[0].metric, max(contest.own_share for contest in contests)
    return Basis(metric, comparison.scores.dropna(subset=metric)["method"].nunique(), own)


def outcome_of(race: Race, study: Study) -> Comparison:
    return Comparison({None: race}, study, {None: np.ones(study.data.shape[1], dtype=bool)})


def side_by_side(parts: dict[Hashable, Comparison], study: Study, columns: dict[Hashable, Flags]) -> Comparison:
    """The comparisons of several feature groups as one."""
    return Comparison({label: _contests_of(part)[None] for label, part in parts.items()}, study, columns)


def remarks_of(comparison: Comparison) -> list[str]:
    """The comparison's notes, and one for each method that failed."""
    failures = comparison.scores.query("failure != ''").drop_duplicates("method")
    failed = (
        Note("method-failed", f"{row.method} failed. {row.failure}", method=row.method) for row in failures.itertuples()
    )
    return [*comparison.notes, *failed]


def verdict(comparison: Comparison) -> str:
    if comparison.winners:
        each = ", ".join(f"{name} for {str(label)!r}" for label, name in comparison.winners.items())
        return f"The best methods by feature group are {each}."
    basis, scores = basis_of(comparison), comparison.scores
    words = f"{comparison.best} has the lowest {basis.metric.upper()} of {count(basis.n_scored, 'method')}"
    rivals = [name for name in (scores.query("tied")["method"] if "tied" in scores else []) if name != comparison.best]
    return f"{words}, but is tied with {listing(rivals)}." if rivals else f"{words}."


def _contests_of(comparison: Comparison) -> dict[Hashable, Contest]:
    return comparison._contests  # noqa: SLF001 - a public attribute would be a promise to users


def _figure(value: float) -> str:
    return f"{value:.2f}" if abs(value) < 100 else f"{value:.0f}"
