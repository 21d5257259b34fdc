"""The process in which a large analysis runs."""

import os
import threading

from cocfed_coordinator.isolation import run_in_child


def test_no_thread_of_the_child_waits_on_standard_input():
    """On Windows, importing SciPy would wait for that thread, and so for ever."""
    standard_input = run_in_child(os.fstat, 0, threading.Event())
    assert os.path.samestat(standard_input, os.stat(os.devnull))  # noqa: PTH116
