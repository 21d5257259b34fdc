import pytest

from cocfed_coordinator.pages.routes import STUDIES_PER_PAGE
from tests.support.coordinator import made_up_summary, ok
from tests.support.findings import HOSTILE, Page


def sign_in(browser, token, **fields):
    return browser.post("/sign-in", data={"token": token, **fields})


def text(response):
    assert response.headers["content-type"].startswith("text/html")
    return Page(response.text).text


@pytest.mark.parametrize("path", ["/", "/studies/{}", "/studies/{}/report"])
def test_a_visitor_is_asked_to_sign_in_and_shown_nothing(network, browser, path):
    shown = text(browser.get(path.format(network.done)))
    assert "Sign in" in shown
    assert "Finished one" not in shown


def test_the_token_is_kept_in_a_cookie_that_scripts_and_the_api_ignore(network, browser):
    landed = sign_in(browser, f" {network.reader}\n")
    cookie = landed.history[0].headers["set-cookie"].lower()
    assert "httponly" in cookie
    assert "samesite=lax" in cookie
    assert "Finished one" in text(landed)
    assert network.reader not in landed.text + str(landed.url)
    assert browser.get("/api/v1/studies").status_code == 401


def test_the_cookie_is_secure_behind_tls(network, browser):
    form, headers = {"token": network.reader}, {"Origin": "https://cocfed.example.org"}
    headers["Sec-Fetch-Site"] = "same-origin"
    reply = browser.post("/sign-in", data=form, headers=headers, follow_redirects=False)
    assert "Secure" in reply.headers["set-cookie"]


def test_signing_out_forgets_the_token(network, browser):
    sign_in(browser, network.reader)
    assert "Sign in" in text(browser.post("/sign-out"))
    assert not browser.cookies


def test_a_wrong_or_missing_or_site_token_gets_a_sentence_and_no_cookie(network, browser):
    for token, status in (("wröng", 401), ("", 401), (network.tokens["a"], 403)):
        reply = sign_in(browser, token)
        assert reply.status_code == status
        assert {"class": "warning", "role": "alert"} in Page(reply.text).all("p")
        assert not browser.cookies


def test_a_form_on_another_site_cannot_sign_a_visitor_in(network, browser):
    headers = {"Sec-Fetch-Site": "cross-site"}
    assert browser.post("/sign-in", data={"token": network.reader}, headers=headers).is_client_error
    assert not browser.cookies


def test_signing_in_leads_on_to_a_study_and_nowhere_else(network, browser):
    assert sign_in(browser, network.reader, study=network.done).url.path.endswith(network.done)
    assert sign_in(browser, network.reader, study="../docs").url == f"{network.url}/"


def test_a_revoked_token_ends_the_visit(network, browser):
    sign_in(browser, network.add_user("leaver"))
    ok(network.admin.post("/tokens/revoke", json={"user": "leaver"}))
    reply = browser.get("/")
    assert reply.status_code == 401
    assert "revoked" in text(reply)


def test_an_analyst_sees_no_study_that_does_not_list_them(network, browser):
    assert "Finished one" not in text(sign_in(browser, network.stranger))
    for path in (f"/studies/{network.done}", f"/studies/{network.done}/report"):
        reply = browser.get(path)
        assert reply.status_code == 404
        assert "Finished one" not in text(reply)


def test_a_study_shows_each_sites_progress_with_names_as_text(network, browser):
    study = network.launch(["a", "b", HOSTILE[0]], name=HOSTILE[5])
    network.answer(study, made_up_summary("a"))
    ok(network.site("b").post(f"/studies/{study}/refusal", json={"code": "too_few_rows"}))
    sign_in(browser, network.admin_token)
    reply = browser.get(f"/studies/{study}")
    for phrase in (
        HOSTILE[5],
        f"Collecting: 2 of 3 sites answered (1 refused); waiting for {HOSTILE[0]}.",
        "a complete 10 of 10",
        "b refused",
        "b The site has too few rows for this model. Analyst: Use fewer terms",
        f"{HOSTILE[0]} waiting 0 of 10 never",
    ):
        assert phrase in text(reply)
    for page in (Page(reply.text), Page(browser.get("/").text)):
        assert (len(page.all("script")), page.all("img")) == (1, [])
    unfinished = browser.get(f"/studies/{study}/report")
    assert unfinished.status_code == 409
    assert "still collecting" in text(unfinished)


def test_pages_and_reports_carry_a_strict_policy(network, browser):
    sign_in(browser, network.reader)
    path = f"/studies/{network.done}/report"
    replies = [browser.get("/"), browser.get(path), network.client(network.reader).get(path)]
    for reply in replies:
        policy = reply.headers["content-security-policy"]
        assert "default-src 'none'" in policy
        assert "frame-ancestors 'none'" in policy
        assert "unsafe" not in policy
    assert replies[1].text == replies[2].text
    assert "a and b can be pooled" in text(replies[2])


def test_older_studies_are_a_link_away(network, browser):
    token = network.add_user("busy")
    for number in range(STUDIES_PER_PAGE + 1):
        network.launch(name=f"Study {number}.", analysts=["busy"])
    first = sign_in(browser, token)
    assert "Study 0." not in text(first)
    assert "Study 0." in text(browser.get(Page(first.text).all("a")[-1]["href"]))
    assert "no such page" in text(browser.get("/?offset=x"))
