"""Chromium, for what only a browser does: scripts, policies, layout and the keyboard."""

import shutil

import pytest

PATIENCE_MS = 120_000


@pytest.fixture(scope="module")
def chromium():
    program = shutil.which("chromium")
    if program is None:
        pytest.skip("Debian's `chromium` package is not installed")
    api = pytest.importorskip("playwright.sync_api")
    with api.sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=program, timeout=PATIENCE_MS)
        yield browser
        browser.close()


@pytest.fixture
def page(chromium):
    """A tab that keeps every URL that it `requested`, and all `complaints` and alerts."""
    page = chromium.new_page()
    page.set_default_timeout(PATIENCE_MS)
    page.requested, page.complaints = [], []
    page.on("request", lambda request: page.requested.append(request.url))
    page.on("console", lambda m: m.type in ("error", "warning") and page.complaints.append(m.text))
    page.on("pageerror", lambda error: page.complaints.append(str(error)))
    page.on("dialog", lambda dialog: (page.complaints.append(dialog.message), dialog.dismiss()))
    yield page
    page.context.close()


def sign_in(page, coordinator, token):
    page.goto(coordinator.url)
    page.get_by_label("Token").fill(token)
    page.keyboard.press("Enter")


def tab_to(page, control):
    """Reach a control by the Tab key alone."""
    control.wait_for()
    for _ in range(60):
        if control.evaluate("(element) => element === document.activeElement"):
            return page.keyboard
        page.keyboard.press("Tab")
    raise AssertionError(f"Tab never reaches {control}")
