"""Where an answer is prepared: in a process of its own, or in the caller's thread.

An unattended agent uses a process. It can then stay in contact during a long fit, stop a fit at
once, and outlive a reader that crashes or a fit that exhausts the memory. Patient records are
also never loaded by the process that talks to the network.
"""

import multiprocessing
import os
import signal
import threading
import time
from collections.abc import Callable
from multiprocessing.connection import Connection
from typing import Protocol

from cocfed_shared.documents.refusals import Refusal
from cocfed_site.approval.draft import Draft, refused

Work = Callable[[], Draft]


class Job(Protocol):
    def draft(self, wait: float) -> Draft | None:
        """The draft, if it is ready within `wait` seconds."""

    def stop(self) -> None:
        """Give the fit up if it is still running, and free what it holds."""


class InlineJob:
    def __init__(self, work: Work) -> None:
        self._draft = work()

    def draft(self, wait: float) -> Draft:
        return self._draft

    def stop(self) -> None:
        """The work was done before the constructor returned."""


class ProcessJob:
    def __init__(self, work: Work, time_limit: float) -> None:
        self._work = work
        self._time_limit = time_limit
        self._deadline = time.monotonic() + time_limit
        self._restarted = False
        self._draft: Draft | None = None
        self._start()

    def draft(self, wait: float) -> Draft | None:
        if self._draft is None and self._pipe.poll(wait):
            self._receive()
        if self._draft is None and time.monotonic() > self._deadline:
            detail = f"The fit took longer than `max_fit_seconds`, {self._time_limit:g}."
            self._draft = refused(Refusal("too_large", detail=detail))
        return self._draft

    def stop(self) -> None:
        self._process.kill()
        self._process.join()
        self._pipe.close()

    def _start(self) -> None:
        context = multiprocessing.get_context("spawn")
        self._pipe, theirs = context.Pipe(duplex=False)
        with theirs:
            self._process = context.Process(target=_serve, args=(self._work, theirs), daemon=True)
            self._process.start()

    def _receive(self) -> None:
        try:
            self._draft = self._pipe.recv()
        except (EOFError, OSError):
            self.stop()
            if not self._restarted:
                # A service manager that stops the agent may reach this process first.
                self._restarted = True
                self._start()
                return
            detail = (
                f"The fitting process died twice, last with status {self._process.exitcode}. "
                "Status -9 usually means that the machine ran out of memory."
            )
            self._draft = refused(Refusal("site_error", detail=detail))


def _serve(work: Work, pipe: Connection) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the agent, which stops us.
    threading.Thread(target=_end_with_agent, daemon=True).start()
    pipe.send(work())


def _end_with_agent() -> None:
    if agent := multiprocessing.parent_process():
        agent.join()
        os._exit(1)
