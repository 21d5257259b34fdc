"""Health, readiness and metrics, and what happens while PostgreSQL is away."""

import select
import socket
import socketserver
import threading
from contextlib import suppress

import pytest
from prometheus_client.parser import text_string_to_metric_families
from sqlalchemy import make_url

from cocfed_coordinator.server import prepare
from cocfed_coordinator.settings import Settings
from cocfed_coordinator.store.migrate import UnusableDatabase
from tests.coordinator.service.helpers import problem
from tests.support.coordinator import ok, serve
from tests.support.databases import empty_database


class Link(socketserver.ThreadingTCPServer):
    """A way to the database that carries nothing while it is `cut`."""

    daemon_threads = True
    cut = False

    def __init__(self, database):
        super().__init__(("127.0.0.1", 0), None)
        url = make_url(database)
        self.target = (url.host, url.port or 5432)
        self.url = url.set(
            host="127.0.0.1", port=self.server_address[1], password=url.password or "hunter2"
        )

    def finish_request(self, request, client_address):
        with suppress(OSError), socket.create_connection(self.target) as database:
            other = {request: database, database: request}
            while ready := select.select(list(other), [], [])[0]:
                data = ready[0].recv(65_536)
                if self.cut or not data:
                    return
                other[ready[0]].sendall(data)


@pytest.fixture
def link(tmp_path):
    with empty_database("postgres", tmp_path) as database, Link(database) as opened:
        threading.Thread(target=opened.serve_forever, args=(0.05,), daemon=True).start()
        yield opened
        opened.shutdown()


def metrics(coordinator):
    text = coordinator.client().get(f"{coordinator.url}/metrics").text
    return {
        (sample.name, *sample.labels.values()): sample.value
        for family in text_string_to_metric_families(text)
        for sample in family.samples
    }


def test_metrics_count_requests_by_route_and_studies_by_state(service):
    service.finished_study()
    service.launch()
    found = metrics(service)
    assert found["cocfed_requests_total", "POST", "/api/v1/studies/{id}/summary", "200"] == 3
    assert found["cocfed_request_seconds_count", "POST", "/api/v1/sites"] == 3
    states = [found["cocfed_studies", state] for state in ("collecting", "complete", "failed")]
    assert states == [1, 1, 0]
    assert found["cocfed_analyses", "queued"] == 0


def test_an_outage_of_the_database_is_a_503_and_needs_no_restart(link):
    with serve(link.url.render_as_string(hide_password=False)) as service:
        anybody = service.client()
        link.cut = True
        ok(anybody.get(f"{service.url}/healthz"))
        problem(anybody.get(f"{service.url}/readyz"), 503, "unavailable")
        problem(service.admin.get("/studies"), 503, "unavailable")
        assert metrics(service)[("cocfed_database_up",)] == 0

        link.cut = False
        ok(anybody.get(f"{service.url}/readyz"))
        service.finished_study()


def test_a_database_that_is_away_at_start_is_named_without_its_password(link):
    link.cut = True
    with pytest.raises(UnusableDatabase, match=r"Cannot use the database .*127\.0\.0\.1") as raised:
        prepare(Settings(database_url=link.url.render_as_string(hide_password=False)))
    assert link.url.password not in str(raised.value)
