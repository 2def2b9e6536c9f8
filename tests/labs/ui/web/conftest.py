import shutil

import pytest
from playwright.sync_api import sync_playwright

from tests.labs.ui.web.screen import Screen, need_cytoscape
from tests.support import need_tool


@pytest.fixture(scope="module")
def browser():
    need_cytoscape()
    need_tool("chromium")
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(
            executable_path=shutil.which("chromium"), args=["--disable-gpu", "--disable-quic"]
        )
        yield browser
        browser.close()


@pytest.fixture
def visit(browser):
    """Opens a page. The test fails if that logs an error, or asks another server for anything."""
    screens = []

    def visit(url):
        screens.append(Screen(browser, url))
        return screens[-1]

    yield visit
    for screen in screens:
        screen.page.close()
        assert screen.faults == []
