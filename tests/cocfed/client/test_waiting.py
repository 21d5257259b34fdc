import pytest

import cocfed
from tests.support.coordinator import MODEL, made_up_summary, ok
from tests.support.relay import HANG_UP, forward_to, problem, serving


def test_waiting_reports_each_step_and_returns_the_complete_study(network, client):
    study = client.create_study({"model": MODEL, "sites": ["a", "b"]}, name="Mine", rounds=10)
    unsent, seen = ["a", "b"], []

    def answer_one(latest):
        seen.append([site.state for site in latest.sites].count("complete"))
        if unsent:
            network.answer(study.id, made_up_summary(unsent.pop()))

    assert client.wait(study, interval=0.02, progress=answer_one).state == "complete"
    assert seen[:3] == [0, 1, 2]


def test_a_wait_that_times_out_says_who_is_awaited_once(network, client, capsys):
    study = network.launch(["a", "[red]"])
    with pytest.raises(cocfed.StudyUnfinished, match="still collecting"):
        client.wait(study, timeout=0.2, interval=0.02)
    assert capsys.readouterr() == (
        "",
        "Collecting: 0 of 2 sites answered; waiting for a and [red]\n",
    )


def test_a_terminal_gets_a_bar(network, client, capsys, monkeypatch):
    monkeypatch.setenv("FORCE_COLOR", "1")
    client.wait(network.done)
    shown = capsys.readouterr().err
    assert "━" in shown
    assert "3 of 3 sites answered" in shown


def test_a_study_that_will_never_have_a_result_ends_the_wait(network, client):
    cancelled, failed = client.cancel_study(network.launch()), network.launch(["a", "b"])
    for site in "ab":
        ok(network.site(site).post(f"/studies/{failed}/refusal", json={"code": "rejected"}))
    for study, code in ((cancelled, "study_cancelled"), (failed, "study_failed")):
        with pytest.raises(cocfed.StudyFailed) as raised:
            client.wait(study, interval=0.02, progress=False)
        assert raised.value.code == code


def test_waiting_rides_out_an_outage(network):
    study = network.launch(["a", "b"])
    faults = [None, HANG_UP, problem(502, "bad_gateway"), None]

    def fault(request):
        if len(faults) == 1:
            for site in "ab":
                network.answer(study, made_up_summary(site))
        return faults.pop(0) if faults else None

    with serving(forward_to(network.url)) as relay:
        relay.fault = fault
        with cocfed.Client(relay.url, network.admin_token) as client:
            assert client.wait(study, interval=0.02, progress=False).state == "complete"


def test_a_rate_limit_is_waited_out_but_a_post_that_may_have_landed_is_not_repeated(network):
    faults = [problem(429, "rate_limited", Retry_After="0.01"), None, problem(502, "bad_gateway")]
    with serving(forward_to(network.url)) as relay:
        relay.fault = lambda request: faults.pop(0)
        with cocfed.Client(relay.url, network.admin_token) as client:
            assert client.add_site("patient").name == "patient"
            with pytest.raises(cocfed.Unreachable):
                client.add_site("unlucky")
    assert len(relay.requests) == 3


@pytest.mark.parametrize("options", [{"interval": 0}, {"timeout": -1}, {"timeout": float("nan")}])
def test_a_senseless_wait_is_refused(network, client, options):
    with pytest.raises(cocfed.InvalidInput):
        client.wait(network.done, **options)
