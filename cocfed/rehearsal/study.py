"""Take a study through a coordinator and its agents, over loopback HTTP."""

import secrets
from collections.abc import Callable, Mapping
from concurrent.futures import ThreadPoolExecutor
from itertools import count
from pathlib import Path
from tempfile import TemporaryDirectory

from cocfed.client import Client
from cocfed.client.studies import findings_of
from cocfed_coordinator.report import Findings
from cocfed_coordinator.server import running
from cocfed_coordinator.settings import Settings
from cocfed_shared.documents.study import StudyRequest
from cocfed_shared.errors import StudyFailed
from cocfed_site.agent.loop import run_once
from cocfed_site.approval.state import Record
from cocfed_site.tables.table import Table

_AGENTS_AT_ONCE = 4
"""An agent with a small table mostly waits for the disk and the coordinator."""
_REASONS_SHOWN = 10


def rehearse(
    request: StudyRequest,
    tables: Mapping[str, Table],
    on_answer: Callable[[str], None] = lambda site: None,
) -> Findings:
    """Run `request`, in which each site holds its entry of `tables`, and keep no trace of it.

    Unlike in a real study, the request's `seed` also drives the sites' resampling.
    `on_answer` is called with each site that has answered.
    """
    token = secrets.token_urlsafe(32)
    with TemporaryDirectory(prefix="cocfed-") as scratch:
        folder = Path(scratch)
        settings = Settings(database_url=f"sqlite:///{folder / 'study.db'}", admin_token=token)
        with running(settings) as url, Client(url, token) as admin:
            tokens = {site: admin.add_site(site).token for site in request.sites}
            study = admin.create_study(request)

            def answer(number: int, site: str) -> Record:
                state, table = folder / str(number), tables[site]
                [record] = run_once(url, tokens[site], state, lambda _: table, seed=request.seed)
                on_answer(site)
                return record

            with ThreadPoolExecutor(_AGENTS_AT_ONCE) as pool:
                answers = pool.map(answer, count(), request.sites)
                records = dict(zip(request.sites, answers, strict=True))
            try:
                admin.wait(study.id, interval=0.1, progress=False)
            except StudyFailed as error:
                raise StudyFailed(_explained(error, records), error.status, error.code) from None
            return findings_of(admin, study.id)


def _explained(error: StudyFailed, records: Mapping[str, Record]) -> str:
    """Add what each site's own log would say: here, the data are the user's own."""
    reasons = [f"  {site}: {record.detail}" for site, record in records.items() if record.refusal]
    if len(reasons) > _REASONS_SHOWN:
        reasons[_REASONS_SHOWN:] = [f"  and {len(reasons) - _REASONS_SHOWN} more."]
    return "\n".join([str(error), *reasons])
