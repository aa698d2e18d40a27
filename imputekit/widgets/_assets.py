"""The browser code, put together without a bundler."""

from __future__ import annotations

import re

from imputekit._resources import shipped_folder

LOCAL_IMPORT = re.compile(r'^import \{[^}]*\} from "\./([\w-]+\.js)";\n', re.MULTILINE)


def read_asset(name: str) -> str:
    return (shipped_folder("widgets") / name).read_text(encoding="utf-8")


def bundle(entry: str) -> str:
    """`entry` after all that it imports, as the single module that anywidget loads.

    The files then share one scope, so their top-level names must differ and imports cannot be renamed.
    """
    sources: dict[str, str] = {}

    def add(name: str) -> None:
        if name not in sources:
            source = read_asset(name)
            for imported in LOCAL_IMPORT.findall(source):
                add(imported)
            sources[name] = LOCAL_IMPORT.sub("", source)

    add(entry)
    return "\n".join(sources.values())
