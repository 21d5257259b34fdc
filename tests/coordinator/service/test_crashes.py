"""`kill -9` loses nothing that was acknowledged, and changes no result."""

import queue
import random
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack

import httpx
import psutil
import pytest

from cocfed_coordinator.store.tables import StudyRow
from cocfed_shared.documents.messages import SummaryMessage
from tests.coordinator.service.helpers import actions
from tests.support.coordinator import made_up_summary, ok, serve, wait_until
from tests.support.databases import empty_database
from tests.support.serving import ServeProcess, has_ended

pytestmark = pytest.mark.slow

UPLOAD_KILLS, ANALYSIS_KILLS = 13, 7
ROUNDS, BATCH = 100, 20
TERMS = ["Intercept", *(f"x{j}" for j in range(11))]
MODEL = {"family": "linear", "formula": "y ~ " + " + ".join(TERMS[1:])}
SUMMARIES = [made_up_summary(f"s{k:02}", k % 3 / 10, ROUNDS, TERMS) for k in range(40)]


def launch(coordinator):
    return coordinator.launch([each.site for each in SUMMARIES], model=MODEL, rounds=ROUNDS)


def answered(coordinator):
    study = launch(coordinator)
    for summary in SUMMARIES:
        coordinator.answer(study, summary)
    return study


def results(coordinator, study):
    assert coordinator.wait(study)["state"] == "complete"
    assert actions(coordinator, study).count("study.complete") == 1
    methods = ("best-first", "multi-round")
    return [ok(coordinator.admin.get(f"/studies/{study}/partition?method={m}")) for m in methods]


@pytest.fixture(scope="module")
def undisturbed(tmp_path_factory):
    """The partitions of a quiet run, and the seconds that its analysis took."""
    with serve(f"sqlite:///{tmp_path_factory.mktemp('quiet')}/c.db") as coordinator:
        study = answered(coordinator)
        started = time.monotonic()
        return results(coordinator, study), time.monotonic() - started


class Uploads:
    """Sites that send each request until it is acknowledged, and never again after that."""

    def __init__(self, server, study):
        self.server, self.study = server, study
        self.allowance = threading.Semaphore(0)
        self.acknowledged = queue.Queue()
        self.rounds = {}
        self.abandoned = False

    def send_all(self, summary):
        self._send(summary.site, "summary", SummaryMessage.of(summary).model_dump(), 0)
        for first in range(0, ROUNDS, BATCH):
            thetas = summary.replicates[first : first + BATCH].tolist()
            body = {"first_round": first + 1, "thetas": thetas}
            self._send(summary.site, "replicates", body, first + BATCH)

    def _send(self, site, part, body, rounds):
        self.allowance.acquire()
        while not self.abandoned:
            try:
                ok(self.server.site(site).post(f"/studies/{self.study}/{part}", json=body))
            except httpx.TransportError:
                time.sleep(0.1)
            else:
                self.rounds[site] = rounds
                self.acknowledged.put(site)
                return


def check_acknowledged_uploads_are_there(server, study, rounds):
    found = ok(server.admin.get(f"/studies/{study}/summaries?replicates=true"))
    stored = {each["site"]: each for each in found}
    for sent in SUMMARIES:
        if (count := rounds.get(sent.site)) is not None:
            assert stored[sent.site]["Q"] == sent.Q.tolist()
            assert stored[sent.site]["replicates"][:count] == sent.replicates[:count].tolist()


def upload_under_fire(server, rng):
    """The requests are let out in spells, so that each kill finds some in flight."""
    study = launch(server)
    uploads, total = Uploads(server, study), len(SUMMARIES) * (1 + ROUNDS // BATCH)
    spell = total // (UPLOAD_KILLS + 1)
    with ThreadPoolExecutor(4) as pool:
        sending = pool.map(uploads.send_all, SUMMARIES)
        try:
            for _ in range(UPLOAD_KILLS):
                uploads.allowance.release(spell)
                before = rng.randint(1, spell - 6)
                for _ in range(before):
                    uploads.acknowledged.get(timeout=120)
                time.sleep(rng.uniform(0, 0.01))
                server.kill()
                acknowledged = dict(uploads.rounds)
                server.start()
                check_acknowledged_uploads_are_there(server, study, acknowledged)
                for _ in range(spell - before):
                    uploads.acknowledged.get(timeout=120)
        except BaseException:
            uploads.abandoned = True
            raise
        finally:
            uploads.allowance.release(total)
        list(sending)
    return study


def test_twenty_kills_lose_no_upload_and_change_no_partition(
    database, store, tmp_path, undisturbed
):
    expected, seconds = undisturbed
    rng = random.Random(20)
    with ServeProcess(tmp_path, database_url=database, lease_seconds=1) as server:
        studies, kills, seen = [upload_under_fire(server.start(), rng)], 0, 0
        while kills < ANALYSIS_KILLS:
            wait_until(lambda before=seen: len(server.logged("Analysis started")) > before)
            time.sleep(rng.uniform(0, seconds))
            server.kill()
            seen = len(server.logged("Analysis started"))
            with store.read() as db:
                interrupted = db.get(StudyRow, studies[-1]).state == "analysing"
            server.start()
            kills += interrupted
            if not interrupted:
                seconds /= 2
                studies.append(answered(server))
        for study in studies:
            assert results(server, study) == expected
        everything = {each.site: ROUNDS for each in SUMMARIES}
        check_acknowledged_uploads_are_there(server, studies[0], everything)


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
