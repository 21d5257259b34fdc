"""Leases, the bound on the queue, and the worker that serves it."""

import os
import threading
import time

import pytest
from sqlalchemy import func, select, update

from cocfed_coordinator import worker
from cocfed_coordinator.computation import compute
from cocfed_coordinator.isolation import ChildFailed, run_in_child
from cocfed_coordinator.service import leases
from cocfed_coordinator.store.tables import AnalysisRow, PartitionRow
from tests.coordinator.service.helpers import actions, at_once, problem
from tests.support.coordinator import made_up_summary, ok, serve, wait_until


def answered(coordinator):
    study = coordinator.launch()
    for site in "abc":
        coordinator.answer(study, made_up_summary(site))
    return study


@pytest.fixture
def unserved(database, monkeypatch):
    """A coordinator whose worker never takes an analysis, so that a test can play the worker."""
    with monkeypatch.context() as patch:
        patch.setattr(worker.Worker, "_analyse", lambda self: self._store.work.clear())
        with serve(database, max_queued_analyses=2) as coordinator:
            yield coordinator


def work(store, lease):
    return leases.finish(store, lease, compute(leases.inputs(store, lease)))


def test_one_of_many_workers_gets_an_analysis(unserved, store):
    answered(unserved)
    claims = at_once(lambda _: leases.claim(store, 3600), range(8))
    assert len([lease for lease in claims if lease]) == 1


def test_a_lapsed_lease_is_taken_over_and_only_one_outcome_is_stored(unserved, store):
    study = answered(unserved)
    slow = leases.claim(store, 0)
    second = leases.claim(store, 3600)
    assert (slow.attempt, second.attempt) == (1, 2)
    leases.release(store, slow)
    assert leases.claim(store, 3600) is None

    assert sorted(at_once(lambda lease: work(store, lease), [slow, second])) == [False, True]
    assert actions(unserved, study).count("study.complete") == 1
    with store.read() as db:
        assert db.scalar(select(func.count(PartitionRow.id))) == 2


def test_a_renewed_lease_holds_and_a_released_one_is_free_at_once(unserved, store):
    answered(unserved)
    lease = leases.claim(store, 0)
    assert leases.renew(store, lease, 3600)
    assert leases.claim(store, 3600) is None
    leases.release(store, lease)
    assert leases.claim(store, 3600) == lease


def test_a_study_cancelled_during_its_analysis_stays_cancelled(unserved, store):
    study = answered(unserved)
    lease = leases.claim(store, 3600)
    ok(unserved.admin.post(f"/studies/{study}/cancel"))
    assert not leases.renew(store, lease, 3600)
    assert not work(store, lease)
    assert unserved.study(study)["state"] == "cancelled"


def test_a_waiting_analysis_has_a_place_to_poll_and_the_queue_is_bounded(unserved, store):
    study = answered(unserved)

    def ask(seed):
        return unserved.admin.post(f"/studies/{study}/analyses?wait=0", json={"seed": seed})

    first, second, repeat, third = ask(1), ask(2), ask(1), ask(3)
    assert [reply.status_code for reply in (first, second, repeat)] == [202, 202, 202]
    problem(third, 429, "queue_full")
    place = unserved.url + first.headers["location"]
    assert ok(unserved.admin.get(place))["state"] == "queued"

    later = answered(unserved)
    claims = [leases.claim(store, 3600) for _ in range(3)]
    assert [lease.study_id for lease in claims] == [study, later, study]
    work(store, claims[2])
    assert ok(unserved.admin.get(place))["settings"]["seed"] == 1
    assert ask(3).status_code == 202


def test_an_analysis_that_keeps_killing_its_worker_fails_the_study(unserved, store):
    study = answered(unserved)
    with store.write() as db:
        db.execute(update(AnalysisRow).values(attempts=worker.MAX_ATTEMPTS))
    lease = leases.claim(store, 3600)
    leases.finish(store, lease, worker.Worker(store, 10)._outcome(lease, threading.Event()))
    assert "interrupted 25 times" in unserved.study(study)["failure"]


def test_a_fault_in_the_statistics_fails_one_study_and_the_worker_goes_on(service, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(worker, "compute", lambda inputs: 1 / 0)
        assert "fault" in service.wait(answered(service))["failure"]
    assert service.wait(answered(service))["state"] == "complete"


def test_a_long_analysis_keeps_its_lease_and_stalls_no_request(database, store, monkeypatch):
    started, go_on = threading.Event(), threading.Event()

    def slowly(inputs):
        started.set()
        go_on.wait(120)
        return compute(inputs)

    def lease_end():
        with store.read() as db:
            return db.scalar(select(AnalysisRow.lease_until))

    monkeypatch.setattr(worker, "compute", slowly)
    with serve(database, lease_seconds=0.5) as coordinator:
        study = answered(coordinator)
        assert started.wait(120)
        first_end = lease_end()
        wait_until(lambda: lease_end() > first_end)
        coordinator.answer(coordinator.launch(), made_up_summary("a"))
        assert coordinator.study(study)["state"] == "analysing"
        go_on.set()
        assert coordinator.wait(study)["state"] == "complete"


def test_a_child_process_gives_the_same_result_as_a_thread(coordinator, monkeypatch):
    in_thread = coordinator.finished_study(bootstrap="gaussian")
    monkeypatch.setattr(worker, "CHILD_COST", 0)
    in_child = coordinator.finished_study(bootstrap="gaussian")
    results = [ok(coordinator.admin.get(f"/studies/{s}/partition")) for s in (in_thread, in_child)]
    assert results[0] == results[1]


def test_a_child_is_ended_on_request_and_its_own_end_is_reported():
    abort = threading.Event()
    with pytest.raises(ChildFailed, match="status 3"):
        run_in_child(os._exit, 3, abort)
    abort.set()
    with pytest.raises(ChildFailed, match="status -9"):
        run_in_child(time.sleep, 600, abort)
