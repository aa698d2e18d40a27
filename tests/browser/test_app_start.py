"""`imputekit app` as a user starts it, with no flags."""

from playwright.sync_api import expect

from tests.jupyterlab import opened_app
from tests.tables import planted, with_gaps


def test_the_address_that_the_browser_gets_shows_the_workbench(lab, tmp_path):
    with_gaps(planted()).to_csv(tmp_path / "own.csv")
    with opened_app(lab.browser, tmp_path, "own.csv") as app:
        expect(app.page.locator("input[type=password]")).to_have_count(0)
        expect(app.finished(app.widget("workbench"))).to_contain_text("own.csv")
    said = (tmp_path / "app.log").read_text().splitlines()
    assert len(said) == 3, said
    assert list((tmp_path / "tmp").iterdir()) == []
