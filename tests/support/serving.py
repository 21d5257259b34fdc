"""`cocfed serve` as a process of its own, which a test may stop, kill and start again."""

import json
import os
import signal
import socket
import subprocess
import sys
from contextlib import suppress

import httpx
import psutil

from tests.support.coordinator import Coordinator, wait_until

ADMIN_TOKEN = "the-admin-token-of-a-test-coordinator"


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return listener.getsockname()[1]


def has_ended(process):
    with suppress(psutil.NoSuchProcess):
        return process.status() == psutil.STATUS_ZOMBIE
    return True


def clean_environment(**variables):
    """Ours, without a developer's own cocfed settings."""
    return {k: v for k, v in os.environ.items() if not k.startswith("COCFED_")} | variables


class ServeProcess(Coordinator):
    """Its standard output and error gather in `folder`. Keywords are COCFED_ settings."""

    def __init__(self, folder, *arguments, admin_token=ADMIN_TOKEN, **settings):
        self.port = port = free_port()
        super().__init__(f"http://127.0.0.1:{port}", admin_token)
        self.folder = folder
        self.stdout, self.stderr = folder / f"{port}.out", folder / f"{port}.err"
        self.command = [sys.executable, "-m", "cocfed", "serve", "--port", str(port), *arguments]
        settings["admin_token"] = admin_token
        self.environment = clean_environment(
            **{f"COCFED_{name.upper()}": str(value) for name, value in settings.items() if value}
        )
        self.process = None
        self.callback(self._end_group)

    def start(self, *, wait=True):
        with self.stdout.open("a") as stdout, self.stderr.open("a") as stderr:
            self.process = subprocess.Popen(
                self.command,
                env=self.environment,
                cwd=self.folder,
                stdout=stdout,
                stderr=stderr,
                process_group=0,
            )
        if wait:
            wait_until(self.ready)
        return self

    def ready(self):
        assert self.process.poll() is None, self.stderr.read_text()
        with suppress(httpx.TransportError):
            return self.client().get(f"{self.url}/readyz").is_success

    def kill(self):
        self.process.kill()
        self.process.wait()

    def stop(self):
        self.process.terminate()
        self.process.wait(60)

    def log(self):
        whole_lines = self.stderr.read_text().split("\n")[:-1]
        return [json.loads(line) for line in whole_lines]

    def logged(self, message):
        return [line for line in self.log() if line["message"] == message]

    def _end_group(self):
        if self.process and self.process.poll() is None:
            os.killpg(self.process.pid, signal.SIGKILL)
            self.process.wait()
