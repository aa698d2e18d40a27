"""Pieces of HTML. Every text passes through here, and is escaped."""

from __future__ import annotations

import base64
from collections.abc import Callable, Collection, Iterable, Sequence
from html import escape
from typing import Any

from imputekit._core import TableError, as_note, checkpoint
from imputekit.plot import GUIDES, snapshot


def heading(text: str, level: int = 2) -> str:
    return f"<h{level}>{escape(text)}</h{level}>"


def paragraph(text: str, kind: str = "") -> str:
    return f"<p{f' class={kind!r}' * bool(kind)}>{escape(text)}</p>"


def bullets(notes: Iterable[str]) -> str:
    """List the notes' texts, without their advice for programmers."""
    texts = dict.fromkeys(as_note(note).text for note in notes)
    return f"<ul>{''.join(f'<li>{escape(text)}</li>' for text in texts)}</ul>" if texts else ""


def folded(title: str, html: str) -> str:
    return f"<details><summary>{escape(title)}</summary>{html}</details>"


def pairs(rows: Iterable[tuple[str, str]]) -> str:
    cells = "".join(f"<tr><th>{escape(name)}</th><td>{escape(text)}</td></tr>" for name, text in rows)
    return f'<table class="pairs">{cells}</table>'


def table(headings: Sequence[str], rows: Iterable[Sequence[str]], numbers: Collection[str] = ()) -> str:
    """An HTML table. The columns named in `numbers` are aligned to the right."""
    looks = [' class="number"' * (name in numbers) for name in headings]

    def line(tag: str, texts: Sequence[str]) -> str:
        cells = (f"<{tag}{look}>{escape(text)}</{tag}>" for look, text in zip(looks, texts, strict=True))
        return f"<tr>{''.join(cells)}</tr>"

    body = "".join(line("td", row) for row in rows)
    return f"<table><thead>{line('th', headings)}</thead><tbody>{body}</tbody></table>"


def figure(guide: str, draw: Callable[..., Any], *arguments: Any, **options: Any) -> str:
    checkpoint("Drawing the report")
    try:
        chart = draw(*arguments, **options)
    except TableError as error:  # as for a PCA of two samples
        return paragraph(as_note(error).text)
    data, metadata = snapshot(chart.to_dict())
    source, width = base64.b64encode(data["image/png"]).decode(), metadata["image/png"]["width"]
    image = f'<img src="data:image/png;base64,{source}" alt="{escape(str(chart.title))}">'
    return f'<figure style="width: {width}px">{image}<figcaption>{escape(GUIDES[guide])}</figcaption></figure>'
