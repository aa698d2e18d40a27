"""A beginner can do each exercise by changing one value. test_manual.py runs the starter cells and the solutions."""

import ast
import re
from pathlib import Path

import nbformat
import pytest

TUTORIALS = sorted(Path(__file__).parents[1].glob("notebooks/*.ipynb"))
QUESTION = re.compile(r"\*\*Exercise (\d+)( \(optional, needs more Python\))?\.\*\* \S")
SOLUTION = re.compile(r"<details><summary>Solution</summary>\n\n```python\n(.+?)\n```\n\n.+\n\n</details>", re.DOTALL)
MARK = "  # Change this value."


def exercises(path):
    """Each question with the two cells that follow it."""
    cells = nbformat.read(path, as_version=4).cells
    return [cells[at : at + 3] for at, cell in enumerate(cells) if "**Exercise" in cell.source]


def test_the_instructors_guide_lists_every_tutorial():
    guide = (Path(__file__).parents[1] / "docs/instructor.md").read_text("utf-8")
    assert set(re.findall(r"\.\./notebooks/(\w+\.ipynb)", guide)) == {path.name for path in TUTORIALS}


@pytest.mark.parametrize("path", TUTORIALS, ids=lambda path: path.name)
def test_every_exercise_has_a_starter_cell_and_a_folded_solution(path):
    found = exercises(path)
    assert found
    assert len(found) == path.read_text("utf-8").count("<details>")
    for number, (question, starter, solution) in enumerate(found, start=1):
        assert QUESTION.match(question.source)[1] == str(number)
        assert starter.cell_type == "code"
        assert solution.cell_type == "markdown"
        assert SOLUTION.fullmatch(solution.source)[1] != starter.source


@pytest.mark.parametrize("path", TUTORIALS, ids=lambda path: path.name)
def test_an_exercise_is_optional_or_changes_one_value(path):
    required = [cells for cells in exercises(path) if not QUESTION.match(cells[0].source)[2]]
    assert required
    for question, starter, solution in required:
        given, *rest = starter.source.splitlines()
        changed, *same = SOLUTION.fullmatch(solution.source)[1].splitlines()
        assert same == rest
        assert given.endswith(MARK)
        name, old = given.removesuffix(MARK).split(" = ")
        assert changed.startswith(f"{name} = ")
        new = changed.removeprefix(f"{name} = ")
        assert new != old
        assert f"`{new}`" in question.source
        assert isinstance(ast.parse(new, mode="eval").body, ast.Constant | ast.Name | ast.Tuple)
        assert not re.search(r"\b(groupby|for|lambda|def)\b", starter.source)
