"""`kill -9` loses nothing that was acknowledged, and changes no result."""

import queue
import random
import threading
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack

import httpx
import psutil
import pytest
from sqlalchemy import select

from cocfed_coordinator.store.tables import AnalysisRow
from cocfed_shared.documents.messages import SummaryMessage
from tests.coordinator.service.test_passes import ABLE
from tests.support.coordinator import made_up_summary, ok, serve, wait_until
from tests.support.databases import empty_database
from tests.support.serving import ServeProcess, has_ended

pytestmark = pytest.mark.slow

UPLOAD_KILLS, ANALYSIS_KILLS = {1: 9, 2: 2, 3: 2}, 7
PASSES = len(UPLOAD_KILLS)
ROUNDS, BATCH = 100, 20
TERMS = ["Intercept", *(f"x{j}" for j in range(11))]
MODEL = {"family": "poisson", "formula": "y ~ " + " + ".join(TERMS[1:])}
# The estimates move from pass to pass, so the study runs all of its passes.
SUMMARIES = {
    number: [
        made_up_summary(f"s{k:02}", k % 3 / 10 + number / 50, ROUNDS * (number == 1), TERMS)
        for k in range(40)
    ]
    for number in UPLOAD_KILLS
}


def launch(coordinator):
    sites = [each.site for each in SUMMARIES[1]]
    return coordinator.launch(sites, model=MODEL, rounds=ROUNDS, passes=PASSES)


def reach(coordinator, study, number):
    wait_until(lambda: coordinator.study(study)["pass_number"] == number)


def answered(coordinator):
    """A study whose last pass has just been answered."""
    study = launch(coordinator)
    for number, summaries in SUMMARIES.items():
        reach(coordinator, study, number)
        uploads = Uploads(coordinator, study, number)
        uploads.allowance.release(uploads.total)
        for summary in summaries:
            uploads.send_all(summary)
    return study


def results(coordinator, study):
    assert coordinator.wait(study)["state"] == "complete"
    entries = ok(coordinator.admin.get("/audit", params={"study": study, "limit": 1_000}))
    done = Counter(entry["action"] for entry in entries)
    assert (done["study.complete"], done["study.pass"]) == (1, PASSES - 1)
    methods = ("best-first", "multi-round")
    return [ok(coordinator.admin.get(f"/studies/{study}/partition?method={m}")) for m in methods]


@pytest.fixture(scope="module")
def undisturbed(tmp_path_factory):
    """The partitions of a quiet run, and the seconds that its last analysis took."""
    with serve(f"sqlite:///{tmp_path_factory.mktemp('quiet')}/c.db") as coordinator:
        study = answered(coordinator)
        started = time.monotonic()
        return results(coordinator, study), time.monotonic() - started


class Uploads:
    """Sites that send each request of a pass until it is acknowledged, and never after that."""

    def __init__(self, server, study, number):
        self.server, self.study, self.number = server, study, number
        self.firsts = range(0, ROUNDS if number == 1 else 0, BATCH)
        self.total = len(SUMMARIES[number]) * (1 + len(self.firsts))
        self.allowance = threading.Semaphore(0)
        self.acknowledged = queue.Queue()
        self.rounds = {}
        self.abandoned = False

    def send_all(self, summary):
        self._send(summary.site, "summary", SummaryMessage.of(summary).model_dump(), 0)
        for first in self.firsts:
            thetas = summary.replicates[first : first + BATCH].tolist()
            body = {"first_round": first + 1, "thetas": thetas}
            self._send(summary.site, "replicates", body, first + BATCH)

    def _send(self, site, part, body, rounds):
        path = f"/studies/{self.study}/{part}?pass={self.number}"
        self.allowance.acquire()
        while not self.abandoned:
            try:
                ok(self.server.site(site).post(path, json=body, headers=ABLE))
            except httpx.TransportError:
                time.sleep(0.1)
            else:
                self.rounds[site] = rounds
                self.acknowledged.put(site)
                return


def check_acknowledged_uploads_are_there(server, study, number, rounds):
    found = ok(server.admin.get(f"/studies/{study}/summaries?replicates=true&pass={number}"))
    stored = {each["site"]: each for each in found}
    for sent in SUMMARIES[number]:
        if (count := rounds.get(sent.site)) is not None:
            assert stored[sent.site]["theta"] == sent.theta.tolist()
            assert stored[sent.site]["Q"] == sent.Q.tolist()
            if count:
                assert stored[sent.site]["replicates"][:count] == sent.replicates[:count].tolist()


def upload_under_fire(server, study, number, rng):
    """The requests are let out in spells, so that each kill finds some in flight."""
    uploads = Uploads(server, study, number)
    spell = uploads.total // (UPLOAD_KILLS[number] + 1)
    with ThreadPoolExecutor(4) as pool:
        sending = pool.map(uploads.send_all, SUMMARIES[number])
        try:
            for _ in range(UPLOAD_KILLS[number]):
                uploads.allowance.release(spell)
                before = rng.randint(1, spell - 6)
                for _ in range(before):
                    uploads.acknowledged.get(timeout=120)
                time.sleep(rng.uniform(0, 0.01))
                server.kill()
                acknowledged = dict(uploads.rounds)
                server.start()
                check_acknowledged_uploads_are_there(server, study, number, acknowledged)
                for _ in range(spell - before):
                    uploads.acknowledged.get(timeout=120)
        except BaseException:
            uploads.abandoned = True
            raise
        finally:
            uploads.allowance.release(uploads.total)
        list(sending)


def interrupt(server, store, study, seconds):
    """Kill the coordinator so long into the study's analysis. False if that came too late."""

    def analysing():
        with store.read() as db:
            states = db.scalars(select(AnalysisRow.state).filter_by(study_id=study))
            return not {"queued", "running"}.isdisjoint(states)

    def at_work():
        lines = [line["message"] for line in server.log()]
        marks = [line for line in lines if line.startswith(("Analysis", "Started server"))]
        return marks[-1] == "Analysis started"

    wait_until(lambda: at_work() or not analysing())
    time.sleep(seconds)
    server.kill()
    interrupted = analysing()
    server.start()
    return interrupted


def test_twenty_kills_lose_no_upload_and_change_no_partition(
    database, store, tmp_path, undisturbed
):
    expected, seconds = undisturbed
    rng = random.Random(20)
    with ServeProcess(tmp_path, database_url=database, lease_seconds=1) as server:
        studies, kills = [launch(server.start())], 0
        for number in UPLOAD_KILLS:
            reach(server, studies[0], number)
            upload_under_fire(server, studies[0], number, rng)
            # A process that has just started must load SciPy first, so this is in time.
            assert interrupt(server, store, studies[0], 0)
            kills += 1
        while kills < ANALYSIS_KILLS:
            if interrupt(server, store, studies[-1], rng.uniform(0, seconds)):
                kills += 1
            else:
                seconds /= 2
                studies.append(answered(server))
        for study in studies:
            assert results(server, study) == expected
        for number, summaries in SUMMARIES.items():
            everything = {each.site: ROUNDS * (number == 1) for each in summaries}
            check_acknowledged_uploads_are_there(server, studies[0], number, everything)


@pytest.mark.parametrize(("end", "lease_seconds"), [("kill", 1), ("stop", 3600)])
def test_another_replica_finishes_the_analysis(tmp_path, undisturbed, end, lease_seconds):
    """A killed replica's lease has to lapse, while one that is stopped hands it back."""
    with ExitStack() as stack:
        database = stack.enter_context(empty_database("postgres", tmp_path))
        settings = {"database_url": database, "lease_seconds": lease_seconds}
        first, second = (stack.enter_context(ServeProcess(tmp_path, **settings)) for _ in "12")
        study = answered(first.start())
        (child,) = wait_until(psutil.Process(first.process.pid).children)
        getattr(first, end)()
        wait_until(lambda: has_ended(child))
        assert results(second.start(), study) == undisturbed[0]
        assert len(wait_until(lambda: second.logged("Analysis complete"))) == 1
