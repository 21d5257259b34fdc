"""What a site may post, and what becomes of it."""

import json

import numpy as np
import pytest
from sqlalchemy import event
from sqlalchemy.exc import OperationalError
from sqlalchemy.orm import Session

from cocfed_shared.algebra.summary import Summary
from cocfed_shared.documents.study import Assignment
from tests.coordinator.service.helpers import actions, at_once, batch, problem, summary_body
from tests.support.coordinator import TERMS, made_up_summary, ok

ESTIMATE = {
    "site": "a",
    "n": 100,
    "terms": ["x", "Intercept"],
    "estimate": [2.0, 1.0],
    "covariance": [[0.04, 0.0], [0.0, 0.01]],
}


@pytest.fixture
def study(service):
    return service.launch()


@pytest.fixture
def post(service, study):
    """Post as site `a`. Python's encoder writes NaN, as a careless client would."""
    return lambda part, body: service.site("a").post(
        f"/studies/{study}/{part}", content=json.dumps(body)
    )


def stored(service, study):
    return ok(service.admin.get(f"/studies/{study}/summaries", params={"replicates": True}))


def answer_file(service, study, **answer):
    asked = ok(service.admin.get(f"/studies/{study}/assignment", params={"site": "a"}))
    digest = Assignment.parse(asked).digest()
    return {
        "study": study,
        "study_hash": digest,
        "site": "a",
        "agent_version": "9",
        "answer": answer,
    }


@pytest.mark.parametrize(
    ("changes", "field"),
    [
        ({"theta": [float("nan"), 0]}, "theta.0"),
        ({"theta": [float("inf"), 0]}, "theta.0"),
        ({"theta": ["1", 0]}, "theta.0"),
        ({"theta": [1e200, 0]}, "theta"),
        ({"theta": [1, 2, 3]}, "theta"),
        ({"terms": ["x", "Intercept"]}, "terms"),
        ({"n": 0}, "n"),
        ({"n": 10**30}, "n"),
        ({"V": [[1, 0], [0]]}, "V"),
        ({"V": [[1, 1], [1, 1]]}, "V"),
        ({"V": [[1, 0.5], [0, 1]]}, "V"),
        ({"Q": [[0, 0], [0, 0]]}, "Q"),
        ({"Q": [[1, 2], [2, 1]]}, "Q"),
        ({"rows": [[1, 2]]}, "rows"),
    ],
)
def test_a_bad_summary_names_its_field_and_stores_nothing(service, study, post, changes, field):
    reply = post("summary", summary_body(**changes))
    assert (reply.status_code, reply.json()["field"]) == (422, field)
    assert stored(service, study) == []


def test_numbers_come_back_bit_for_bit_in_any_units(service, study):
    awkward = [0.1 + 0.2, -0.0, 5e-324, 1e100, -1 / 3, np.nextafter(1, 2), 1e23, 2.0**53 + 2]
    V = [[1e12 / 3, 1 / 7], [1 / 7, 1e-6 / 3]]
    sent = Summary("a", 10**12, awkward[:2], V, V, np.resize(awkward, (10, 2)), TERMS)
    service.answer(study, sent)
    (got,) = stored(service, study)
    assert got["n"] == 10**12
    for name in ("theta", "V", "Q", "replicates"):
        assert np.array(got[name]).tobytes() == getattr(sent, name).tobytes()


def test_batches_may_overlap_and_come_in_any_order(service, study, post):
    problem(post("replicates", batch(1, 3)), 409, "summary_missing")
    assert ok(post("summary", summary_body()))["state"] == "uploading"
    more = {"scheme": "weighted", "redrawn": 4}
    spans = [(8, 10), (1, 3), (1, 3), (3, 5), (5, 8)]
    progress = [ok(post("replicates", batch(*span, **more))) for span in spans]
    assert [each["rounds_received"] for each in progress] == [3, 6, 6, 8, 10]
    assert progress[-1]["state"] == "complete"
    (got,) = stored(service, study)
    assert got["replicates"] == batch(1, 10)["thetas"]
    assert (got["scheme"], got["redrawn"]) == ("weighted", 4)


def test_batches_sent_at_the_same_instant_are_all_kept(service, study, post):
    ok(post("summary", summary_body()))
    at_once(lambda round_: ok(post("replicates", batch(round_, round_))), range(1, 11))
    assert stored(service, study)[0]["replicates"] == batch(1, 10)["thetas"]


def test_a_repeat_succeeds_and_a_change_is_a_conflict_that_stores_nothing(service, study, post):
    for _ in range(2):
        ok(post("summary", summary_body()))
        ok(post("replicates", batch(1, 4)))
    before = stored(service, study)
    problem(post("summary", summary_body(n=401)), 409, "conflicting_answer")
    assert "round 4" in problem(post("replicates", batch(4, 9, "b")), 409, "conflicting_answer")
    problem(post("replicates", batch(5, 6, scheme="weighted")), 409, "conflicting_answer")
    problem(post("refusal", {"code": "rejected"}), 409, "conflicting_answer")
    assert stored(service, study) == before
    assert actions(service, study).count("answer.summary") == 1


def test_a_refusal_stands_until_the_site_answers_after_all(post):
    for _ in range(2):
        refusal = ok(post("refusal", {"code": "separation"}))["refusal"]
        assert "separates the outcome" in refusal["message"]
    problem(post("refusal", {"code": "rejected"}), 409, "conflicting_answer")
    problem(post("replicates", batch(1, 2)), 409, "conflicting_answer")
    assert ok(post("summary", summary_body()))["refusal"] is None
    problem(post("refusal", {"code": "separation"}), 409, "conflicting_answer")


@pytest.mark.parametrize(
    ("first", "thetas", "field"),
    [(11, [[0, 0]], "first_round"), (10, [[0, 0]] * 2, "thetas"), (1, [[0, 0], [0]], "thetas")],
)
def test_replicates_must_fit_the_study(post, first, thetas, field):
    ok(post("summary", summary_body()))
    reply = post("replicates", {"first_round": first, "thetas": thetas})
    problem(reply, 422, "invalid_summary", field)


def test_a_gaussian_study_needs_the_summary_alone(service):
    study, site = service.launch(bootstrap="gaussian"), service.site("a")
    assert ok(site.post(f"/studies/{study}/summary", json=summary_body()))["state"] == "complete"
    problem(site.post(f"/studies/{study}/replicates", json=batch(1, 2)), 422, "invalid_summary")


def test_a_closed_study_takes_repeats_and_nothing_new(service, study, post):
    ok(post("summary", summary_body()))
    ok(post("replicates", batch(1, 5)))
    ok(service.admin.post(f"/studies/{study}/cancel"))
    ok(post("summary", summary_body()))
    ok(post("replicates", batch(1, 5)))
    problem(post("replicates", batch(6, 10)), 409, "study_closed")
    late = service.site("b").post(f"/studies/{study}/summary", json=summary_body("b"))
    problem(late, 409, "study_closed")


def test_a_commit_that_fails_is_not_acknowledged(service, study, post):
    def fail(_session):
        raise OperationalError("COMMIT", None, OSError("disk full"))

    event.listen(Session, "before_commit", fail)
    try:
        reply = post("summary", summary_body())
    finally:
        event.remove(Session, "before_commit", fail)
    problem(reply, 503, "unavailable")
    assert reply.headers["retry-after"]
    assert stored(service, study) == []


def test_an_answer_file_is_stored_whole_or_not_at_all(service, study):
    def send(file):
        return service.admin.post(f"/studies/{study}/imports", json=file)

    bad = [batch(1, 5), {"first_round": 6, "thetas": [[1.0]]}]
    reply = send(answer_file(service, study, summary=summary_body(), replicates=bad))
    problem(reply, 422, "invalid_summary", "thetas")
    good = answer_file(service, study, summary=summary_body(), replicates=[batch(1, 10)])
    problem(send(good | {"study_hash": "0" * 64}), 409, "study_mismatch")
    problem(send(good | {"site": "stranger"}), 422, "invalid_input", "site")
    problem(send(good | {"format": "cocfed-answer/2"}), 422, "invalid_input", "format")
    assert stored(service, study) == []

    assert [ok(send(good))["state"] for _ in range(2)] == ["complete", "complete"]
    assert stored(service, study)[0]["replicates"] == batch(1, 10)["thetas"]


def test_an_estimate_file_joins_a_study_in_the_studys_order_of_terms(service, study):
    imports = f"/studies/{study}/imports"
    wrong = ESTIMATE | {"terms": ["x", "x"]}
    problem(service.admin.post(imports, json=wrong), 422, "invalid_summary", "terms")
    assert ok(service.admin.post(imports, json=ESTIMATE))["state"] == "complete"
    (got,) = stored(service, study)
    assert got["theta"] == [1.0, 2.0]
    np.testing.assert_allclose(got["V"], [[1, 0], [0, 0.25]])

    for site in "bc":
        service.answer(study, made_up_summary(site))
    assert service.wait(study)["state"] == "complete"
    partition = ok(service.admin.get(f"/studies/{study}/partition"))
    assert partition["settings"]["gaussian_sites"] == ["a"]


def test_the_route_takes_an_estimate_file_as_r_writes_it(service):
    model = {"family": "linear", "formula": "y ~ sex", "levels": {"sex": ["F", "M"]}}
    study = service.launch(model=model)
    written = ESTIMATE | {"site": ["a"], "n": [100], "terms": ["sexM", "(Intercept)"]}
    ok(service.admin.post(f"/studies/{study}/imports", json=written))
    (stored,) = ok(service.admin.get(f"/studies/{study}/summaries"))
    assert (stored["terms"], stored["theta"]) == (["Intercept", "sex[M]"], [1.0, 2.0])
