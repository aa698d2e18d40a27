"""Small reports for a notebook: plain HTML with no script, in the colours of the page around it.

Every function takes text and escapes it. Styles are inline, since JupyterLab drops the style sheets of an untrusted
notebook.
"""

from __future__ import annotations

import base64
import struct
import zlib
from collections.abc import Iterable, Mapping, Sequence
from html import escape
from typing import NewType

import numpy as np

from imputekit._core.arrays import Flags
from imputekit._core.thumbnails import block_means

Html = NewType("Html", str)

LINE = "1px solid rgba(128,128,128,.4)"
ORANGE = (213, 94, 0)
LONGEST_NAME = 40


def card(title: str, figures: Mapping[str, str], *parts: Html) -> Html:
    """A card with a title, some headline numbers and further parts. `figures` has each number under its label."""
    tiles = "".join(
        f'<div style="display:inline-block;margin:0 28px 8px 0"><div style="font-size:20px;font-weight:600">'
        f"{escape(figure)}</div>{escape(label)}</div>"
        for label, figure in figures.items()
    )
    return Html(
        f'<div class="tex2jax_ignore mathjax_ignore" style="max-width:820px;padding:12px 16px;border:{LINE};'
        f'border-radius:8px;line-height:1.4"><div style="font-size:15px;font-weight:600;margin-bottom:6px">'
        f"{escape(title)}</div>{tiles}{''.join(parts)}</div>"
    )


def section(title: str, body: Html, *, is_open: bool = False) -> Html:
    """A section of a card that can be folded. It is left out if it has no body."""
    return Html(
        f'<details{" open" * is_open} style="border-top:{LINE};padding:4px 0"><summary style="cursor:pointer;'
        f'font-weight:600">{escape(title)}</summary><div style="overflow-x:auto">{body}</div></details>' * bool(body)
    )


def bullets(lines: Sequence[str]) -> Html:
    items = "".join(f"<li>{escape(line)}</li>" for line in lines)
    return Html(f'<ul style="margin:4px 0">{items}</ul>' * bool(lines))


def table(headings: Iterable[object], rows: Iterable[Iterable[object]], marked: Flags | None = None) -> Html:
    """A table whose rows each start with a name. `marked` (rows × the other columns) has the cells to highlight."""
    tint = "background:rgba({},{},{},.22);font-style:italic".format(*ORANGE)
    lines = ["".join(_cell("th", heading) for heading in headings)]
    for at, (name, *values) in enumerate(rows):
        styles = [tint * bool(marked is not None and marked[at, column]) for column in range(len(values))]
        lines.append(_cell("th", name) + "".join(_cell("td", *cell) for cell in zip(values, styles, strict=True)))
    body = "".join(f"<tr>{line}</tr>" for line in lines)
    return Html(f'<table style="margin:4px 0">{body}</table>' * (len(lines) > 1))


def _cell(tag: str, content: object, style: str = "") -> str:
    text = str(content)
    if tag == "th" and len(text) > LONGEST_NAME:
        text = f"{text[: LONGEST_NAME // 2]}…{text[-LONGEST_NAME // 2 :]}"
    return f'<{tag} style="text-align:left;padding:2px 12px 2px 4px;{style}">{escape(text)}</{tag}>'


def cell_map(cells: Flags, caption: str) -> Html:
    """A picture of a table, with these cells in orange. It is left out if there are none."""
    if not cells.any():
        return Html("")
    shares = block_means(cells)[0]
    shares = shares.repeat(max(1, 100 // shares.shape[0]), axis=0).repeat(max(1, 760 // shares.shape[1]), axis=1)
    source = base64.b64encode(_png(np.round(15 * np.sqrt(shares)).astype(np.uint8))).decode()
    return Html(
        f'<img alt="{escape(caption)}" src="data:image/png;base64,{source}" style="display:block;width:100%;'
        f'height:100px;margin:0;border:{LINE}"><div style="margin:2px 0 8px">{escape(caption)}</div>'
    )


def _png(shades: np.typing.NDArray[np.uint8]) -> bytes:
    """An image in 16 shades from clear to orange. The core has no imaging library."""
    height, width = shades.shape
    chunks = {
        b"IHDR": struct.pack(">IIBBBBB", width, height, 8, 3, 0, 0, 0),
        b"PLTE": bytes(ORANGE) * 16,
        b"tRNS": bytes(range(0, 256, 17)),
        b"IDAT": zlib.compress(np.pad(shades, ((0, 0), (1, 0))).tobytes()),
        b"IEND": b"",
    }
    return b"\x89PNG\r\n\x1a\n" + b"".join(
        struct.pack(">I", len(content)) + kind + content + struct.pack(">I", zlib.crc32(kind + content))
        for kind, content in chunks.items()
    )
