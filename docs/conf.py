"""Sphinx's settings. The source is the whole repository, so that the README and the tutorials need no copies."""

import argparse
import inspect
import os
import re
import sys
from pathlib import Path
from typing import Any

from sphinx.util.inspect import stringify_signature

import imputekit as ik
from imputekit._reporting.references import references
from imputekit.cli._main import _parser

project, release = "imputekit", ik.__version__
copyright = author = "The imputekit developers"
extensions = ["myst_nb", "sphinx.ext.autodoc", "sphinx.ext.autosummary", "sphinx.ext.napoleon", "sphinx_copybutton"]
sys.path.append(str(Path(__file__).parent / "_site"))
extensions += ["mathml"]

root_doc = "docs/index"
include_patterns = ["*.md", "docs/**", "notebooks/*.ipynb"]
exclude_patterns = [".*", "**/.*", "build", "node_modules", "imputekit-tutorials"]

nb_execution_mode = "off"  # the tests run the tutorials against their stored outputs
nb_merge_streams = True
myst_heading_anchors = 3
myst_enable_extensions = ["dollarmath", "html_image"]
# Write an equation of several lines as \begin{aligned} a &= b \\ &= c \end{aligned}, inside $$ ... $$ (label).
html_math_renderer = "mathml"
myst_dmath_allow_space = myst_dmath_allow_digits = False  # so that "$5 or $10" stays text
myst_update_mathjax = False

default_role = "py:obj"  # a link if it is a public name, and otherwise code
smartquotes_action = "D"  # dashes alone: "auto" must be fit to copy
autodoc_default_options = {"members": True, "exclude-members": "set_fit_request, set_transform_request"}
autosummary_generate = False
autodoc_member_order = "bysource"
autodoc_typehints = "none"
napoleon_google_docstring = False
napoleon_custom_sections = [("Attributes", "params_style")]
napoleon_use_rtype = False
napoleon_use_param = False
toc_object_entries_show_parents = "hide"

html_theme = "furo"
html_title = f"imputekit {release}"
html_extra_path = ["_site/index.html"]
html_static_path = ["_site/site.css"]
html_css_files = ["site.css"]
html_copy_source = False
copybutton_exclude = ".gp, .go"


def help_of_commands() -> str:
    os.environ["COLUMNS"] = "90"
    [commands] = (action for action in _parser()._actions if isinstance(action, argparse._SubParsersAction))
    return "\n".join(f"## {name}\n\n```text\n{one.format_help()}```\n" for name, one in commands.choices.items())


def sources() -> str:
    lines = (re.sub(r"doi:(\S+)\.$", r"[doi:\1](https://doi.org/\1)", one.full) for one in references().values())
    return "\n".join(f"- {line}" for line in sorted(lines, key=str.casefold))


def fill_in(_app: Any, _page: str, text: list[str]) -> None:
    """A comment such as <!-- sources --> stands for what only the package knows."""
    for name, make in (("commands", help_of_commands), ("sources", sources)):
        if (mark := f"<!-- {name} -->") in text[0]:
            text[0] = text[0].replace(mark, make())


def own_signature(_app: Any, kind: str, _name: str, thing: Any, *_: Any) -> tuple[str, None] | None:
    """traitlets hides a widget's arguments, and users make no records themselves."""
    if kind != "class":
        return None
    if "Parameters\n" not in (thing.__doc__ or ""):
        return "", None
    signature = inspect.signature(thing.__init__)
    return stringify_signature(signature.replace(parameters=[*signature.parameters.values()][1:]), False, False), None


def setup(app: Any) -> None:
    app.connect("source-read", fill_in)
    app.connect("autodoc-process-signature", own_signature)
