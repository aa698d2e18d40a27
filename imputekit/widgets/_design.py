"""The controls for what is compared, and what it is adjusted for."""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from functools import partial
from typing import Any

import pandas as pd

from imputekit._core import Action, Note, TableError
from imputekit.inference import ModelFrame, Question, covariates_of, may_be_codes, model_frame_of, prepare
from imputekit.study import SAMPLE, Study, align_groups, as_text, sample_roles
from imputekit.widgets import _blocks as ui

# Stands in a menu for labels that were passed in code, and are no column.
GIVEN = object()
MOST_GROUPS = 30
NUMBERS_ARE = {False: "groups", True: "a trend"}
CHOOSE_GROUPS = Note("choose-groups", "Under Compare, choose the column that names the groups.")
NO_GROUPS = Note(
    "no-groups-to-compare",
    "Nothing says yet which group each sample is in, so nothing can be compared.",
    Action("set the groups", "samples", python="add a column 'group' to study.samples", flags=""),
)


class DesignControls:
    """`owner` has the traits by, covariates, pairs, reference and contrasts."""

    def __init__(self, study: Study, owner: Any) -> None:
        self._study, self._owner = study, owner
        samples = study.samples.loc[:, ~study.samples.columns.duplicated(keep=False)]
        self._samples = samples[(sample_roles(study.samples) == SAMPLE).to_numpy()]
        sizes = {name: as_text(column).nunique() for name, column in samples.items() if isinstance(name, str)}
        self._subjects = [name for name, size in sizes.items() if 1 < size < len(samples)]
        self._variables = [
            name
            for name, size in sizes.items()
            if name != "role"
            and 1 < size <= (len(samples) if samples[name].dtype.kind in "fiu" else min(MOST_GROUPS, len(samples) - 1))
        ]

    @property
    def advice(self) -> Note:
        return CHOOSE_GROUPS if self._variables else NO_GROUPS

    def holds_codes(self, by: object) -> list[float]:
        """The values of a column with a few repeated numbers, which could be groups or a trend."""
        return may_be_codes(self._samples[by]) if isinstance(by, str) and by in self._samples else []

    def can_test(self, name: Hashable) -> bool:
        try:
            prepare(self._study, Question(self._study.samples[name]), "auto")
        except TableError:
            return False
        return True

    def fitting(self, by: object) -> dict[str, Any]:
        """The other settings, without those that no longer apply when `by` is compared."""
        owner, name = self._owner, by if isinstance(by, str) else GIVEN
        kept = [given for given in self._covariates().values() if not isinstance(given, str) or given != name]
        pairs = None if isinstance(owner.pairs, str) and owner.pairs == name else owner.pairs
        return {"reference": None, "contrasts": None, "covariates": kept or None, "pairs": pairs}

    def as_arguments(self) -> dict[str, Any]:
        """The settings as plain names and lists, for code."""
        owner, covariates = self._owner, [self._plain(given) for given in self._covariates().values()]
        by, pairs = self._plain(owner.by), self._plain(owner.pairs)
        return {"by": by, "covariates": covariates or None, "pairs": pairs} | {
            name: getattr(owner, name) for name in ("reference", "contrasts")
        }

    def _plain(self, labels: Any) -> Any:
        if isinstance(labels, str | None):
            return labels
        column = pd.Series(align_groups(labels, self._study, "by"), dtype=object)
        simple = column.map(lambda label: label if pd.api.types.is_number(label) else str(label))
        return [None if is_missing else label for label, is_missing in zip(simple, column.isna(), strict=True)]

    def _covariates(self) -> dict[str, Any]:
        """Map each covariate's name to its column's name, or to the labels that were passed."""
        given, samples = self._owner.covariates, self._study.samples
        are_names = not isinstance(given, Mapping | pd.DataFrame | pd.Series)
        return {
            str(column.name): column.name
            if are_names and column.name in samples and column.equals(samples[column.name].reset_index(drop=True))
            else column.set_axis(samples.index)
            for column in covariates_of(given, self._study)
        }

    def block(self, model_frame: ModelFrame | None) -> ui.Block:
        owner, covariates = self._owner, self._covariates()
        by, pairs = (given if isinstance(given, str | None) else GIVEN for given in (owner.by, owner.pairs))
        factors = () if model_frame is None or model_frame.interaction is None else model_frame.interaction.names
        compare = self._menu(
            "Compare", "by", factors[0] if factors else by, self._variables, "choose…" if by is None else None
        )
        if model_frame is None:
            return ui.controls("design", compare)
        free = [name for name in self._variables if name not in (by, pairs, *factors, *covariates)]
        subjects = [name for name in self._subjects if name not in (by, *factors, *covariates)]
        return ui.controls(
            "design",
            compare,
            *self._group_menus(model_frame),
            self._second_factor(model_frame),
            self._menu("Subject", "pairs", pairs, subjects, "all independent"),
            ui.menu("Adjust for", {None: "add…"} | {name: name for name in free}, None, self._add) if free else None,
            *(ui.button(f"{name} ×", partial(self._remove, name), name=f"Remove {name}") for name in covariates),
        )

    def _menu(self, label: str, trait: str, current: Any, names: list[str], nothing: str | None) -> ui.Block:
        options: dict[Any, str] = {None: nothing} if nothing else {}
        options |= {name: name for name in names}
        if current not in options:
            options[current] = "the labels given" if current is GIVEN else current
        return ui.menu(label, options, current, partial(self._choose, trait))

    def _choose(self, trait: str, name: object) -> None:
        if name is GIVEN:
            return
        setattr(self._owner, trait, name)
        if trait == "by" and self.holds_codes(name):
            self._take_as_trend(False)

    def _take_as_trend(self, is_trend: bool) -> None:
        """Numbers are groups if one of them is named as the reference."""
        self._compare(None, None if is_trend else self.holds_codes(self._owner.by)[0])

    def _second_factor(self, model_frame: ModelFrame) -> ui.Block | None:
        first, second = (self._owner.by, None) if model_frame.interaction is None else model_frame.interaction.names
        sizes = self._samples[[name for name in self._variables if name != first]].nunique()
        others = sizes.index[(sizes > 1) & (sizes <= len(self._samples) / 4)].tolist()
        if not isinstance(first, str) or not others or model_frame.is_slope:
            return None

        def choose(name: str | None) -> None:
            self._choose("by", first if name is None else f"{first}:{name}")

        return ui.menu("Interaction with", {None: "nothing"} | {name: name for name in others}, second, choose)

    def _group_menus(self, model_frame: ModelFrame) -> list[ui.Block]:
        owner = self._owner
        codes = self.holds_codes(owner.by)
        # For 0 and 1, the slope is the difference.
        has_question = codes and (len(codes) > 2 or codes[-1] - codes[0] != 1)
        question = (
            [ui.menu("The numbers are", NUMBERS_ARE, model_frame.is_slope, self._take_as_trend)] if has_question else []
        )
        if model_frame.is_slope or model_frame.interaction is not None:
            return question
        is_pair = isinstance(owner.contrasts, tuple) and all(map(pd.api.types.is_scalar, owner.contrasts))
        if owner.contrasts is not None and not is_pair:
            return question
        # A contrast can bring in a group of QCs, which would have no place in the next one.
        groups = (
            model_frame_of(self._study, Question(owner.by, reference=model_frame.groups[0])).groups
            if is_pair
            else model_frame.groups
        )
        shown, reference = owner.contrasts if is_pair else (None, owner.reference)
        reference = next((group for group in groups if str(group) == str(reference)), groups[0])
        menus = [*question, ui.menu("Reference", groups, reference, partial(self._compare, shown))]
        if len(groups) > 2:
            others = {None: "all other groups"} | {group: str(group) for group in groups if group != reference}
            menus.append(ui.menu("Compared with it", others, shown, partial(self._compare, reference=reference)))
        return menus

    def _compare(self, shown: Hashable, reference: Hashable) -> None:
        is_one = shown is not None and shown != reference
        with self._owner.hold_trait_notifications():
            self._owner.reference = None if is_one else reference
            self._owner.contrasts = (shown, reference) if is_one else None

    def _add(self, name: str | None) -> None:
        if name is not None:
            self._owner.covariates = [*self._covariates().values(), name]

    def _remove(self, name: str) -> None:
        self._owner.covariates = [given for own, given in self._covariates().items() if own != name] or None
