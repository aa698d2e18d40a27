"""The parts that a panel is described in. widgets/panel.js draws them.

A block is a dictionary. Its `on` stays in Python, and is called with the value that the browser sends.
"""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from typing import Any

import pandas as pd

Block = dict[str, Any]
Handler = Callable[[Any], Any]


def menu(label: str, options: Mapping[Any, str] | Sequence[Hashable], current: Any, on: Handler) -> Block:
    """Options go by position, so they can be any names, even repeated ones."""
    values = list(options)
    texts = list(options.values()) if isinstance(options, Mapping) else [str(value) for value in values]
    chosen = values.index(current) if current in values else -1
    return {"type": "menu", "label": label, "options": texts, "value": chosen, "on": lambda at: on(values[at])}


def switch(label: str, options: Mapping[Any, str], current: Any, on: Handler) -> Block:
    """A menu of a few views, shown as a row of buttons."""
    return menu(label, options, current, on) | {"type": "switch"}


def finder(label: str, names: Iterable[str], current: int, on: Handler) -> Block:
    """A menu of many names, by position, that can be searched."""
    return menu(label, dict(enumerate(names)), current, on) | {"search": True}


def slider(label: str, stops: Iterable[float], current: float, on: Handler, style: str = "{:g}") -> Block:
    values = sorted({*stops, current})
    block = menu(label, {value: style.format(value) for value in values}, current, on)
    return block | {"type": "slider"}


def shares(step: int, low: int = 0, high: int = 100) -> list[float]:
    """Stops for a slider, given in percent."""
    return [percent / 100 for percent in range(low, high + 1, step)]


def checkbox(label: str, current: bool, on: Handler) -> Block:
    return {"type": "checkbox", "label": label, "value": current, "on": on}


def field(label: str, current: str, on: Handler) -> Block:
    return {"type": "field", "label": label, "value": current, "on": on}


def button(words: str, on: Callable[[], Any], *, main: bool = False, name: str | None = None) -> Block:
    """With a `name` it stays the same button, and keeps the focus, when its words change."""
    return {"type": "button", "label": name or words, "text": words, "main": main, "on": lambda _: on()}


def upload(label: str, on: Callable[[str, bytes], Any], *, main: bool = False) -> Block:
    return {"type": "upload", "label": label, "main": main, "on": lambda file: on(*file)}


def drop_zone(name: str, first: Block, further: Block, *blocks: Block | None, is_large: bool) -> Block:
    """An area on which files can be dropped. The first goes to the upload `first`, and any others to `further`."""
    return {"type": "dropzone", "label": name, "large": is_large, "blocks": [first, further, *filter(None, blocks)]}


def text(name: str, words: str, style: str = "status") -> Block:
    """`style` is "status", "help", "alert", "stale", "state", "title", "lead", "heading", "prose" or "code"."""
    return {"type": "text", "label": name, "text": words, "style": style}


def bullets(name: str, lines: Iterable[str]) -> Block:
    return {"type": "bullets", "label": name, "lines": list(lines)}


def table(name: str, frame: pd.DataFrame) -> Block:
    rows = [
        ["", *map(str, frame.columns)],
        *([str(label), *map(str, row)] for label, row in zip(frame.index, frame.to_numpy(), strict=True)),
    ]
    return {"type": "table", "label": name, "rows": rows}


def group(name: str, style: str, *blocks: Block | None) -> Block:
    """`style` names a class in widgets/widgets.css, such as "stack", "controls", "halves" or "card"."""
    return {"type": "group", "label": name, "style": style, "blocks": [block for block in blocks if block]}


def fold(name: str, *blocks: Block, is_open: bool = False) -> Block:
    return {"type": "fold", "label": name, "blocks": list(blocks), "open": is_open}


def stage(name: str, large: Block, companion: Block | None = None) -> Block:
    """A widget's large chart, with a smaller one beside it."""
    return group(name, "stage", large, companion)


def drawer(name: str, pages: Mapping[str, Callable[[], Iterable[Block | None]]]) -> Block:
    """A row of folded tabs, by their titles. The panel remembers which is open, and makes only that tab's blocks."""
    return {"type": "drawer", "label": name, "options": list(pages), "pages": pages}


def child(model_id: str) -> Block:
    """Another widget, inside this one."""
    return {"type": "child", "label": model_id, "reference": f"anywidget:{model_id}"}


def controls(name: str, *blocks: Block | None) -> Block:
    return group(name, "controls", *blocks)
