"""The web page and the report in a real browser, which enforces their policies."""

from cocfed_coordinator.report import write_outputs
from tests.support.browser import sign_in, tab_to
from tests.support.coordinator import made_up_summary
from tests.support.findings import HOSTILE, findings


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


def test_an_admin_manages_a_study_by_keyboard_on_a_narrow_screen(coordinator, page):
    def press(role, name, key="Enter"):
        control = page.get_by_role(role, name=name).first
        control.wait_for()
        assert page.evaluate("document.documentElement.scrollWidth") <= 360
        tab_to(page, control).press(key)

    coordinator.add_user("reader")
    study = coordinator.launch(["a", "W" * 200, HOSTILE[5]], name="Watched", purpose="W" * 200)
    page.set_viewport_size({"width": 360, "height": 700})
    sign_in(page, coordinator, coordinator.admin_token)
    press("link", "Watched")
    tab_to(page, page.get_by_role("link", name="Close, cancel or change readers"))
    coordinator.answer(study, made_up_summary("a"))
    page.get_by_text("1 of 3 sites answered").wait_for()
    page.keyboard.press("Enter")
    press("checkbox", "reader", "Space")
    press("button", "Save readers")
    press("link", "Close, cancel or change readers")
    press("button", "Cancel the study")
    press("link", "Copy")
    press("button", "All or none")
    page.get_by_text("Choose two sites or more").wait_for()
    found = coordinator.study(study)
    assert (found["state"], found["analysts"], page.complaints) == ("cancelled", ["reader"], [])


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
