import pytest

from imputekit.widgets import _blocks as ui
from imputekit.widgets._panel import Panel
from tests.panels import ask, block, words


class Cabinet(Panel):
    _kind = "cabinet"

    def __init__(self):
        self.made = []
        super().__init__()

    def _blocks(self):
        yield ui.drawer("more", {"First": lambda: self._page("one"), "Second": lambda: self._page("two"), "Bad": bad})

    def _page(self, name):
        self.made.append(name)
        return [ui.text(name, name), None]


def bad():
    raise ValueError("This cannot be drawn.")


@pytest.fixture
def cabinet():
    return Cabinet()


def test_only_the_open_tab_is_made(cabinet):
    assert cabinet.made == []
    ask(cabinet, "more", "Second")
    assert (set(cabinet.made), words(cabinet).strip(), block(cabinet, "more")["value"]) == ({"two"}, "two", 1)
    ask(cabinet, "more", -1)
    assert (set(cabinet.made), words(cabinet).strip()) == ({"two"}, "")


def test_a_tab_that_fails_says_why_and_stays_folded(cabinet):
    assert ask(cabinet, "more", "Bad")["error"] == "This cannot be drawn."
    assert "error" not in ask(cabinet)
    assert block(cabinet, "more")["value"] == -1
