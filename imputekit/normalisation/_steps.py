"""The normalisation of one part of a study: which steps are taken, and what is said about each."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from imputekit._core import Action, Floats, Note, TableError, count, listing
from imputekit.normalisation import _wording as words
from imputekit.normalisation._checks import confounding, feature_sds, scatter_ratio, stable_features, within_groups
from imputekit.normalisation._drift import FEWEST_POOLS, fit_drift
from imputekit.normalisation._levels import (
    FEWEST_QUOTIENTS,
    amount_levels,
    median_levels,
    quotient_levels,
    standard_levels,
)
from imputekit.normalisation._runs import ColumnChoice, GroupsChoice, runs_of
from imputekit.normalisation._scale import natural_logs
from imputekit.normalisation._shared_noise import shared_noise
from imputekit.study import SAMPLE, Study, checked_roles, injections, internal_standards, sample_column

SAMPLE_METHODS = ("auto", "pqn", "median", "standards")
# Fitting its variances lets a correction shrink the scatter of n held-out injections by about this over n, even where
# there is nothing to correct. It must do better than that, and gain at least this share.
CHANCE_GAIN, LEAST_GAIN = 0.3, 0.01
# Each round of PQN shows better which features differ between the groups, and must be left out of the next.
EXCLUSION_ROUNDS = 3
# A sample this many times weaker than the typical one has probably failed, or is a blank under another name.
SUSPECT_FACTOR = 10


@dataclass(frozen=True)
class Request:
    """The arguments of `normalise`."""

    samples: Hashable | Literal[False]
    drift: str | bool
    batches: ColumnChoice
    order: ColumnChoice
    groups: GroupsChoice
    log_base: float | None

    def only_named_steps(self) -> Request:
        """A copy that skips the steps which the user left to the default."""
        samples = False if self.samples == "auto" else self.samples
        return replace(self, samples=samples, drift=self.drift is True)


class Normaliser:
    """Finds the factors of a study whose features were all measured in the same runs.

    Attributes
    ----------
    notes : what was done and why
    warnings : those of the notes that can change what a result means
    methods : what was done, as a manuscript would say it
    """

    def __init__(self, study: Study, request: Request) -> None:
        self.study, self.request = study, request
        self.notes: list[Note] = []
        self.warnings: list[Note] = []
        self.methods: list[str] = []
        roles = checked_roles(study)
        # Blanks and calibration standards hold no sample, so they can be neither scaled nor learned from.
        self.rows = np.flatnonzero(np.isin(roles, (SAMPLE, "qc")))
        if not (roles == SAMPLE).any():
            raise TableError("There is nothing to normalise: every injection is a blank, a QC or a standard.")
        is_sample = (roles == SAMPLE)[self.rows]
        is_pool = injections(study.samples, "qc")[self.rows]
        samples = study.samples.iloc[self.rows]
        self.runs = runs_of(samples, is_sample, is_pool, request.batches, request.order, request.groups)
        self.logs = natural_logs(study.data.to_numpy()[self.rows], request.log_base)
        self.is_standard = internal_standards(study)
        self.has_pool = bool(is_pool.sum() >= FEWEST_POOLS)

    def log_factors(self) -> Floats:
        """(n, p): the natural log of what each cell is to be divided by."""
        method = self._chosen_method() if self.request.samples == "auto" else self.request.samples
        levels = self._levels(method)
        found = self._with_drift(levels, renews_levels=method == "pqn")
        if method is not False:
            self._describe_levels(method, levels)
        for warning in confounding(self.runs, has_pool=self.has_pool):
            self._warn(warning)
        # Blanks keep pace with a typical sample if that is scaled down, and are never scaled up.
        is_amount = method is not False and method not in SAMPLE_METHODS
        typical = max(float(np.median(levels[self.runs.is_sample])), 0) if is_amount else 0.0
        whole = np.full(self.study.data.shape, typical, dtype=float)
        whole[self.rows] = found
        return whole

    def _chosen_method(self) -> str | Literal[False]:
        """Choose PQN, unless there are too few features, or the QCs show that it adds more noise than it removes."""
        if (n_features := np.sum(~self.is_standard)) < FEWEST_QUOTIENTS:
            self.notes.append(words.too_few_features(int(n_features), has_standards=bool(self.is_standard.any())))
            return (
                "standards" if self.is_standard.any() and not np.isnan(self._standards()).all(axis=1).any() else False
            )
        if not self.has_pool:
            return "pqn"
        levels = self._levels("pqn")
        pool = self.logs[self.runs.is_pool]
        added = feature_sds(pool - levels[self.runs.is_pool, None]) ** 2 - feature_sds(pool) ** 2
        if np.isfinite(added).any() and np.nanmedian(added) > np.var(levels[self.runs.is_sample]):
            self.notes.append(words.PQN_DID_NOT_HELP)
            return False
        return "pqn"

    def _standards(self) -> Floats:
        return self.logs[:, self.is_standard]

    def _levels(self, method: Hashable | Literal[False]) -> Floats:
        """(n,): the log of each injection's factor. Except for amounts, the typical sample has the level 0."""
        if method is False:
            return np.zeros(len(self.rows))
        if method == "pqn":
            return self._quotients(self.logs)
        if method == "median":
            return self._centred(median_levels(self.logs[:, ~self.is_standard]))
        if method == "standards":
            if not self.is_standard.any():
                raise TableError(words.NO_STANDARDS)
            return self._centred(standard_levels(self._standards(), self.study.data.index[self.rows]))
        return amount_levels(sample_column(self.study, method).iloc[self.rows], self.runs.is_sample)

    def _quotients(self, logs: Floats) -> Floats:
        """PQN, and then PQN again without the features that clearly differ between the groups."""
        own = logs[:, ~self.is_standard]
        levels = quotient_levels(own)
        for _ in range(EXCLUSION_ROUNDS):
            is_stable = stable_features(own - levels[:, None], self.runs)
            if not FEWEST_QUOTIENTS <= is_stable.sum() < len(is_stable):
                break
            levels = quotient_levels(own[:, is_stable])
        return self._centred(levels)

    def _centred(self, levels: Floats) -> Floats:
        """Subtract the samples' median level. An injection with no value gets the level 0."""
        is_empty = np.isnan(self.logs).all(axis=1)
        counted = levels[self.runs.is_sample & ~is_empty]
        return np.where(is_empty, 0, levels - (np.median(counted) if len(counted) else 0))

    def _describe_levels(self, method: Hashable, levels: Floats) -> None:
        names = self.study.data.index[self.rows]
        standards = self.study.data.columns[self.is_standard]
        is_chosen = self.request.samples == "auto"
        self.notes.insert(0, words.levels_note(method, np.exp(levels[self.runs.is_sample]), standards, is_chosen))
        self.methods.insert(0, words.levels_method(method, standards))
        if method in SAMPLE_METHODS and len(weak := names[levels < -np.log(SUSPECT_FACTOR)]):
            text = (
                f"The signal of {count(len(weak), 'sample')} is over {SUSPECT_FACTOR} times weaker than usual, and "
                f"was scaled up with its noise: {listing(weak)}. A failed injection or a blank should be left out."
            )
            self._warn(Note("weak-samples", text, samples=list(weak)))

    def _with_drift(self, levels: Floats, *, renews_levels: bool) -> Floats:
        """(n, p): the levels and the correction for batches and drift, if that is wanted and helps."""
        runs, plain = self.runs, np.broadcast_to(levels[:, None], self.logs.shape)
        if self.request.drift is False:
            return plain
        if runs.n_batches == 1 and not runs.has_order:
            if self.request.drift is True:
                raise TableError(words.NO_RUN_ORDER)
            self.notes.append(words.NO_RUN_ORDER)
            return plain
        before = self.logs - plain
        fit = fit_drift(before, runs)
        correction = fit.correction - fit.correction[runs.is_sample].mean(axis=0)
        # With the drift gone, the quotients agree better, so their median is more exact.
        further = self._quotients(before - correction)[:, None] if renews_levels else 0.0
        after = before - correction - further
        if self.request.drift == "auto" and not self._helps(before, after):
            self.notes.append(words.drift_did_not_help(has_pool=self.has_pool))
            return plain
        noise = shared_noise(after, fit.residuals - further, runs, stable_features(after, runs) | self.is_standard)
        if noise is not None and not self._helps(after, after - noise):
            noise = None
        after = after if noise is None else after - noise
        self.notes.append(words.drift_note(runs, self._checked_on(before), self._checked_on(after)))
        self.methods.append(words.drift_method(runs, removed_shared_noise=noise is not None))
        self._warn_of_assumptions()
        return plain + correction + further + (0 if noise is None else noise)

    def _checked_on(self, logs: Floats) -> Floats:
        """The values that should agree: the pool's, or with no pool those of the samples within their groups."""
        return logs[self.runs.is_pool] if self.has_pool else within_groups(logs, self.runs)

    def _helps(self, before: Floats, after: Floats) -> bool:
        old, new = self._checked_on(before), self._checked_on(after)
        return bool(scatter_ratio(old, new) < 1 - max(CHANCE_GAIN / len(old), LEAST_GAIN))

    def _warn_of_assumptions(self) -> None:
        if not self.has_pool and self.runs.groups.columns.empty:
            text = (
                "The study has neither pooled QCs nor groups, so the correction assumed that the samples were run in "
                "random order. If one group was run before another, it has removed their difference."
            )
            actions = (
                Action("keep that difference", "samples", python="put the groups into study.samples first", flags=""),
                Action("leave batches and drift as they are", "normalise", {"drift": False}, flags="pass --drift no"),
            )
            self._warn(Note("order-assumed-random", text, *actions))
        names = self.study.data.index[self.rows]
        if self.runs.has_order and len(unplaced := names[np.isnan(self.runs.position)]):
            text = f"{count(len(unplaced), 'sample')} had no run order, and got no correction for drift: "
            self._warn(Note("no-place-in-run", f"{text}{listing(unplaced)}.", samples=list(unplaced)))

    def _warn(self, note: Note) -> None:
        self.notes.append(note)
        self.warnings.append(note)
