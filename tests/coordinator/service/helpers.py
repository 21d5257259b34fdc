"""Request bodies, and checks of replies, that these tests share."""

import secrets
import threading
from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, datetime, timedelta

from cocfed_shared.documents.messages import SummaryMessage
from tests.support.coordinator import made_up_summary, ok


def problem(response, status, code, field=None):
    """Check that the reply is this problem, and return its `detail`."""
    document = response.json()
    assert (response.status_code, document.get("code")) == (status, code), document
    assert response.headers["content-type"] == "application/problem+json"
    assert document["status"] == status
    assert document["request_id"] == response.headers["x-request-id"]
    if field:
        assert document["field"] == field
    return document["detail"]


def summary_body(site="a", **changes):
    return SummaryMessage.of(made_up_summary(site)).model_dump() | changes


def batch(first, last, site="a", **more):
    thetas = made_up_summary(site).replicates[first - 1 : last]
    return {"first_round": first, "thetas": thetas.tolist(), **more}


def fresh_name():
    return f"name-{secrets.token_hex(4)}"


def in_seconds(seconds):
    return (datetime.now(UTC) + timedelta(seconds=seconds)).isoformat()


def all_pages(coordinator, path):
    pages = [coordinator.admin.get(path)]
    while link := pages[-1].links.get("next"):
        pages.append(coordinator.admin.get(coordinator.url + link["url"]))
    return [ok(page) for page in pages]


def actions(coordinator, study):
    """The study's audit trail, oldest first."""
    entries = ok(coordinator.admin.get("/audit", params={"study": study}))
    return [entry["action"] for entry in reversed(entries)]


def at_once(function, items):
    """`function` of each item, in threads that all start at the same instant."""
    barrier = threading.Barrier(len(items))

    def call(item):
        barrier.wait()
        return function(item)

    with ThreadPoolExecutor(len(items)) as pool:
        return list(pool.map(call, items))
