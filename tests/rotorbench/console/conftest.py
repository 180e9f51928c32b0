import pytest
from playwright.sync_api import expect, sync_playwright

from reports.page.browser import OFFLINE_FLAGS
from tests.support.console_page import PATIENCE_MS


@pytest.fixture(scope="module")
def browser(chromium):
    expect.set_options(timeout=PATIENCE_MS)
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium, args=[*OFFLINE_FLAGS, "--disable-gpu"])


@pytest.fixture(autouse=True)
def few_frames(request, monkeypatch):
    """Drawing without a graphics card is most of these tests' cost. A jog needs fresh frames."""
    if "browser" in request.fixturenames and "jog" not in request.node.name:
        monkeypatch.setattr("rotorbench.console.feed.FRAME_S", 0.3)
