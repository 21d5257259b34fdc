"""The web page and the report in a real browser, which enforces their policies."""

import shutil

import pytest

from cocfed_coordinator.report import write_outputs
from tests.support.coordinator import made_up_summary
from tests.support.findings import HOSTILE, findings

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


def test_an_analyst_signs_in_watches_a_study_finish_and_opens_its_report(coordinator, page):
    token = coordinator.add_user("reader")
    study = coordinator.launch(["a", "b", HOSTILE[0]], name="Watched", analysts=["reader"])
    page.goto(coordinator.url)
    page.get_by_label("Token").fill(token)
    page.get_by_role("button", name="Sign in").click()
    page.get_by_role("link", name="Watched").click()
    page.get_by_text("0 of 3 sites answered").wait_for()
    assert page.evaluate("document.cookie") == ""

    coordinator.answer(study, made_up_summary("a"))
    page.get_by_text("1 of 3 sites answered").wait_for()
    coordinator.answer(study, made_up_summary("b"))
    coordinator.answer(study, made_up_summary(HOSTILE[0], shift=1))
    page.get_by_role("link", name="Open the report").click()

    headline = page.locator("#finding h2").inner_text()
    assert headline == f"a and b can be pooled; {HOSTILE[0]} stands alone."
    assert page.get_by_role("img", name="Forest plot of x").is_visible()
    assert page.complaints == []
    assert all(url.startswith((f"{coordinator.url}/", "data:")) for url in page.requested)


def test_the_page_says_when_it_is_out_of_date(coordinator, page):
    page.goto(f"{coordinator.url}/studies/{coordinator.launch(name='Watched')}")
    page.get_by_label("Token").fill(coordinator.admin_token)
    page.keyboard.press("Enter")
    page.get_by_role("heading", name="Watched").wait_for()
    assert not page.get_by_role("status").is_visible()
    page.context.set_offline(True)
    page.get_by_role("status").wait_for()
    page.context.set_offline(False)
    page.get_by_role("status").wait_for(state="hidden")


def test_a_saved_report_is_styled_and_nothing_spills_even_with_hostile_names(page, tmp_path):
    estimates = {name: [k % 2, 0] for k, name in enumerate([*HOSTILE, "W" * 200])}
    report = write_outputs(findings(estimates, terms=["W" * 200, HOSTILE[1]]), tmp_path).as_uri()
    page.goto(report)
    assert page.complaints == []
    assert [url for url in page.requested if not url.startswith("data:")] == [report]
    assert page.evaluate("getComputedStyle(document.body).maxWidth") != "none"
    clipped = """[...document.querySelectorAll("svg text")].filter((text) => {
        const own = text.getBoundingClientRect();
        const frame = text.closest("svg").getBoundingClientRect();
        const past = [frame.left - own.left, own.right - frame.right, own.bottom - frame.bottom];
        return Math.max(...past) > 1;
    }).map((text) => text.textContent)"""
    assert page.evaluate(clipped) == []
    for media, width in (("screen", 1200), ("print", 700)):
        page.emulate_media(media=media)
        page.set_viewport_size({"width": width, "height": 900})
        assert page.evaluate("document.documentElement.scrollWidth") <= width
