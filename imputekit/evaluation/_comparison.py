"""What a comparison found."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import replace
from functools import cached_property
from html import escape

import numpy as np
import pandas as pd

from imputekit._arrays import Flags
from imputekit._impute import impute
from imputekit._messages import TableError, count, listing
from imputekit.evaluation._implimet import ImpLiMetSearch
from imputekit.evaluation._race import Race
from imputekit.result import Result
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
        Every single run.
    best : str
        The winner's key, or its name in `scores`. With feature groups, the winner of the most features.
    winners : dict
        The winner of each feature group; empty without groups.
    result : Result
        The whole table, filled by the winner at its best setting. It is computed on first use.
    notes : list of str
    """

    def __init__(self, contests: dict[Hashable, Contest], study: Study, columns: dict[Hashable, Flags]) -> None:
        self._contests, self._study, self._columns = contests, study, columns
        self._metric, self._grouped = next(iter(contests.values())).metric, list(columns) != [None]
        self.scores: pd.DataFrame = self._stacked({label: contest.scores() for label, contest in contests.items()})
        self.trials: pd.DataFrame = self._stacked({label: contest.trials() for label, contest in contests.items()})
        self.notes: list[str] = [
            f"Feature group {str(label)!r}: {note}" if self._grouped else note
            for label, contest in contests.items()
            for note in contest.notes
        ]
        self._leaders = {label: str(contest.leader()) for label, contest in contests.items()}
        if any(contest.leader() is None for contest in contests.values()):
            failures = self.scores.query("failure != ''").drop_duplicates("method")
            reasons = "; ".join(f"{row.method}: {row.failure}" for row in failures.itertuples())
            raise TableError(f"No method finished. {reasons or 'Raise time_budget.'}")
        self.winners: dict[Hashable, str] = dict(self._leaders) if self._grouped else {}
        won = pd.Series([columns[label].sum() for label in contests], list(self._leaders.values()))
        self.best: str = won.groupby(level=0, sort=False).sum().idxmax()

    @property
    def _own_share(self) -> float:
        return max(contest.own_share if isinstance(contest, Race) else 0.0 for contest in self._contests.values())

    def _stacked(self, frames: dict[Hashable, pd.DataFrame]) -> pd.DataFrame:
        if not self._grouped:
            return frames[None]
        whole = pd.concat([frame.assign(feature_group=label) for label, frame in frames.items()], ignore_index=True)
        return whole[["feature_group", *whole.columns[:-1]]]

    def _beside(self, parts: dict[Hashable, Comparison], study: Study, columns: dict[Hashable, Flags]) -> Comparison:
        """The comparisons of several feature groups as one."""
        return Comparison({label: part._contests[None] for label, part in parts.items()}, study, columns)

    @cached_property
    def result(self) -> Result:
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
        result = replace(result, study=self._study)._with_text()
        return replace(result, comparison=self, notes=[*result.notes, self._verdict()])

    def _verdict(self) -> str:
        if self._grouped:
            each = ", ".join(f"{name} for {str(label)!r}" for label, name in self.winners.items())
            return f"The best methods by feature group are {each}."
        scored = count(self.scores.dropna(subset=self._metric)["method"].nunique(), "method")
        verdict = f"{self.best} has the lowest {self._metric.upper()} of {scored}"
        tied = self.scores.query("tied")["method"] if "tied" in self.scores else []
        rivals = [name for name in tied if name != self.best]
        return f"{verdict}, but is tied with {listing(rivals)}." if rivals else f"{verdict}."

    def _shown(self) -> pd.DataFrame:
        return self.scores[[name for name in SHOWN if name in self.scores]]

    def _remarks(self) -> list[str]:
        failures = self.scores.query("failure != ''").drop_duplicates("method")
        return [*self.notes, *(f"{row.method} failed. {row.failure}" for row in failures.itertuples())]

    def __repr__(self) -> str:
        table = self._shown().to_string(index=False, float_format=_figure, na_rep="")
        return "\n".join([f"Comparison: {self._verdict()}", table, *(f"- {note}" for note in self._remarks())])

    def _repr_html_(self) -> str:
        table = self._shown().to_html(index=False, float_format=_figure, na_rep="", border=0)
        notes = "".join(f"<li>{escape(note)}</li>" for note in self._remarks())
        verdict = escape(self._verdict())
        return f'<div class="tex2jax_ignore mathjax_ignore"><p><b>{verdict}</b></p>{table}<ul>{notes}</ul></div>'


def _figure(value: float) -> str:
    return f"{value:.2f}" if abs(value) < 100 else f"{value:.0f}"
