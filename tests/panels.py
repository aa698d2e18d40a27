"""Driving a widget as its browser side does, without a browser."""

import json


def blocks(widget):
    """Those of a widget, or those inside one of its blocks."""
    waiting = list((widget if isinstance(widget, dict) else json.loads(widget._view))["blocks"])
    while waiting:
        yield (found := waiting.pop(0))
        waiting += found["blocks"]


def block(widget, label):
    return next(found for found in blocks(widget) if found["label"] == label)


def rows(widget, label):
    return json.loads(block(widget, label)["rows"])


def words(widget):
    return " ".join(" ".join([found.get("text", ""), *found.get("lines", ())]) for found in blocks(widget))


def ask(widget, label=None, value=None, buffers=(), **request):
    """Use a control; a menu's or slider's `value` can be its text. Returns the reply, with any file as `content`."""
    replies, found = [], {} if label is None else block(widget, label)
    widget.send = lambda reply, files: replies.append({**reply, "content": files and files[0]})
    value = found["options"].index(value) if isinstance(value, str) and "options" in found else value
    widget._receive(widget, {"key": found.get("key", ""), "value": value, **request}, list(buffers))
    return replies[0]


def upload(widget, label, name, content):
    ask(widget, label, name, [content[:10]], part=0, last=False)
    return ask(widget, label, name, [content[10:]], part=1, last=True)


def finish(widget):
    while json.loads(widget._view)["more"]:
        assert "error" not in ask(widget, advance=True)
    return widget


def shown(bench, step):
    """The widget inside one of the workbench's steps."""
    return bench._steps[step].view
