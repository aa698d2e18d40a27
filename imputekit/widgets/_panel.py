"""A widget that Python describes as blocks, anew after every change."""

from __future__ import annotations

import json
from collections.abc import Callable, Hashable, Iterable
from typing import Any, TypeVar, cast

import anywidget
import traitlets

from imputekit.widgets._assets import bundle
from imputekit.widgets._base import Download, View
from imputekit.widgets._blocks import Block, Handler

T = TypeVar("T")
# The position of a drawer's open tab while none is open.
FOLDED = -1


class Panel(View):
    """A subclass tags its settings with `setting=True`, and supplies `_blocks`."""

    _esm = bundle("panel.js")
    _kind: str
    # Whether slow work shows nothing until it is done.
    _advances_unseen = False

    _view = traitlets.Unicode().tag(sync=True)
    _vega = anywidget.WidgetTrait().tag(sync=True)

    def __init__(self, **traits: Any) -> None:
        self._handlers: dict[str, Handler] = {}
        self._pictures: dict[str, Callable[[], Any]] = {}
        self._specs: dict[Hashable, str] = {}
        self._open_tabs: dict[str, str | None] = {}
        self._uploaded = bytearray()
        self._made: dict[str, tuple[tuple[Any, ...], Any]] = {}
        super().__init__(**traits)
        try:
            self._refresh()
        except BaseException:
            self.close()
            raise
        self.observe(self._follow, names=self.trait_names(setting=True))

    def _blocks(self) -> Iterable[Block | None]:
        raise NotImplementedError

    def _has_more(self) -> bool:
        """Whether the browser should call `_advance`, as it does whenever it is idle and shows this panel."""
        return False

    def _advance(self) -> None:
        """A short piece of slow work. Threads cannot be used, since their updates fail in some notebooks."""

    def _about_view(self) -> dict[str, Any]:
        """Further fields of the view that is sent to widgets/panel.js."""
        return {}

    def _unless_changed(self, name: str, basis: tuple[Any, ...], make: Callable[[], T]) -> T:
        """Cache the result of `make` until `basis` changes. Numbers and text are compared by value."""
        before, made = self._made.get(name, ((), None))
        is_same = len(before) == len(basis) and all(
            old is new or (isinstance(old, int | float | str) and old == new)
            for old, new in zip(before, basis, strict=True)
        )
        if not is_same:
            self._made[name] = basis, (made := make())
        return cast("T", made)

    def _setter(self, name: str) -> Handler:
        return lambda value: setattr(self, name, value)

    def _follow(self, change: Any) -> None:
        with self._lock:
            try:
                self._refresh()
            except BaseException:
                self._trait_values[change.name] = change.old  # a setting that cannot be shown is not kept
                raise

    def _refresh(self) -> None:
        with self._lock, self.hold_sync():
            blocks, handlers, pictures = [block for block in self._blocks() if block], {}, {}

            def shipped(block: Block, parent: str) -> Block:
                block = {**block, "key": f"{parent}/{block['label']}"}
                if "pages" in block:
                    block = self._with_open_tab(block)
                if "on" in block:
                    handlers[block["key"]] = block.pop("on")
                if block["type"] == "chart":
                    block["shape"], self._vega = self._study.data.shape, _vega_library()
                if "picture" in block:
                    pictures[block["key"]] = block.pop("picture")
                return block | {"blocks": [shipped(part, block["key"]) for part in block.get("blocks", ())]}

            view = {"kind": self._kind, "blocks": [shipped(block, "") for block in blocks], "more": self._has_more()}
            view |= self._about_view()
            self._handlers, self._pictures = handlers, pictures
            self._view = json.dumps(view)

    def _with_open_tab(self, drawer: Block) -> Block:
        pages, titles = drawer.pop("pages"), drawer["options"]

        def open_tab(position: int) -> None:
            self._open_tabs[drawer["key"]] = None if position == FOLDED else titles[position]

        # Taken out meanwhile, so that a tab that fails to open is folded again and the rest keeps working.
        title = self._open_tabs.pop(drawer["key"], None)
        if title not in pages:
            return drawer | {"value": FOLDED, "on": open_tab}
        blocks = [block for block in pages[title]() if block]
        self._open_tabs[drawer["key"]] = title
        return drawer | {"value": titles.index(title), "blocks": blocks, "on": open_tab}

    def _answer(self, request: dict[str, Any], buffers: list[memoryview]) -> Download | None:
        key, value, before = request.get("key", ""), request.get("value"), self._view
        if "format" in request:
            from imputekit.widgets._charts import exported

            return exported(self._pictures[key](), request["format"])
        if "part" in request:  # of a file, which can exceed what one message may hold
            self._uploaded = self._uploaded if request["part"] else bytearray()
            self._uploaded += b"".join(buffers)
            if not request["last"]:
                return None
            value, self._uploaded = (value, bytes(self._uploaded)), bytearray()
        try:
            if request.get("advance"):
                self._advance()
            outcome = self._handlers[key](value) if key in self._handlers else None
        finally:
            if self._view is before and not (request.get("advance") and self._has_more() and self._advances_unseen):
                self._refresh()
        return outcome if isinstance(outcome, Download) else None

    def _snapshot(self) -> tuple[dict[str, Any], dict[str, Any]]:
        from imputekit.widgets._charts import side_by_side

        return side_by_side([picture() for picture in self._pictures.values()])

    def close(self) -> None:
        super().close()
        self._handlers, self._pictures, self._made = {}, {}, {}
        self._forget("_view")


def _vega_library() -> anywidget.AnyWidget:
    from imputekit.widgets._vega import vega_library  # it loads the chart library

    return vega_library()
