"""The shape of the package. import-linter holds the order of its layers; see pyproject.toml."""

import ast
import re
import tomllib
from pathlib import Path

import numpy as np
from scipy.sparse.csgraph import connected_components

ROOT = Path(__file__).parents[1]
SOURCES = {
    ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__"): path.read_text("utf-8")
    for path in ROOT.glob("imputekit/**/*.py")
}
[CONTRACT] = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["tool"]["importlinter"]["contracts"]
EXCEPTIONS = {tuple(line.split(" -> ")) for line in CONTRACT["ignored_imports"]}


def imported(source):
    """Each module and name, also inside functions and for typing only."""
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.ImportFrom):
            pairs = [(node.module, alias.name) for alias in node.names]
            yield from ((f"{m}.{name}", None) if f"{m}.{name}" in SOURCES else (m, name) for m, name in pairs)
        elif isinstance(node, ast.Import):
            yield from ((alias.name, None) for alias in node.names)


IMPORTS = [(own, *pair) for own, source in SOURCES.items() for pair in imported(source) if pair[0] in SOURCES]


def layer(module):
    return ".".join(module.split(".")[:2])


def in_circles(edges):
    names = sorted(SOURCES)
    graph = np.zeros((len(names), len(names)))
    for start, end in edges:
        graph[names.index(start), names.index(end)] = 1
    part = connected_components(graph, connection="strong")[1]
    return [name for name, size in zip(names, np.bincount(part)[part], strict=True) if size > 1]


def test_no_module_lies_outside_a_layer():
    assert sorted(path.name for path in ROOT.glob("imputekit/*.py")) == ["__init__.py", "__main__.py"]


def test_a_layer_is_imported_through_its_init_alone():
    assert [(own, other) for own, other, _ in IMPORTS if layer(other) not in (layer(own), other)] == []


def test_only_the_named_exceptions_close_a_circle():
    assert in_circles({(own, other) for own, other, _ in IMPORTS} - EXCEPTIONS) == []


def test_few_files_use_each_other_through_the_exceptions():
    """An `__init__` imports its whole layer, so each name is followed to the file that defines it."""
    offered = {(own, name): other for own, other, name in IMPORTS if own == layer(own)}
    edges = {(own, offered.get((other, name), other)) for own, other, name in IMPORTS if own != layer(own)}
    assert len(in_circles(edges)) <= 12


def test_few_private_attributes_are_used_from_outside_and_each_says_why():
    excuses = [line for source in SOURCES.values() for line in re.findall(r"noqa: SLF001.*", source)]
    assert len(excuses) <= 20
    assert [line for line in excuses if not re.fullmatch(r"noqa: SLF001 - \w.+", line)] == []


def test_no_two_classes_share_a_name():
    nodes = (node for source in SOURCES.values() for node in ast.walk(ast.parse(source)))
    names = [node.name for node in nodes if isinstance(node, ast.ClassDef)]
    assert {name for name in names if names.count(name) > 1} == set()
