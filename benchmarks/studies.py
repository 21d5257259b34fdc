"""A rehearsal of many hospitals, and a whole result for many sites, beside release 0.1."""

import os
import subprocess
import sys
import time
from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks.harness import Case, Row, at_most, unpack_release

TRIAL = Path(__file__).parents[2] / "shared" / "data" / "ist.csv"
_FORMULA = "poor_outcome ~ age + sex + sbp + alert + aspirin"
_REHEARSE = f"""
import sys, time, pandas, cocfed
frame, rehearse = pandas.read_csv(sys.argv[1]), cocfed.rehearse
start = time.perf_counter()
rehearse(frame, {{"family": "logistic", "formula": "{_FORMULA}"}}, "hospital", passes=5)
print(time.perf_counter() - start)
"""
_PARTITION = """
import resource, sys, time, cocfed
from cocfed.simulation.scenario import Scenario
groups = int(sys.argv[1])
summaries = Scenario(1000, groups, 1000, 0.5 if groups < 1000 else 0.2).draw(0, 0, 100).summaries
partition, start = cocfed.partition, time.process_time()
partition(summaries)
peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
print(time.process_time() - start, peak * (1 if sys.platform == "darwin" else 1024))
"""
# A child's peak memory starts from its parent's, so a small process stands between.
_BETWEEN = "import subprocess, sys; subprocess.run([sys.executable, *sys.argv[1:]], check=True)"


def _python(arguments: list[str], folder: str, release: Path | None = None) -> tuple[float, str]:
    """The elapsed time of a new interpreter, and what it printed."""
    environment = os.environ | {"OPENBLAS_NUM_THREADS": "1"}
    if release:
        environment["PYTHONPATH"] = str(release)
    start = time.perf_counter()
    printed = subprocess.check_output(
        [sys.executable, *arguments], cwd=folder, env=environment, stderr=subprocess.DEVNULL
    )
    return time.perf_counter() - start, printed.decode()


def rehearsal() -> Iterator[Row]:
    """Elapsed times, since release 0.1 waits for the disk too."""
    if not TRIAL.exists():
        print("Skipped: the stroke trial is not in ../shared/data.", file=sys.stderr)
        return
    run = ["-m", "cocfed", "run", str(TRIAL), "--by", "hospital", "--family", "logistic"]
    run += ["--formula", _FORMULA, "--seed", "0", "--json"]
    with TemporaryDirectory() as scratch:
        old = _python(run, scratch, unpack_release(Path(scratch, "release")))[0]
        command = min(_python([*run, "--passes", "5"], scratch)[0] for _ in range(2))
        call = min(float(_python(["-c", _REHEARSE, str(TRIAL)], scratch)[1]) for _ in range(2))
    work, beside = "the stroke trial's 466 hospitals, five passes", "0.1's `cocfed run`, one pass"
    yield at_most(f"`cocfed run`, {work}", beside, command, old, 0.5)
    yield at_most(f"`cocfed.rehearse`, {work}", beside, call, old, 0.1)


def whole_result() -> Iterator[Row]:
    """Groups need all 99 simulations of `shape`; a spread needs more blocks."""
    with TemporaryDirectory() as scratch:
        release = unpack_release(Path(scratch, "release"))
        for groups, truth in (("6", "six groups"), ("1000", "a spread")):
            job = ["-c", _BETWEEN, "-c", _PARTITION, groups]
            (ours, peak), (theirs, _) = (
                map(float, _python(job, scratch, each)[1].split()) for each in (None, release)
            )
            work = f"A whole result with 100 rounds, K = 1,000, p = 12, {truth}"
            yield at_most(work, "release 0.1", ours, theirs, 3)
            memory = f"{peak / 1e6:.0f} MB"
            yield Row("Its process's peak memory", "", memory, "", "", "under 1 GB", peak < 1e9)


CASES: dict[str, Case] = {"rehearsal": rehearsal, "whole-result": whole_result}
