"""A Sphinx extension that turns LaTeX into MathML at build time, so that equations need no script and no network."""

import re
import unicodedata
from itertools import pairwise
from typing import Any
from xml.etree import ElementTree

from docutils import nodes
from latex2mathml.converter import convert
from sphinx.util import logging

# Chromium ignores mathvariant, so these styles need the letters that Unicode has for them.
ALPHABETS = {"bold": "BOLD", "bold-italic": "BOLD ITALIC", "script": "SCRIPT", "double-struck": "DOUBLE-STRUCK"}
THIN_SPACE = "0.167em"
BEFORE_A_SIGN = set("([{,=<>≤≥≈")


def mathml(latex: str, display: str) -> str:
    """Convert one formula. Raises ValueError for LaTeX that the converter would show as plain text."""
    latex = re.sub(r"\\(begin|end)\{aligned\}", r"\\\1{split}", latex)
    try:
        root = ElementTree.fromstring(convert(latex, xmlns="", display=display))
    except Exception as error:  # the converter's errors have no common base class
        raise ValueError(f"it is not well formed ({type(error).__name__})") from error
    for element in root.iter():
        text = element.text or ""
        if text.startswith("\\") or element.get("linebreak"):
            raise ValueError(f"{text} is unknown" if text else "a line break needs an environment such as aligned")
        if alphabet := ALPHABETS.get(element.get("mathvariant", "")):
            element.text = "".join(_styled(letter, alphabet) for letter in text) or None
        elif element.tag == "mi" and len(text) == 1 and unicodedata.name(text).startswith("GREEK CAPITAL"):
            element.set("mathvariant", "normal")  # upright, as in TeX
        _space_as_in_tex(element)
    return ElementTree.tostring(root, encoding="unicode", short_empty_elements=False)


def _space_as_in_tex(parent: ElementTree.Element) -> None:
    """The converter leaves operators to the browser, which would space each one as it does a plus sign."""
    for before, element in pairwise([None, *parent]):
        text = element.text or ""
        if element.tag not in ("mi", "mo"):
            continue
        if len(text) > 1 and text.isalpha():  # the name of a function, such as log
            element.tag = "mo"
            element.attrib |= {"lspace": THIN_SPACE, "rspace": THIN_SPACE}
        elif text in ("~", "\N{TILDE OPERATOR}") and parent.tag != "mover":
            element.tag, element.text = "mo", "\N{TILDE OPERATOR}"
        elif text in ("|", "‖", "/") and element.get("stretchy") != "true":
            element.attrib |= {"lspace": "0", "rspace": "0", "stretchy": "false"}
        elif text == "−" and (before is None or before.text in BEFORE_A_SIGN):
            element.set("form", "prefix")


def _styled(letter: str, alphabet: str) -> str:
    name = re.sub("LATIN |GREEK |LETTER ", "", unicodedata.name(letter))
    for styled_name in (f"MATHEMATICAL {alphabet} {name}", f"{alphabet} {name}"):
        try:
            return unicodedata.lookup(styled_name)
        except KeyError:
            continue
    return letter


def _typeset(node: nodes.Element, display: str) -> str:
    try:
        return mathml(node.astext(), display)
    except ValueError as error:
        logging.getLogger(__name__).warning("Cannot typeset %s: %s", node.astext(), error, location=node)
        return ""


def visit_inline(writer: Any, node: nodes.math) -> None:
    writer.body.append(_typeset(node, "inline"))
    raise nodes.SkipNode


def visit_display(writer: Any, node: nodes.math_block) -> None:
    number = f'<span class="number">({node["number"]})</span>' if node.get("number") else ""
    writer.body.append(f"{writer.starttag(node, 'div', CLASS='equation')}{_typeset(node, 'block')}{number}</div>\n")
    raise nodes.SkipNode


def setup(app: Any) -> dict[str, bool]:
    app.add_html_math_renderer("mathml", (visit_inline, None), (visit_display, None))
    return {"parallel_read_safe": True}
