"""What a click on a note's button does in the workbench."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

from imputekit._core import Action
from imputekit.widgets._notes import is_complete
from imputekit.widgets._steps.step import StepContext

# The step in which the user can choose what an action leaves open.
STEP_OF_STAGE = {
    "read": "load",
    "join": "load",
    "samples": "samples",
    "features": "filter",
    "filter": "filter",
    "normalise": "filter",
    "impute": "missingness",
    "test": "test",
}


def settle(context: StepContext, action: Action) -> Callable[[], object] | None:
    """A function that carries out the action, or else opens the step in which the user can do so."""
    flow = context.flow
    if action.stage is None or (action.stage in ("read", "join") and flow.upload is None):
        return None
    if is_complete(action) and action.stage in CHANGES:
        return partial(CHANGES[action.stage], context, dict(action.arguments))
    step = STEP_OF_STAGE[action.stage]
    return None if step == flow.step else partial(context.go, step)


def _join(context: StepContext, arguments: dict[str, Any]) -> None:
    assert context.flow.upload is not None
    context.flow.open(replace(context.flow.upload, same=arguments["same"]))


def _filter(context: StepContext, arguments: dict[str, Any]) -> None:
    flow = context.flow
    without = [*dict.fromkeys([*flow.filtering.get("without", ()), *arguments.get("without", ())])]
    flow.refilter(**arguments | {"without": without})


def _normalise(context: StepContext, arguments: dict[str, Any]) -> None:
    """The user sees the outcome under Clean, and accepts it there."""
    context.flow.choices.normalising = context.flow.choices.normalising | arguments
    context.go("filter")


def _impute(context: StepContext, arguments: dict[str, Any]) -> None:
    flow, method = context.flow, arguments.pop("method", None)
    context.adopt(method or flow.method, arguments if method else flow.options | arguments)


CHANGES: dict[str, Callable[[StepContext, dict[str, Any]], None]] = {
    "read": lambda context, arguments: context.flow.reread(**arguments),
    "join": _join,
    "filter": _filter,
    "normalise": _normalise,
    "impute": _impute,
}
