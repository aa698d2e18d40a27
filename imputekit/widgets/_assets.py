"""The browser code, shipped without a bundler."""

from __future__ import annotations

import json
import re
from graphlib import TopologicalSorter

from imputekit._core import shipped_folder

# How an import or export statement names another module of the folder.
LOCAL_MODULE = re.compile(r"""(?:from|import) ["']\./([\w-]+\.js)["'];""")
SHARED_STYLES = ("widgets.css", "design.css")


def read_asset(name: str) -> str:
    return (shipped_folder("widgets") / name).read_text(encoding="utf-8")


def styles() -> str:
    """Every style sheet. The shared ones come first, so that a widget's own rules take precedence."""
    names = sorted(path.name for path in shipped_folder("widgets").glob("*.css"))
    return "\n".join(map(read_asset, dict.fromkeys([*SHARED_STYLES, *names])))


def bundle(entry: str) -> str:
    """The single module that anywidget loads. It carries the sources, which the browser runs as separate modules."""
    sources, imports, waiting = {}, {}, [entry]
    while waiting:
        if (name := waiting.pop()) not in sources:
            sources[name] = read_asset(name)
            imports[name] = LOCAL_MODULE.findall(sources[name])
            waiting += imports[name]
    ordered = [(name, sources[name]) for name in TopologicalSorter(imports).static_order()]
    return f"{read_asset('loader.js')}\nexport default lazyWidget({json.dumps(ordered)});\n"
