"""What a step of the workbench is: a page, with the parts of the work that it reads and changes."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from enum import Flag, auto
from typing import Any, ClassVar, Generic, TypeVar

import traitlets

from imputekit._core import count, return_freed_memory
from imputekit.result import Result
from imputekit.study import Study
from imputekit.widgets import _blocks as ui
from imputekit.widgets._base import View, as_problem, link_selections
from imputekit.widgets._loading import File
from imputekit.widgets._notes import Settle, note_block
from imputekit.widgets._workflow import Workflow

Shown = TypeVar("Shown", bound=View)


class Changed(Flag):
    """The parts of the work, as a step reads and changes them."""

    NOTHING = 0
    STUDY = auto()  # as it is read, described, normalised and filtered
    METHOD = auto()  # with its options
    RANKING = auto()
    RESULT = auto()
    FINDINGS = auto()
    SELECTION = auto()


@dataclass(frozen=True)
class StepContext:
    """The part of the workbench that a step may use."""

    flow: Workflow
    adopt: Callable[[str, dict[str, Any]], None]  # a method and its options
    fill: Callable[[], Result]
    selection: View  # whose `selected_features` and `select` all steps share
    open: Callable[[File], None]  # a table, or saved work
    earlier: Callable[[], Callable[[], None] | None]  # gives a way to take over another workbench's work, if any
    go: Callable[[str], None]  # to the step with this key
    settle: Settle
    note_choices: Callable[[], None]  # after a change in a step's own widget, of which the workbench does not hear
    forget_findings: Callable[[], None]

    @property
    def study(self) -> Study:
        return self.flow.study

    def display(self, name: str, value: object) -> None:
        """Store a display setting, which affects no result."""
        self.flow.choices.display = self.flow.choices.display | {name: value}


class Step(ABC):
    """The workbench shows a step once it has a study, if that is an input, and tells it when an input changes."""

    key: ClassVar[str]
    page: ClassVar[str]  # its title; several views can share a page
    advice: ClassVar[str]  # what to do here, if the page does not say so itself
    inputs: ClassVar[Changed]
    outputs: ClassVar[Changed]

    def __init__(self, context: StepContext) -> None:
        self.context, self.problem = context, ""

    @property
    def is_shown(self) -> bool:
        return self.context.flow.step == self.key

    @abstractmethod
    def blocks(self) -> Iterable[ui.Block | None]:
        """The page, as it is now. It is asked for after every change, also while another step is shown."""

    def blocks_without_result(self) -> Iterable[ui.Block | None]:
        """What is left of the page if filling failed."""
        return []

    def open(self) -> None:  # noqa: B027 - optional
        """Make what the page shows. Called while the step is the current one."""

    def follow(self, changed: Changed) -> None:
        if changed & (Changed.STUDY | Changed.RESULT):
            self.clear()

    def clear(self) -> None:
        self.problem = ""

    def has_more(self) -> bool:
        """Whether `advance` has slow work to do, after the page is shown."""
        return False

    def advance(self) -> None:
        raise NotImplementedError


class ViewStep(Step, Generic[Shown]):
    """A step around a widget, which is made on the first visit."""

    view: Shown | None = None
    shares_selection: ClassVar[bool] = True
    _link: traitlets.link | None = None

    @abstractmethod
    def make(self) -> Shown: ...

    def around(self, view: Shown) -> Iterable[ui.Block]:
        return [ui.child(view.model_id)]

    def open(self) -> None:
        if self.view is not None or self.problem:
            return
        return_freed_memory()
        try:
            self.view = self.make()
        except (
            Exception,
            KeyboardInterrupt,
        ) as error:  # one view that a table defeats must not take the others with it
            self.problem = as_problem(error)
        else:
            self._link = link_selections(self.context.selection, self.view) if self.shares_selection else None

    def blocks(self) -> Iterable[ui.Block]:
        if self.problem:
            failed = note_block("problem", self.problem, self.context.settle, "problem")
            return [failed | {"blocks": [*failed["blocks"], ui.button("Try again", self.clear)]}]
        return [ui.text("waiting", "Preparing…")] if self.view is None else self.around(self.view)

    def clear(self) -> None:
        super().clear()
        if self._link is not None:
            self._link.unlink()
        if self.view is not None:
            self.view.close()
        self.view = self._link = None


def summary(study: Study) -> str:
    (n, p), share = study.data.shape, study.data.isna().to_numpy().mean()
    return f"{count(n, 'sample')} × {count(p, 'feature')}, {share:.1%} missing"
