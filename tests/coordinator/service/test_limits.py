"""Oversized, malformed and too frequent requests get a named problem, never a 500."""

import json

import pytest
from hypothesis import given
from hypothesis import strategies as st

from cocfed_coordinator.routes.body import check_json
from cocfed_shared.errors import ApiError
from tests.coordinator.service.helpers import problem
from tests.support.coordinator import MODEL, ok, serve, wait_until


def names(count):
    return [f"n{number}" for number in range(count)]


def wide_model(terms):
    return MODEL | {"formula": "y ~ " + " + ".join(names(terms - 1))}


def test_a_body_past_the_limit_is_refused_with_or_without_a_length(service):
    megabytes = [b" " * 2**20] * 17
    for content in (b"".join(megabytes), iter(megabytes)):
        problem(service.admin.post("/sites", content=content), 413, "body_too_large")
    form = service.client().post(f"{service.url}/sign-in", data={"token": "x" * 20_000})
    problem(form, 413, "body_too_large")


def test_a_strangers_body_is_not_looked_at(service):
    reply = service.client().post("/sites", content=b"[" * 100_000)
    problem(reply, 401, "missing_token")
    assert reply.headers["www-authenticate"] == "Bearer"


@pytest.mark.parametrize(
    "content",
    [
        pytest.param(b"[" * 1_000_000, id="deep"),
        pytest.param(b'{"a":' * 17 + b"1" + b"}" * 17, id="one level too deep"),
        pytest.param(b'"\\' * 500_000, id="endless escapes"),
        pytest.param(b'{"name": ' + b"9" * 5_000 + b"}", id="long integer"),
        pytest.param('{"name": "a"}'.encode("utf-16"), id="UTF-16"),
        b'{"name": "\xff"}',
        b'{"name": ',
        b"name=a",
    ],
)
def test_unusable_json_is_named(service, content):
    problem(service.admin.post("/sites", content=content), 422, "invalid_json")


@pytest.mark.parametrize(
    "content",
    [b"", b"null", b"[]", b"3", rb'{"name": "\ud800"}', rb'{"name": "a\u0000"}', rb'{"\ud800": 1}'],
)
def test_json_of_the_wrong_shape_is_a_422(service, content):
    problem(service.admin.post("/sites", content=content), 422, "invalid_input")


@given(st.text(alphabet='[]{}"\\a', max_size=40), st.integers(14, 18))
def test_nesting_counts_brackets_outside_strings_only(text, depth):
    value = text
    for _ in range(depth):
        value = [text, value]
    body = json.dumps(value).encode()
    if depth <= 16:
        check_json(body)
    else:
        with pytest.raises(ApiError, match="16 levels"):
            check_json(body)


def test_json_is_read_whatever_curl_calls_it(service):
    headers = {"Content-Type": "application/x-www-form-urlencoded"}
    reply = service.admin.post("/sites", content=b'\xef\xbb\xbf{"name": "curl"}', headers=headers)
    assert ok(reply)["name"] == "curl"


@pytest.mark.parametrize(
    ("changes", "limit"),
    [
        ({"sites": names(2_001)}, "2000"),
        ({"rounds": 1_001}, "1000"),
        ({"model": wide_model(201)}, "200"),
        ({"sites": names(2_000), "rounds": 1_000, "model": wide_model(30)}, "50,000,000"),
    ],
)
def test_a_study_past_a_limit_is_told_the_limit(service, changes, limit):
    request = {"name": "n", "model": MODEL, "sites": ["a", "b"]} | changes
    reply = service.admin.post("/studies", json=request)
    assert reply.status_code == 422
    assert limit in reply.json()["detail"]


def test_odd_addresses_are_problems_too(service):
    problem(service.admin.get("/studies/%00"), 404, "study_not_found")
    problem(service.admin.get("/audit?study=%00"), 422, "invalid_input", "study")
    problem(service.admin.get(f"/audit?offset={2**64}"), 422, "invalid_input", "offset")
    problem(service.admin.get("/nothing"), 404, "not_found")
    problem(service.admin.delete("/me"), 405, "method_not_allowed")
    for method in ("PUT", "DELETE"):
        assert service.admin.request(method, "/sites").headers["allow"] == "GET, POST"


def test_another_protocol_is_refused_with_both_versions(service):
    reply = service.admin.get("/me", headers={"Cocfed-Protocol": "7"})
    detail = problem(reply, 400, "protocol_mismatch")
    assert "protocol 7" in detail
    assert "protocol 1" in detail
    assert reply.headers["cocfed-protocol"] == "1"


def test_the_rate_limit_is_each_callers_own(tmp_path):
    with serve(f"sqlite:///{tmp_path}/c.db", requests_per_second=1e-6, request_burst=3) as service:
        site = service.client(service.add_site("a"))
        assert [site.get("/me").status_code for _ in range(4)] == [200, 200, 200, 429]
        stranger = service.client("guess")
        assert [stranger.get("/me").status_code for _ in range(4)] == [401, 401, 401, 429]
        ok(service.admin.get("/me"))
        reply = site.get("/me")
        problem(reply, 429, "rate_limited")
        assert reply.headers["retry-after"] == "1"


def test_a_spent_allowance_comes_back(tmp_path):
    with serve(f"sqlite:///{tmp_path}/c.db", requests_per_second=2, request_burst=1) as service:
        wait_until(lambda: service.admin.get("/me").status_code == 429)
        assert wait_until(lambda: service.admin.get("/me").is_success)
