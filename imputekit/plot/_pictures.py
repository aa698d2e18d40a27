"""Charts as pictures. vl-convert takes over 100 MB and never gives them back, so it runs in a process of its own."""

from __future__ import annotations

import json
import subprocess
import sys
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from typing import Any

import altair as alt
import vl_convert

from imputekit._core import return_freed_memory

VEGA_LITE_VERSION = "_".join(alt.SCHEMA_VERSION.split(".")[:2])
PICTURE_SCALE = 2
PNG_SIGNATURE_BYTES = 8
DRAWER = """
import json, sys, vl_convert
for function, source, options in map(json.loads, sys.stdin):
    made = getattr(vl_convert, function)(source, **options)
    print((made.encode() if isinstance(made, str) else made).hex(), flush=True)
"""
_drawer: ContextVar[subprocess.Popen[bytes] | None] = ContextVar("drawer", default=None)


def snapshot(spec: dict[str, Any], scale: float = PICTURE_SCALE) -> tuple[dict[str, Any], dict[str, Any]]:
    """A specification drawn as a PNG, as the data and the metadata of a notebook output."""
    picture = _repacked(converted("vegalite_to_png", spec, scale=scale))
    width = round(int.from_bytes(picture[16:20]) / scale)  # from the PNG header
    return {"image/png": picture}, {"image/png": {"width": width}}


def converted(function: str, source: object, **options: object) -> bytes:
    """Call a function of vl-convert in the drawing process, and return its result."""
    options["vl_version"] = VEGA_LITE_VERSION
    return_freed_memory()  # both processes count towards Binder's limit
    with suppress(OSError), one_drawer() as process:
        assert process.stdin is not None and process.stdout is not None
        process.stdin.write(json.dumps([function, source, options]).encode() + b"\n")
        process.stdin.flush()
        if made := bytes.fromhex(process.stdout.readline().decode()):
            return made
    # That process has failed. This one does the work, or shows why it cannot be done.
    made = getattr(vl_convert, function)(source, **options)
    return made.encode() if isinstance(made, str) else made


@contextmanager
def one_drawer() -> Iterator[subprocess.Popen[bytes]]:
    """All pictures in this block share a process, which takes half a second to start."""
    if (running := _drawer.get()) is not None:
        yield running
        return
    command = [sys.executable, "-P", "-c", DRAWER]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as process:
        token = _drawer.set(process)
        try:
            yield process
        finally:
            _drawer.reset(token)
            process.kill()
            with suppress(OSError):
                process.communicate()


def _repacked(png: bytes) -> bytes:
    """Compress a PNG to about a third of the size at which vl-convert writes it."""
    chunks, at = [], PNG_SIGNATURE_BYTES
    while at < len(png):
        chunks.append(png[at : (at := at + 12 + int.from_bytes(png[at : at + 4]))])
    pixels = zlib.compress(zlib.decompress(b"".join(chunk[8:-4] for chunk in chunks if chunk[4:8] == b"IDAT")))
    packed = len(pixels).to_bytes(4) + b"IDAT" + pixels + zlib.crc32(b"IDAT" + pixels).to_bytes(4)
    *before, end = (chunk for chunk in chunks if chunk[4:8] != b"IDAT")
    return b"".join([png[:PNG_SIGNATURE_BYTES], *before, packed, end])
